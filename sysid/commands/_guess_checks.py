"""Whether the numbers of a guess fit together, which they do not if one is in the wrong unit."""

import warnings

from jaxnav import InputError, InputWarning
from jaxnav.earth import Atmosphere
from sysid.models._handbook import Cruise
from sysid.models._loading import check_size

# Each has the range that is possible, and within it the range that is usual.
_ASPECT_RATIOS = (2.0, 50.0), (4.0, 25.0)
# The mass over the wing area to the power of 1.5, in kg/m³, hardly changes with size.
_CUBIC_LOADINGS = (0.3, 250.0), (2.0, 70.0)
_LEAST_LIFT = 0.05, 0.17
_LEAST_SPEED_OVER_STALL = 1.1, 1.3
_GREATEST_MACH = 0.7, 0.5
_LEAST_REYNOLDS = 10_000
_MOST_FUEL = 0.7
_POSSIBLE, _USUAL = 0, 1


def read_cruise(
    mass: float, span: float, wing_area: float, speed: float, height: float, fuel: float | None
) -> Cruise:
    """Return the cruise of these options. Refuse impossible numbers, and warn of unusual ones."""
    given = {"--mass": mass, "--span": span, "--wing-area": wing_area, "--cruise-speed": speed}
    numbers = [check_size(option, value) for option, value in given.items()]
    air = Atmosphere().at(check_size("--height", height))
    cruise = Cruise(*numbers, float(air.density), float(air.temperature))  # type: ignore[call-arg]
    if faults := _list_faults(cruise, _POSSIBLE):
        raise InputError(faults[0])
    if fuel is not None and check_size("--fuel", fuel) > _MOST_FUEL * cruise.mass:
        raise InputError(
            f"--fuel is {fuel:g} kg of a --mass of {mass:g} kg. Give the fuel in kg, at most "
            f"{_MOST_FUEL:.0%} of the mass, and the whole mass with the fuel."
        )
    for doubt in _list_faults(cruise, _USUAL):
        warnings.warn(doubt, InputWarning, stacklevel=3)
    return cruise


def _list_faults(cruise: Cruise, level: int) -> list[str]:
    mass, span, area, speed, *_ = cruise
    verdict = "which is unusual" if level == _USUAL else "which no conventional aircraft has"
    faults = []
    if not _ASPECT_RATIOS[level][0] <= cruise.aspect_ratio <= _ASPECT_RATIOS[level][1]:
        least, most = _ASPECT_RATIOS[_USUAL]
        faults.append(
            f"A span of {span:g} m and {area:g} m² give an aspect ratio of "
            f"{cruise.aspect_ratio:.3g}, {verdict}. Most have {least:g} to {most:g}. Check that "
            "--span is in m and --wing-area in m²."
        )
    if not _CUBIC_LOADINGS[level][0] <= mass / area**1.5 <= _CUBIC_LOADINGS[level][1]:
        least, most = (each * area**1.5 for each in _CUBIC_LOADINGS[_USUAL])
        faults.append(
            f"{mass:g} kg on {area:g} m² give a wing loading of {mass / area:.4g} kg/m², {verdict} "
            f"at this size. Such a wing mostly carries {least:.4g} to {most:.4g} kg. Check that "
            "--mass is in kg and --wing-area in m²."
        )
    unit = "Check that --cruise-speed is in m/s, and not in knots or km/h."
    if cruise.reynolds < _LEAST_REYNOLDS:
        faults.append(
            f"A chord of {cruise.chord:.3g} m at {speed:g} m/s is too small and slow for the "
            "handbook's formulas. Check --span, --wing-area and --cruise-speed."
        )
    elif speed < _LEAST_SPEED_OVER_STALL[level] * cruise.stall_speed:
        outcome = "has little margin for turns" if level == _USUAL else "is too slow"
        faults.append(
            f"{mass:g} kg on {area:g} m² stall at about {cruise.stall_speed:.3g} m/s, so a cruise "
            f"at {speed:g} m/s {outcome}. Most cruise at {_LEAST_SPEED_OVER_STALL[_USUAL]} times "
            "the stall speed or more. Check --cruise-speed, --height, and that --mass is in kg."
        )
    elif cruise.mach > _GREATEST_MACH[level]:
        faults.append(
            f"{speed:g} m/s is Mach {cruise.mach:.2f}, too fast for the formulas of a straight "
            f"wing and a propeller. {unit}"
        )
    elif cruise.lift < _LEAST_LIFT[level]:
        faults.append(
            f"A cruise at {speed:g} m/s is {speed / cruise.stall_speed:.1f} times the stall speed "
            f"of about {cruise.stall_speed:.3g} m/s, {verdict}. {unit}"
        )
    return faults
