"""An IMU's errors in the units of datasheets, and their conversion to the keys that are stored."""

import functools
import math
from typing import Any

import pydantic

from jaxnav._errors import InputError, suggestion
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.files._schema import NonNegative

FLOOR_OF_UNIT_FLICKER = math.sqrt(2 * math.log(2) / (4 * math.log(10)))
"""The flat Allan deviation of simulated flicker noise whose standard deviation is 1: 0.388.

A spectrum h/f has the Allan variance 2 ln 2 h. The simulated one spans four decades, so its
variance is 4 ln 10 h.
"""
FLOOR_OF_UNIT_IEEE_INSTABILITY = math.sqrt(2 * math.log(2) / math.pi)
"""0.664: the flat Allan deviation for a coefficient B of 1 in IEEE Std 952."""
WALK_MATCHED_AT = 300.0
"""A bias' random walk becomes flicker with the same Allan deviation at so many seconds."""

_RADIAN, _M_S2 = math.degrees(1), 1e6 / STANDARD_GRAVITY
_RATES = {"deg_h": 1.0, "deg_s": 3600.0, "mdps": 3.6, "rad_s": 3600 * _RADIAN}
_FORCES = {"ug": 1.0, "mg": 1e3, "m_s2": _M_S2}
_GEOMETRY = {
    "scale_factor": {"ppm": 1.0, "percent": 1e4},
    "misalignment": {"mrad": 1.0, "deg": 1e3 / _RADIAN, "percent": 10.0},
}
UNITS = {
    "gyro": {
        **dict.fromkeys(("turn_on_bias", "bias", "bias_instability"), _RATES),
        "bias_random_walk": {"deg_h_sqrt_h": 1.0, "rad_s2_sqrt_hz": 60 * 3600 * _RADIAN},
        "noise": {
            "deg_sqrt_h": 1.0,
            "deg_s_sqrt_hz": 60.0,
            "mdps_sqrt_hz": 0.06,
            "deg_h_sqrt_hz": 1 / 60,
            "rad_s_sqrt_hz": 60 * _RADIAN,
        },
        **_GEOMETRY,
    },
    "accelerometer": {
        **dict.fromkeys(("turn_on_bias", "bias", "bias_instability"), _FORCES),
        "bias_random_walk": {"ug_sqrt_h": 1.0, "mg_sqrt_h": 1e3, "m_s3_sqrt_hz": 60 * _M_S2},
        "noise": {
            "ug_sqrt_hz": 1.0,
            "mg_sqrt_hz": 1e3,
            "m_s_sqrt_h": _M_S2 / 60,
            "m_s2_sqrt_hz": _M_S2,
        },
        **_GEOMETRY,
    },
}
"""A key is a quantity and one of its units. Each unit is given as a multiple of the first."""

# The stored `bias` that one unit of each stands for. A walk K has the Allan deviation K √(τ/3).
_AS_BIAS = {
    "bias_instability": 1 / FLOOR_OF_UNIT_FLICKER,
    "bias_random_walk": math.sqrt(WALK_MATCHED_AT / 3600 / 3) / FLOOR_OF_UNIT_FLICKER,
}
_NUMBER = pydantic.TypeAdapter(NonNegative, config=pydantic.ConfigDict(allow_inf_nan=False))


def first_key(triad: str, quantity: str) -> str:
    """Return the key of a quantity in its first unit, like `noise_deg_sqrt_h`."""
    return f"{quantity}_{next(iter(UNITS[triad][quantity]))}"


def from_si(triad: str, quantity: str) -> float:
    """Return the factor from SI units to the first unit of a noise or a bias."""
    units = UNITS[triad][quantity]
    return next(units[unit] for unit in units if unit.startswith(("rad_s", "m_s2", "m_s3")))


def stored_keys(triad: str) -> list[str]:
    """Return the keys that a scenario stores for "gyro" or "accelerometer"."""
    return [first_key(triad, quantity) for quantity in UNITS[triad] if quantity not in _AS_BIAS]


def convert_triad(triad: str, table: dict[str, Any]) -> dict[str, Any]:
    """Return the table of a "gyro" or an "accelerometer" in the stored keys.

    The values of those keys pass as they are, to be checked with the rest of their file.
    """
    known, stored = _known_keys(triad), stored_keys(triad)
    given: dict[str, str] = {}
    converted: dict[str, Any] = {}
    for key, value in table.items():
        if key not in known:
            raise InputError(f"{triad}: unknown key '{key}'. {_offer_keys(triad, str(key))}")
        quantity, factor = known[key]
        rivals = _AS_BIAS if quantity == "bias" else ["bias"] * (quantity in _AS_BIAS)
        for rival in given.keys() & {quantity, *rivals}:
            raise InputError(f"{triad}: {given[rival]} and {key} give the same error. Keep one.")
        given[quantity] = key
        if key in stored:
            converted[key] = value
            continue
        number = _check_number(value, f"{triad}.{key}") * factor * _AS_BIAS.get(quantity, 1.0)
        target = first_key(triad, "bias" if quantity in _AS_BIAS else quantity)
        # One flicker stands for both an instability and a walk, so the larger counts. Rounding
        # gives the same scenario whatever the unit.
        converted[target] = max(float(f"{number:.12g}"), converted.get(target, 0.0))
    return converted


@functools.cache
def _known_keys(triad: str) -> dict[str, tuple[str, float]]:
    return {
        f"{quantity}_{unit}": (quantity, factor)
        for quantity, units in UNITS[triad].items()
        for unit, factor in units.items()
    }


def _offer_keys(triad: str, key: str) -> str:
    """The nearest key may be in another unit, so all those of its quantity are offered."""
    known = _known_keys(triad)
    synonyms = {
        "noise": ("angle_random", "angular_random", "velocity_random", "arw", "vrw"),
        "bias_instability": ("bias_stability", "in_run", "instability"),
        "bias_random_walk": ("rate_random",),
        "turn_on_bias": ("bias_repeat", "offset", "zero"),
        "misalignment": ("cross_axis",),
    }
    for quantity in sorted(UNITS[triad], key=len, reverse=True):
        if quantity != "bias" and key.lower().startswith((quantity, *synonyms.get(quantity, ()))):
            keys = (each for each in known if known[each][0] == quantity)
            return f"Choose the one in your unit: {', '.join(keys)}."
    return suggestion(key, known)


def _check_number(value: Any, place: str) -> float:
    try:
        return _NUMBER.validate_python(value)
    except pydantic.ValidationError as error:
        cure = " Give one number, that of the worst axis." if isinstance(value, list) else ""
        raise InputError(f"{place}: {error.errors()[0]['msg']}, not {value!r:.60}.{cure}") from None
