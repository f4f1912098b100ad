"""Short simulated flight tests, read as a user's logs would be, and a rough model to fit."""

import warnings
from typing import Any

import numpy as np

import jaxnav
from jaxnav.aircraft import Aircraft
from jaxnav.simulation import Scenario
from sysid.data import FlightData, read_logs
from sysid.models import Model, Prior, leaf_values

AIRCRAFT = {"twin": "low", "ultra-stick-25e": "consumer"}
"""With the grade of each one's IMU."""
CASES = ("calm air", "turbulence", "closed loop")
AXES = ("lift", "drag", "side", "roll", "pitch", "yaw")

# Each input's start in s, its amplitude in °, and its unit step in s, which suits the modes.
_INPUTS = {
    "twin": [
        *[(10, "elevator", 1.5, 0.8), (25, "aileron", 4.0, 0.7), (35, "rudder", 4.0, 0.7)],
        *[(100, "elevator", 1.2, 0.6), (115, "aileron", 3.0, 0.5), (127, "rudder", 3.0, 0.9)],
    ],
    "ultra-stick-25e": [
        (start + later, surface, amplitude, unit)
        for start in (8, 30, 75, 97)
        for later, surface, amplitude, unit in (
            (0, "elevator", 4.0, 0.3),
            (7, "aileron", 3.0, 0.2),
            (14, "rudder", 4.0, 0.3),
        )
    ],
}
_DURATIONS = {"twin": 150, "ultra-stick-25e": 120}
_ROUTES = {
    "twin": [(48.1, 11.3, 1000, 70), (48.1, 11.355, 1000, 70), (48.2, 11.355, 1000, 80)],
    "ultra-stick-25e": [(48.1, 11.3, 120, 17), (48.1, 11.3135, 120, 17), (48.2, 11.3135, 120, 20)],
}
_STEPS_3211 = ((0, 1), (3, -1), (5, 1), (6, -1), (7, 0))
# A guessed coefficient has this deviation: a share of its size, and a floor.
_GUESS_SHARE, _GUESS_FLOOR = 0.3, 0.01


def build_flight_test(aircraft: str, case: str) -> Scenario:
    """Some 3-2-1-1 inputs on each surface, a turn and a change of speed, with low-cost sensors.

    In "closed loop" the air is turbulent too, and the autopilot and yaw damper fight the inputs.
    """
    keys = "latitude_deg", "longitude_deg", "height_m", "airspeed_m_s"
    changes: dict[str, Any] = {
        "aircraft": aircraft,
        "duration_s": _DURATIONS[aircraft],
        "outages": [],
        "route": {"waypoints": [dict(zip(keys, each, strict=True)) for each in _ROUTES[aircraft]]},
        "wind": {"horizontal_sigma_m_s": 1.0, "vertical_sigma_m_s": 0.1},
        "gusts": {"per_hour": 0.0},
        "turbulence": {"level": "none" if case == "calm air" else "light"},
        "sensors": {"imu": AIRCRAFT[aircraft]},
        "model_errors": {"mass": "none", "coefficients": "exact"},
    }
    changes["route"] |= {"yaw_damper": case == "closed loop", "ground_height_m": 0.0}
    if case == "closed loop":
        points = [
            {"time_s": start + count * unit + ramp, f"{surface}_deg": amplitude * level}
            for start, surface, amplitude, unit in _INPUTS[aircraft]
            for (count, after), (_, before) in zip(
                _STEPS_3211, np.roll(_STEPS_3211, 1, 0), strict=True
            )
            for ramp, level in ((0.0, int(before)), (unit / 3, after))
        ]
        changes["controls"] = {"feedback": "autopilot", "relative_to_trim": True, "script": points}
    else:
        changes["manoeuvres"] = [
            {"start_s": start, "surface": surface, "shape": "3-2-1-1", "amplitude_deg": amplitude}
            | {"duration_s": 7 * unit, "hands_off_s": 3}
            for start, surface, amplitude, unit in _INPUTS[aircraft]
        ]
    return jaxnav.load_scenario("thesis", changes)


def fly_and_read(scenario: Scenario, seed: int, member: int) -> FlightData:
    """Simulate one flight's log, and read it as `fit` does."""
    table, _ = jaxnav.simulate(scenario, seed=seed, member=member)
    aircraft = scenario.simulator().aircraft
    with warnings.catch_warnings(action="ignore", category=jaxnav.InputWarning):
        (log,) = read_logs(
            table,
            span=float(aircraft.span),
            imu=AIRCRAFT.get(aircraft.name, "low"),
            date=scenario.file.date,
        )
    return log.data


def guess_model(true: Aircraft, random: np.random.Generator) -> Model:
    """Free every aerodynamic term, the thrust and the delays, from a guess that is off by 30 %."""
    numbers = leaf_values(true)
    names = [name for name in numbers if name.partition(".")[0] in (*AXES, "induced_drag")]
    names += [name for name in numbers if name.endswith("useful_power") or ".polynomial." in name]
    priors = {}
    for name in names:
        sigma = _GUESS_SHARE * abs(float(numbers[name])) + _GUESS_FLOOR * name.startswith(AXES)
        priors[name] = Prior(numbers[name] + sigma * np.clip(random.normal(), -2.5, 2.5), sigma)
    for axis in ("side", "roll", "yaw"):
        priors[f"{axis}.zero"] = Prior(0.0, 0.01)
    priors |= {"surface_delay": Prior(0.0, 0.1), "engine_lag": Prior(0.0, 0.5, lower=0.0)}
    return Model.of(true, priors)
