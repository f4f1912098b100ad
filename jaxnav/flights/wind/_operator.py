"""An operator's wind, as a pilot, a ground station or a METAR states it."""

import math
import re
from pathlib import Path

import numpy as np

from jaxnav._errors import InputError
from jaxnav.arrays import constant
from jaxnav.flights._units import find_unit, units_for
from jaxnav.sensors._wind_fields import EVERYWHERE, FASTEST_WIND, WindSeries

_NUMBER = r"\d+(?:\.\d+)?"
# Gusts, as in 27020G35KT, carry an aircraft nowhere.
_SPEED = rf"(?:G{_NUMBER})? *(?P<unit>[a-z][a-z/]*)"
_FORMS = (
    rf"(?P<direction>{_NUMBER}) *(?:°|deg)? *T? *[/@] *(?P<speed>{_NUMBER}){_SPEED}",
    rf"(?P<direction>\d{{3}})(?P<speed>\d{{2,3}}){_SPEED}(?: +\d{{3}}V\d{{3}})?",
)
# It starts like a wind, and has no ending like a file's.
_ATTEMPT = r"(VRB|-?\d|[NESW]{1,3} *[/@] *\d)([^.]|\.\d)*"
_EXAMPLES = (
    "Give the true direction that it blows from, and its speed with a unit, like 270/20kt, "
    "270/10m/s, 270/36km/h or 27020KT."
)


def is_operator_wind(text: str) -> bool:
    """Tell whether the text states a wind, and so names no file."""
    return _parse(text) is not None


def refuse_garbled_wind(text: str, path: Path) -> None:
    """Explain the form of a wind, if the text looks like one and nothing is at its `path`."""
    if re.fullmatch(_ATTEMPT, text.strip(), re.IGNORECASE) and not path.exists():
        raise InputError(f"{text}: is neither a file nor a wind. {_EXAMPLES}")


def read_operator_wind(text: str, sigma: float) -> WindSeries:
    """The same wind at all times and heights, with an error of `sigma` m/s on each axis."""
    parsed = _parse(text)
    assert parsed is not None
    direction, speed = parsed
    if direction > 360 or speed > FASTEST_WIND:
        raise InputError(
            f"{text}: a wind of {speed:.0f} m/s from {direction:g}° is not possible. {_EXAMPLES}"
        )
    angle = math.radians(direction)
    wind_n = -speed * np.array([[math.cos(angle)], [math.sin(angle)], [0.0]])
    return WindSeries(constant(EVERYWHERE), constant(wind_n.repeat(2, 1)), constant([sigma] * 2))


def _parse(text: str) -> tuple[float, float] | None:
    """The direction in degrees and the speed in m/s."""
    # On Windows, a command line's path has had its slashes turned.
    text = text.strip().replace("\\", "/")
    for form in _FORMS:
        match = re.fullmatch(form, text, re.IGNORECASE)
        if match and (unit := find_unit(match["unit"], "wind_m_s")):
            speed = units_for("wind_m_s")[unit](np.array(float(match["speed"])))
            return float(match["direction"]), float(speed)
    return None
