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
# A slow sensor has samples in other frames than the IMU, so each is a group of its own.
_GROUPS = slice(IMU_OUTPUTS - 1, None)
_GROUP_OF = np.maximum(np.arange(len(OUTPUTS)) - _GROUPS.start, 0)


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
    """Multiply each frame's residuals, preceded by running means of the earlier ones.

    The means are a chain of lags, each of which keeps its share `kept` from frame to frame.
    """

    def step(past: Array, now: Array) -> tuple[Array, Array]:
        fed = jnp.concatenate([now[None], past])[:-1]
        following = kept[:, None] * past + (1 - kept[:, None]) * fed
        return following, whitening @ jnp.append(past, now)

    return jax.lax.scan(step, jnp.zeros((len(kept), len(OUTPUTS))), residuals)[1]


def weigh_residuals(
    residuals: Float[Array, "segments frames 9"],
    counted: Bool[Array, "segments frames 9"],
    kept: Float[np.ndarray, " memories"],
    flight: Int[Array, " segments"],
    flights: int,
) -> tuple[Scalar, Weights]:
    """Return the negative log-likelihood, and the weights with which it is least."""
    identity = np.eye((len(kept) + 1) * len(OUTPUTS))
    series = jnp.where(counted, residuals, 0.0)
    if len(kept):
        series = jax.vmap(lambda each: whiten(identity, kept, each))(series)
    held, blocks = jax.lax.stop_gradient(series), (len(series), -1, BLOCK_FRAMES * len(OUTPUTS))
    samples = counted.reshape(blocks).sum(axis=2)
    total = jax.ops.segment_sum(counted.sum(axis=1), flight, flights)

    def mean_squares(whitening: Array, series: Array) -> Array:
        white = counted * (series @ whitening[flight, _OWN].mT)
        return (white**2).reshape(blocks).sum(axis=2) / jnp.maximum(samples, 1)

    def reweigh(before: tuple[Weights, Array], _: None) -> tuple[tuple[Weights, Array], None]:
        shares = counted[..., _GROUPS] * before[0].blocks.repeat(BLOCK_FRAMES, axis=1)[..., None]
        sums = jnp.einsum("sfgi,sfj->sgij", shares[..., None] * held[:, :, None], held)
        sums = jax.ops.segment_sum(sums, flight, flights)
        whitening, spread = jax.vmap(_find_whitening)(sums, total[:, _GROUPS])
        return (
            Weights(whitening, _ODD / jnp.maximum(mean_squares(whitening, held), _ODD)),
            spread,
        ), None

    even = Weights(jnp.zeros((flights, *identity.shape)), jnp.ones(samples.shape))
    (weights, spread), _ = jax.lax.scan(reweigh, (even, 0.0 * total), length=_ROUNDS)
    sizes = mean_squares(weights.whitening, series)
    misfit = jnp.where(sizes < _ODD, sizes, _ODD * (1 + jnp.log(jnp.maximum(sizes / _ODD, 1))))
    return (samples * (misfit - 1)).sum() / 2 + (total * spread).sum(), weights


def _find_whitening(
    sums: Float[Array, "groups past+9 past+9"], counts: Int[Array, " groups"]
) -> tuple[Float[Array, "past+9 past+9"], Float[Array, " 9"]]:
    """Return the whitening, and each output's share of half the log-determinant that it leaves."""
    past, counts = sums.shape[1] - len(OUTPUTS), jnp.maximum(counts, 1)[:, None, None]
    covariances, own = sums / counts, np.eye(len(OUTPUTS))
    of_past = covariances[:, :past, :past]
    of_past += (of_past * (_RIDGE + 1 / counts) + _LEAST_VARIANCE) * np.eye(past)
    roots = _inverse_root(of_past)
    slopes = (roots.mT @ roots @ covariances[:, :past, _OWN])[_GROUP_OF, :, np.arange(len(own))]
    rows = jnp.hstack([-slopes, own])
    left = jnp.einsum("oi,oij,pj->op", rows, covariances[_GROUP_OF], rows)
    left = left * (_GROUP_OF[:, None] == _GROUP_OF) + _LEAST_VARIANCE * own

    def shrink(matrix: Array) -> Array:
        return matrix * (1 + _SHRINKAGE * own)

    inverse = _inverse_root(shrink(left))
    # These weights are the derivative of the shrunk covariance's log-determinant.
    weighing = jnp.linalg.cholesky(shrink(inverse.T @ inverse)).T
    whitening = jnp.vstack([jnp.pad(roots[0], [(0, 0), (0, len(own))]), weighing @ rows])
    return whitening, -jnp.log(jnp.diagonal(inverse))


def _inverse_root(matrix: Float[Array, "*stack n n"]) -> Float[Array, "*stack n n"]:
    identity = jnp.broadcast_to(jnp.eye(matrix.shape[-1]), matrix.shape)
    return (
        solve_triangular(jnp.linalg.cholesky(matrix), identity, lower=True)
        if matrix.size
        else matrix
    )
