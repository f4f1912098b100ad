"""The distance flown lately, by which a late fix is compared with where the method then was."""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Real, Scalar
from jaxnav.sensors._measurements import OLDEST_FIX

_MARK_INTERVAL = 2.0
_MARKS = round(OLDEST_FIX / _MARK_INTERVAL) + 2


class Odometer(NamedTuple):
    """Readings in metres north and east. They integrate the velocity, so fixes make no jumps."""

    reading: Float[Array, " 2"]
    marks: Float[Array, "marks 2"]
    """Earlier readings at even intervals, the newest first."""
    since_mark: Scalar

    @classmethod
    def at_start(cls, velocity_n: Float[Array, " 2"]) -> Self:
        """Before the start, the aircraft is taken to have flown straight."""
        marks = -_MARK_INTERVAL * jnp.arange(_MARKS)[:, None] * velocity_n
        return cls(jnp.zeros(2), marks, jnp.zeros(()))

    def advance(self, velocity_n: Float[Array, " 2"], duration: Real) -> "Odometer":
        reading, since_mark = self.reading + velocity_n * duration, self.since_mark + duration
        due = since_mark >= _MARK_INTERVAL
        since_mark -= due * _MARK_INTERVAL
        shifted = jnp.concatenate([(reading - since_mark * velocity_n)[None], self.marks[:-1]])
        return Odometer(reading, jnp.where(due, shifted, self.marks), since_mark)

    def flown_in(self, seconds: Scalar) -> Float[Array, " 2"]:
        """Return the way flown in the last so many seconds."""
        weights = jnp.maximum(1 - jnp.abs(self._ages - seconds) / _MARK_INTERVAL, 0.0)
        recent = (self.reading - self.marks[0]) * seconds / jnp.maximum(self.since_mark, 1e-9)
        return jnp.where(seconds <= self.since_mark, recent, self.reading - weights @ self.marks)

    def correct(self, change_n: Float[Array, " 2"]) -> "Odometer":
        """Apply a correction of the velocity to the past too."""
        return self._replace(marks=self.marks - self._ages[:, None] * change_n)

    @property
    def _ages(self) -> Float[Array, " marks"]:
        return self.since_mark + _MARK_INTERVAL * jnp.arange(_MARKS)
