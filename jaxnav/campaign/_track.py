"""The columns of a track, true or navigated."""

from collections import OrderedDict

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.aircraft._flow import air_data
from jaxnav.arrays import Scalar, Vector
from jaxnav.earth._rotations import between, to_euler, to_rotation_vector, wrap
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.estimation._layout import variances
from jaxnav.motion._state import NavigationState
from jaxnav.navigators._accuracy import radius_95
from jaxnav.navigators._interface import Solution

RADIUS, TIME_LEFT = "radius_95_m", "rnav5_time_left_s"


def track_columns(
    navigation: NavigationState, wind_n: Vector, air_velocity_b: Vector
) -> OrderedDict[str, Scalar]:
    """Ordered, because JAX sorts the keys of a plain dictionary."""
    roll, pitch, yaw = jnp.degrees(to_euler(navigation.q_nb))
    airspeed, alpha, beta = air_data(air_velocity_b)
    return OrderedDict(
        latitude_deg=jnp.degrees(navigation.position[0]),
        longitude_deg=jnp.degrees(wrap(navigation.position[1])),
        height_m=navigation.height,
        **{f"v{axis}_m_s": v for axis, v in zip("ned", navigation.velocity_n, strict=True)},
        roll_deg=roll,
        pitch_deg=pitch,
        heading_deg=yaw % 360,
        true_airspeed_m_s=airspeed,
        alpha_deg=jnp.degrees(alpha),
        beta_deg=jnp.degrees(beta),
        **{f"wind_{axis}_m_s": w for axis, w in zip("ned", wind_n, strict=True)},
    )


def navigation_errors(
    true: NavigationState, computed: NavigationState
) -> tuple[Vector, Vector, Vector]:
    """True minus computed position, velocity and attitude, along north, east and down."""
    return (
        position_error_n(true.position, computed.position),
        true.velocity_n - computed.velocity_n,
        to_rotation_vector(between(true.q_nb, computed.q_nb)),
    )


def accuracy_columns(solution: Solution) -> OrderedDict[str, Scalar]:
    """The 95 % radius and the time left, of which a method may report either, both or none."""
    columns: OrderedDict[str, Scalar] = OrderedDict()
    if solution.covariance is not None:
        columns[RADIUS] = radius_95(solution.covariance)
    if solution.rnav5_time_left is not None:
        columns[TIME_LEFT] = solution.rnav5_time_left
    return columns


def reported_accuracy(solution: Solution) -> tuple[Float[Array, "9 *members"], Scalar, Scalar]:
    """The deviations, the 95 % radius and the time left. NaN stands for what a method omits."""
    none = jnp.full_like(solution.navigation.height, jnp.nan)
    covariance, columns = solution.covariance, accuracy_columns(solution)
    sigmas = jnp.stack([none] * 9) if covariance is None else jnp.sqrt(variances(covariance))
    return sigmas, columns.get(RADIUS, none), columns.get(TIME_LEFT, none)
