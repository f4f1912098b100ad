"""How good the sensors are. Simulation draws errors from this; navigators are tuned by it."""

import math
import tomllib
from pathlib import Path
from typing import Any, Literal, NamedTuple

import equinox as eqx
import jax
from pydantic import field_validator

from jaxnav._errors import suggestion
from jaxnav.aircraft._flow import SURFACES
from jaxnav.arrays import Real, Vector, constant
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.files._content import read_text
from jaxnav.files._schema import NonNegative, Table

_DEGREE = math.pi / 180
_MICRO_G = 1e-6 * STANDARD_GRAVITY


class TriadErrors(NamedTuple):
    """The standard deviations of the errors of three gyros or three accelerometers (Table 4).

    Each is a scalar that holds for all three axes.
    """

    turn_on_bias: Real
    """The bias that is constant over a flight, in rad/s or m/s²."""
    bias: Real
    """The bias that wanders in flight as flicker noise, in rad/s or m/s²."""
    noise: Real
    """The density of the white noise, in rad/s/√Hz or m/s²/√Hz."""
    scale_factor: Real
    """The error of the scale, as a share of the reading."""
    misalignment: Real
    """The angle by which an axis is off, in radians."""


class ChannelErrors(NamedTuple):
    """The standard deviations of a sample's white and flicker noise, as scalars in SI units."""

    white: Real
    flicker: Real

    def variance(self, flicker_weight: float = 1.0) -> Real:
        """Return the variance of one sample, counting that of the flicker so many times."""
        return self.white**2 + flicker_weight * self.flicker**2


class Installation(NamedTuple):
    """How far a real aircraft's sensors may be from calibrated, as standard deviations."""

    hard_iron: Real
    """The magnetometer's offset along each axis, in tesla."""
    soft_iron: Real
    """The magnetometer's distortion, as a share of the field."""
    gnss_lag: Real
    """The time by which fixes are late, in seconds."""
    pitot_scale: Real
    """The error of the pitot's scale, as a share of the airspeed."""
    antenna_b: Vector
    """The known place of the GNSS antenna, in metres forward, right and down from the IMU."""


class ReferenceErrors(NamedTuple):
    """Deviations of each sample of `Measurements.reference`, chosen for a tactical grade."""

    position: float = 1.0
    velocity: float = 0.05
    tilt: float = 0.02 * _DEGREE
    heading: float = 0.05 * _DEGREE


class Sensors(eqx.Module):
    """How good an aircraft's sensors are.

    A simulator draws its errors from this, and a navigator tunes its filters by it. It is a pytree
    of scalars, so change one with `equinox.tree_at`, and differentiate with respect to any.
    `datasheet_sensors` and `installed_sensors` make one from the grade of an IMU.

    Barometer and GNSS positions are in metres, speeds in m/s, the magnetometer is in tesla,
    the surfaces are in radians, and the throttle is a share of its travel.
    """

    gyro: TriadErrors
    accelerometer: TriadErrors
    barometer: ChannelErrors
    airspeed: ChannelErrors
    magnetometer: ChannelErrors
    surface: ChannelErrors
    throttle: ChannelErrors
    gnss_horizontal: ChannelErrors
    gnss_vertical: ChannelErrors
    gnss_velocity: ChannelErrors
    timing: Real = 0.0
    """The deviation of the GNSS time stamps from those of the IMU, in seconds."""
    barometer_scale: Real = 0.05
    """The share by which pressure altitude may misstate a climb, on a day that is not standard."""
    installation: Installation | None = None
    """If given, navigators estimate these errors."""

    def of_controls(self, count: int) -> list[ChannelErrors]:
        """Return the errors of each of `count` controls: the surfaces, and then the throttles."""
        return [self.surface] * len(SURFACES) + [self.throttle] * (count - len(SURFACES))


class GyroTable(Table):
    """The gyros' errors. Each is one standard deviation, and holds for all three axes."""

    turn_on_bias_deg_h: NonNegative = 0.0
    """The bias that is constant over a flight, in °/h."""
    bias_deg_h: NonNegative = 0.0
    """The bias that wanders in flight, in °/h. Its Allan floor is 0.388 times this."""
    noise_deg_sqrt_h: NonNegative = 0.0
    """The white noise, or angle random walk, in °/√h."""
    scale_factor_ppm: NonNegative = 0.0
    """The error of the scale, in parts per million. It wanders in a simulated flight."""
    misalignment_mrad: NonNegative = 0.0
    """The angle by which an axis is off, in mrad. It wanders in a simulated flight."""


class AccelerometerTable(Table):
    """The accelerometers' errors. Each is one standard deviation, and holds for all three axes."""

    turn_on_bias_ug: NonNegative = 0.0
    """The bias that is constant over a flight, in µg."""
    bias_ug: NonNegative = 0.0
    """The bias that wanders in flight, in µg. Its Allan floor is 0.388 times this."""
    noise_ug_sqrt_hz: NonNegative = 0.0
    """The density of the white noise, in µg/√Hz."""
    scale_factor_ppm: NonNegative = 0.0
    """The error of the scale, in parts per million. It wanders in a simulated flight."""
    misalignment_mrad: NonNegative = 0.0
    """The angle by which an axis is off, in mrad. It wanders in a simulated flight."""


class ImuTable(Table):
    """The errors of an IMU. Each may also be given in the units of a datasheet."""

    gyro: GyroTable
    """The errors of the three gyros."""
    accelerometer: AccelerometerTable
    """The errors of the three accelerometers."""


class NoiseTable(Table):
    """A sensor's noise, in the unit that its key names."""

    white: NonNegative
    """The standard deviation of the white noise in one sample."""
    flicker: NonNegative
    """The standard deviation of the flicker noise, which wanders slowly."""

    def scaled(self, unit: float = 1.0) -> ChannelErrors:
        return ChannelErrors(self.white * unit, self.flicker * unit)


def imu_grades() -> dict[str, Any]:
    """Return the tables of the built-in grades by their names."""
    return tomllib.loads(read_text(Path(__file__).with_name("imu_grades.toml")))


def imu_grade(name: str) -> dict[str, Any]:
    """Return the table of a built-in grade."""
    grades = imu_grades()
    if name not in grades:
        raise ValueError(f"unknown IMU grade '{name}'. {suggestion(name, grades)}")
    return grades[name]


class SensorsTable(Table):
    """The `[sensors]` table of a scenario. Its defaults are in the scenario `thesis`."""

    imu: ImuTable
    """A grade (`"consumer"`, `"low"`, `"medium"`, `"high"` or `"ideal"`), the path of an IMU file,
    or the tables `gyro` and `accelerometer`. Tables change the inherited IMU key by key."""
    barometer_m: NoiseTable
    """The noise of the pressure altitude, in metres."""
    airspeed_m_s: NoiseTable
    """The noise of the pitot's airspeed, in m/s."""
    magnetometer_nt: NoiseTable
    """The noise of each axis of the magnetometer, in nT."""
    surface_deg: NoiseTable
    """The noise of each control surface's measured angle, in degrees."""
    throttle: NoiseTable
    """The noise of the measured throttle, as a share of its travel."""
    gnss_horizontal_m: NoiseTable
    """The noise of the GNSS position along north and along east, in metres."""
    gnss_vertical_m: NoiseTable
    """The noise of the GNSS height, in metres."""
    gnss_velocity_m_s: NoiseTable
    """The noise of each axis of the GNSS velocity, in m/s."""
    gnss_rate_hz: Literal[1, 2, 5, 10] = 1
    """The rate of the GNSS fixes, in Hz."""
    pitot: bool = True
    """Whether the aircraft measures its airspeed."""
    reference_ins: bool = False
    """Whether navigators get a reference that is never denied. It is the true state at 10 Hz, with
    white errors of 1 m, 0.05 m/s, 0.02° in tilt and 0.05° in heading. `simulate` does not write
    it."""

    @field_validator("imu", mode="before")
    @classmethod
    def _look_up_grade(cls, imu: Any) -> Any:
        return imu_grade(imu) if isinstance(imu, str) else imu

    def build(self, timing: float = 0.0) -> Sensors:
        gyro, accelerometer = self.imu.gyro, self.imu.accelerometer
        sensors = Sensors(
            gyro=TriadErrors(
                gyro.turn_on_bias_deg_h * _DEGREE / 3600,
                gyro.bias_deg_h * _DEGREE / 3600,
                gyro.noise_deg_sqrt_h * _DEGREE / 60,
                gyro.scale_factor_ppm * 1e-6,
                gyro.misalignment_mrad * 1e-3,
            ),
            accelerometer=TriadErrors(
                accelerometer.turn_on_bias_ug * _MICRO_G,
                accelerometer.bias_ug * _MICRO_G,
                accelerometer.noise_ug_sqrt_hz * _MICRO_G,
                accelerometer.scale_factor_ppm * 1e-6,
                accelerometer.misalignment_mrad * 1e-3,
            ),
            barometer=self.barometer_m.scaled(),
            airspeed=self.airspeed_m_s.scaled(),
            magnetometer=self.magnetometer_nt.scaled(1e-9),
            surface=self.surface_deg.scaled(_DEGREE),
            throttle=self.throttle.scaled(),
            gnss_horizontal=self.gnss_horizontal_m.scaled(),
            gnss_vertical=self.gnss_vertical_m.scaled(),
            gnss_velocity=self.gnss_velocity_m_s.scaled(),
            timing=timing,
        )
        return jax.tree.map(constant, sensors)
