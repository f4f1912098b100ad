import numpy as np
import pandas as pd
import pytest

from jaxnav.flights._columns import ACCELEROMETER, GYRO
from jaxnav.sensors._recorded import datasheet_sensors
from jaxnav.simulation._degrading import with_imu_errors


def degraded(rate, seconds):
    table = pd.DataFrame({"time_s": np.arange(rate * seconds) / rate})
    table[[*ACCELEROMETER, *GYRO]] = [0.0, 0.0, -9.8, 0.0, 0.0, 0.0]
    table.loc[5, GYRO[1]] = np.nan
    sensors = datasheet_sensors("low")
    return with_imu_errors(table, sensors.accelerometer, sensors.gyro, seed=0)


@pytest.mark.parametrize("rate", [10, 200])
def test_the_angle_random_walk_is_that_of_table_4_at_any_rate(rate):
    sample = np.diff(degraded(rate, 100)[GYRO[0]][1:]).std() / np.sqrt(2)
    assert np.degrees(sample) / np.sqrt(rate) * 60 == pytest.approx(0.3, rel=0.07)


def test_errors_do_not_depend_on_later_rows_and_fill_no_gap():
    short, long = degraded(10, 20), degraded(10, 100)
    pd.testing.assert_frame_equal(short, long[: len(short)])
    assert long.isna().sum().sum() == 1
