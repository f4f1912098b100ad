"""From normal equations to a step and a covariance, allowing for coloured residuals."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Bool, Float

from jaxnav.arrays import Real, Scalar, call_in_float64
from sysid.estimators._estimate import Optimum
from sysid.estimators._likelihood import Likelihood
from sysid.estimators._normal import NormalEquations

# Scores are summed over windows of so many blocks. The short ones are many enough to show each
# direction's scatter. The long ones show only how much more there is on average.
_SHORT_WINDOW, _LONG_WINDOW = 2, 12
# The share by which the variance of the controls' noise may be misjudged.
_NOISE_DOUBT = 0.03
# A fit absorbs part of the errors in its few manoeuvres, and all that a sensor's drift does to
# them. In simulated flight tests the scatter that is left understates the variance by this much.
_MARGIN = 1.6


class Posterior(NamedTuple):
    """The cost near some unknowns, as a quadratic. The priors' own curvature is the identity."""

    information: Float[Array, "unknowns unknowns"]
    gradient: Float[Array, " unknowns"]
    """These two are of the residuals alone, without the share of the controls' noise."""
    noise_score: Float[Array, " unknowns"]
    prior_information: Float[Array, "unknowns unknowns"]
    prior_gradient: Float[Array, " unknowns"]
    """These two are of the priors and the segments' mean errors."""

    @staticmethod
    def of(likelihood: Likelihood, unknowns: Array, normal: NormalEquations) -> "Posterior":
        """Add up the normal equations of all segments."""
        gather = likelihood.gather
        noise_score = gather(normal.noise_score)
        gradient = gather(normal.scores.sum(axis=1)) - noise_score
        information = gather(normal.information.sum(axis=1) - normal.noise_information)
        prior_gradient = unknowns + gather(normal.mean_score)
        prior_information = jnp.eye(len(unknowns)) + gather(normal.mean_information)
        return Posterior(
            positive_part(information),
            gradient,
            noise_score,
            prior_information,
            prior_gradient,
        )

    def curvature(self, discount: Real) -> Float[Array, "unknowns unknowns"]:
        """Return the Gauss-Newton Hessian, with the residuals counting 1 / `discount`."""
        return self.information / discount + self.prior_information

    def slope(self, discount: Real) -> Float[Array, " unknowns"]:
        """Return the gradient, likewise."""
        return self.gradient / discount + self.prior_gradient


def sum_stretches(
    optimum: Optimum, used: Bool[np.ndarray, "segments #stretches"] | None
) -> tuple[Float[np.ndarray, "unknowns unknowns"], Float[np.ndarray, " unknowns"]]:
    """Return the information and the gradient of some stretches, or with None of the priors."""
    return call_in_float64(_sum_stretches, optimum, used)


@jax.jit
def _sum_stretches(optimum: Optimum, used: Array | None) -> tuple[Array, Array]:
    likelihood, normal = optimum.likelihood, optimum.normal
    if used is None:
        posterior = Posterior.of(likelihood, optimum.unknowns, normal)
        return posterior.prior_information, posterior.prior_gradient
    shape = normal.information.shape[:2]
    counts = likelihood.segments.scored.reshape(*shape, -1).sum(axis=2)
    share = (counts * used).sum(axis=1) / jnp.maximum(counts.sum(axis=1), 1)
    scores = normal.scores.reshape(*shape, -1, normal.scores.shape[2]).sum(axis=2)
    kept = normal._replace(
        information=normal.information * used[..., None, None],
        scores=scores * used[..., None],
        noise_information=normal.noise_information * share[:, None, None],
        noise_score=normal.noise_score * share[:, None],
    )
    return Posterior.of(likelihood, optimum.unknowns, kept)[:2]


def positive_part(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """Set the negative eigenvalues of a symmetric matrix to zero."""
    values, vectors = jnp.linalg.eigh(matrix)
    return vectors * jnp.maximum(values, 0) @ vectors.T


def covariance_and_excess(
    likelihood: Likelihood, normal: NormalEquations, posterior: Posterior, discount: Real
) -> tuple[Float[Array, "unknowns unknowns"], Scalar]:
    """Return the covariance, and how many times more the scores scatter than white noise would.

    It is the sandwich H⁻¹ B H⁻¹. B is the scatter of the gradient between windows of the flight
    (Newey and West, 1987), and in no direction less than white residuals would give.
    """
    white = positive_part(likelihood.gather(normal.information.sum(axis=1)))
    root = jnp.linalg.cholesky(white + posterior.prior_information)
    whiten = solve_triangular(root, jnp.eye(len(root)), lower=True)
    short, long = (
        whiten @ _scatter(likelihood, normal, window) @ whiten.T
        for window in (_SHORT_WINDOW, _LONG_WINDOW)
    )
    # The model's parameters come first, so these rows depend on no others.
    expected, shared = whiten @ white @ whiten.T, slice(len(likelihood.model.names))
    sizes = [jnp.trace(each[shared, shared]) + 1e-9 for each in (expected, short, long)]
    slow = jnp.maximum(sizes[2] / sizes[1], 1)
    scatter = _MARGIN * (white + root @ positive_part(slow * short - expected) @ root.T)
    scatter += _NOISE_DOUBT**2 * jnp.outer(posterior.noise_score, posterior.noise_score)

    inverse = jnp.linalg.inv(posterior.curvature(discount))
    covariance = inverse @ (scatter / discount**2 + posterior.prior_information) @ inverse
    return covariance, jnp.maximum(slow * sizes[1] / sizes[0], 1)


def _scatter(
    likelihood: Likelihood, normal: NormalEquations, window: int
) -> Float[Array, "unknowns unknowns"]:
    """Return the covariance of the gradient, from its sums over overlapping windows."""
    segments, blocks, columns = normal.scores.shape
    counts = likelihood.segments.scored.reshape(segments, blocks, -1).sum(axis=2)
    shares = counts / jnp.maximum(counts.sum(axis=1, keepdims=True), 1)
    scores = normal.scores - shares[..., None] * normal.noise_score[:, None]
    # Where flights meet, a window takes the scores of both for the first one's.
    flat = jnp.pad(scores.reshape(-1, columns), [(0, window - 1), (0, 0)])
    sums = jax.lax.reduce_window(flat, 0.0, jax.lax.add, (window, 1), (1, 1), "VALID")
    sums = sums.reshape(scores.shape)
    return likelihood.gather(sums.mT @ sums) / window
