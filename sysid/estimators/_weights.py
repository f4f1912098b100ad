"""The most likely covariance and colour of the residuals, and the likelihood that goes with them.

No filter has quite the right model of the gusts, so some of each innovation can be told from
those before it. Unless a regression takes that part, the aircraft's parameters bend to take it.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Bool, Float, Int

from jaxnav.arrays import Scalar
from jaxnav.kernels import kernel
from sysid.data import IMU_OUTPUTS, OUTPUTS

BLOCK_FRAMES = 25
"""Residuals are weighed, and the scatter of their gradient is measured, in blocks of so many."""

# A block whose mean square is more than this many times the usual counts for less: the flaps
# were out, or a sensor failed.
_ODD = 10.0
_ROUNDS = 5
# Four gusts drive six sensors, so some sums of the residuals nearly vanish. Those sums change with
# the attitude and the flow, and are not to be relied on. Variances are raised by this share.
_SHRINKAGE = 1.0
# Likewise for the past. It keeps running means that are much alike from cancelling.
_RIDGE = 0.002
# Even data without noise must leave a covariance that has an inverse.
_LEAST_VARIANCE = 1e-14
_OWN = slice(-len(OUTPUTS), None)


class Weights(NamedTuple):
    """How residuals become independent and standard."""

    whitening: Float[Array, "flights past+9 past+9"]
    """For `whiten`. Its last nine rows give the white residuals, and the others a white past."""
    blocks: Float[Array, "segments blocks"]
    """1, or less for a block that is odd."""


@functools.partial(kernel, sparse=True)
def whiten(
    whitening: Float[Array, "rows past+9"],
    kept: Float[Array, " memories"],
    residuals: Float[Array, "frames 9"],
) -> Float[Array, "frames rows"]:
    """Multiply each frame's residuals, preceded by running means of the IMU's earlier ones.

    The means are a chain of lags, each of which keeps its share `kept` from frame to frame.
    """

    def step(past: Array, now: Array) -> tuple[Array, Array]:
        fed = jnp.concatenate([now[None, :IMU_OUTPUTS], past])[:-1]
        following = kept[:, None] * past + (1 - kept[:, None]) * fed
        return following, whitening @ jnp.append(past, now)

    return jax.lax.scan(step, jnp.zeros((len(kept), IMU_OUTPUTS)), residuals)[1]


def weigh_residuals(
    residuals: Float[Array, "segments frames 9"],
    counted: Bool[Array, "segments frames 9"],
    kept: Float[np.ndarray, " memories"],
    flight: Int[Array, " segments"],
    flights: int,
) -> tuple[Scalar, Weights]:
    """Return the negative log-likelihood, and the weights with which it is least."""
    past = len(kept) * IMU_OUTPUTS
    identity = np.eye(past + len(OUTPUTS))
    # The slow sensors have samples in other frames than the IMU, so each is taken on its own.
    together = identity.copy()
    together[: past + IMU_OUTPUTS, : past + IMU_OUTPUTS] = 1

    series = jnp.where(counted, residuals, 0.0)
    counted = jnp.concatenate([counted[..., :1].repeat(past, axis=2), counted], axis=2)
    if past:
        series = jax.vmap(lambda each: whiten(identity, kept, each))(series) * counted
    shape = len(residuals), -1, BLOCK_FRAMES, len(identity)
    squares = series.reshape(shape).mT @ series.reshape(shape) * together
    squares += (
        jax.lax.stop_gradient(squares) * identity * _RIDGE * (np.arange(len(identity)) < past)
    )
    counts = counted.reshape(shape).sum(axis=2)
    samples = counts[..., _OWN].sum(axis=2)
    total = jax.ops.segment_sum(counts.sum(axis=1), flight, flights)

    def mean_squares(whitening: Array, squares: Array) -> Array:
        inverse = (whitening[:, _OWN].mT @ whitening[:, _OWN])[flight]
        return jnp.einsum("sij,sbij->sb", inverse, squares) / jnp.maximum(samples, 1)

    def reweigh(before: tuple[Weights, Array], _: None) -> tuple[tuple[Weights, Array], None]:
        held = jax.lax.stop_gradient(squares)
        sums = jnp.einsum("sb,sbij->sij", before[0].blocks, held)
        covariance = jax.ops.segment_sum(sums, flight, flights) / jnp.maximum(total, 1)[:, None]
        floor = jnp.where(total > 0, _LEAST_VARIANCE, 1.0)[:, None] * identity
        whitening, spread = jax.vmap(_find_whitening)(covariance + floor)
        blocks = _ODD / jnp.maximum(mean_squares(whitening, held), _ODD)
        return (Weights(whitening, blocks), spread), None

    even = Weights(jnp.zeros((flights, *identity.shape)), jnp.ones(samples.shape))
    (weights, spread), _ = jax.lax.scan(reweigh, (even, 0.0 * total[:, _OWN]), length=_ROUNDS)
    sizes = mean_squares(weights.whitening, squares)
    misfit = jnp.where(sizes < _ODD, sizes, _ODD * (1 + jnp.log(jnp.maximum(sizes / _ODD, 1))))
    return (samples * (misfit - 1)).sum() / 2 + (total[:, _OWN] * spread).sum(), weights


def _find_whitening(covariance: Float[Array, "n n"]) -> tuple[Float[Array, "n n"], Array]:
    """Return the whitening, and each output's share of half the log-determinant that it leaves."""
    root = jnp.linalg.cholesky(covariance)
    whitening = solve_triangular(root, jnp.eye(len(root)), lower=True)

    def shrink(matrix: Array) -> Array:
        return matrix + _SHRINKAGE * jnp.diag(jnp.diagonal(matrix))

    own = root[_OWN, _OWN]
    shrunk = jnp.linalg.cholesky(shrink(own @ own.T))
    inverse = solve_triangular(shrunk, jnp.eye(len(own)), lower=True)
    # These weights are the derivative of the shrunk covariance's log-determinant.
    weighing = jnp.linalg.cholesky(shrink(inverse.T @ inverse)).T
    whitening = whitening.at[_OWN].set(weighing @ own @ whitening[_OWN])
    return whitening, jnp.log(jnp.diagonal(shrunk))
