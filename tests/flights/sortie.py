"""A whole sortie from plain kinematics, whose lift-off and touchdown are known."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from jaxnav.flights._columns import ACCELEROMETER, GNSS, GYRO, MAGNETOMETER


class Kind(NamedTuple):
    taxi: float
    rotation: float
    cruise: float
    roll_time: float
    climb: float
    turn_rate: float


MODEL, LIGHT, JET = (
    Kind(2, 12, 17, 4, 2.0, 0.2),
    Kind(6, 28, 50, 18, 3.5, 0.06),
    Kind(13, 70, 220, 35, 12.0, 0.03),
)
LIFT_OFF, TOUCHDOWN, END = 150.0, 550.0, 700.0


def sortie(kind=LIGHT, wind=0.0, runway_slope=0.0, rate=20, seed=0):
    """Parks, taxis, flies S-turns and circles over hills, lands and parks. GNSS comes at 1 Hz."""
    random, time = np.random.default_rng(seed), np.arange(END * rate + 1) / rate
    taxi, rotation, cruise, roll, climb, turn_rate = kind
    knots = [20, 30, LIFT_OFF - roll, LIFT_OFF, 240, 460, TOUCHDOWN, TOUCHDOWN + roll, 660, 670]
    speed = np.interp(
        time, knots, [0, taxi, taxi, rotation, cruise, cruise, rotation, taxi, taxi, 0]
    )
    aloft = np.interp(time, [LIFT_OFF, 200, 500, TOUCHDOWN], [0, 1, 1, 0])
    height = 50 * climb * aloft + 4 * climb * aloft**2 * np.sin(time / 6)
    height += 400 + runway_slope * _integral(speed * (aloft == 0), time)
    turning = turn_rate * aloft**2 * (0.6 + np.sin(time / 13))
    heading = _integral(turning, time)
    north, east = speed * np.cos(heading) + wind * aloft, speed * np.sin(heading)
    down = -np.gradient(height, time)
    bank = np.arctan(speed * turning / 9.81)
    attitude = Rotation.from_euler("ZYX", np.c_[heading, 0 * time, bank])
    smooth = pd.DataFrame(np.c_[north, east, down]).rolling(rate, center=True, min_periods=1).mean()
    force = attitude.inv().apply(np.gradient(smooth, time, axis=0) - [0, 0, 9.81])
    rates = np.c_[np.gradient(bank, time), turning * np.sin(bank), turning * np.cos(bank)]

    def noisy(values, deviation):
        return values + random.normal(0, deviation, np.shape(values))

    table = pd.DataFrame({"time_s": time})
    table[list(ACCELEROMETER)], table[list(GYRO)] = noisy(force, 0.05), noisy(rates, 0.002)
    table[list(MAGNETOMETER)] = noisy(attitude.inv().apply([21000, 1500, 44000]), 100)
    table["baro_altitude_m"] = noisy(height, 0.3)
    table["true_airspeed_m_s"] = np.abs(noisy(speed, 0.3))
    for name, size in {"aileron_rad": 0.05, "elevator_rad": 0.08, "rudder_rad": 0.02}.items():
        table[name] = noisy(size * np.sin(time * size * 20), 0.001)
    table["throttle"] = np.where(aloft > 0, 0.7, 0.1)
    latitude = 48 + noisy(_integral(north, time), 0.3) / 111_195
    longitude = 11 + _integral(east / np.cos(np.radians(latitude)), time) / 111_195
    velocity = noisy(np.c_[north, east, down], 0.05)
    table[list(GNSS)] = np.c_[latitude, longitude, noisy(height, 0.8), velocity]
    table.loc[table.index % rate > 0, list(GNSS)] = np.nan
    return table


def _integral(values, time):
    return np.cumsum(values) * (time[1] - time[0])
