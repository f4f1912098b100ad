"""What an engineer knows of an aircraft before its flight test."""

import math

import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft import DELTA_NAMES, Aircraft, DeltaModel, LinearModel, linearise
from jaxnav.arrays import constant
from jaxnav.navigators import AirStatistics
from jaxnav.sensors import FRAME_RATE
from jaxnav.simulation import Simulator
from sysid.estimators.delta._problem import Problem

# Handbook methods get a coefficient right to about a fifth. Those near zero get these deviations.
_RELATIVE_SIGMA = 0.2
_LEAST_SIGMA = {"drag_zero": 0.003, "induced_drag": 0.01, "side_zero": 0.005, "lift_zero": 0.04}
_LEAST_SIGMA |= {"roll_zero": 0.001, "yaw_zero": 0.001, "pitch_zero": 0.01, "pitch_alpha": 0.1}
_LEAST_SIGMA |= {"roll_r": 0.02, "yaw_p": 0.02}
_LEAST_DERIVATIVE_SIGMA = 0.005
# Shares of one engine's thrust, and of that thrust on the span.
_IDLE_THRUST_SIGMA, _ENGINE_MOMENT_SIGMA = 0.05, 0.01

# What a linear model leaves out of a conventional aircraft's coefficients, over its envelope.
_NONLINEARITY = DeltaModel.of(
    drag_zero=0.01, side_zero=0.01, lift_zero=0.03, roll_zero=0.002, pitch_zero=0.01, yaw_zero=0.002
).values
# The true structure keeps this share of it, for what linearising and averaging leave out.
_TRUE_STRUCTURE_SHARE = 0.01

# Output error takes slow sensor errors for many independent ones, and lets them drag free masses
# too far. Fixed masses spoil it too, because no Δ-coefficient imitates a weight on one wing.
# A wrong structure would drag them beyond any possible value.
_FREEDOM, _NO_FREEDOM = 0.15, 0.001

# A derivative is about five prior deviations, so this is some seven deviations of its row. With a
# wrong structure the innovations are so large that whole manoeuvres would stay below it.
_RELINEARISATION_SIGMAS = 1.5

# RK4 follows a mode to a part in a thousand up to this many radians a step.
_LONGEST_STEP = 0.7
# Even in still air the wind must be free to take up the errors of the INS. In rad²/s of the flow.
_LEAST_DIFFUSION = np.array([2e-8, 2e-8, 1e-9])


def build_problem(
    mass_sigmas: Float[Array, " points"],
    simulator: Simulator,
    linear: LinearModel,
    true_structure: bool,
) -> Problem:
    """Describe what is known before a flight test.

    `linear` is the linearisation of the simulator's aircraft. It is the estimator's model unless
    the `true_structure` is known.
    """
    aircraft, wind = simulator.aircraft, simulator.weather.wind
    fastest = np.abs(np.linalg.eigvals(linearise(aircraft, simulator.autopilot.trim)[0])).max()
    speed_up = np.max(simulator.autopilot.route.airspeeds) / simulator.autopilot.trim.airspeed
    least = np.sqrt(_LEAST_DIFFUSION * wind.correlation_time / 2) * aircraft.cruise_airspeed
    horizontal, _, vertical = np.maximum(wind.sigma, least)
    air = AirStatistics(
        wind_sigma=horizontal, vertical_sigma=vertical, wind_time=wind.correlation_time
    )
    return Problem(
        aircraft=aircraft if true_structure else linear.applied_to(aircraft),
        sensors=simulator.instruments.sensors,
        magnetic=simulator.magnetic,
        air=AirStatistics(*map(constant, air)),
        prior_sigma=constant(_prior_sigma(aircraft, linear)),
        structure_sigma=constant(
            _NONLINEARITY * (_TRUE_STRUCTURE_SHARE if true_structure else 1.0)
        ),
        mass_sigma=mass_sigmas,
        nuisance_freedom=constant(_FREEDOM if true_structure else _NO_FREEDOM),
        relinearisation_sigmas=constant(_RELINEARISATION_SIGMAS if true_structure else 0.0),
        substeps=math.ceil(fastest * speed_up / FRAME_RATE / _LONGEST_STEP),
    )


def _prior_sigma(aircraft: Aircraft, linear: LinearModel) -> Float[np.ndarray, " 24"]:
    nominal = dict(zip(DELTA_NAMES, np.abs(linear.coefficients), strict=True))
    thrust = nominal["thrust_throttle"]
    least = _LEAST_SIGMA | {"thrust_zero": _IDLE_THRUST_SIGMA * thrust}
    for name in ("engine_roll_throttle", "engine_yaw_throttle"):
        least[name] = _ENGINE_MOMENT_SIGMA * thrust * aircraft.span
    return np.array(
        [
            max(_RELATIVE_SIGMA * value, least.get(name, _LEAST_DERIVATIVE_SIGMA))
            for name, value in nominal.items()
        ]
    )
