"""The measurements of GNSS, barometer and magnetometer that aid the INS (2.3.2)."""

import dataclasses
import math
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jaxnav.arrays import Flag, Real, Scalar, Vector, cross, dot, stack
from jaxnav.earth._atmosphere import geometric_height
from jaxnav.earth._rotations import rotate, rotate_back, to_euler, wrap
from jaxnav.earth._wgs84 import LocalEarth
from jaxnav.estimation._kalman import Covariance, Observations
from jaxnav.estimation._layout import Errors, diagonal
from jaxnav.motion._state import ImuSample
from jaxnav.navigators.inertial._error_state import (
    FLICKER_WALK_TIME,
    INS_LAYOUT,
    INSTALLATION_LAYOUT,
    InsEstimate,
    inflate_covariance,
    last_sample,
    layout_for,
)
from jaxnav.sensors._descriptions import Sensors
from jaxnav.sensors._measurements import Measurements, Reading

# Flicker noise does not average out between the samples of a second or two.
_FLICKER_WEIGHT = 20.0
# Nor does rounding, whose variance is a twelfth of the squared step.
_ROUNDING_WEIGHT = _FLICKER_WEIGHT / 12
# Floors that keep the filter alive with ideal sensors: metres, m/s and radians.
_LEAST_POSITION_NOISE, _LEAST_VELOCITY_NOISE, _LEAST_HEADING_NOISE = 0.05, 0.005, 1e-4
# The share of a flicker's variance that is slower than the filter.
_SLOW_FLICKER = 0.7
# However good the gyros are, turns show GNSS the heading again within about so many seconds.
_LONGEST_FLICKER_TIME = 300.0
_WEAKEST_FIELD = 2e-6  # T
_HEIGHT_ROW = 6
# This share of each rejected residual is put down to a jump. A few in a row open the gate.
_JUMP_SHARE = 0.1
# Below the first speed the aircraft stands; above the second it has a course. In m/s.
_STANDING, _ROLLING = 0.5, 3.0
# These are densities: twice a variance, times the seconds for which the error lasts.
_STANDING_RATE = 2 * 0.005**2 * 1.0
_TAXIING_CRAB = 2 * math.radians(5) ** 2 * 2.0
_CROSSWIND = 2 * 10.0**2 * 200.0


class Residual(NamedTuple):
    """Measured minus predicted."""

    value: Scalar
    valid: Flag


def has_fix(gnss: Reading) -> Flag:
    return gnss.valid[0] & gnss.valid[1]


def has_compass(measurements: Measurements) -> bool:
    return measurements.magnetic_field_b is not None or measurements.magnetic_heading is not None


def height_residual(inertial: InsEstimate, measurements: Measurements) -> Residual:
    """Return the barometer's residual in metres (2.3.2.2)."""
    navigation, reading = inertial.navigation, measurements.pressure_altitude
    if reading is None:
        return Residual(jnp.zeros_like(navigation.height), jnp.array(False))
    predicted = navigation.height + inertial.barometer_bias + navigation.velocity_n[2] * reading.age
    return Residual(geometric_height(reading.value[0]) - predicted, reading.valid[0])


def heading_residual(
    inertial: InsEstimate, measurements: Measurements, field_n: Vector
) -> Residual:
    """Return the residual of magnetometer or compass in radians, without the dip (2.3.2.4)."""
    q_nb = inertial.navigation.q_nb
    rate_b = inertial.remove_biases(last_sample(measurements)).rate_b
    if (reading := measurements.magnetic_field_b) is not None:
        valid = reading.valid[0] & reading.valid[1] & reading.valid[2]
        calibration = inertial.calibration
        field_b = reading.value if calibration is None else calibration.undistort(reading.value)
        seen_n = rotate(q_nb, field_b - reading.age * cross(rate_b, field_b))
        # An absent sample is zero, where atan2 has no gradient.
        along = jnp.where(valid, seen_n[0] * field_n[0] + seen_n[1] * field_n[1], 1.0)
        along = jnp.where(along == 0, 1.0, along)
        return Residual(jnp.arctan2(seen_n[0] * field_n[1] - seen_n[1] * field_n[0], along), valid)
    if (reading := measurements.magnetic_heading) is not None:
        declination = jnp.arctan2(field_n[1], field_n[0])
        heading = reading.value[0] + declination + reading.age * rotate(q_nb, rate_b)[2]
        return Residual(wrap(heading - to_euler(q_nb)[2]), reading.valid[0])
    return Residual(jnp.zeros_like(q_nb[0]), jnp.array(False))


def aiding_observations(
    inertial: InsEstimate,
    earth: LocalEarth,
    measurements: Measurements,
    imu: ImuSample,
    field_n: Vector,
    sensors: Sensors,
    heading_interval: Real = 1.0,
) -> Observations:
    """Linearise GNSS position and velocity, the barometer, and then the magnetic rows.

    `imu` is the frame's mean sample. The heading stands for `heading_interval` seconds.
    """
    gnss, navigation, members = measurements.gnss, inertial.navigation, field_n.shape[1:]
    layout, imu = layout_for(sensors), inertial.remove_biases(imu)
    force_n = rotate(navigation.q_nb, imu.specific_force_b)
    acceleration_n = stack(force_n[0], force_n[1], force_n[2] + earth.gravity)
    offset_n, fix_velocity_n = earth.offset_n(gnss.value[:3], navigation.position), gnss.value[3:]
    linear = ["position", "velocity", "barometer_bias"]
    if sensors.installation is not None:
        antenna_b = sensors.installation.antenna_b
        offset_n -= rotate(navigation.q_nb, antenna_b)
        fix_velocity_n -= rotate(navigation.q_nb, cross(imu.rate_b, antenna_b))
        linear.append("gnss_lag")

    def linear_residuals(errors: Errors) -> Vector:
        true = inertial.correct(errors, earth)
        velocity_n = true.navigation.velocity_n
        age = gnss.age if true.calibration is None else gnss.age + true.calibration.gnss_lag
        return stack(
            *(offset_n - errors["position"] + age * velocity_n),
            *(fix_velocity_n - velocity_n + age * acceleration_n),
            height_residual(true, measurements).value,
        )

    residual, slope = layout.linearise(linear_residuals, members, linear)
    # The last entry only broadcasts the flags, which members may share.
    valid = stack(
        *[has_fix(gnss)] * 2,
        *gnss.valid[2:],
        height_residual(inertial, measurements).valid,
        jnp.zeros(members, dtype=bool),
    )[:-1]
    variance = stack(
        *fix_variances(sensors, measurements, navigation.velocity_n),
        *_other_variances(sensors, navigation.velocity_n, acceleration_n),
    )
    if sensors.installation is not None and measurements.magnetic_field_b is not None:
        magnetic = _field_rows(inertial, earth, measurements, field_n, sensors)
    else:
        magnetic = _heading_row(inertial, earth, measurements, field_n, sensors, heading_interval)
    parts = zip(Observations(residual, -slope, variance, valid), magnetic, strict=True)
    rows = Observations(*map(jnp.concatenate, parts))
    return rows._replace(residual=jnp.where(rows.valid, rows.residual, 0.0))


def _heading_row(
    inertial: InsEstimate,
    earth: LocalEarth,
    measurements: Measurements,
    field_n: Vector,
    sensors: Sensors,
    interval: Real,
) -> Observations:
    # Linearisation at the measured field, the slope would share the residual's noise, and their
    # product would tilt a coasting INS steadily about the east axis.
    expected, members = measurements, field_n.shape[1:]
    if (reading := measurements.magnetic_field_b) is not None:
        field_b = rotate_back(inertial.navigation.q_nb, field_n)
        predicted = Reading(field_b, reading.valid, jnp.zeros(()))
        expected = dataclasses.replace(measurements, magnetic_field_b=predicted)

    def residuals(errors: Errors) -> Vector:
        return heading_residual(inertial.correct(errors, earth), expected, field_n).value[None]

    _, slope = layout_for(sensors).linearise(residuals, members, ("attitude",))
    value, valid = heading_residual(inertial, measurements, field_n)
    weight: Real = _FLICKER_WEIGHT
    if sensors.installation is None:
        weight = _flicker_time(sensors, field_n) / interval
    white, flicker = sensors.magnetometer
    variance = (white**2 + weight * flicker**2) / (field_n[0] ** 2 + field_n[1] ** 2)
    variance += _LEAST_HEADING_NOISE**2
    return Observations(value[None], -slope, variance[None], jnp.broadcast_to(valid, (1, *members)))


def _flicker_time(sensors: Sensors, field_n: Vector) -> Scalar:
    """Return the density of the magnetometer's flicker over its variance, as the filter meets it.

    The density of flicker grows with the time over which it is averaged. That is about half the
    time in which the gyros drift as far as the flicker turns the heading.
    """
    angle = sensors.magnetometer.flicker / horizontal_field(field_n) + _LEAST_HEADING_NOISE
    return 1 / (2 * sensors.gyro.bias / angle + 1 / _LONGEST_FLICKER_TIME)


def _field_rows(
    inertial: InsEstimate,
    earth: LocalEarth,
    measurements: Measurements,
    field_n: Vector,
    sensors: Sensors,
) -> Observations:
    """Linearise all three axes of the magnetometer, which its calibration needs."""
    reading = measurements.magnetic_field_b
    rate_b = inertial.remove_biases(last_sample(measurements)).rate_b
    assert reading is not None

    def residuals(errors: Errors) -> Vector:
        true = inertial.correct(errors, earth)
        field_b = rotate_back(true.navigation.q_nb, field_n)
        assert true.calibration is not None
        then_b = field_b + reading.age * cross(rate_b, field_b)
        return reading.value - true.calibration.distort(then_b)

    varied = ("attitude", "hard_iron", "soft_iron")
    residual, slope = INSTALLATION_LAYOUT.linearise(residuals, field_n.shape[1:], varied)
    variance = jnp.full_like(residual, sensors.magnetometer.variance(_FLICKER_WEIGHT))
    return Observations(residual, -slope, variance, jnp.broadcast_to(reading.valid, residual.shape))


def inflate_after_rejections(
    covariance: Covariance, rows: Observations, used: Array, aided: Flag, field_n: Vector
) -> Covariance:
    """Make room for a jump in a real barometer or magnetometer, which else stays locked out."""
    missed = jnp.where(rows.valid & ~used, _JUMP_SHARE * rows.residual, 0.0)
    sigmas: dict[str, Real | list[Real]] = {"barometer_bias": missed[_HEIGHT_ROW]}
    magnetic = missed[_HEIGHT_ROW + 1 :]
    if len(magnetic) == 3:
        turn = jnp.sqrt(dot(magnetic, magnetic) / (field_n[0] ** 2 + field_n[1] ** 2) + 1e-30)
        sigmas |= {"hard_iron": list(magnetic), "attitude": [0.0, 0.0, turn]}
    return inflate_covariance(covariance, aided, **sigmas)


def reported_covariance(
    covariance: Covariance, field_n: Vector, since_fix: Scalar, sensors: Sensors
) -> Covariance:
    """Return the covariance of position, velocity and attitude that users are told.

    It includes the slow flicker of the aids, which a filter cannot average out.
    """
    horizontal, vertical = sensors.gnss_horizontal.flicker, sensors.gnss_vertical.flicker
    # Without an installation, the heading's row has allowed for the slow flicker already.
    compass = sensors.magnetometer.flicker / horizontal_field(field_n)
    compass *= sensors.installation is not None
    flicker = INS_LAYOUT.join(
        since_fix.shape,
        position=[horizontal, horizontal, vertical],
        velocity=sensors.gnss_velocity.flicker,
        attitude=[0.0, 0.0, compass],
    )
    added = _SLOW_FLICKER * flicker[:9] ** 2
    if sensors.installation is None:
        # Real weather goes on moving a barometer as its random walk does. Flicker alone is bounded.
        walked = jnp.maximum(since_fix / FLICKER_WALK_TIME - 2 * _SLOW_FLICKER, 0)
        added = added.at[2].add(-walked * sensors.barometer.flicker**2)
    return covariance[:9, :9] + diagonal(added)


def horizontal_field(field_n: Vector) -> Scalar:
    """Return the field's horizontal strength, with a floor for before it has been looked up."""
    return jnp.maximum(jnp.hypot(field_n[0], field_n[1]), _WEAKEST_FIELD)


def fix_variances(sensors: Sensors, measurements: Measurements, velocity_n: Vector) -> list[Scalar]:
    """Return a fix's variances north and east: the receiver's, or the log's if they are worse."""
    mistimed = _LEAST_POSITION_NOISE**2 + (sensors.timing * velocity_n) ** 2
    # Along a curved path a wrong time stamp shows in both horizontal axes.
    variance = sensors.gnss_horizontal.variance() + mistimed[0] + mistimed[1]
    if measurements.gnss_scatter is not None:
        variance = jnp.maximum(variance, measurements.gnss_scatter**2)
    if measurements.gnss_rounding is None:
        return [variance, variance]
    return [variance + _ROUNDING_WEIGHT * step**2 for step in measurements.gnss_rounding]


def _other_variances(sensors: Sensors, velocity_n: Vector, acceleration_n: Vector) -> list[Real]:
    """Return the variances of the receiver's height and velocity, and of the barometer."""
    mistimed_height = _LEAST_POSITION_NOISE**2 + (sensors.timing * velocity_n[2]) ** 2
    mistimed_velocity = sensors.timing**2 * dot(acceleration_n, acceleration_n)
    velocity = sensors.gnss_velocity.variance() + _LEAST_VELOCITY_NOISE**2 + mistimed_velocity
    return [
        sensors.gnss_vertical.variance() + mistimed_height,
        *[velocity] * 3,
        sensors.barometer.variance() + _LEAST_POSITION_NOISE**2,
    ]


def course_row(
    inertial: InsEstimate, earth: LocalEarth, imu: ImuSample, airborne: Flag, span: Scalar
) -> Observations:
    """Bound the heading while GNSS is good, in a log that has no magnetometer or compass.

    GNSS shows the heading only while the aircraft accelerates. In between, a real gyro would turn
    it beyond the filter's linear range. This row says that the nose points roughly along the
    course, and does not turn while the aircraft stands. It stands for `span` seconds, and is not
    valid where that is zero.
    """
    north, east, _ = inertial.navigation.velocity_n
    speed, course = jnp.hypot(north, east), jnp.arctan2(east, north)
    standing = ~airborne & (speed < _STANDING)

    def residual(errors: Errors) -> Vector:
        true = inertial.correct(errors, earth)
        turning = rotate(inertial.navigation.q_nb, true.remove_biases(imu).rate_b)[2]
        return jnp.where(standing, -turning, wrap(course - to_euler(true.navigation.q_nb)[2]))[None]

    value, slope = INSTALLATION_LAYOUT.linearise(residual, speed.shape, ("attitude", "gyro_bias"))
    crab = jnp.where(airborne, _CROSSWIND / jnp.maximum(speed, _ROLLING) ** 2, _TAXIING_CRAB)
    variance = jnp.where(standing, _STANDING_RATE, crab) / jnp.where(span > 0, span, 1.0)
    valid = (span > 0) & (standing | (speed > _ROLLING))
    return Observations(value, -slope, variance[None], valid[None])
