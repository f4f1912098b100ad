"""`jaxnav-sysid guess`: an aircraft file from four numbers, before there is any log."""

import math
from pathlib import Path
from typing import NamedTuple

from jaxnav import InputError
from jaxnav.aircraft import Aircraft, AircraftFile, build_aircraft, format_aircraft_file
from jaxnav.earth import STANDARD_GRAVITY
from jaxnav.files import claim_outputs, write_text
from sysid.commands._guess_checks import read_cruise
from sysid.models._handbook_file import describe_handbook_aircraft

_BANK_DEG = 30
_HEADER = """\
Guessed by `jaxnav-sysid guess` for {0.mass:g} kg, {0.span:g} m of span, {0.wing_area:g} m² and \
{0.airspeed:g} m/s at {1:g} m.
Nothing else here is measured. It is a conventional aircraft with a tail and a propeller.
Replace any number that you know, or fit a log with `jaxnav-sysid fit LOG --aircraft THIS_FILE`.
"""


class Guess(NamedTuple):
    """What `guess` estimated. The performance is at the cruise's height, with all the fuel.

    Attributes:
        aircraft: The aircraft, with its uncertainty.
        file: The content of its file.
        stall_speed: A true airspeed in m/s.
        turn_radius: In metres, at the cruise speed and 30° of bank.
        climb_rate: In m/s, at the cruise speed and full throttle.
        sink_rate: In m/s, at the cruise speed and idle.
        throttle: That of the cruise.
        endurance: The hours of cruise that the fuel gives at least. None if it is electric.
    """

    aircraft: Aircraft
    file: AircraftFile
    stall_speed: float
    turn_radius: float
    climb_rate: float
    sink_rate: float
    throttle: float
    endurance: float | None


def guess(
    *,
    mass: float,
    span: float,
    wing_area: float,
    cruise_speed: float,
    out: str | Path | None = None,
    height: float = 500.0,
    fuel: float | None = None,
    name: str | None = None,
) -> Guess:
    """Estimate a conventional aircraft and its uncertainty from handbook formulas.

    Numbers that are possible but unusual give an `InputWarning`.

    Args:
        mass: In kg at take-off, with any fuel.
        span: In m.
        wing_area: In m².
        cruise_speed: The true airspeed in m/s.
        out: The aircraft file to write, with a comment on each number's origin. None writes none.
        height: That of the cruise, in metres above sea level.
        fuel: The kg of fuel within the mass, or 0 for an electric aircraft. By default an aircraft
            under 25 kg is electric, and 30 % of any other is fuel.
        name: The aircraft's name. By default it is that of the file.

    Raises:
        InputError: If no aircraft has these numbers, or the file cannot be written.

    Example:
        `guess(mass=5, span=2.1, wing_area=0.55, cruise_speed=18, out="plane.toml")`
    """
    cruise = read_cruise(mass, span, wing_area, cruise_speed, height, fuel)
    path = None if out is None else Path(out).expanduser()
    if path is not None and path.suffix != ".toml":
        raise InputError(f"--out is '{path}'. Give a file name that ends in .toml.")
    if name is None:
        name = "guess" if path is None else path.stem
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise InputError(f"The aircraft's name is {name!r:.60}. Give --name one line of text.")
    file, notes, throttle, climb = describe_handbook_aircraft(cruise, fuel, name)
    if path is not None:
        with claim_outputs([path]):
            write_text(path, format_aircraft_file(file, _HEADER.format(cruise, height), notes))

    aircraft, speed = build_aircraft(file), cruise.airspeed
    flow = file.engines[0].fuel_flow_kg_h * throttle * cruise.density_ratio
    return Guess(
        aircraft,
        file,
        stall_speed=cruise.stall_speed,
        turn_radius=speed**2 / (STANDARD_GRAVITY * math.tan(math.radians(_BANK_DEG))),
        climb_rate=climb * speed,
        sink_rate=climb * throttle / (1 - throttle) * speed,
        throttle=throttle,
        endurance=float(aircraft.weight_and_balance.fuel_mass) / flow if flow else None,
    )
