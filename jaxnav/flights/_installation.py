"""Turning the sensors of a tilted IMU into body axes."""

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from jaxnav.flights._columns import ACCELEROMETER, GYRO, MAGNETOMETER
from jaxnav.flights._map import InstallationTable
from jaxnav.flights._sources import Sources


def rotate_to_body(sources: Sources, table: pd.DataFrame, mounting: InstallationTable) -> None:
    """In place. The angles are the IMU's attitude in the body: yaw, then pitch, then roll."""
    angles = mounting.imu_yaw_deg, mounting.imu_pitch_deg, mounting.imu_roll_deg
    if not any(angles):
        return
    body_from_imu = Rotation.from_euler("ZYX", angles, degrees=True).as_matrix()
    for axes in map(list, (ACCELEROMETER, GYRO, MAGNETOMETER)):
        if any(axis in table for axis in axes):
            rotated = table.reindex(columns=axes).to_numpy() @ body_from_imu.T
            if np.isnan(rotated).all():
                raise sources.fault(
                    "installation",
                    f"turning the IMU needs {', '.join(axes)} at the same instants. Map all "
                    "three with one clock and delay, or remove them.",
                )
            table[axes] = rotated
