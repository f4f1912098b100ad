"""Voting among the sensors of one column of a flight table, all at once or a row at a time."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxnav.flights._columns import REDUNDANT
from jaxnav.sensors._voting import MOST_SENSORS, TOLERANCES, Vote, VoterState, vote

# A log is cut into pieces of one length, which share a compilation.
_PIECE = 8192


class ColumnVoter:
    @jax.enable_x64(True)
    def __init__(self, column: str) -> None:
        self._tolerance = TOLERANCES[REDUNDANT[column]]
        self._state = VoterState.at_start(MOST_SENSORS)

    @jax.enable_x64(True)
    def apply(
        self, times: Float[np.ndarray, " rows"], samples: Float[np.ndarray, "rows 3"]
    ) -> tuple[Float[np.ndarray, " rows"], Bool[np.ndarray, "rows 3"]]:
        """Return the column's values and which sensors are out. NaN is no sample, in and out."""
        values, out = np.full(len(times), np.nan), np.zeros(samples.shape, dtype=bool)
        rows, size = np.flatnonzero(~np.isnan(samples).all(axis=1)), _PIECE if len(times) > 1 else 1
        for first in range(0, len(rows), size):
            some = rows[first : first + size]
            piece = np.full((size, 1 + MOST_SENSORS), np.nan)
            piece[: len(some)] = np.column_stack([times[some], samples[some]])
            self._state, votes = _vote_on(self._state, piece, self._tolerance)
            value, valid, out[some] = (np.asarray(part)[: len(some)] for part in votes)
            values[some] = np.where(valid, value, np.nan)
        return values, out


@jax.jit
def _vote_on(
    state: VoterState, rows: Float[Array, "rows 4"], tolerance: float
) -> tuple[VoterState, Vote]:
    def step(state: VoterState, row: Array) -> tuple[VoterState, Vote]:
        time, sampled = row[0], ~jnp.isnan(row[1:])
        following, result = vote(state, time, jnp.nan_to_num(row[1:]), sampled, tolerance)
        return jax.tree.map(lambda *both: jnp.where(sampled.any(), *both), following, state), result

    return jax.lax.scan(step, state, rows)
