"""The columns of a track, true or navigated."""

from collections import OrderedDict

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.aircraft._flow import air_data
from jaxnav.arrays import Quaternion, Scalar, Vector, stack
from jaxnav.earth._rotations import between, to_euler, to_rotation_vector, wrap
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.estimation._layout import variances
from jaxnav.motion._state import NavigationState
from jaxnav.navigators._accuracy import radius_95
from jaxnav.navigators._interface import Solution

RADIUS, TIME_LEFT = "radius_95_m", "rnav5_time_left_s"
SIGMAS = (
    *(f"sigma_{axis}_m" for axis in ("north", "east", "height")),
    *(f"sigma_v{axis}_m_s" for axis in "ned"),
    *(f"sigma_{angle}_deg" for angle in ("roll", "pitch", "heading")),
)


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
    """The 95 % radius, the time left and the `SIGMAS`, as far as the method reports them."""
    columns = _radius_and_time_left(solution)
    if (covariance := solution.covariance) is not None:
        angles = _euler_sigmas(solution.navigation.q_nb, covariance[6:, 6:])
        sigmas = *jnp.sqrt(variances(covariance)[:6]), *map(jnp.degrees, angles)
        columns.update(zip(SIGMAS, sigmas, strict=True))
    return columns


def reported_accuracy(solution: Solution) -> tuple[Float[Array, "9 *members"], Scalar, Scalar]:
    """The deviations, the 95 % radius and the time left. NaN stands for what a method omits."""
    none = jnp.full_like(solution.navigation.height, jnp.nan)
    covariance, columns = solution.covariance, _radius_and_time_left(solution)
    sigmas = jnp.stack([none] * 9) if covariance is None else jnp.sqrt(variances(covariance))
    return sigmas, columns.get(RADIUS, none), columns.get(TIME_LEFT, none)


def _radius_and_time_left(solution: Solution) -> OrderedDict[str, Scalar]:
    columns: OrderedDict[str, Scalar] = OrderedDict()
    if solution.covariance is not None:
        columns[RADIUS] = radius_95(solution.covariance)
    if solution.rnav5_time_left is not None:
        columns[TIME_LEFT] = solution.rnav5_time_left
    return columns


def _euler_sigmas(q_nb: Quaternion, covariance_n: Float[Array, "3 3 *members"]) -> list[Scalar]:
    """The deviations of roll, pitch and heading, from the covariance of a small NED rotation."""
    _, pitch, yaw = to_euler(q_nb)
    north, east = jnp.cos(yaw), jnp.sin(yaw)
    # The change of each angle for a rotation about north, east and down.
    slopes = (
        stack(north / jnp.cos(pitch), east / jnp.cos(pitch), 0.0),
        stack(-east, north, 0.0),
        stack(north * jnp.tan(pitch), east * jnp.tan(pitch), 1.0),
    )
    return [jnp.sqrt((row[:, None] * covariance_n * row[None]).sum((0, 1))) for row in slopes]
