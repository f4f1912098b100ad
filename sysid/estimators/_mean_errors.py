"""What only a whole segment can show, as residuals beside those of its frames."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from sysid.estimators._methods import Flown
from sysid.estimators._segments import Segment

# The air's mean climb over so many seconds has about this deviation in m/s. That alone ties the
# angle of attack to the pitch angle.
_UPDRAUGHT_TIME, _UPDRAUGHT_SIGMA = 120.0, 0.5
# The weight of an innovation's expected variance, beside 1 in the plain likelihood. It keeps the
# noises at their true size, yet lets the aircraft gain little by explaining that size.
_VARIANCE_WEIGHT = 0.05


def find_mean_errors(flown: Flown, segment: Segment) -> Float[Array, " rows"]:
    """Return the air's mean climb, and the misjudged variances, in their deviations."""
    known = segment.scored & jnp.isfinite(segment.climb_rate)
    gaps = jnp.where(known, jnp.nan_to_num(segment.climb_rate) - flown.prediction.climb_rate, 0.0)
    share = known.sum() * segment.dt / _UPDRAUGHT_TIME
    climb = gaps.sum() / jnp.maximum(known.sum(), 1) * jnp.sqrt(share) / _UPDRAUGHT_SIGMA
    if flown.variances is None:
        return climb[None]

    counted = segment.counted
    counts = counted.sum(axis=0)
    squares = (counted * flown.prediction.residuals**2).sum(axis=0) / flown.variances
    # The arcsine keeps a segment that is far rougher than the others from counting for more.
    excess = jnp.arcsinh(jnp.log((squares + 1) / (counts + 1)))
    return jnp.append(climb, excess * jnp.sqrt(_VARIANCE_WEIGHT * counts / 2))
