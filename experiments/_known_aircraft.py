"""The sizes and main derivatives of aircraft whose models are known, as oracles for `guess`."""

from typing import Any, NamedTuple

import numpy as np

from jaxnav.aircraft import DELTA_NAMES, linear_model, load_aircraft, trim

from ._jsbsim_c172 import linearise_jsbsim, read_inertia, trim_jsbsim

HEIGHT = 1000.0
MAIN = (
    *("lift_alpha", "side_beta", "roll_beta", "roll_p", "roll_r", "roll_aileron"),
    *("pitch_alpha", "pitch_q", "pitch_elevator", "yaw_beta", "yaw_p", "yaw_r", "yaw_rudder"),
)
# True airspeeds in m/s at which JSBSim can trim them.
_JSBSIM_SPEEDS = {"c172p": 55.0, "c182": 65.0, "pa28": 48.0, "c172r": 55.0, "J3Cub": 32.0}
_JSBSIM_SPEEDS |= {"c310": 60.0, "DHC6": 70.0, "t6texan2": 110.0, "OV10": 80.0, "T37": 120.0}
_FOOT, _POUND, _POUND_FORCE = 0.3048, 0.45359237, 4.4482216
# The signs of the guess. Another sign is only another convention.
_CONTROL_SIGNS = {"roll_aileron": 1, "pitch_elevator": -1, "yaw_rudder": -1}


class Known(NamedTuple):
    """`size` has the keywords of `guess`. Pitch terms are for a chord of area over span."""

    size: dict[str, Any]
    derivatives: dict[str, float]


def read_known(name: str) -> Known:
    """Linearise a built-in aircraft, or one of JSBSim's, in cruise about its centre of gravity."""
    size, derivatives = (_read_jsbsim if name in _JSBSIM_SPEEDS else _read_builtin)(name)
    derivatives |= {key: sign * abs(derivatives[key]) for key, sign in _CONTROL_SIGNS.items()}
    return Known(size | {"height": HEIGHT}, {key: derivatives[key] for key in MAIN})


def _read_builtin(name: str) -> Known:
    aircraft = load_aircraft(name)
    speed, span, area = map(float, (aircraft.cruise_airspeed, aircraft.span, aircraft.wing_area))
    linear = linear_model(aircraft, trim(aircraft, speed, HEIGHT))
    found = dict(zip(DELTA_NAMES, map(float, linear.coefficients), strict=True))
    mass, chords = aircraft.weight_and_balance.after(), float(aircraft.chord) * span / area
    ahead = float(aircraft.aerodynamic_reference[0] - mass.centre_of_gravity[0]) * span / area
    found["pitch_alpha"] = found["pitch_alpha"] * chords + found["lift_alpha"] * ahead
    found["pitch_elevator"] *= chords
    found["pitch_q"] *= chords**2
    size = {"mass": float(mass.mass), "span": span, "wing_area": area, "cruise_speed": speed}
    return Known(size, found)


def _read_jsbsim(name: str) -> Known:
    """Turn JSBSim's state matrix into coefficients. They include its terms in the rate of α."""
    speed = _JSBSIM_SPEEDS[name]
    fdm = trim_jsbsim(name, speed, HEIGHT)
    mass, inertia = fdm["inertia/weight-lbs"] * _POUND, read_inertia(fdm)
    span, area = fdm["metrics/bw-ft"] * _FOOT, fdm["metrics/Sw-sqft"] * _FOOT**2
    force = fdm["aero/qbar-area"] * _POUND_FORCE
    thrust = fdm["forces/fbx-prop-lbs"] * _POUND_FORCE
    _, index, columns = linearise_jsbsim(lambda: trim_jsbsim(name, speed, HEIGHT))

    lengths = np.array([span, area / span, span])
    units = dict(zip("pqr", 2 * speed / lengths, strict=True))
    # The thrust turns with the body, and so adds to the force across the path.
    found = {
        "lift_alpha": (-columns["alpha"][index["Alpha"]] * mass * speed - thrust) / force,
        "side_beta": (columns["beta"][index["Beta"]] * mass * speed + thrust) / force,
    }
    for cause, column in columns.items():
        moments = inertia @ column[[index[rate] for rate in "PQR"]] / (force * lengths)
        for axis, moment in zip(("roll", "pitch", "yaw"), moments, strict=True):
            found[f"{axis}_{cause}"] = moment * units.get(cause, 1.0)
    size = {"mass": mass, "span": span, "wing_area": area, "cruise_speed": speed}
    return Known(size, {key: float(value) for key, value in found.items()})
