"""The air flow and the controls, as an aerodynamic model sees them."""

from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Real, Scalar, Vector, horner, norm, stack

SURFACES = ("aileron", "elevator", "rudder", "flap")
"""The control surfaces, in the order in which `Controls` holds them."""
Controls: TypeAlias = Float[Array, "controls *members"]
"""The deflections of `SURFACES` in radians, then one throttle from 0 to 1 for each engine."""

ANGLE_LIMIT_DEG = 45.0
# 2 atan(t) / t in powers of t², interpolated at Chebyshev nodes up to the limit above.
_ARCTANGENT_SERIES = (
    2.0,
    -0.6666666666658934,
    0.3999999997295936,
    -0.2857142603730089,
    0.22222113747611866,
    -0.1817926156522336,
    0.1534852221385226,
    -0.1301770827307867,
    0.10060311577248066,
    -0.050691523100248596,
)
# Keeps the direction of the flow, and its gradient, finite in still air.
_LEAST_SPEED_SQUARED = 1e-12


def angle_from_half_tangent(tangent: Scalar) -> Scalar:
    """Return 2 atan(t), within 1e-14 up to ±45°. A CPU does it several times faster than atan2."""
    return tangent * horner(_ARCTANGENT_SERIES, tangent * tangent)


class WindAxes(NamedTuple):
    """The speed and direction of the flow, from ratios of the air velocity's components."""

    airspeed: Scalar
    inverse_airspeed: Scalar
    cos_alpha: Scalar
    sin_alpha: Scalar
    cos_beta: Scalar
    sin_beta: Scalar

    @staticmethod
    def of(air_velocity_b: Vector) -> "WindAxes":
        u, v, w = air_velocity_b
        squared = u * u + w * w + _LEAST_SPEED_SQUARED
        in_plane, airspeed = jnp.sqrt(squared), jnp.sqrt(squared + v * v)
        # One division gives both reciprocals.
        product = 1 / (in_plane * airspeed)
        per_in_plane, inverse = airspeed * product, in_plane * product
        alpha, beta = (u * per_in_plane, w * per_in_plane), (in_plane * inverse, v * inverse)
        return WindAxes(airspeed, inverse, *alpha, *beta)

    def angles_within(
        self, alpha_limits: Float[Array, " 2"], beta_limit: Real
    ) -> Float[Array, "2 *members"]:
        """Return the angle of attack and the sideslip, held at limits of at most 45°."""
        least, greatest, widest = jnp.tan(stack(*alpha_limits, beta_limit) / 2)
        tangents = stack(
            jnp.clip(self.sin_alpha / jnp.maximum(1 + self.cos_alpha, 1e-3), least, greatest),
            jnp.clip(self.sin_beta / (1 + self.cos_beta), -widest, widest),
        )
        return angle_from_half_tangent(tangents)

    def to_body(self, drag: Real, side: Real, lift: Real) -> Vector:
        """Turn drag, side force and lift into a vector in body axes."""
        forward = -drag * self.cos_beta - side * self.sin_beta
        return stack(
            forward * self.cos_alpha + lift * self.sin_alpha,
            side * self.cos_beta - drag * self.sin_beta,
            forward * self.sin_alpha - lift * self.cos_alpha,
        )

    def from_body(self, x: Real, y: Real, z: Real) -> tuple[Scalar, Scalar, Scalar]:
        """Resolve a force in body axes into drag, side force and lift."""
        forward = self.cos_alpha * x + self.sin_alpha * z
        return (
            -forward * self.cos_beta - y * self.sin_beta,
            y * self.cos_beta - forward * self.sin_beta,
            self.sin_alpha * x - self.cos_alpha * z,
        )


def air_data(air_velocity_b: Vector) -> Vector:
    """Return airspeed, angle of attack and sideslip, over their whole range."""
    u, v, w = air_velocity_b
    return stack(norm(air_velocity_b), jnp.arctan2(w, u), jnp.arctan2(v, jnp.hypot(u, w)))


class Flow(NamedTuple):
    """The variables of an aerodynamic model, at its reference point. Each has the shape [*members].

    Attributes:
        alpha: The angle of attack in radians, held within the aircraft's limits.
        beta: The sideslip in radians, likewise.
        p: The roll rate relative to the air, times span / (2 airspeed), as in (2-13).
        q: The pitch rate, times chord / (2 airspeed).
        r: The yaw rate, times span / (2 airspeed).
        aileron: Its deflection in radians.
        elevator: Its deflection in radians.
        rudder: Its deflection in radians.
        flap: Its deflection in radians.
        slipstream: The engines' pressure rise across their propellers, over the dynamic pressure.
        axes: The airspeed, and the sines and cosines of the angles before they are held.
        alpha_rate: The rate of the angle of attack, times chord / (2 airspeed). It is zero unless
            the model's `uses_alpha_rate` is true.
    """

    alpha: Scalar
    beta: Scalar
    p: Scalar
    q: Scalar
    r: Scalar
    aileron: Scalar
    elevator: Scalar
    rudder: Scalar
    flap: Scalar
    slipstream: Real
    axes: WindAxes
    alpha_rate: Real = 0.0


FLOW_VARIABLES = tuple(name for name in Flow._fields if name != "axes")
"""The names of the fields of `Flow` that an aerodynamic `Polynomial` may use."""
