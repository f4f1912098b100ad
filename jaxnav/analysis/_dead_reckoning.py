"""The errors of heading and airspeed dead reckoning (2.2.1)."""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from jaxnav._errors import InputError
from jaxnav.analysis._arguments import numbers
from jaxnav.analysis._conditions import between_rows, columns, given_state, read_track
from jaxnav.analysis._dynamics import ErrorDynamics, ErrorModel
from jaxnav.analysis._history import ErrorHistory
from jaxnav.analysis._propagation import Sources, propagate
from jaxnav.arrays import Scalar, Vector, stack
from jaxnav.earth._rotations import rotate
from jaxnav.earth._wgs84 import local_earth
from jaxnav.motion._dead_reckoning import advance_position, air_velocity_along_heading
from jaxnav.motion._state import NavigationState

_STATES = ("position_north", "position_east")
_INPUTS = ("wind_north", "wind_east", "airspeed", "heading", "alpha", "beta")
# Within about 0.06° of the vertical, a heading says nothing of where the aircraft goes.
_LEAST_COSINE = 1e-3


def dead_reckoning_error_dynamics(
    position: ArrayLike, velocity_n: ArrayLike, attitude: ArrayLike, airspeed: float
) -> ErrorDynamics:
    """Linearise the errors of heading and airspeed dead reckoning at one state (2-16).

    Dead reckoning takes `alpha` and `beta` for zero, so their errors are the angles themselves.

    Args:
        position: Latitude and longitude in radians, and height in metres.
        velocity_n: The velocity north, east and down in m/s.
        attitude: Roll, pitch and heading in radians.
        airspeed: The true airspeed in m/s.

    Returns:
        The matrices for position errors in metres north and east, driven by errors of the wind, the
        airspeed, the heading and the flow angles.
    """
    state = given_state(position, velocity_n, attitude)
    return _MODEL.at(_conditions(state, numbers("airspeed", airspeed, ())[None]))


def dead_reckoning_errors(
    track: pd.DataFrame,
    *,
    errors: Mapping[str, ArrayLike] | None = None,
    sigmas: Mapping[str, float] | None = None,
    correlation_times: Mapping[str, float] | None = None,
) -> ErrorHistory:
    """Carry the position error of dead reckoning (2-17), and its covariance, along a track.

    The dictionaries take the names of `dead_reckoning_error_dynamics`, and values in SI units and
    radians. The key "wind" stands for both of its axes.

    Args:
        track: The truth from `jaxnav.simulate`, or another table with its columns.
        errors: Known errors: the position's at the start, and an input's as one number or one a
            row.
        sigmas: The deviations of random errors: the position's at the start, and an input's
            throughout.
        correlation_times: The seconds over which an input's random error varies. Without one it is
            constant.
    """
    path = read_track(track)
    airspeed = between_rows(columns(track, "true_airspeed_m_s")[:, 0])
    sources = Sources.given(_MODEL, len(path.time), errors, sigmas, correlation_times)
    return propagate(_MODEL, path.time, _conditions(path.states, airspeed), sources)


def _conditions(
    states: Float[np.ndarray, "rows 10"], airspeed: Float[np.ndarray, " rows"]
) -> Float[np.ndarray, "rows 11"]:
    sink_rate, (w, x, y, z) = states[:, 5], states[:, 6:].T
    if (slow := np.flatnonzero(airspeed <= np.abs(sink_rate))).size:
        raise InputError(
            f"Dead reckoning needs forward flight, but an airspeed of {airspeed[slow[0]]:g} m/s "
            f"comes with a vertical speed of {abs(sink_rate[slow[0]]):g} m/s. Leave out any time "
            "on the ground."
        )
    if (1 - (2 * (w * y - x * z)) ** 2 < _LEAST_COSINE**2).any():
        raise InputError("Dead reckoning needs a heading, and there is none at a pitch of 90°.")
    return np.column_stack([states, airspeed])


def _error_step(
    errors: Float[Array, " 8"], dt: Scalar, condition: Float[Array, " 11"]
) -> Float[Array, " 2"]:
    """`condition` is the packed state and the airspeed."""
    state, airspeed = NavigationState(condition[:10]), condition[10]

    def reckon_velocity_n(inputs: Float[Array, " 6"]) -> Vector:
        wind_north, wind_east, airspeed_error, heading_error, alpha, beta = inputs
        # The flow angles turn the path through the air away from the heading.
        north, east, _ = rotate(state.q_nb, stack(1.0, beta, alpha))
        course = jnp.arctan2(east, north) + heading_error
        wind_error = stack(wind_north, wind_east, 0.0)
        return (
            air_velocity_along_heading(airspeed + airspeed_error, course, state.velocity_n[2])
            + wind_error
        )

    def advance(position: Vector, velocity_n: Vector) -> Vector:
        return advance_position(position, local_earth(position), velocity_n, velocity_n, dt)

    offset = local_earth(state.position).position_rate(stack(*errors[:2], 0.0))
    velocity_error = reckon_velocity_n(errors[2:]) - reckon_velocity_n(jnp.zeros(6))
    true = advance(state.position + offset, state.velocity_n + velocity_error)
    computed = advance(state.position, state.velocity_n)
    return local_earth(computed).offset_n(true, computed)[:2]


_MODEL = ErrorModel(_error_step, _STATES, _INPUTS)
