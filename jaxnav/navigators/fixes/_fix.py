"""A position fix as a measurement of any filter whose layout begins with the position."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Real, Scalar
from jaxnav.estimation._kalman import (
    Correction,
    Covariance,
    Observations,
    transform_covariance,
    update_jointly,
)
from jaxnav.estimation._layout import ErrorLayout, Errors, diagonal, resize


class PositionFix(NamedTuple):
    """A fix, compared with where the method was when the fix was true.

    Attributes:
        offset_n: The fix minus that position, in metres north and east.
        variance: That of the fix, north and east, in m².
        age: The seconds since it was true.
        valid: Whether there is a fix.
        gate: It is rejected beyond this many deviations.
        forced: It is used even beyond the gate, and the position then restarts from it.
    """

    offset_n: Float[Array, " 2"]
    variance: Float[Array, " 2"]
    age: Scalar
    valid: Flag
    gate: Real
    forced: Flag

    def apply(
        self,
        covariance: Covariance,
        layout: ErrorLayout,
        velocity_error: Callable[[Errors], Float[Array, " 2"]],
        estimated: Array | None = None,
    ) -> tuple[Correction, Covariance, Flag]:
        """Return a filter's correction and new covariance, and whether the fix was used."""

        def error_then(errors: Errors) -> Float[Array, " 2"]:
            return errors["position"][:2] - self.age * velocity_error(errors)

        _, slope = layout.linearise(error_then, (), layout.names)
        (nn, ne), (_, ee) = transform_covariance(covariance, slope) + diagonal(self.variance)
        north, east = self.offset_n
        distance = ee * north**2 - 2 * ne * north * east + nn * east**2
        plausible = distance <= self.gate**2 * (nn * ee - ne**2)
        used = self.valid & (plausible | self.forced)
        # So large an error is not linear, and would spoil the other states.
        doubt = (used & ~plausible) * 100 * (north**2 + east**2) * jnp.ones(2)
        prior = covariance + diagonal(resize(doubt, layout.size))
        rows = Observations(self.offset_n, slope, self.variance, jnp.stack([used, used]))
        estimated = jnp.ones(layout.size, dtype=bool) if estimated is None else estimated
        correction, posterior, _ = update_jointly(prior, rows, estimated)
        return correction, posterior, used
