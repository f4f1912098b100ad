"""A flight from plain kinematics over a flat Earth, whose attitude and flow angles are known."""

import functools

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from jaxnav.flights._columns import ACCELEROMETER, ATTITUDE, GNSS, GYRO

GRAVITY = 9.80665


@functools.cache
def _fly(seconds, rate):
    time = np.arange(seconds * rate + 1) / rate
    speed = 50 + 4 * np.sin(time / 7)
    course, climb = 1.2 * np.sin(time / 11), 0.04 * np.sin(time / 5) + 0.015 * np.sin(1.3 * time)
    along = Rotation.from_euler("ZY", np.c_[course, climb]).apply([1, 0, 0])
    velocity = speed[:, None] * along
    force = np.gradient(velocity, time, axis=0, edge_order=2) - [0, 0, GRAVITY]
    lift = force - along * (force * along).sum(axis=1, keepdims=True)
    load = np.linalg.norm(lift, axis=1)
    down = -lift / load[:, None]
    wind_axes = Rotation.from_matrix(np.stack([along, np.cross(down, along), down], axis=-1))
    # Banked beyond the balanced turn, the aircraft slips to that side.
    beta, alpha = 0.03 * np.sin(0.9 * time), 0.1 * load / GRAVITY * (50 / speed) ** 2 - 0.04
    attitude = wind_axes * Rotation.from_euler("XZY", np.c_[beta, -beta, alpha])
    turns = (attitude[:-1].inv() * attitude[1:]).as_rotvec() * rate
    rates = np.r_[turns[:1], (turns[1:] + turns[:-1]) / 2, turns[-1:]]
    travel = (np.cumsum(velocity, axis=0) - velocity / 2) / rate

    table = pd.DataFrame({"time_s": time})
    table[[*ACCELEROMETER, *GYRO]] = np.c_[attitude.apply(force, inverse=True), rates]
    table[list(ATTITUDE)] = attitude.as_euler("ZYX")[:, ::-1]
    table = table.assign(angle_of_attack_rad=alpha, sideslip_rad=beta, true_airspeed_m_s=speed)
    table = table.assign(baro_altitude_m=1000 - travel[:, 2], throttle=0.6 + 0.1 * np.sin(time / 7))
    table = table.assign(aileron_rad=0.2 * rates[:, 0], elevator_rad=-alpha, rudder_rad=beta)
    degrees = np.array([48, 11]) + travel[:, :2] / [111_200, 74_630]
    table[list(GNSS)] = np.c_[degrees, table["baro_altitude_m"], velocity]
    table.loc[table.index % rate > 0, list(GNSS)] = np.nan
    return table


def kinematic_flight(seconds=90, rate=100, without=GNSS):
    """Its flight table, without any error."""
    return _fly(seconds, rate).drop(columns=list(without))


def tilt_error(data, time, roll, pitch):
    """The degrees between each usable frame's gravity and the true one."""
    true = np.c_[-np.sin(pitch), np.sin(roll) * np.cos(pitch), np.cos(roll) * np.cos(pitch)]
    true = np.transpose([np.interp(data.time_s, time, axis) for axis in true.T])
    found = data.gravity_b / np.linalg.norm(data.gravity_b, axis=1, keepdims=True)
    return np.degrees(np.linalg.norm(np.cross(found, true), axis=1))[np.asarray(data.usable)]
