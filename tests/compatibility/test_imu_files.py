"""IMU files keep their meaning."""

from pathlib import Path

import numpy as np
import pytest

from jaxnav import InputWarning
from jaxnav.sensors import datasheet_sensors

FOLDER = Path(__file__).with_name("imu-1")
DEGREE, MILLI_G = np.pi / 180, 9.80665e-3


def test_a_datasheet():
    sensors = datasheet_sensors(FOLDER / "imu.toml")
    gyro = [0.2 * DEGREE, 2 * DEGREE / 3600 / 0.388, 0.15 * DEGREE / 60, 500e-6, 1e-3]
    np.testing.assert_allclose(sensors.gyro, gyro, rtol=1e-3)
    # After 300 s the walk's Allan deviation is 0.02 mg, which is more than the instability.
    accelerometer = [0, 0.02 * MILLI_G / 0.388, 1e-3, 1e-3, 0.5e-3]
    np.testing.assert_allclose(sensors.accelerometer, accelerometer, rtol=1e-3)


def test_kalibrs_file():
    with pytest.warns(InputWarning, match="consumer: gyro.turn_on_bias_deg_h = 720, "):
        sensors = datasheet_sensors(FOLDER / "imu.yaml")
    np.testing.assert_allclose(sensors.gyro[1:3], [5e-5 / 0.388, 3e-4], rtol=1e-3)
    np.testing.assert_allclose(sensors.accelerometer[1:3], [1e-3 / 0.388, 2e-3], rtol=1e-3)
