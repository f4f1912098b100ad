"""Flying a block of flight tests, and identifying each from its own measurements."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erf
from jaxtyping import Array, Float, Int

from jaxnav.aircraft._delta import DELTA_NAMES, DeltaModel
from jaxnav.arrays import select, strongly_typed
from jaxnav.campaign._block import SECONDS_BETWEEN_READS
from jaxnav.campaign._truth import NEVER_DENIED, fly_truth
from jaxnav.kernels._members import block_kernel
from jaxnav.kernels._traces import on_device
from jaxnav.sensors._measurements import FRAME_RATE, Measurements
from jaxnav.simulation._model_errors import ModelErrors, draw_masses, initial_guess
from jaxnav.simulation._random import START, RandomStreams, Stream
from jaxnav.simulation._simulator import Simulator, TruthState
from sysid.estimators._problem import WINDOW_FRAMES, Coefficients, Estimator, Identification, Status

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
    simulator, estimator = on_device((job.simulator, job.estimator))
    errors, truth, state = _start(job, on_device(members))
    flying, traces, failure = (truth, state), None, np.zeros(len(members), dtype=int)
    for start in range(0, job.duration, SECONDS_BETWEEN_READS):
        seconds = min(SECONDS_BETWEEN_READS, job.duration - start)
        flying, flown = _fly_seconds(flying, simulator, estimator, errors, np.int64(seconds))
        failures, latest = jax.tree.map(lambda x, n=seconds: np.asarray(x)[:n], flown)
        for each in failures:
            failure = np.where(failure == 0, each, failure)
            tick()
        latest = jax.tree.map(lambda x: _members_first(x.reshape(-1, *x.shape[2:])), latest)
        if traces is None:
            windows = job.duration * WINDOWS_IN_A_SECOND
            traces = jax.tree.map(lambda x, n=windows: np.empty((len(x), n, *x.shape[2:])), latest)
        rows = slice(start * WINDOWS_IN_A_SECOND, (start + seconds) * WINDOWS_IN_A_SECOND)
        for whole, part in zip(jax.tree.leaves(traces), jax.tree.leaves(latest), strict=True):
            whole[:, rows] = part
    true = jax.device_get(errors.delta.values)
    return true, jax.tree.map(_members_first, flying[1]), traces, failure


def _members_first(array: Array) -> np.ndarray:
    return np.moveaxis(np.asarray(array), -1, 0)


def _kept(found: Identification) -> Identification:
    stride = HISTORY_INTERVAL * WINDOWS_IN_A_SECOND
    history = jax.tree.map(lambda x: x[:, stride - 1 :: stride].astype(np.float32), found.history)
    return found._replace(residuals=found.residuals.astype(np.float32), history=history)


@block_kernel(shared=(0,), brief=True)
def _start(job: Job, member: Int[Array, ""]) -> tuple[Any, TruthState, Any]:
    """The errors of the true aircraft, its first state, and that of the estimator."""
    streams, problem = RandomStreams.of(job.seed, member), job.estimator.problem
    # Uniform within one deviation, because the tails of a normal draw would not fly.
    draws = erf(streams.normal(Stream.COEFFICIENTS, START, len(DELTA_NAMES)) / np.sqrt(2))
    error = problem.prior_sigma * draws
    true = jnp.where(job.plant, error, 0.0)
    errors = ModelErrors(draw_masses(problem.mass_sigma, streams), DeltaModel(true))
    truth = replace(job.simulator, aircraft=errors.apply(job.simulator.aircraft)).init(streams)
    state = job.estimator.init(initial_guess(truth, job.guess_sigmas), true - error)
    return strongly_typed((errors, truth, state))


@jax.jit
def _fly_seconds(
    flying: tuple[TruthState, Any],
    simulator: Simulator,
    estimator: Estimator,
    errors: ModelErrors,
    seconds: Int[Array, ""],
) -> tuple[tuple[TruthState, Any], tuple[Array, Any]]:
    """The failures and traces of all `SECONDS_BETWEEN_READS`, and the state after `seconds`."""

    def fly(before: tuple[TruthState, Any], wanted: Array) -> tuple[tuple[TruthState, Any], tuple]:
        truth, flown = fly_truth(before[0], simulator, NEVER_DENIED, errors)
        state, traces = _estimate(before[1], estimator, flown.measurements)
        return select(wanted, (truth, state), before), (flown.failure, traces)

    return jax.lax.scan(fly, flying, jnp.arange(SECONDS_BETWEEN_READS) < seconds)


@block_kernel(shared=(1,))
def _estimate(state: Any, estimator: Estimator, frames: Measurements) -> tuple[Any, Any]:
    windows = jax.tree.map(lambda x: x.reshape(-1, WINDOW_FRAMES, *x.shape[1:]), frames)
    return jax.lax.scan(lambda *both: estimator.step(*both), state, windows)


@jax.jit
def _finish(estimator: Estimator, state: Any, traces: Any) -> Identification:
    if len(jax.tree.leaves(state)[0]) == 1:  # batched loops take much longer to trace and compile
        found = estimator.finish(*jax.tree.map(lambda part: part[0], (state, traces)))
        return jax.tree.map(lambda part: part[None], found)
    return jax.vmap(lambda *both: estimator.finish(*both))(state, traces)
