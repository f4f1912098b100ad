"""The information matrix of a fit: dense in the constants, and a chain in the wind.

Each segment ties only the winds at its two ends, so time and memory grow linearly with the flight.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float


class Parameters(NamedTuple):
    """What is fitted, or a step or a gradient in it."""

    constants: Float[Array, " constants"]
    winds_n: Float[Array, "knots 3"]


class InformationRoot(NamedTuple):
    """A square root W of the inverse of the information, with the wind eliminated first."""

    inverse_diagonal: Float[Array, "knots 3 3"]
    """The inverted diagonal blocks of the Cholesky factor of the wind's own information."""
    link: Float[Array, "knots 3 3"]
    """The block below each of them."""
    absorbed: Float[Array, "knots 3 constants"]
    """The wind that best imitates a unit of each constant."""
    of_constants: Float[Array, "constants constants"]

    @staticmethod
    def of(
        grams: Float[Array, "segments size size"], first_wind: Float[Array, " 3"]
    ) -> "InformationRoot":
        """Factor each segment's information on the constants, its first wind and its last.

        The prior information is 1 on each constant, and `first_wind` on the wind at the start.
        """
        size = grams.shape[1] - 6
        own, first, last = slice(size), slice(size, size + 3), slice(size + 3, size + 6)

        def at_knots(starts: Array, ends: Array) -> Array:
            return jnp.pad(starts, [(0, 1), (0, 0), (0, 0)]).at[1:].add(ends)

        diagonal = at_knots(grams[:, first, first], grams[:, last, last])
        below = jnp.pad(grams[:, last, first], [(0, 1), (0, 0), (0, 0)])
        coupling = at_knots(grams[:, first, own], grams[:, last, own])

        def eliminate(before: tuple[Array, Array], knot: tuple[Array, ...]) -> tuple[tuple, tuple]:
            (link, reduced), (diagonal, below, coupling) = before, knot
            inverse = _inverse_cholesky(diagonal - link @ link.T)
            after = below @ inverse.T, inverse @ (coupling - link @ reduced)
            return after, (inverse, *after)

        start = jnp.zeros((3, 3)), jnp.zeros((3, size))
        knots = diagonal.at[0].add(jnp.diag(first_wind)), below, coupling
        _, (inverse, link, reduced) = jax.lax.scan(eliminate, start, knots)
        left = grams[:, own, own].sum(axis=0) - jnp.einsum("kai,kaj->ij", reduced, reduced)
        absorbed = _back_substitute(inverse, link, reduced)
        return InformationRoot(inverse, link, absorbed, _inverse_cholesky(left + jnp.eye(size)).T)

    @property
    def bound(self) -> Float[Array, "constants constants"]:
        """The Cramér-Rao bound with the wind unknown, if the residuals were white."""
        return self.of_constants @ self.of_constants.T

    def step(self, whitened: Parameters) -> Parameters:
        """Return W z. In terms of z, the cost curves equally in every direction."""
        constants = self.of_constants @ whitened.constants
        winds_n = _back_substitute(self.inverse_diagonal, self.link, whitened.winds_n)
        return Parameters(constants, winds_n - self.absorbed @ constants)

    def whiten(self, gradient: Parameters) -> Parameters:
        """Return Wᵀ g, the gradient with respect to z."""
        return jax.linear_transpose(self.step, gradient)(gradient)[0]


def _inverse_cholesky(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    return solve_triangular(jnp.linalg.cholesky(matrix), jnp.eye(len(matrix)), lower=True)


def _back_substitute(
    inverse: Float[Array, "knots 3 3"], link: Float[Array, "knots 3 3"], right: Array
) -> Array:
    def substitute(following: Array, knot: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        inverse, link, right = knot
        solved = inverse.T @ (right - link.T @ following)
        return solved, solved

    start = jnp.zeros(right.shape[1:])
    return jax.lax.scan(substitute, start, (inverse, link, right), reverse=True)[1]
