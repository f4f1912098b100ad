"""How wrong each output may still be, once the calibration that was found has been taken off."""

import math
from typing import Any

from jaxnav.arrays import array_module
from jaxnav.navigators import AirStatistics
from jaxnav.sensors import Sensors

PITOT_SCALE_WITH_GNSS = 0.02
"""GNSS leaves at least this share of a pitot's scale in doubt, since the wind changes too."""
SIDESLIP_INFORMATION = 0.002
"""What a second without sideslip tells of a wind that is taken for steady but wanders, in s/m²."""
VANE = math.radians(3.0), 0.2
"""The bias in radians and the scale. The upwash of wing and fuselage makes both."""
# In m/s: what the wind's wander leaves in an airspeed that no pitot measures.
_WIND_ERROR = 2.0


def compute_bias_sigma(sensors: Sensors) -> Any:
    """Return the deviations of the six biases of an IMU that has not been calibrated in flight."""
    xp, triads = array_module(sensors), (sensors.accelerometer, sensors.gyro)
    return xp.repeat(xp.array([xp.hypot(each.turn_on_bias, each.bias) for each in triads]), 3)


def get_scale_sigma(sensors: Sensors) -> Any:
    """Return the deviations of the IMU's six scale factors."""
    xp = array_module(sensors)
    return xp.repeat(xp.array([sensors.accelerometer.scale_factor, sensors.gyro.scale_factor]), 3)


def compute_sigmas_without_pitot(nose_n: Any, seconds: Any) -> tuple[Any, float]:
    """Return the bias and the scale of a reconstructed airspeed. Only turns show the headwind."""
    xp = array_module(nose_n, seconds)
    heading = xp.arctan2(nose_n[:, 1], nose_n[:, 0])
    turning = (1 - xp.abs(xp.exp(2j * heading).mean())) / 2
    information = SIDESLIP_INFORMATION * seconds * turning + AirStatistics().steady_sigma ** -2
    return xp.sqrt(_WIND_ERROR**2 + 1 / information), PITOT_SCALE_WITH_GNSS
