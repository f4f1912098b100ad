"""The most likely covariance of the residuals, and the likelihood that goes with it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Bool, Float, Int

from jaxnav.arrays import Scalar
from sysid.data import IMU_OUTPUTS, OUTPUTS
from sysid.estimators._methods import BLOCK_FRAMES

# A block whose mean square is more than this many times the usual counts for less: the flaps
# were out, or a sensor failed.
_ODD = 10.0
_ROUNDS = 5
# Even data without noise must leave a covariance that has an inverse.
_LEAST_VARIANCE = 1e-14
# The slow sensors have samples in other frames than the IMU, so each is taken on its own.
_TOGETHER = np.eye(len(OUTPUTS))
_TOGETHER[:IMU_OUTPUTS, :IMU_OUTPUTS] = 1


class Weights(NamedTuple):
    """How residuals become independent and standard."""

    whitening: Float[Array, "flights 9 9"]
    blocks: Float[Array, "segments blocks"]
    """1, or less for a block that is odd."""


def weigh_residuals(
    residuals: Float[Array, "segments frames 9"],
    counted: Bool[Array, "segments frames 9"],
    flight: Int[Array, " segments"],
    flights: int,
) -> tuple[Scalar, Weights]:
    """Return the negative log-likelihood, and the weights with which it is least."""
    shape = len(residuals), -1, BLOCK_FRAMES, len(OUTPUTS)
    blocks = jnp.where(counted, residuals, 0.0).reshape(shape)
    squares = blocks.mT @ blocks * _TOGETHER
    counts = counted.reshape(shape).sum(axis=2)
    samples, total = counts.sum(axis=2), jax.ops.segment_sum(counts.sum(axis=1), flight, flights)

    def mean_squares(whitening: Array, squares: Array) -> Array:
        inverse = (whitening.mT @ whitening)[flight]
        return jnp.einsum("sij,sbij->sb", inverse, squares) / jnp.maximum(samples, 1)

    def reweigh(weights: Weights, _: None) -> tuple[Weights, None]:
        held = jax.lax.stop_gradient(squares)
        sums = jax.ops.segment_sum(
            jnp.einsum("sb,sbij->sij", weights.blocks, held), flight, flights
        )
        floor = jnp.where(total > 0, _LEAST_VARIANCE, 1.0)[:, None] * jnp.eye(len(OUTPUTS))
        root = jnp.linalg.cholesky(sums / jnp.maximum(total, 1)[:, None] + floor)
        identity = jnp.broadcast_to(jnp.eye(len(OUTPUTS)), root.shape)
        whitening = solve_triangular(root, identity, lower=True)
        return Weights(whitening, _ODD / jnp.maximum(mean_squares(whitening, held), _ODD)), None

    even = Weights(jnp.zeros((flights, *_TOGETHER.shape)), jnp.ones(samples.shape))
    weights, _ = jax.lax.scan(reweigh, even, length=_ROUNDS)
    sizes = mean_squares(weights.whitening, squares)
    misfit = jnp.where(sizes < _ODD, sizes, _ODD * (1 + jnp.log(jnp.maximum(sizes / _ODD, 1))))
    spread = -(total * jnp.log(jnp.diagonal(weights.whitening, axis1=1, axis2=2))).sum()
    return spread + (samples * (misfit - 1)).sum() / 2, weights
