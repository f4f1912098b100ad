"""Flying a block of flight tests, and identifying each from its own measurements."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erf
from jaxnav._compile import jit, jit_once
from jaxtyping import Array, Float, Int

from jaxnav.aircraft._delta import DELTA_NAMES, DeltaModel
from jaxnav.campaign._ignorance import initial_guess, with_mass_errors
from jaxnav.campaign._truth import NEVER_DENIED, fly_truth
from jaxnav.flights._measurements import FRAME_RATE, Measurements
from jaxnav.kernels._traces import on_device
from jaxnav.navigators._interface import InitialGuess
from jaxnav.simulation._random import START, Dice, Stream
from jaxnav.simulation._simulator import Simulator, World
from sysid._problem import WINDOW_FRAMES, Coefficients, Estimator, Identification, Status

WINDOWS_IN_A_SECOND = FRAME_RATE // WINDOW_FRAMES
HISTORY_INTERVAL = 10
"""Seconds between the estimates that are kept."""


class Job(NamedTuple):
    """All that a worker needs, apart from which members to fly."""

    simulator: Simulator
    estimator: Estimator
    guess_sigmas: Float[Array, "3 3"]
    seed: int
    duration: int
    plant: bool
    """Whether the first guess is wrong because the true aircraft has Δ-coefficients."""

    @property
    def ticks(self) -> int:
        return self.duration + self.finishing_ticks

    @property
    def finishing_ticks(self) -> int:
        return round(self.duration * self.estimator.finishing_share)


class Runs(NamedTuple):
    """Everything has the members last."""

    true: Coefficients
    found: Identification
    flight_failure: Int[np.ndarray, " members"]


@jax.enable_x64(True)
def identify_block(
    job: Job, members: Int[np.ndarray, " members"], tick: Callable[[], None]
) -> Runs:
    true, state, traces, failure = fly_tests(job, members, tick)
    # One flight's segments fill a CPU's vectors. An accelerator takes all flights at once.
    size = 1 if jax.default_backend() == "cpu" else len(members)
    results = []
    for start in range(0, len(members), size):
        chunk = jax.tree.map(lambda part, at=start: part[at : at + size], (state, traces))
        results.append(_kept(jax.device_get(_finish(job.estimator, *chunk))))
        for _ in range(*(job.finishing_ticks * at // len(members) for at in (start, start + size))):
            tick()
    found = jax.tree.map(lambda *each: np.moveaxis(np.concatenate(each), 0, -1), *results)
    status = np.where(failure != 0, Status.FLIGHT_FAILED, found.status)
    return Runs(true, found._replace(status=status), failure)


def fly_tests(
    job: Job, members: Int[np.ndarray, " members"], tick: Callable[[], None]
) -> tuple[Coefficients, Any, Any, Int[np.ndarray, " members"]]:
    """The true Δ; the estimator's last state and its traces, members first; and any failure."""
    simulator, world, guess, true, coefficients = _start(job, on_device(members))
    state, traces = _init(job.estimator, guess, coefficients), None
    failure = np.zeros(len(members), dtype=int)
    for second in range(job.duration):
        world, flown = fly_truth(world, simulator, NEVER_DENIED)
        failure = np.where(failure == 0, flown.failure, failure)
        state, latest = _step(job.estimator, state, flown.measurements)
        latest = jax.tree.map(_members_first, latest)
        if traces is None:
            windows = job.duration * WINDOWS_IN_A_SECOND
            traces = jax.tree.map(lambda x, n=windows: np.empty((len(x), n, *x.shape[2:])), latest)
        rows = slice(second * WINDOWS_IN_A_SECOND, (second + 1) * WINDOWS_IN_A_SECOND)
        for whole, part in zip(jax.tree.leaves(traces), jax.tree.leaves(latest), strict=True):
            whole[:, rows] = part
        tick()
    return jax.device_get(true), jax.tree.map(_members_first, state), traces, failure


def _members_first(array: Array) -> np.ndarray:
    return np.moveaxis(np.asarray(array), -1, 0)


def _kept(found: Identification) -> Identification:
    stride = HISTORY_INTERVAL * WINDOWS_IN_A_SECOND
    history = jax.tree.map(lambda x: x[:, stride - 1 :: stride].astype(np.float32), found.history)
    return found._replace(residuals=found.residuals.astype(np.float32), history=history)


@jit_once
def _start(
    job: Job, members: Int[Array, " members"]
) -> tuple[Simulator, World, InitialGuess, Coefficients, Coefficients]:
    """The last two are the true Δ-coefficients and the first guess of them."""
    dice, problem = Dice.of(job.seed, members), job.estimator.problem
    # Uniform within one deviation, because the tails of a normal draw would not fly.
    draws = erf(dice.normal(Stream.COEFFICIENTS, START, len(DELTA_NAMES)) / np.sqrt(2))
    error = problem.prior_sigma[:, None] * draws
    true = jnp.where(job.plant, error, 0.0)
    aircraft = with_mass_errors(job.simulator.aircraft, problem.mass_sigma, dice)
    simulator = replace(job.simulator, aircraft=aircraft.with_delta(DeltaModel(true)))
    world = simulator.init(dice)
    return simulator, world, initial_guess(world, job.guess_sigmas), true, true - error


@jit_once
def _init(estimator: Estimator, guess: InitialGuess, coefficients: Coefficients) -> Any:
    return estimator.init(guess, coefficients)


@jit
def _step(estimator: Estimator, state: Any, frames: Measurements) -> tuple[Any, Any]:
    windows = jax.tree.map(lambda x: x.reshape(-1, WINDOW_FRAMES, *x.shape[1:]), frames)
    return jax.lax.scan(lambda *both: estimator.step(*both), state, windows)


@jit
def _finish(estimator: Estimator, state: Any, traces: Any) -> Identification:
    if len(jax.tree.leaves(state)[0]) == 1:  # batched loops take much longer to trace and compile
        found = estimator.finish(*jax.tree.map(lambda part: part[0], (state, traces)))
        return jax.tree.map(lambda part: part[None], found)
    return jax.vmap(lambda *both: estimator.finish(*both))(state, traces)
