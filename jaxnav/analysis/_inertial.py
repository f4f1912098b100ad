"""The errors of the unaided strapdown INS (2.2.2.1), and their observability (2.3.2.1)."""

import math
from collections.abc import Mapping
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from jaxnav._errors import InputError
from jaxnav.analysis._arguments import numbers
from jaxnav.analysis._conditions import given_state, read_track
from jaxnav.analysis._dynamics import ErrorDynamics, ErrorModel
from jaxnav.analysis._history import ErrorHistory
from jaxnav.analysis._propagation import Sources, propagate
from jaxnav.arrays import Scalar, Vector, stack
from jaxnav.earth._rotations import between, compose, rotate_back
from jaxnav.earth._wgs84 import local_earth
from jaxnav.motion._state import ImuSample, NavigationState
from jaxnav.motion._strapdown import free_fall_n, strapdown_step
from jaxnav.sensors._recorded import datasheet_sensors

_STATES = tuple(
    f"{part}_{axis}"
    for part in ("position", "velocity", "attitude")
    for axis in ("north", "east", "down")
)
_INPUTS = tuple(f"{sensor}_{axis}" for sensor in ("accelerometer", "gyro") for axis in "xyz")


def ins_error_dynamics(
    position: ArrayLike, velocity_n: ArrayLike, attitude: ArrayLike, specific_force_b: ArrayLike
) -> ErrorDynamics:
    """Linearise the errors of a strapdown INS at one state (2-22).

    Args:
        position: Latitude and longitude in radians, and height in metres.
        velocity_n: The velocity north, east and down in m/s.
        attitude: Roll, pitch and heading in radians.
        specific_force_b: The specific force in body axes in m/s².

    Returns:
        The matrices for errors of position (in metres), velocity and attitude, each north, east and
        down, driven by those of the accelerometers and gyros.
    """
    state = given_state(position, velocity_n, attitude)
    force = numbers("specific_force_b", specific_force_b, (3,))
    return _GIVEN_FORCE.at(np.hstack([state, force[None]]))


def ins_errors(
    track: pd.DataFrame,
    imu: str | Path = "low",
    *,
    errors: Mapping[str, ArrayLike] | None = None,
    sigmas: Mapping[str, float] | None = None,
    correlation_times: Mapping[str, float] | None = None,
) -> ErrorHistory:
    """Carry the errors of an unaided INS, and their correlations, along a track (2.3.2.1).

    The dictionaries take the names of `ins_error_dynamics`, and values in SI units and radians. A
    key like "gyro" stands for each of its axes.

    Args:
        track: The truth from `jaxnav.simulate`, or the track from `jaxnav.navigate`.
        imu: The grade or IMU file that gives white noise, and the deviations of the sensors'
            biases unless `sigmas` does.
        errors: Known errors: a state's at the start, and an input's as one number or one a row.
        sigmas: The deviations of random errors: a state's at the start, and an input's throughout.
        correlation_times: The seconds over which an input's random error varies. Without one it is
            constant.
    """
    path = read_track(track)
    try:
        sensors = datasheet_sensors(imu)
    except InputError as error:
        raise InputError(str(error).removeprefix("--")) from None
    triads = {"accelerometer": sensors.accelerometer, "gyro": sensors.gyro}
    biases = {name: math.hypot(triad.turn_on_bias, triad.bias) for name, triad in triads.items()}
    sources = Sources.given(_ON_TRACK, len(path.time), errors, sigmas, correlation_times, biases)
    noise = np.repeat([float(triad.noise) for triad in triads.values()], 3)
    conditions = np.hstack([path.states, path.acceleration_n])
    return propagate(_ON_TRACK, path.time, conditions, sources._replace(noise=noise))


def _error_step(
    errors: Float[Array, " 15"], dt: Scalar, condition: Float[Array, " 13"]
) -> Float[Array, " 9"]:
    """`condition` is the packed state and the specific force."""
    computed, force = NavigationState(condition[:10]), condition[10:]

    def advance(state: NavigationState, force: Vector, rate: Vector) -> NavigationState:
        # Each has the Earth of its own position, which gives the vertical divergence.
        sample = ImuSample(force, rate)
        return strapdown_step(state, local_earth(state.position), sample, sample, dt)

    true = NavigationState.of(
        computed.position + local_earth(computed.position).position_rate(errors[:3]),
        computed.velocity_n + errors[3:6],
        compose(stack(1.0, *(errors[6:9] / 2)), computed.q_nb),
    )
    # Errors in NED do not depend on how fast the body turns.
    true = advance(true, force + errors[9:12], errors[12:])
    computed = advance(computed, force, jnp.zeros(3))
    return jnp.concatenate(
        [
            local_earth(computed.position).offset_n(true.position, computed.position),
            true.velocity_n - computed.velocity_n,
            2 * between(true.q_nb, computed.q_nb)[1:],
        ]
    )


def _error_step_on_track(
    errors: Float[Array, " 15"], dt: Scalar, condition: Float[Array, " 13"]
) -> Float[Array, " 9"]:
    """`condition` ends in the acceleration in NED, from which (2-3) gives the specific force."""
    state = NavigationState(condition[:10])
    force_n = condition[10:] - free_fall_n(local_earth(state.position), state.velocity_n)
    return _error_step(errors, dt, condition.at[10:].set(rotate_back(state.q_nb, force_n)))


_GIVEN_FORCE = ErrorModel(_error_step, _STATES, _INPUTS)
_ON_TRACK = ErrorModel(_error_step_on_track, _STATES, _INPUTS)
