"""Which way each control turns the aircraft, as a log shows it without any model."""

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float
from scipy.ndimage import uniform_filter1d

from jaxnav.flights._airborne import airborne_spans
from jaxnav.flights._columns import GYRO, SURFACE_COLUMNS, TIME, has_imu
from jaxnav.flights._sampling import samples_of
from jaxnav.flights.frames._frames import LONGEST_CONTROL_HOLD
from jaxnav.sensors._outages import within

_STEP = 0.1
# In steps: how far the rate is predicted, the past that it is predicted from, and the slow trend.
_AHEAD, _PAST, _TREND = 3, 4, 100
# A sign counts if the correlation exceeds this, and is this many deviations beyond chance.
_CLEAR, _SIGMAS = 0.15, 6.0
_LEAST_SAMPLES = 200


def control_signs(table: pd.DataFrame) -> dict[str, int]:
    """Find which way the aileron, the elevator and the rudder of a flight table turn the aircraft.

    The rates' own past is allowed for, so that a damper's answer does not pass for a cause.

    Returns:
        By column, 1 if it gives a positive roll, pitch or yaw rate, or else -1. A column whose
        sign the flight does not show is absent.
    """
    table = table.dropna(axis="columns", how="all")
    if not has_imu(table):
        return {}
    times = np.arange(table[TIME].iloc[0], table[TIME].iloc[-1], _STEP)
    flying = within(times, airborne_spans(table))
    if flying.sum() < _LEAST_SAMPLES:
        return {}

    def quick(column: str) -> Float[np.ndarray, " times"]:
        values = np.interp(times, *samples_of(table, column))
        return values - uniform_filter1d(values, _TREND)

    rates, signs = [quick(name) for name in GYRO], {}
    past = [np.roll(rate, back) for rate in rates for back in range(_PAST)]
    for column, rate in zip(SURFACE_COLUMNS, rates, strict=False):
        if column in table:
            logged = samples_of(table, column)[0]
            newest = logged[np.searchsorted(logged, times, side="right") - 1]
            used = flying & (np.abs(times - newest) < LONGEST_CONTROL_HOLD)
            control, clear = quick(column), max(_CLEAR, _SIGMAS / np.sqrt(max(used.sum(), 1)))
            share = _partial_correlation(np.roll(rate, -_AHEAD), control, past, used)
            # A quick aircraft may already have swung back by then, so its first answer must agree.
            earlier = past + [np.roll(control, back) for back in range(1, _PAST + 1)]
            moved = control + np.roll(control, -1)
            first = _partial_correlation(np.roll(rate, 1 - _AHEAD), moved, earlier, used)
            if abs(share) > clear and np.sign(share) * first > -clear:
                signs[column] = int(np.sign(share))
    return signs


def _partial_correlation(
    effect: np.ndarray, cause: np.ndarray, known: list[np.ndarray], used: Bool[np.ndarray, " times"]
) -> float:
    if used.sum() < _LEAST_SAMPLES:
        return 0.0
    pair, basis = np.c_[effect, cause][used], np.transpose(known)[used]
    a, b = (pair - basis @ np.linalg.lstsq(basis, pair)[0]).T
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-30))
