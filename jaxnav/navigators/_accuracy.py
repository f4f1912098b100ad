"""What a covariance means to a user: the 95 % radius, and the time left within RNAV 5."""

import functools
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.optimize import brentq

from jaxnav.arrays import Real, Scalar, horner

NAUTICAL_MILE = 1852.0
RNAV_5_LIMIT = 4.9 * NAUTICAL_MILE
"""What RNAV 5 leaves for navigation error, 95 % of the time (chapter 5)."""
LONGEST_FORECAST = 36_000.0
"""The time left is cut off at this many seconds."""

Plane: TypeAlias = Float[Array, "2 2 *members"]

_BISECTIONS = 16


def radius_95(covariance: Float[Array, "n n *members"]) -> Scalar:
    """Return the radius that holds 95 % of normal errors. The first axes are north and east."""
    mean = (covariance[0, 0] + covariance[1, 1]) / 2
    # The offsets keep the gradient finite for a circle and for a point.
    excess = jnp.sqrt((covariance[0, 0] - mean) ** 2 + covariance[0, 1] ** 2 + 1e-60)
    major = mean + excess
    return jnp.sqrt(major) * horner(_radius_series(), jnp.maximum(mean - excess, 0.0) / major)


def wandered_variance(time: Real, wind_time: Real) -> Real:
    """Return the variance of the drift in a Gauss-Markov wind that is known at first.

    It is in m² for a wind whose diffusion, 2 σ² / T, is 1 m²/s³.
    """
    remembered = -wind_time * jnp.expm1(-time / wind_time)
    return wind_time / 2 * (2 * wind_time * (time - remembered) - remembered**2)


def forecast(
    covariance: Float[Array, "8 8 *members"],
    time: Scalar,
    wind_sigma: Real,
    wind_time: Real,
    walk: Real = 0.0,
) -> Plane:
    """Predict the position's covariance after so many seconds of straight flight without GNSS.

    `covariance` is that of four errors, each north and east: the position, the velocity through
    the air, the wind, and the steady wind towards which that relaxes. The steady wind gains the
    variance `walk` in each second.
    """
    blocks = covariance.reshape(4, 2, 4, 2, *covariance.shape[2:])
    remembered = -wind_time * jnp.expm1(-time / wind_time)
    weights = jnp.stack([jnp.ones_like(time), time, remembered, time - remembered])
    known = (blocks * weights[:, None, None, None] * weights[None, None, :, None]).sum((0, 2))
    to_come = 2 * wind_sigma**2 / wind_time * wandered_variance(time, wind_time)
    to_come += walk * time**3 / 3
    return known.at[0, 0].add(to_come).at[1, 1].add(to_come)


def time_left(
    covariance: Float[Array, "8 8 *members"], wind_sigma: Real, wind_time: Real, walk: Real = 0.0
) -> Scalar:
    """Return the seconds until the 95 % radius of that `forecast` passes RNAV 5."""

    def bisect(step: Array, time: Scalar) -> Scalar:
        later = time + LONGEST_FORECAST / 2.0 ** (step + 1)
        radius = radius_95(forecast(covariance, later, wind_sigma, wind_time, walk))
        return jnp.where(radius <= RNAV_5_LIMIT, later, time)

    now = jnp.zeros(covariance.shape[2:])
    found = jax.lax.fori_loop(0, _BISECTIONS, bisect, now)
    # Written so that a NaN stays one.
    return found * jnp.heaviside(RNAV_5_LIMIT - radius_95(covariance), 0.0)


@functools.cache
def _radius_series() -> tuple[float, ...]:
    """Fit the radius over the major deviation, in powers of the ratio of the variances."""
    angles = (np.arange(400) + 0.5) * np.pi / 800

    def excess(radius: float, ratio: float) -> float:
        spread = np.cos(angles) ** 2 + ratio * np.sin(angles) ** 2
        return float(np.exp(-(radius**2) / (2 * spread)).mean() - 0.05)

    ratios = np.linspace(0, 1, 21)
    radii = [brentq(excess, 1.9, 2.5, args=(ratio,)) for ratio in ratios]
    return tuple(map(float, np.polynomial.polynomial.polyfit(ratios, radii, 5)))
