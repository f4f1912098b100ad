"""How wrong each output may still be, once the calibration that was found has been taken off."""

import math
from typing import Any

from jaxnav.arrays import array_module
from jaxnav.sensors import Sensors

PITOT_SCALE_WITH_GNSS = 0.02
"""GNSS leaves at least this share of a pitot's scale in doubt, since the wind changes too."""
AIRSPEED_WITHOUT_PITOT = 2.0, 0.02
"""The bias in m/s and the scale, which the error of the estimated wind leaves."""
VANE = math.radians(3.0), 0.2
"""The bias in radians and the scale. The upwash of wing and fuselage makes both."""


def compute_bias_sigma(sensors: Sensors) -> Any:
    """Return the deviations of the six biases of an IMU that has not been calibrated in flight."""
    xp, triads = array_module(sensors), (sensors.accelerometer, sensors.gyro)
    return xp.repeat(xp.array([xp.hypot(each.turn_on_bias, each.bias) for each in triads]), 3)


def get_scale_sigma(sensors: Sensors) -> Any:
    """Return the deviations of the IMU's six scale factors."""
    xp = array_module(sensors)
    return xp.repeat(xp.array([sensors.accelerometer.scale_factor, sensors.gyro.scale_factor]), 3)
