"""`jaxnav-sysid export`: an aircraft for JSBSim, or its linear model at a trim."""

import math
import numbers
from pathlib import Path
from typing import NamedTuple

from jaxnav import InputError
from jaxnav.aircraft import Aircraft, Trim, load_aircraft, trim
from sysid.export import save_jsbsim, save_state_space

_WRITERS = {"jsbsim": save_jsbsim, "state-space": save_state_space}


class Export(NamedTuple):
    """What `export_aircraft` wrote.

    Attributes:
        files: The files.
        aircraft: The aircraft.
        condition: The trim of the linear model, or of JSBSim's initial conditions.
    """

    files: list[Path]
    aircraft: Aircraft
    condition: Trim


def export_aircraft(
    aircraft: str | Path | Aircraft,
    *,
    format: str,
    out: str | Path,
    airspeed: float | None = None,
    height: float = 1000.0,
    climb: float = 0.0,
) -> Export:
    """Write an aircraft for JSBSim, or its linear model for python-control and MATLAB.

    Args:
        aircraft: A built-in aircraft's name, the path of an aircraft file, or an `Aircraft`.
        format: `jsbsim` or `state-space`.
        out: For `jsbsim`, a folder whose name the aircraft takes. For `state-space`, a file that
            ends in `.mat`, `.json` or `.npz`.
        airspeed: The true airspeed of the trim in m/s. By default it is the aircraft's cruise.
        height: The height of the trim in metres, on a standard day.
        climb: The angle of its path above the horizon in degrees.

    Returns:
        The files, the aircraft and its trim.

    Raises:
        InputError: If an argument is wrong, or the aircraft cannot fly like this.
    """
    if format not in _WRITERS:
        raise InputError(f"format: choose {' or '.join(_WRITERS)}, not {format!r:.40}.")
    inputs = [] if isinstance(aircraft, Aircraft) else [aircraft]
    if not isinstance(aircraft, Aircraft):
        aircraft = load_aircraft(aircraft)
    if airspeed is None:
        airspeed = float(aircraft.cruise_airspeed)
    _check_range("airspeed", airspeed, 1, 1000, "m/s")
    _check_range("height", height, -500, 20000, "m")
    _check_range("climb", climb, -60, 60, "degrees")
    condition = trim(aircraft, airspeed, height, math.radians(climb))
    return Export(_WRITERS[format](aircraft, out, condition, height, inputs), aircraft, condition)


def _check_range(name: str, value: float, least: float, greatest: float, unit: str) -> None:
    if not (isinstance(value, numbers.Real) and least <= value <= greatest):
        raise InputError(f"{name}: give from {least} to {greatest} {unit}, not {value!r:.40}.")
