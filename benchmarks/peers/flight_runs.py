"""jaxnav's simulator and INS/GNSS filter on the scenario `thesis`, in float64."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxnav import jit
from jaxnav.campaign._campaign import Campaign, build_campaign
from jaxnav.campaign._truth import NEVER_DENIED, fly_truth, start_truth
from jaxnav.kernels._members import block_kernel
from jaxnav.navigators._interface import InitialGuess, Navigator
from jaxnav.navigators.inertial._ins import Ins
from jaxnav.sensors._measurements import Measurements
from jaxnav.simulation import load_scenario
from jaxnav.simulation._simulator import Simulator, TruthState

from .inputs import STEPS_PER_SECOND, Tracks
from .jax_runs import on_device
from .trial import Trial

_TRUTH_SECONDS = 10


class Sensed(NamedTuple):
    """A navigator and its inputs. The measurements' leading axes are seconds and frames."""

    navigator: Navigator
    guess: InitialGuess
    measurements: Measurements


def thesis() -> Campaign:
    return build_campaign(load_scenario("thesis"), [Ins])


def start(simulator: Simulator, members: int) -> TruthState:
    return start_truth(simulator, np.int64(0), np.arange(members))


@jit
def sense_second(simulator: Simulator, truth: TruthState) -> tuple[TruthState, Measurements]:
    """Returning every measurement keeps XLA from dropping the sensors as dead code."""
    truth, second = fly_truth(truth, simulator, NEVER_DENIED)
    return truth, second.measurements


def truth(members: int) -> Trial:
    """The whole simulator: an RK4 step of the VDM, autopilot, wind, turbulence and sensors.

    The autopilot, Earth, air and masses are renewed at 10 Hz. Trim and start-up are not timed.
    """
    with jax.enable_x64(True):
        simulator = thesis().simulator
        first = start(simulator, members)

    def fly(inputs: tuple[Simulator, TruthState]) -> TruthState:
        simulator, state = inputs
        for _ in range(_TRUTH_SECONDS):
            state, _ = sense_second(simulator, state)
        return state

    def climbs(last: TruthState) -> Any:
        return np.asarray(last.vehicle.packed)[2] - np.asarray(first.vehicle.packed)[2]

    return on_device(fly, (simulator, first), members * _TRUTH_SECONDS * STEPS_PER_SECOND, climbs)


def ins_gnss(sensed: Sensed) -> Trial:
    """The method `ins`: strapdown at 100 Hz, a covariance of 16 states at 10 Hz, fixes at 1 Hz.

    It also takes in barometer and magnetometer at 10 Hz, and estimates the wind, which python-ins
    does not. It reports once a second. Simulating its inputs is not timed.
    """
    seconds, members = len(sensed.measurements.dt), sensed.guess.navigation.packed.shape[-1]
    return on_device(_navigate, sensed, members * seconds / 3600, _tracks)


@jit
def _navigate(sensed: Sensed) -> Any:
    navigator, guess, measurements = sensed
    first = _start(guess, navigator)
    # The whole solution is returned, so that none of the method's work is dead code.
    return jax.lax.scan(lambda *both: _step_second(*both, navigator), first, measurements)[1]


@block_kernel(shared=(1,))
def _start(guess: InitialGuess, navigator: Navigator) -> Any:
    return navigator.init(guess)


@block_kernel(shared=(2,))
def _step_second(state: Any, frames: Measurements, navigator: Navigator) -> Any:
    state = navigator._step_second(state, frames)
    return state, navigator.solution(state)


def _tracks(solutions: Any) -> Tracks:
    return np.asarray(solutions.navigation.packed)[:, :3]
