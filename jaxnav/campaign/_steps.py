"""One second of one member's flight: simulate it, sense it, and navigate through it.

The truth and each method are kernels of their own, so that a change to one compiles only that.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
from jaxtyping import PRNGKeyArray

from jaxnav.arrays import strongly_typed
from jaxnav.campaign._loop import add_time_axis
from jaxnav.kernels._members import flight_kernel
from jaxnav.motion._state import NavigationState
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators._methods import add_wrappers
from jaxnav.sensors._measurements import Measurements
from jaxnav.simulation._simulator import Simulator
from jaxnav.simulation._truth import SimulatedSecond, TruthState

T = TypeVar("T")


class RolloutState(NamedTuple):
    truth: TruthState
    navigation: tuple[Any, ...]
    """The state of each navigator."""
    steer_by: NavigationState | None = None
    """The latest solution of the navigator that the autopilot goes by."""


class Second(NamedTuple):
    """What happened in a second. Each leaf has a leading axis of frames."""

    simulated: SimulatedSecond
    solutions: tuple[Solution, ...]
    """Of each navigator, at every frame or only at the last."""


def start_flight(
    simulator: Simulator,
    navigators: Sequence[Navigator],
    key: PRNGKeyArray,
    steering: int | None = None,
) -> tuple[RolloutState, tuple[Solution, ...]]:
    """`steering` is the place of the navigator that the autopilot goes by, if any."""
    truth = simulator.init(key)
    guess = simulator.initial_guess(truth)
    started = [start_navigator(each, guess) for each in navigators]
    navigation, solutions = tuple(x for x, _ in started), tuple(x for _, x in started)
    steer_by = None if steering is None else solutions[steering].navigation
    return RolloutState(truth, navigation, steer_by), solutions


def fly_second(
    state: RolloutState,
    simulator: Simulator,
    navigators: Sequence[Navigator],
    each_frame: bool = False,
    steering: int | None = None,
) -> tuple[RolloutState, Second]:
    truth, simulated = simulator._fly(state.truth, state.steer_by)
    pairs, measurements = zip(navigators, state.navigation, strict=True), simulated.received
    stepped = [navigate_second(*pair, measurements, each_frame) for pair in pairs]
    navigation, solutions = tuple(x for x, _ in stepped), tuple(x for _, x in stepped)
    steer_by = None
    if steering is not None:
        steer_by = jax.tree.map(lambda leaf: leaf[-1], solutions[steering].navigation)
    return RolloutState(truth, navigation, steer_by), Second(simulated, solutions)


@flight_kernel(brief=True)
def start_navigator(navigator: Navigator, guess: InitialGuess) -> tuple[Any, Solution]:
    navigator = add_wrappers(navigator)
    state = strongly_typed(navigator.init(guess))
    return state, navigator.solution(state)


def navigate_second(
    navigator: Navigator, state: Any, frames: Measurements, each_frame: bool
) -> tuple[Any, Solution]:
    """The solution has a leading axis of every frame, or of the last frame alone."""
    return (_solve_each_frame if each_frame else _solve_last_frame)(navigator, state, frames)


def step_frames(
    navigator: Navigator, state: Any, frames: Measurements, observe: Callable[[Navigator, Any], T]
) -> tuple[Any, T]:
    """Step through any number of frames, and keep what `observe` makes of each state."""
    navigator = add_wrappers(navigator)

    def step(state: Any, measurements: Measurements) -> tuple[Any, T]:
        state = navigator.step(state, measurements)
        return state, observe(navigator, state)

    return jax.lax.scan(step, state, frames)


@flight_kernel()
def _solve_each_frame(
    navigator: Navigator, state: Any, frames: Measurements
) -> tuple[Any, Solution]:
    return step_frames(navigator, state, frames, lambda wrapped, state: wrapped.solution(state))


@flight_kernel()
def _solve_last_frame(
    navigator: Navigator, state: Any, frames: Measurements
) -> tuple[Any, Solution]:
    navigator = add_wrappers(navigator)
    state = navigator._step_second(state, frames)
    return state, add_time_axis(navigator.solution(state))
