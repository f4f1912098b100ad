"""A bank of a navigator and two copies, which left it at staggered times and coast without GNSS."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxnav.arrays import Flag, Scalar
from jaxnav.navigators._interface import InitialGuess, Navigator
from jaxnav.sensors._measurements import Measurements, Reading

# A filter's covariance is believed after so many seconds of GNSS, or as many as it went without.
_SETTLING_TIME = 60.0


class FilterBank(NamedTuple):
    """The aided state, the newer coasting copy and the older one, along the first axis."""

    states: Any
    ages: Float[Array, "3 *members"]
    """Seconds since each took a fix. Infinite for one that cannot judge a fix."""
    unsettled: Scalar
    """Seconds of GNSS that the aided state still needs."""

    @staticmethod
    def at_start(navigator: Navigator, guess: InitialGuess) -> "FilterBank":
        members = guess.navigation.height.shape
        states = jax.tree.map(lambda part: jnp.stack([part] * 3), navigator.init(guess))
        return FilterBank(
            states, jnp.full((3, *members), jnp.inf), jnp.full(members, _SETTLING_TIME)
        )

    @property
    def aided(self) -> Any:
        return jax.tree.map(lambda part: part[0], self.states)

    def step(
        self, navigator: Navigator, measurements: Measurements, believed: Flag, denied: Flag
    ) -> "FilterBank":
        """Step all three. Only the aided state gets GNSS, and only where that is `believed`."""
        value, valid, age = measurements.gnss

        def step(each: tuple[Any, Flag]) -> Any:
            state, given = each
            gnss = Reading(value * given, jnp.stack([row & given for row in valid]), age)
            return navigator.step(state, dataclasses.replace(measurements, gnss=gnss))

        never, duration = jnp.zeros_like(believed), measurements.duration
        # Unlike `vmap`, this leaves the method's conditionals as they are.
        states = jax.lax.map(step, (self.states, jnp.stack([believed, never, never])))
        unsettled = self.unsettled + jnp.where(denied, duration, -duration)
        return FilterBank(states, self.ages + duration, jnp.clip(unsettled, 0.0, _SETTLING_TIME))

    def disqualify(self, unfit: Bool[Array, "#3 *members"]) -> "FilterBank":
        """Keep these states from judging fixes."""
        return self._replace(
            ages=jnp.where(unfit, jnp.inf, self.ages),
            unsettled=jnp.where(unfit[0], _SETTLING_TIME, self.unsettled),
        )

    def spawn(self, taken: Flag, interval: float) -> "FilterBank":
        """Copy the aided state every `interval` seconds, and drop the older copy."""
        settled = self.unsettled == 0
        due = taken & settled & (self.ages[0] < jnp.inf) & (self.ages[1] >= interval)
        states, ages = self._reorder(due, (0, 0, 1))
        age = jnp.where(taken, jnp.where(settled, 0.0, jnp.inf), ages[0])
        return FilterBank(states, ages.at[0].set(age), self.unsettled)

    def roll_back_to(self, index: int, where: Flag) -> "FilterBank":
        """Put the copy with this index in the place of the aided state."""
        return FilterBank(*self._reorder(where, (index, 1, 2)), self.unsettled)

    def _reorder(self, where: Flag, order: tuple[int, int, int]) -> tuple[Any, Array]:
        def reorder(part: Array) -> Array:
            if part.shape[1:][part.ndim - 1 - where.ndim :] != where.shape:
                return part  # what members share, like a count of frames, the copies share too
            return jnp.where(where, jnp.stack([part[index] for index in order]), part)

        both = self.states, self.ages
        return jax.lax.cond(where.any(), lambda: jax.tree.map(reorder, both), lambda: both)
