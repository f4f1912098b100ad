"""Flying a block of flight tests, and identifying each from its own measurements."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erf
from jaxtyping import Array, Int

from jaxnav.aircraft import DELTA_NAMES, DeltaModel
from jaxnav.arrays import strongly_typed
from jaxnav.campaign import fly_by_minutes, scan_minute, truth_failure
from jaxnav.kernels import flight_kernel
from jaxnav.navigators import InitialGuess
from jaxnav.sensors import FRAME_RATE, Measurements
from jaxnav.simulation import (
    CoefficientErrors,
    ModelErrors,
    ModelUncertainty,
    Simulator,
    TruthState,
    draw_model_errors,
    member_key,
)
from sysid.estimators.delta._problem import (
    WINDOW_FRAMES,
    Coefficients,
    Estimator,
    Identification,
    Status,
)

WINDOWS_IN_A_SECOND = FRAME_RATE // WINDOW_FRAMES
HISTORY_INTERVAL = 10
"""Seconds between the estimates that are kept."""


class Job(NamedTuple):
    """All that a worker needs, apart from which members to fly."""

    simulator: Simulator
    estimator: Estimator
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
        results.append(_thin_history(jax.device_get(_finish(job.estimator, *chunk))))
        for _ in range(*(job.finishing_ticks * at // len(members) for at in (start, start + size))):
            tick()
    found = jax.tree.map(lambda *each: np.moveaxis(np.concatenate(each), 0, -1), *results)
    status = np.where(failure != 0, Status.FLIGHT_FAILED, found.status)
    return Runs(true, found._replace(status=status), failure)


def fly_tests(
    job: Job, members: Int[np.ndarray, " members"], tick: Callable[[], None]
) -> tuple[Coefficients, Any, Any, Int[np.ndarray, " members"]]:
    """The true Δ; the estimator's last state and its traces, members first; and any failure."""
    duration, job = job.duration, jax.device_put(job)
    errors, *first = _start(job, members)
    traces, failure, flown = None, np.zeros(len(members), dtype=int), 0
    fly_minute = functools.partial(_fly_minute, job, errors)
    for (_, last), (failures, latest) in fly_by_minutes(fly_minute, tuple(first), duration, tick):
        state = last
        for each in failures:
            failure = np.where(failure == 0, each, failure)
        latest = jax.tree.map(lambda x: _members_first(x.reshape(-1, *x.shape[2:])), latest)
        if traces is None:
            windows = duration * WINDOWS_IN_A_SECOND
            traces = jax.tree.map(lambda x, n=windows: np.empty((len(x), n, *x.shape[2:])), latest)
        for whole, part in zip(jax.tree.leaves(traces), jax.tree.leaves(latest), strict=True):
            whole[:, flown : flown + part.shape[1]] = part
        flown += len(failures) * WINDOWS_IN_A_SECOND
    true = jax.device_get(errors.delta.values)
    return true, jax.tree.map(_members_first, state), traces, failure


def _members_first(array: Array) -> np.ndarray:
    return np.moveaxis(np.asarray(array), -1, 0)


def _thin_history(found: Identification) -> Identification:
    stride = HISTORY_INTERVAL * WINDOWS_IN_A_SECOND
    history = jax.tree.map(lambda x: x[:, stride - 1 :: stride].astype(np.float32), found.history)
    return found._replace(residuals=found.residuals.astype(np.float32), history=history)


@jax.jit
@functools.partial(jax.vmap, in_axes=(None, 0), out_axes=-1)
def _start(job: Job, member: Int[Array, ""]) -> tuple[ModelErrors, TruthState, Any]:
    """The errors of the true aircraft, its first state, and that of the estimator."""
    key, problem, count = member_key(job.seed, member), job.estimator.problem, len(DELTA_NAMES)
    standard = CoefficientErrors(jnp.zeros(count), jnp.eye(count))
    masses, normal = draw_model_errors(ModelUncertainty(problem.mass_sigma, standard), key)
    assert normal is not None
    # Uniform within one deviation, because the tails of a normal draw would not fly.
    error = problem.prior_sigma * erf(normal.values / np.sqrt(2))
    true = jnp.where(job.plant, error, 0.0)
    errors = ModelErrors(masses, DeltaModel(true))
    simulator = _with_errors(job.simulator, errors)
    truth = simulator.init(key)
    return (
        errors,
        truth,
        _start_estimator(job.estimator, simulator.initial_guess(truth), true - error),
    )


def _with_errors(simulator: Simulator, errors: ModelErrors) -> Simulator:
    return replace(simulator, aircraft=errors.apply(simulator.aircraft))


@flight_kernel(brief=True)
def _start_estimator(estimator: Estimator, guess: InitialGuess, delta: Array) -> Any:
    return strongly_typed(estimator.init(guess, delta))


@jax.jit
def _fly_minute(
    job: Job, errors: ModelErrors, state: tuple[TruthState, Any], seconds: Int[Array, ""]
) -> tuple[tuple[TruthState, Any], tuple[Array, Any]]:
    def fly_second(errors: ModelErrors, before: tuple[TruthState, Any]) -> tuple[Any, Any]:
        simulator = _with_errors(job.simulator, errors)
        truth, measurements, _ = simulator.step(before[0])
        state, traces = _estimate(before[1], job.estimator, measurements)
        return (truth, state), (_failure(truth, simulator), traces)

    return scan_minute(functools.partial(jax.vmap(fly_second, -1, -1), errors), state, seconds)


_failure = flight_kernel()(truth_failure)


@flight_kernel()
def _estimate(state: Any, estimator: Estimator, frames: Measurements) -> tuple[Any, Any]:
    windows = jax.tree.map(lambda x: x.reshape(-1, WINDOW_FRAMES, *x.shape[1:]), frames)
    return jax.lax.scan(lambda *both: estimator.step(*both), state, windows)


@jax.jit
def _finish(estimator: Estimator, state: Any, traces: Any) -> Identification:
    if len(jax.tree.leaves(state)[0]) == 1:  # batched loops take much longer to trace and compile
        found = estimator.finish(*jax.tree.map(lambda part: part[0], (state, traces)))
        return jax.tree.map(lambda part: part[None], found)
    return jax.vmap(lambda *both: estimator.finish(*both))(state, traces)
