"""Voting among two or three sensors of one input, which a single sensor cannot secure (2.1.4)."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxnav.arrays import Flag, Real, Scalar

TOLERANCES = {
    **dict.fromkeys(("aileron", "elevator", "rudder"), math.radians(1.0)),
    "flap": math.radians(2.0),
    "airspeed": 4.0,
    "barometer": 30.0,
}
"""The inputs that can have several sensors, and by how much two may differ, in SI units."""
MOST_SENSORS = 3

# Seconds over which a difference is smoothed, by which one sensor may lag another, and for which
# two that have disagreed must agree again.
_SMOOTHING_TIME, _LAG, _DISPUTE_TIME = 0.3, 0.05, 1.0
# A sensor is silent after so many of its intervals, which count as a second at most.
_MISSED_SAMPLES, _LONGEST_INTERVAL, _INTERVAL_MEMORY = 3.0, 1.0, 0.9
# It is frozen after so many seconds at one value, if that is so many times its longest rest.
_SHORTEST_FREEZE, _UNUSUAL_REST = 1.0, 10.0
# Meanwhile the others must have changed so many times.
_LEAST_CHANGES = 5
_LONG_AGO = -1e9


class VoterState(NamedTuple):
    """What `vote` remembers. `VoterState.at_start` makes the first, and no field is public."""

    time: Scalar
    value: Scalar
    held: Float[Array, " sensors"]
    sampled_at: Float[Array, " sensors"]
    interval: Float[Array, " sensors"]
    changed_at: Float[Array, " sensors"]
    longest_rest: Float[Array, " sensors"]
    """Zero until the sensor has changed."""
    swing: Float[Array, "5 sensors"]
    """Since each changed: the others' lowest and highest value, their largest rise and fall, and
    how often they have changed."""
    smooth: Float[Array, " sensors"]
    difference: Float[Array, "sensors sensors"]
    disputed_at: Float[Array, "sensors sensors"]

    @staticmethod
    def at_start(sensors: int) -> "VoterState":
        """Return the state before the first sample of one, two or three sensors."""
        if not 1 <= sensors <= MOST_SENSORS:
            raise ValueError(f"A voter takes one, two or three sensors, not {sensors}.")
        zero, pairs = np.zeros(sensors), np.zeros((sensors, sensors))
        past = zero + _LONG_AGO
        parts = past[0], zero[0], zero, past, zero, past, zero, np.zeros((5, sensors)), zero
        return VoterState(*map(jnp.asarray, (*parts, pairs, pairs + _LONG_AGO)))


class Vote(NamedTuple):
    """The outcome of `vote`."""

    value: Scalar
    """The input. While it is not valid, this is its last valid value."""
    valid: Flag
    out: Bool[Array, " sensors"]
    """Which sensors are silent, frozen or borne out by no other. If none is left, all are."""


def vote(
    state: VoterState,
    time: Real,
    readings: Float[Array, " sensors"],
    sampled: Bool[Array, " sensors"],
    tolerance: Real,
) -> tuple[VoterState, Vote]:
    """Take one instant's samples of up to three sensors of one input, and return its value.

    Of three sensors it takes the middle value, and of two the mean. If no two agree, the input is
    not valid. A sensor that is silent or plainly frozen has no vote, so the last one left is
    believed. The function is pure and causal: run it with `jax.lax.scan`.

    Args:
        state: From `VoterState.at_start`, or from the call before.
        time: In seconds. It must increase.
        readings: They must be finite, even where they are not `sampled`.
        sampled: Which sensors have a new sample. The others keep their last.
        tolerance: The largest difference between two sound sensors, in the unit of the readings.

    Returns:
        The next state, and the vote.
    """
    held, others = jnp.where(sampled, readings, state.held), ~jnp.eye(len(readings), dtype=bool)
    sampled_at = jnp.where(sampled, time, state.sampled_at)
    interval = jnp.clip(
        sampled_at - state.sampled_at, _INTERVAL_MEMORY * state.interval, _LONGEST_INTERVAL
    )
    interval = jnp.where(sampled, interval, state.interval)
    alive = time - sampled_at <= _MISSED_SAMPLES * interval
    rests, frozen = _find_frozen(state, time, held, others & alive, sampled, tolerance)
    voting = alive & ~(frozen & (alive & ~frozen).any())

    pairs, gaps = others & voting & voting[:, None], held - held[:, None]
    share = jnp.minimum((time - state.time) / _SMOOTHING_TIME, 1.0)
    difference = jnp.where(pairs, state.difference + share * (gaps - state.difference), 0.0)
    smooth = state.smooth + share * (held - state.smooth)
    rates = jnp.abs(held - smooth) / _SMOOTHING_TIME
    room = tolerance + _LAG * jnp.maximum(rates, rates[:, None])
    disputed_at = jnp.where(jnp.abs(difference) > room, time, state.disputed_at)
    agreed = (pairs & (time - disputed_at > _DISPUTE_TIME)).any(axis=1)
    out = ~(agreed | (voting & (voting.sum() == 1)))

    valid = ~out.all()
    value = jnp.where(valid, _select(held, voting, state.value, tolerance), state.value)
    times = jnp.asarray(time, held.dtype), value, held, sampled_at, interval
    return VoterState(*times, *rests, smooth, difference, disputed_at), Vote(value, valid, out)


def _select(
    held: Float[Array, " sensors"], voting: Bool[Array, " sensors"], last: Scalar, tolerance: Real
) -> Scalar:
    low, high = jnp.where(voting, held, np.inf).min(), jnp.where(voting, held, -np.inf).max()
    middle = jnp.maximum(held[:2].min(), jnp.minimum(held[:2].max(), held[-1]))
    # Until a dispute of two is certain, the one that has not leapt is believed.
    nearer = jnp.where(jnp.abs(low - last) < jnp.abs(high - last), low, high)
    of_two = jnp.where(high - low > tolerance, nearer, (low + high) / 2)
    return jnp.where(voting.sum() == MOST_SENSORS, middle, of_two)


def _find_frozen(
    state: VoterState,
    time: Real,
    held: Float[Array, " sensors"],
    witnesses: Bool[Array, "sensors sensors"],
    sampled: Bool[Array, " sensors"],
    tolerance: Real,
) -> tuple[tuple[Array, Array, Array], Bool[Array, " sensors"]]:
    """Return the new `changed_at`, `longest_rest` and `swing`, and which sensors are frozen.

    A sound sensor may rest too, beside one that leaps or drifts. So it must rest far longer than it
    ever has, or else the others must go both up and down meanwhile. Two that came to rest together
    bear each other out.
    """
    is_first, rest = state.sampled_at == _LONG_AGO, time - state.changed_at
    changed = sampled & (is_first | (held != state.held))
    seen = jnp.where(witnesses, held, 0.0).sum(axis=1) / jnp.maximum(witnesses.sum(axis=1), 1)
    low, high, rise, fall, changes = state.swing
    low, high = jnp.minimum(low, seen), jnp.maximum(high, seen)
    rise, fall = jnp.maximum(rise, seen - low), jnp.maximum(fall, high - seen)
    changes += (witnesses & changed).any(axis=1)
    afresh = changed | ~(witnesses & ~is_first).any(axis=1)
    swing = jnp.where(
        afresh,
        jnp.stack([seen, seen, *[0 * seen] * 3]),
        jnp.stack([low, high, rise, fall, changes]),
    )
    swung = (rise > tolerance) & (fall > tolerance)
    unusual = (state.longest_rest > 0) & (rest > _UNUSUAL_REST * state.longest_rest)
    alone = ~(witnesses & (jnp.abs(rest - rest[:, None]) < _SHORTEST_FREEZE / 2)).any(axis=1)
    frozen = ~afresh & (rest > _SHORTEST_FREEZE) & (changes >= _LEAST_CHANGES) & alone
    frozen &= unusual | swung
    longest_rest = jnp.maximum(state.longest_rest, jnp.where(changed & ~is_first, rest, 0.0))
    return (jnp.where(changed, time, state.changed_at), longest_rest, swing), frozen
