"""Covariance propagation and gated Kalman updates (A.7), with members on the last axis."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_factor, cho_solve
from jaxtyping import Array, Bool, Float

from jaxnav.arrays import Real
from jaxnav.estimation._layout import diagonal

T = TypeVar("T")
Covariance: TypeAlias = Float[Array, "states states *members"]
"""The covariance of a filter's error states, of shape [states, states, *members]."""
Correction: TypeAlias = Float[Array, "states *members"]


class Observations(NamedTuple):
    """Scalar measurements with independent noise: residual = jacobian · error + noise.

    Attributes:
        residual: Measured minus predicted, of shape [rows, *members].
        jacobian: The matrix H, of shape [rows, states, *members].
        variance: The variance of each row's noise, of shape [rows, *members].
        valid: Whether each row was measured. The others are left out.
    """

    residual: Float[Array, "rows *members"]
    jacobian: Float[Array, "rows states *members"]
    variance: Float[Array, "rows *members"]
    valid: Bool[Array, "rows *members"]


class SharedNoise(NamedTuple):
    """Process noise ω that has driven the states by Γ ω, and is also in the rows as G ω (3-4).

    With it, `update_jointly` uses the gain (3-5).
    """

    with_states: Float[Array, "rows states *members"]
    """The covariance G Q Γᵀ, of shape [rows, states, *members]."""
    among_rows: Float[Array, "rows rows *members"]
    """The covariance G Q Gᵀ, of shape [rows, rows, *members]."""


def propagate(
    covariance: Covariance,
    change: Float[Array, "moving driving *members"],
    noise: Float[Array, "states *members"],
) -> Covariance:
    """Carry a covariance over one step, as Φ P Φᵀ + Q (A-159).

    Args:
        covariance: P, of shape [states, states, *members].
        change: The upper left block of Φ − I, of shape [moving, driving, *members]. The rest of Φ −
            I is zero.
        noise: The diagonal of Q, of shape [states, *members].
    """

    def apply(matrix: Covariance) -> Covariance:
        moved = product(change, matrix)
        return jnp.concatenate([matrix[: len(change)] + moved, matrix[len(change) :]])

    half = apply(symmetric(covariance)).swapaxes(0, 1)
    return symmetric(apply(half)) + diagonal(noise)


def update(
    covariance: Covariance, observations: Observations, gate: Real
) -> tuple[Correction, Covariance, Bool[Array, "rows *members"]]:
    """Apply measurements one by one, in Joseph's form (A-154).

    Args:
        covariance: The prior, of shape [states, states, *members].
        observations: The measurements.
        gate: A row is left out if its innovation exceeds this many standard deviations.

    Returns:
        The estimated error of shape [states, *members], the new covariance, and which rows were
        used.
    """

    def take(
        estimate: tuple[Correction, Covariance], row: Observations
    ) -> tuple[tuple[Correction, Covariance], Array]:
        correction, prior = estimate
        spread = _sum_of_products(prior, row.jacobian[:, None])
        variance = _sum_of_products(spread, row.jacobian) + row.variance
        innovation = row.residual - _sum_of_products(row.jacobian, correction)
        used = within_gate(row._replace(residual=innovation), variance, gate)
        gain = spread * jnp.where(used, 1 / variance, 0.0)
        # Joseph's form, with each (I − K H) applied as a change of rank one.
        half = prior - spread[:, None] * gain[None]
        rest = _sum_of_products(half, row.jacobian[:, None]) - row.variance * gain
        posterior = symmetric(half - gain[:, None] * rest[None])
        return (correction + gain * innovation, posterior), used

    def take_if_valid(
        estimate: tuple[Correction, Covariance], row: Observations
    ) -> tuple[tuple[Correction, Covariance], Array]:
        return jax.lax.cond(row.valid.any(), take, lambda e, r: (e, r.valid), estimate, row)

    start = jnp.zeros_like(covariance[0]), symmetric(covariance)
    # Unrolled, each row is spared the work on its zeros.
    (correction, covariance), used = jax.lax.scan(take_if_valid, start, observations, unroll=True)
    return correction, covariance, used


def update_jointly(
    covariance: Covariance,
    observations: Observations,
    estimated: Bool[Array | np.ndarray, "states *#members"],
    shared_noise: SharedNoise | None = None,
    gate: Real | None = None,
) -> tuple[Correction, Covariance, Float[Array, "rows *members"]]:
    """Apply all measurements at once, with states that are only considered (A.8).

    It is faster than `update` for many states, and rows may have no noise.

    Args:
        covariance: The prior, of shape [states, states, *members].
        observations: The measurements.
        estimated: Whether each state is corrected, of shape [states] or [states, *members].
        shared_noise: Process noise that is also in the measurements, if any.
        gate: If given, a row is left out if its innovation exceeds this many standard deviations.

    Returns:
        The estimated error of shape [states, *members], the new covariance, and the variance of
        each row's innovation.
    """

    def one_member(
        prior: Covariance, rows: Observations, estimated: Array, common: SharedNoise | None
    ) -> tuple[Array, Array, Array]:
        prior, jacobian = symmetric(prior), jnp.where(rows.valid[:, None], rows.jacobian, 0.0)
        # The covariances of the innovation with the states, and of the rows' noise with it.
        spread, noise = jacobian @ prior, jnp.diag(rows.variance)
        if common is not None:
            spread += common.with_states
            noise += common.among_rows + common.with_states @ jacobian.T
        variance = spread @ jacobian.T + noise.T
        used = rows.valid if gate is None else within_gate(rows, jnp.diagonal(variance), gate)
        solvable = jnp.where(used[:, None] & used[None], variance, jnp.eye(len(used)))
        gain = cho_solve(cho_factor(solvable), jnp.where(used[:, None], spread, 0.0))
        gain *= estimated[None]
        # Joseph's form, which holds for a gain with its considered rows deleted.
        half = prior - spread.T @ gain
        rest = jacobian @ half - noise @ gain
        if common is not None:
            rest += common.with_states
        residual = jnp.where(used, rows.residual, 0.0)
        return residual @ gain, symmetric(half - gain.T @ rest), jnp.diagonal(variance)

    members = covariance.shape[2:]
    estimated = jnp.broadcast_to(estimated.T, (len(covariance), *members)[::-1]).T
    return each_member(one_member, members)(covariance, observations, estimated, shared_noise)


def within_gate(
    rows: Observations, variance: Float[Array, "rows *members"], gate: Real
) -> Bool[Array, "rows *members"]:
    """Tell which rows are valid, with a residual within `gate` standard deviations."""
    return rows.valid & (rows.residual**2 <= gate**2 * variance)


def transform_covariance(
    covariance: Covariance, jacobian: Float[Array, "rows states *members"]
) -> Float[Array, "rows rows *members"]:
    """Return J P Jᵀ."""
    both_sides = each_member(lambda p, j: symmetric(j @ symmetric(p) @ j.T), covariance.shape[2:])
    return both_sides(covariance, jacobian)


def product(
    a: Float[Array, "rows inner *members"], b: Float[Array, "_ columns *members"]
) -> Float[Array, "rows columns *members"]:
    """Multiply A by as many of the first rows of B as A has columns."""
    return jnp.einsum("ik...,kj...->ij...", a, b[: a.shape[1]])


def each_member(function: Callable[..., T], members: tuple[int, ...]) -> Callable[..., T]:
    """Map a function of one member's matrices over members that lie on the last axes."""
    for _ in members:
        function = jax.vmap(function, in_axes=-1, out_axes=-1)
    return function


def _sum_of_products(a: Array, b: Array) -> Array:
    """Return Σ a[k] b[k]."""
    return jnp.einsum("k...,k...->...", a, b)


def symmetric(matrix: Covariance) -> Covariance:
    """Mirror the upper triangle, so that the lower one need not be computed."""
    upper = np.tri(len(matrix), dtype=bool).T.reshape(matrix.shape[:2] + (1,) * (matrix.ndim - 2))
    return jax.lax.select(np.broadcast_to(upper, matrix.shape), matrix, matrix.swapaxes(0, 1))
