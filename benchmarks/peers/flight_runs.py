"""jaxnav's simulator and INS/GNSS filter on the scenario `thesis`, in float64."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxnav import member_key, run_navigator
from jaxnav.navigators import InitialGuess, Navigator
from jaxnav.sensors import FRAME_RATE, Measurements
from jaxnav.simulation import Scenario, Simulator, TruthState, load_scenario

from .inputs import STEPS_PER_SECOND, Tracks
from .jax_runs import on_device
from .trial import Trial

_TRUTH_SECONDS = 10


class Sensed(NamedTuple):
    """A navigator and its inputs. The inputs have a leading axis of members."""

    navigator: Navigator
    guess: InitialGuess
    measurements: Measurements


def thesis() -> Scenario:
    return load_scenario("thesis", {"outages": []})


# Returning every measurement keeps XLA from dropping the sensors as dead code.
_sense_second = jax.jit(jax.vmap(Simulator.step, (None, -1), -1))


def truth(members: int) -> Trial:
    """The whole simulator: an RK4 step of the VDM, autopilot, wind, turbulence and sensors.

    The autopilot, Earth, air and masses are renewed at 10 Hz. Trim and start-up are not timed.
    """
    with jax.enable_x64(True):
        simulator = thesis().simulator()
        first = jax.vmap(simulator.init, out_axes=-1)(member_key(0, np.arange(members)))

    def fly(inputs: tuple[Simulator, TruthState]) -> TruthState:
        simulator, state = inputs
        for _ in range(_TRUTH_SECONDS):
            state, *_ = _sense_second(simulator, state)
        return state

    def climbs(last: TruthState) -> Any:
        return np.asarray(last.vehicle.packed)[2] - np.asarray(first.vehicle.packed)[2]

    return on_device(fly, (simulator, first), members * _TRUTH_SECONDS * STEPS_PER_SECOND, climbs)


def ins_gnss(sensed: Sensed) -> Trial:
    """The method `ins`: strapdown at 100 Hz, a covariance of 16 states at 10 Hz, fixes at 1 Hz.

    It also takes in barometer and magnetometer at 10 Hz, and estimates the wind, which python-ins
    does not. It reports once a second. Simulating its inputs is not timed.
    """
    hours = sensed.measurements.dt.size / FRAME_RATE / 3600
    return on_device(lambda inputs: _navigate(*inputs), sensed, hours, _tracks)


# The whole solution is returned, so that none of the method's work is dead code.
_navigate = jax.jit(jax.vmap(run_navigator, (None, 0, 0)))


def _tracks(track: Any) -> Tracks:
    return np.moveaxis(track.solution.navigation.position[:, 1:], 0, -1)
