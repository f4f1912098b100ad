"""Steady wind, the Gauss-Markov wind of 4.1.3, and discrete gusts."""

import math
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax.scipy.special import ndtr
from jaxtyping import Array, Float

from jaxnav.arrays import Real, Scalar, Vector, select, stack
from jaxnav.simulation._random import gauss_markov

WIND_DRAWS = 8


class Gust(NamedTuple):
    """The present or next gust."""

    elapsed: Scalar
    """Seconds since it began; negative while it is awaited."""
    length: Scalar
    peak_n: Vector


class WindState(NamedTuple):
    unit: Vector
    """The Gauss-Markov part, in deviations."""
    gust: Gust


class WindModel(eqx.Module):
    steady_n: Float[Array, " 3"]
    sigma: Float[Array, " 3"]
    correlation_time: Real
    gust_rate: Real
    gust_sigma: Float[Array, " 3"]
    gust_lengths: Float[Array, " 2"]

    def init(self, noise: Float[Array, "8 *members"]) -> WindState:
        return WindState(noise[:3], self._next_gust(noise[3:]))

    def step(self, state: WindState, noise: Float[Array, "8 *members"], dt: float) -> WindState:
        gust = state.gust._replace(elapsed=state.gust.elapsed + dt)
        return WindState(
            gauss_markov(state.unit, noise[:3], dt / self.correlation_time),
            select(gust.elapsed >= gust.length, self._next_gust(noise[3:]), gust),
        )

    def wandering_n(self, state: WindState) -> Vector:
        """The Gauss-Markov part in m/s."""
        return stack(*(self.sigma[i] * state.unit[i] for i in range(3)))

    def velocity_n(self, state: WindState) -> Vector:
        gust = state.gust
        shape = (1 - jnp.cos(math.tau * jnp.clip(gust.elapsed / gust.length, 0, 1))) / 2
        varying = self.wandering_n(state) + shape * gust.peak_n
        return stack(*(self.steady_n[i] + varying[i] for i in range(3)))

    def _next_gust(self, noise: Float[Array, "5 *members"]) -> Gust:
        chance, share = ndtr(noise[:2])
        shortest, longest = self.gust_lengths
        return Gust(
            elapsed=jnp.log(chance) / jnp.maximum(self.gust_rate, 1e-30),
            length=shortest + share * (longest - shortest),
            peak_n=stack(*(self.gust_sigma[i] * noise[2 + i] for i in range(3))),
        )
