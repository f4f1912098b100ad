"""`rollout` and its two halves: one member's flight, as a pure function of pytrees."""

import dataclasses
import math
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jaxnav._errors import InputError
from jaxnav.campaign._failures import first_failure, solution_failure, truth_failure
from jaxnav.campaign._loop import add_time_axis, flatten_times, in_groups, scan_seconds
from jaxnav.campaign._steps import (
    RolloutState,
    fly_second,
    navigate_second,
    start_flight,
    start_navigator,
)
from jaxnav.campaign._track import navigation_errors
from jaxnav.kernels._members import flight_kernel
from jaxnav.kernels._precision import jit_in_float64
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.sensors._measurements import FRAME_RATE, Measurements
from jaxnav.simulation._simulator import Simulator
from jaxnav.simulation._truth import RecordedState, Truth, TruthState

T = TypeVar("T")


class Flight(NamedTuple):
    """The truth, the solution and the errors of one flight, as `rollout` returns them.

    Every leaf has a leading axis of times, and components after it.
    """

    time_s: Float[Array, " times"]
    """From 0 to the end of the flight."""
    truth: Truth
    solution: Solution
    """The navigator's answer. Its `navigation` is a `RecordedState`, like that of the truth."""
    position_error_n: Float[Array, "times 3"]
    """True minus computed, in metres along north, east and down."""
    velocity_error_n: Float[Array, "times 3"]
    """True minus computed, in m/s along north, east and down."""
    attitude_error_n: Float[Array, "times 3"]
    """The rotation from the computed attitude to the true one, in rad about the same axes."""
    failure: Int[Array, " times"]
    """The first `Failure` up to the end of that second, or 0. Later values then mean nothing."""


class SimulatedMeasurements(NamedTuple):
    """A simulated flight and what its sensors read, as `simulate_measurements` returns them."""

    guess: InitialGuess
    measurements: Measurements
    """Every leaf has a leading axis of frames, ten for each second."""
    time_s: Float[Array, " times"]
    truth: Truth
    failure: Int[Array, " times"]
    """These three are as in a `Flight`."""


class Track(NamedTuple):
    """A navigator's solution over time, from `run_navigator`. Its fields are as in a `Flight`."""

    time_s: Float[Array, " times"]
    """Counted from the initial guess."""
    solution: Solution
    failure: Int[Array, " times"]


def rollout(
    simulator: Simulator,
    navigator: Navigator,
    key: PRNGKeyArray,
    seconds: int,
    record_interval_s: float = 1,
    *,
    steer: bool = False,
) -> Flight:
    """Fly one member, sense it, and navigate it through the simulator's outages.

    It is a pure function: `jax.vmap` flies many members, and `jax.grad` differentiates with respect
    to any number of the simulator or the navigator. It always computes in float64, but returns
    float32 unless `jax.enable_x64` is on. The errors lose nothing by that, and latitudes 0.4 m.

    Args:
        simulator: The true aircraft with its weather, sensors and outages.
        navigator: It is used as it is given. `draw_model_errors` draws errors for its model.
        key: It draws the weather, the sensors' errors and the initial guess. `member_key` gives
            that of a campaign's member.
        seconds: The length of the flight, a static whole number.
        record_interval_s: The static time between records: 0.1, or a divisor of `seconds`.
        steer: Whether the autopilot goes by the navigator's position and velocity, so that the true
            aircraft drifts off its route. It is static.

    Returns:
        The truth, the solution and the errors at each record, from time 0 on.
    """
    _require(simulator, Simulator)
    _require(navigator, Navigator)
    sampling = _Sampling.of(record_interval_s, seconds)
    return _rollout(simulator, navigator, key, dataclasses.replace(sampling, steers=bool(steer)))


def simulate_measurements(
    simulator: Simulator, key: PRNGKeyArray, seconds: int, record_interval_s: float = 1
) -> SimulatedMeasurements:
    """Fly one member and sense it: the first half of `rollout`, with the same arguments.

    The measurements take about 14 kB for each second, which `rollout` never stores.
    """
    _require(simulator, Simulator)
    sampling = _Sampling.of(record_interval_s, seconds)
    return _simulate_measurements(simulator, key, sampling)


def run_navigator(
    navigator: Navigator,
    guess: InitialGuess,
    measurements: Measurements,
    record_interval_s: float = 1,
) -> Track:
    """Run a navigator over measurements, simulated or from a log: the second half of `rollout`.

    Args:
        navigator: It is used as it is given.
        guess: Where it starts.
        measurements: Every leaf has a leading axis of frames.
        record_interval_s: The static time between records. With 0.1 there is one for every frame.
            With whole seconds, any frames after the last record are left out.

    Returns:
        The solution at the start, and at each record.
    """
    _require(navigator, Navigator)
    if jnp.ndim(measurements.dt) != 1:
        raise InputError(
            "measurements: give one member's, with a leading axis of frames. Map over several "
            "members with jax.vmap."
        )
    if any(x.dtype != np.float64 for x in (guess.navigation.packed, measurements.gnss.value)):
        raise InputError(
            "The positions of the guess or the fixes are in float32, whose steps are near 0.4 m. "
            "Pass them through jax.jit or jax.vmap only inside `with jax.enable_x64(True):`."
        )
    sampling = _Sampling.of(record_interval_s, None)
    return _run_navigator(navigator, guess, measurements, sampling)


def _require(given: Any, kind: type) -> None:
    if not isinstance(given, kind):
        name = kind.__name__.lower()
        raise InputError(
            f"{name}: is a {type(given).__name__}. Give a {kind.__name__}, like the one that "
            f"scenario.{name}() builds."
        )


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class _Sampling:
    """What is static about a flight: when it is recorded, and whether its navigator steers."""

    seconds: int
    every: int
    each_frame: bool
    steers: bool = False

    @staticmethod
    def of(interval: Any, seconds: Any) -> "_Sampling":
        if seconds is not None and not _is_count(seconds):
            raise InputError(
                f"seconds is {seconds!r}. Give a whole number from 1 up, which is static under jit."
            )
        each_frame = isinstance(interval, float) and math.isclose(interval * FRAME_RATE, 1)
        if not each_frame and (not _is_count(interval) or (seconds or 0) % interval):
            raise InputError(
                f"record_interval_s is {interval!r}. Give 0.1, or a whole number that divides the "
                "seconds of the flight."
            )
        return _Sampling(int(seconds or 0), 1 if each_frame else int(interval), each_frame)

    @property
    def times(self) -> Float[Array, " times"]:
        if self.each_frame:
            return jnp.arange(self.seconds * FRAME_RATE + 1) / FRAME_RATE
        return jnp.arange(0.0, self.seconds + 1, self.every)

    def keep(self, frames: T) -> T:
        """Of the frames of a second."""
        return frames if self.each_frame else jax.tree.map(lambda leaf: leaf[-1:], frames)


def _is_count(value: Any) -> bool:
    is_number = isinstance(value, int | float | np.integer | np.floating)
    return is_number and bool(value >= 1 and value % 1 == 0)


@jit_in_float64()
def _rollout(
    simulator: Simulator, navigator: Navigator, key: PRNGKeyArray, sampling: _Sampling
) -> Flight:
    def step(before: tuple[RolloutState, Array], _: Array) -> tuple[Any, Flight]:
        state, second = fly_second(before[0], simulator, [navigator], sampling.each_frame, steering)
        truth, (solution,) = sampling.keep(second.simulated.truth), second.solutions
        record = _compare(simulator, state.truth, truth, solution, before[1])
        return (state, record.failure[-1]), record

    steering = 0 if sampling.steers else None
    state, (solution,) = start_flight(simulator, [navigator], key, steering)
    at_start = add_time_axis((simulator.observe(state.truth), solution))
    first = _compare(simulator, state.truth, *at_start, jnp.zeros((), int))
    seconds = np.arange(sampling.seconds)
    _, records = scan_seconds(step, (state, first.failure[0]), seconds, sampling.every)
    return _after(first, records)._replace(time_s=sampling.times)


@flight_kernel()
def _compare(
    simulator: Simulator, state: TruthState, truth: Truth, solution: Solution, failure: Array
) -> Flight:
    """Record some frames of a second, which ends in this state."""

    def compare_frame(frame: tuple[Truth, Solution]) -> tuple[Array, ...]:
        errors = navigation_errors(frame[0].navigation, frame[1].navigation)
        return *errors, solution_failure(frame[1], simulator.aircraft)

    *errors, causes = jax.lax.map(compare_frame, (truth, solution))
    failure = first_failure(failure, truth_failure(state, simulator), *causes)
    return Flight._make(
        [None, truth, _as_record(solution), *errors, jnp.full_like(causes, failure)]
    )


@jit_in_float64(wide=("guess", "measurements"))
def _simulate_measurements(
    simulator: Simulator, key: PRNGKeyArray, sampling: _Sampling
) -> SimulatedMeasurements:
    def step(before: tuple[TruthState, Array], _: Array) -> tuple[Any, Any]:
        state, measurements, truth = simulator.step(before[0])
        truth, failure = sampling.keep(truth), _truth_failure(simulator, state, before[1])
        return (state, failure), (measurements, (truth, jnp.full(len(truth.wind_n), failure)))

    state = simulator.init(key)
    failure = _truth_failure(simulator, state, jnp.zeros((), int))
    _, (measurements, records) = scan_seconds(step, (state, failure), np.arange(sampling.seconds))
    records = jax.tree.map(lambda leaf: leaf[sampling.every - 1 :: sampling.every], records)
    return SimulatedMeasurements(
        simulator.initial_guess(state),
        flatten_times(measurements),
        sampling.times,
        *_after(add_time_axis((simulator.observe(state), failure)), records),
    )


@flight_kernel()
def _truth_failure(simulator: Simulator, state: TruthState, earlier: Array) -> Array:
    return first_failure(earlier, truth_failure(state, simulator))


@jit_in_float64()
def _run_navigator(
    navigator: Navigator, guess: InitialGuess, measurements: Measurements, sampling: _Sampling
) -> Track:
    def step(before: tuple[Any, Array], frames: Measurements) -> tuple[Any, Any]:
        state, solution = navigate_second(navigator, before[0], frames, sampling.each_frame)
        failures = _solution_failures(navigator, solution, before[1])
        return (state, failures[-1]), (_as_record(solution), failures)

    count, stride = len(measurements.dt), 1 if sampling.each_frame else sampling.every * FRAME_RATE
    kept = count // stride * stride
    # A last second that is not whole repeats its last frame, and those records are dropped.
    rows = np.minimum(np.arange(-(-kept // FRAME_RATE) * FRAME_RATE), count - 1)
    frames = in_groups(jax.tree.map(lambda leaf: leaf[rows], measurements), FRAME_RATE)
    state, solution = start_navigator(navigator, guess)
    solution = add_time_axis(solution)
    first = _as_record(solution), _solution_failures(navigator, solution, jnp.zeros((), int))
    _, records = scan_seconds(step, (state, first[1][0]), frames, sampling.every)
    durations = measurements.dt * (measurements.imu.rate_b.shape[1] - 1)
    times = jnp.cumulative_sum(durations, include_initial=True)[: kept + 1 : stride]
    return Track(times, *jax.tree.map(lambda leaf: leaf[: len(times)], _after(first, records)))


@flight_kernel()
def _solution_failures(navigator: Navigator, solutions: Solution, earlier: Array) -> Array:
    def judge(earlier: Array, solution: Solution) -> tuple[Array, Array]:
        failure = first_failure(earlier, solution_failure(solution, navigator.aircraft))
        return failure, failure

    return jax.lax.scan(judge, earlier, solutions)[1]


def _as_record(solution: Solution) -> Solution:
    return solution._replace(navigation=RecordedState(solution.navigation.packed[..., :10]))


def _after(first: T, records: T) -> T:
    """The record of the start, and then those of each second's frames."""
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), first, flatten_times(records))
