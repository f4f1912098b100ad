"""The loops that aid the modified INS (3.2.2), and the errors that they leave.

They apply the barometer and the magnetometer with fixed gains, so no covariance is involved.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp

from jaxnav.arrays import Real, Scalar, Vector, norm, stack
from jaxnav.earth._rotations import about_down, compose, rotate
from jaxnav.earth._wgs84 import SCHULER_FREQUENCY, STANDARD_GRAVITY, LocalEarth
from jaxnav.estimation._kalman import Covariance
from jaxnav.motion._modified import DAMPING_RATIO, Guidance
from jaxnav.motion._strapdown import free_fall_n
from jaxnav.navigators._processes import GaussMarkov
from jaxnav.navigators._settings import Settings, gyro_drift
from jaxnav.navigators.inertial._aiding import (
    Residual,
    heading_residual,
    height_residual,
    horizontal_field,
)
from jaxnav.navigators.inertial._error_state import InsEstimate, mean_sample
from jaxnav.sensors._descriptions import Sensors
from jaxnav.sensors._measurements import Measurements

# With turns = "schuler", flight counts as accelerated beyond either threshold.
_TURN_RATE, _LOAD_FACTOR_CHANGE = math.radians(0.5), 0.1
# One wild barometer sample moves the height as an error of this many metres would.
_HEIGHT_RESIDUAL_LIMIT = 50.0


class LoopTimers(NamedTuple):
    """Seconds since each loop's last sample, so that the gains hold at any sensor rate."""

    since_height: Scalar
    since_heading: Scalar


def guidance(
    inertial: InsEstimate,
    earth: LocalEarth,
    reference_before_n: Vector,
    reference_n: Vector,
    measurements: Measurements,
    settings: Settings,
) -> Guidance:
    """Guide the modified INS by a reference velocity, given at the start and the end of a frame."""
    velocity_n = (reference_before_n + reference_n) / 2
    frequency = settings.tilt_frequency + jnp.zeros_like(earth.gravity)
    if settings.turns == "compensate":
        acceleration_n = (reference_n - reference_before_n) / measurements.duration
        return Guidance(velocity_n, acceleration_n - free_fall_n(earth, velocity_n), frequency)
    if settings.turns == "schuler":
        imu = inertial.remove_biases(mean_sample(measurements))
        turning = jnp.abs(rotate(inertial.navigation.q_nb, imu.rate_b)[2]) > _TURN_RATE
        loaded = jnp.abs(norm(imu.specific_force_b) / earth.gravity - 1) > _LOAD_FACTOR_CHANGE
        frequency = jnp.where(turning | loaded, SCHULER_FREQUENCY, frequency)
    return Guidance(velocity_n, jnp.zeros_like(velocity_n), frequency)


def apply_loops(
    inertial: InsEstimate,
    loops: LoopTimers,
    measurements: Measurements,
    field_n: Vector,
    settings: Settings,
) -> tuple[InsEstimate, LoopTimers, Scalar]:
    """Correct height and heading. Also return the change of the heading."""
    height = height_residual(inertial, measurements)
    height = height._replace(
        value=jnp.clip(height.value, -_HEIGHT_RESIDUAL_LIMIT, _HEIGHT_RESIDUAL_LIMIT)
    )
    heading = heading_residual(inertial, measurements, field_n)
    rise, since_height = _loop_correction(
        height, loops.since_height + measurements.duration, settings.height_time
    )
    turn, since_heading = _loop_correction(
        heading, loops.since_heading + measurements.duration, settings.heading_time
    )
    # Three equal poles: height, vertical velocity and the bias of the z accelerometer.
    navigation, time = inertial.navigation, settings.height_time
    corrected = InsEstimate(
        navigation.replace(
            position=navigation.position + stack(0.0, 0.0, 3 * rise),
            velocity_n=navigation.velocity_n - stack(0.0, 0.0, 3 * rise / time),
            q_nb=compose(about_down(turn), navigation.q_nb),
        ),
        inertial.biases.at[2].add(rise / time**2),
    )
    return corrected, LoopTimers(since_height, since_heading), turn


def attitude_errors(field_n: Vector, sensors: Sensors, settings: Settings) -> list[GaussMarkov]:
    """Model the attitude errors about north, east and down by the loops' steady states."""
    frequency, drift, air = settings.tilt_frequency, gyro_drift(sensors), settings.expected.air
    # The reference velocity lacks the changes of the wind.
    unseen = 2 * air.wind_sigma**2 / air.wind_time * frequency / (4 * DAMPING_RATIO)
    pushed = unseen + sensors.accelerometer.bias**2
    tilt = (2 * DAMPING_RATIO * drift / frequency) ** 2 + pushed / STANDARD_GRAVITY**2
    # The magnetometer reads a tilt about north as a heading.
    compass = (sensors.magnetometer.flicker**2 + field_n[2] ** 2 * tilt) / horizontal_field(
        field_n
    ) ** 2
    heading = compass + (drift * settings.heading_time) ** 2
    return [GaussMarkov(jnp.sqrt(variance), frequency / 2) for variance in (tilt, tilt, heading)]


def vertical_variances(
    handed_over: Covariance, sensors: Sensors, settings: Settings
) -> tuple[Scalar, Scalar]:
    """Return the variances of height and vertical velocity in an outage.

    `handed_over` is the INS filter's covariance when GNSS was lost.
    """
    barometer = sensors.barometer.flicker**2
    return (
        handed_over[2, 2] + sensors.gnss_vertical.flicker**2 + barometer,
        handed_over[5, 5] + barometer / settings.height_time**2,
    )


def _loop_correction(
    residual: Residual, elapsed: Scalar, time_constant: Real
) -> tuple[Scalar, Scalar]:
    """Return the part of a residual that is due after `elapsed` seconds, and the time left over."""
    # The cap keeps a loop stable across a gap in its samples.
    gain = jnp.minimum(elapsed / time_constant, 0.2)
    due = jnp.where(residual.valid, gain * residual.value, 0.0)
    return due, jnp.where(residual.valid, 0.0, elapsed)
