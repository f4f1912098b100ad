"""Turning the axes of the IMU and the magnetometer into those of the body."""

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from jaxnav.flights._columns import ACCELEROMETER, GYRO, MAGNETOMETER
from jaxnav.flights.maps._schema import InstallationTable
from jaxnav.flights.maps._sources import Sources


def mountings_of(installation: InstallationTable) -> tuple[Rotation, Rotation]:
    """The attitudes of the IMU and of the magnetometer in the body."""
    imu = installation.imu_angles
    return (
        Rotation.from_euler("ZYX", imu, degrees=True),
        Rotation.from_euler("ZYX", installation.magnetometer_angles or imu, degrees=True),
    )


def rotate_triads(table: pd.DataFrame, imu: Rotation, magnetometer: Rotation) -> list[str]:
    """In place. Returns the axes of a triad that stays as it is, because they share no instant."""
    unturned: list[str] = []
    for triad, mounting in ((ACCELEROMETER, imu), (GYRO, imu), (MAGNETOMETER, magnetometer)):
        if mounting.magnitude() > 0 and any(axis in table for axis in triad):
            rotated = table.reindex(columns=list(triad)).to_numpy() @ mounting.as_matrix().T
            if np.isnan(rotated).all():
                unturned = unturned or list(triad)
            else:
                table[list(triad)] = rotated
    return unturned


def rotate_to_body(sources: Sources, table: pd.DataFrame, installation: InstallationTable) -> None:
    """In place, as a map says."""
    if axes := rotate_triads(table, *mountings_of(installation)):
        raise sources.fault(
            "installation",
            f"turning the IMU needs {', '.join(axes)} at the same instants. Map all three with "
            "one clock and delay, or remove them.",
        )
