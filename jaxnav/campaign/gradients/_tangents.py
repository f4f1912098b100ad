"""Differentiating a campaign: a block is flown with one tangent for each of some knobs.

Reverse mode would need one sweep for all knobs, but it finds every NaN that a `where` hides.
"""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxnav.campaign._campaign import BlockState, Campaign, Sample, fly_second, start_block
from jaxnav.campaign._truth import denied_frames
from jaxnav.sensors._outages import Outage

T = TypeVar("T")
Turns: TypeAlias = Float[Array, " knobs"]
Block: TypeAlias = tuple[Campaign, Int[Array, ""], Int[Array, " members"]]
"""The arguments of `start_block`."""


class Knobs(eqx.Module):
    """Numbers with respect to which a run is differentiated."""

    @abc.abstractmethod
    def __len__(self) -> int: ...

    @abc.abstractmethod
    def turn(self, turns: Turns, campaign: Campaign) -> Campaign:
        """The campaign with each knob turned this far from where it stands."""

    @property
    def move_the_truth(self) -> bool:
        """If they do not, all their tangents share one true flight."""
        return False


class Course(NamedTuple):
    """What to fly: a campaign with one method, up to the second whose error is wanted."""

    campaign: Campaign
    seed: int
    outages: tuple[Outage, ...]
    end: int


class Outcome(NamedTuple):
    """At the end of a course, along north and east."""

    error_n: Float[np.ndarray, "2 members"]
    slopes_n: Float[np.ndarray, "knobs 2 members"]
    ideal_drift_n: Float[np.ndarray, "2 members"]
    failure: Int[np.ndarray, " members"]
    failure_time: Float[np.ndarray, " members"]
    alerted: dict[str, Bool[np.ndarray, " members"]]


@jax.enable_x64(True)
def differentiate(
    course: Course, knobs: Knobs, members: Int[np.ndarray, " members"], tick: Callable[[], None]
) -> Outcome:
    """`tick` is called after each second of flight."""
    knobs, block = jax.device_put((knobs, (course.campaign, np.int64(course.seed), members)))
    state, tangents = _start(knobs, block)
    failure, failure_time = np.zeros(len(members), np.int8), np.full(len(members), np.nan)
    alerted: dict[str, Bool[np.ndarray, " members"]] = {}
    for second in range(1, course.end + 1):
        denied = denied_frames(second, course.outages)
        (state, sample), (tangents, slopes_n) = _fly_second(knobs, block, state, tangents, denied)
        cause = np.asarray(sample.failure)[0]
        newly = (failure == 0) & (cause != 0)
        failure[newly], failure_time[newly] = cause[newly], second
        for name, raised in sample.alerts[0].items():
            alerted[name] = alerted.get(name, False) | np.asarray(raised)
        tick()
    error_n, ideal_n = np.asarray(sample.position_error_n)[0, :2], np.asarray(sample.ideal_drift_n)
    return Outcome(error_n, np.asarray(slopes_n), ideal_n, failure, failure_time, alerted)


@jax.jit
def _start(knobs: Knobs, block: Block) -> tuple[BlockState, Any]:
    def started(turns: Turns, _: None) -> tuple[Any, BlockState]:
        state = start_block(knobs.turn(turns, block[0]), *block[1:])[0]
        return _moving(knobs, state), state

    return _pushed(started, knobs, None, None)


@jax.jit
def _fly_second(
    knobs: Knobs, block: Block, state: BlockState, tangents: Any, denied: Bool[Array, " frames"]
) -> tuple[tuple[BlockState, Sample], tuple[Any, Float[Array, "knobs 2 members"]]]:
    def flown(turns: Turns, moving: Any) -> tuple[Any, tuple[BlockState, Sample]]:
        before = eqx.combine(moving, state)
        after, sample = fly_second(knobs.turn(turns, block[0]), before, denied)
        return (_moving(knobs, after), sample.position_error_n[0, :2]), (after, sample)

    return _pushed(flown, knobs, _moving(knobs, state), tangents)


def _pushed(
    function: Callable[[Turns, Any], tuple[Any, T]], knobs: Knobs, moving: Any, tangents: Any
) -> tuple[T, Any]:
    """The second result of `function`, and the tangents of its first, with the knobs leading."""

    def along(*direction: Any) -> tuple[T, Any]:
        _, pushed, rest = jax.jvp(
            function, (jnp.zeros(len(knobs)), moving), direction, has_aux=True
        )
        return rest, pushed

    return jax.vmap(along, out_axes=(None, 0))(jnp.eye(len(knobs)), tangents)


def _moving(knobs: Knobs, state: BlockState) -> BlockState:
    """The part of a state that the knobs can change, with None for the other leaves."""
    floats = eqx.filter(state, eqx.is_inexact_array)
    if knobs.move_the_truth:
        return floats
    still = eqx.filter(state, False)
    # A stuck sensor holds its error.
    truth = still.truth._replace(faults=floats.truth.faults)
    return still._replace(truth=truth, navigation=floats.navigation, errors=floats.errors)
