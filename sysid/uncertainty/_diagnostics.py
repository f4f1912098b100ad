"""What makes a flight test unfit for identification, or its model doubtful."""

from jaxnav import InputError
from jaxnav.aircraft import DELTA_NAMES
from jaxnav.commands import warn
from jaxnav.simulation import Scenario
from sysid.estimators import FilterError

_SHORTEST_FLIGHT = 60
# Fewer runs give a deviation worse than 7 %, and correlations worse than 0.1.
_ENOUGH_MEMBERS = 100


def check_flight(scenario: Scenario, members: int, estimator: str) -> None:
    file = scenario.file
    if scenario.duration < _SHORTEST_FLIGHT:
        raise InputError(
            f"{scenario.name}: duration_s: {scenario.duration} s are too short to identify "
            f"anything. Fly at least {_SHORTEST_FLIGHT} s."
        )
    if scenario.outages:
        warn(f"A flight test has GNSS throughout, so the outages of {scenario.name} are ignored.")
    rough = file.turbulence.level != "none" or file.turbulence.patches or file.gusts.per_hour > 0
    if rough and estimator != FilterError.name:
        warn(
            f"All estimators but filter-error expect calm air, and {scenario.name} has gusts or "
            "turbulence. Fits may fail, or claim too much. Choose --estimator filter-error, or "
            'begin the file with extends = "flight-test".'
        )
    if file.wind.steady_m_s[2]:
        warn(
            "A steady vertical wind cannot be told from lift and drag, and will bias them. Set "
            "the third entry of wind.steady_m_s to 0."
        )
    if any(file.wind.steady_m_s[:2]) and not file.sensors.pitot:
        warn("Without a pitot, a steady wind can make the reported σ too small. Set sensors.pitot.")
    if late := sum(each.start_s >= scenario.duration for each in file.manoeuvres):
        warn(
            f"{late} of the {len(file.manoeuvres)} manoeuvres begin after the flight's end, and "
            "are not flown. Give a longer --duration, or move them."
        )
    if file.model_errors.mass != "none" and not any(
        point.accurate_sigma_kg or point.normal_sigma_kg for point in scenario.aircraft.mass.points
    ):
        warn(
            f"'{scenario.aircraft_name}' has no uncertain masses, so its weight and inertia count "
            "as exact, which flatters the model. Give accurate_sigma_kg to its mass.points."
        )
    if members < _ENOUGH_MEMBERS:
        quality = "only a rough" if members > len(DELTA_NAMES) else "a rough and singular"
        warn(f"{members} members give {quality} covariance. Fly {_ENOUGH_MEMBERS} or more.")
