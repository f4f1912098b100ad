"""The loop over time: a checkpointed scan on the device, which the host may drive by the minute."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxnav.arrays import select

State = TypeVar("State")
Record = TypeVar("Record")

SECONDS_BETWEEN_READS = 60
"""The flight that a device runs without the host, when a command shows its progress."""
# Reverse mode keeps each second's state and measurements for a flight this long. Of a longer one it
# keeps a state for each minute, and flies that minute again.
_KEPT_SECONDS, _CHECKPOINT_SECONDS = 120, 60


def scan_seconds(
    step: Callable[[State, Any], tuple[State, Record]], state: State, inputs: Any, every: int = 1
) -> tuple[State, Record]:
    """Run `jax.lax.scan` over the seconds of a flight, with checkpoints for reverse mode.

    Args:
        step: It takes a state and one second's inputs, and returns the next state and a record.
        state: The first state.
        inputs: A pytree whose leaves have a leading axis of seconds, a multiple of `every`.
        every: Only the record of each so many seconds is kept.

    Returns:
        The last state, and the kept records along a leading axis.
    """

    def fly_interval(state: State, inputs: Any) -> tuple[State, Record]:
        state, records = scan_seconds(step, state, inputs)
        return state, jax.tree.map(lambda leaf: leaf[-1], records)

    scan = functools.partial(jax.lax.scan, step if every == 1 else fly_interval)
    inputs = inputs if every == 1 else in_groups(inputs, every)
    count, size = len(jax.tree.leaves(inputs)[0]), max(_CHECKPOINT_SECONDS // every, 1)
    if count * every <= _KEPT_SECONDS:
        return scan(state, inputs)
    whole = count // size * size
    groups = in_groups(jax.tree.map(lambda leaf: leaf[:whole], inputs), size)
    state, records = jax.lax.scan(jax.checkpoint(scan, prevent_cse=False), state, groups)
    records = flatten_times(records)
    if whole == count:
        return state, records
    state, rest = scan(state, jax.tree.map(lambda leaf: leaf[whole:], inputs))
    return state, jax.tree.map(lambda *parts: jnp.concatenate(parts), records, rest)


def scan_minute(
    step: Callable[[State], tuple[State, Record]], state: State, seconds: Any = None
) -> tuple[State, Record]:
    """Fly `SECONDS_BETWEEN_READS` steps, which keeps any length of flight to one compilation.

    With `seconds`, which may be traced, the state that is returned is the one after so many.
    """

    def advance(before: State, second: Any) -> tuple[State, Record]:
        after, record = step(before)
        return after if seconds is None else select(second < seconds, after, before), record

    return scan_seconds(advance, state, np.arange(SECONDS_BETWEEN_READS))


def fly_by_minutes(
    fly_minute: Callable[[State, Any], tuple[State, Record]],
    state: State,
    duration: int,
    tick: Callable[[], None],
) -> Iterator[tuple[State, Record]]:
    """Drive a compiled `scan_minute` from the host, which can then show progress and be stopped.

    Args:
        fly_minute: It takes a state and the number of seconds that count in this minute.
        state: The first state.
        duration: The seconds to fly.
        tick: It is called once for each of them.

    Yields:
        The state after each minute, and the records of the seconds that count, as NumPy arrays.
    """
    for start in range(0, duration, SECONDS_BETWEEN_READS):
        seconds = min(SECONDS_BETWEEN_READS, duration - start)
        state, records = fly_minute(state, np.int64(seconds))
        yield state, jax.tree.map(lambda leaf, count=seconds: np.asarray(leaf)[:count], records)
        for _ in range(seconds):
            tick()


def add_time_axis(record: Record) -> Record:
    """Give one instant a leading axis of length 1."""
    return jax.tree.map(lambda leaf: jnp.asarray(leaf)[None], record)


def flatten_times(records: Record) -> Record:
    """Join the two leading axes, such as seconds and their frames."""
    return jax.tree.map(lambda x: x.reshape(x.shape[0] * x.shape[1], *x.shape[2:]), records)


def in_groups(inputs: Any, size: int) -> Any:
    """Split the leading axis into groups of this size."""
    return jax.tree.map(lambda x: x.reshape(len(x) // size, size, *x.shape[1:]), inputs)
