"""Finding the zeros that a logger or a spreadsheet wrote where a channel had no sample.

Zero is also a value, so one counts as "no sample" only where no sensor could have measured it.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Bool

from jaxnav.flights._columns import ACCELEROMETER, GNSS, GNSS_POSITION, MAGNETOMETER, POSITION_FIX
from jaxnav.flights.readers._recording import Signal, Values

Mask = Bool[np.ndarray, " samples"]

# A sensor that falls by this much to exactly zero, and returns to where it was, did not measure it.
_LEAST_DROP = {
    r".*baro_altitude_m|gnss_height_m": 30.0,
    r".*airspeed_m_s|gnss_v._m_s": 8.0,
    r"gnss_l.*_deg": 0.01,
    r"air_temperature_k": 4.0,
    r"magnetic_heading_deg": 20.0,
    r"mag_._nT": 5000.0,
    r"accel_z_m_s2": 5.0,
}
# The drop must also be so many times the channel's own steps.
_STEPS_IN_A_DROP = 10.0
_LEAST_SAMPLES = 5
_CONTROLS = r".*_rad|throttle.*"
# The columns that one message usually holds.
_MESSAGES = (
    _CONTROLS,
    r"accel_.*|gyro_.*",
    r"gnss_.*",
    r"mag_.*",
    r".*baro_.*|.*airspeed.*|air_.*",
)


def filled_zeros(signals: Mapping[str, Signal], zeros: Mapping[str, Mask]) -> dict[str, Mask]:
    """For each column that has any, the rows that hold no sample.

    `signals` are in the units of the flight table, and `zeros` marks where the file has 0.
    """
    # The cells of a position fix are judged together, later.
    suspects = {
        name: zero for name, zero in zeros.items() if zero.any() and name not in POSITION_FIX
    }
    witnesses = _by_own_values(signals, suspects)
    found = dict(witnesses)
    # The columns of one message are empty together. Their other zeros were measured.
    for column, zero in suspects.items():
        times, values, _ = signals[column]
        message = next((each for each in _MESSAGES if re.fullmatch(each, column)), column)
        shared = [
            rows
            for other, rows in witnesses.items()
            if other != column and re.fullmatch(message, other) and signals[other].times is times
            if _shares(values, zero, rows)
        ]
        if shared:
            rows = min(shared, key=np.count_nonzero)
            may_rest = re.fullmatch(rf"{_CONTROLS}|gyro_.*|gnss_v.*", column)
            found[column] = rows if may_rest else rows | found.get(column, False)
    return found


def is_interleaved(times: Values, values: Values, zero: Mask) -> bool:
    """Whether single samples stand between zeros at an even pace, as a slower sensor's would."""
    present = ~np.isnan(values) & ~np.isnan(times)
    if np.count_nonzero(present & ~zero) < _LEAST_SAMPLES or not _stand_alone(~zero[present]):
        return False
    # A signal that rests at zero flickers by its last digit, but not evenly.
    steps = np.diff(times[present & ~zero])
    pace = np.median(steps)
    is_even = np.abs(steps - pace) <= 0.25 * pace
    return bool(pace > 0 and is_even.mean() >= (0.8 if len(steps) >= 20 else 1))


def _by_own_values(signals: Mapping[str, Signal], zeros: Mapping[str, Mask]) -> dict[str, Mask]:
    found, no_fix = {}, _zero_together(GNSS_POSITION, signals, zeros)
    for column, zero in zeros.items():
        times, values, _ = signals[column]
        if is_interleaved(times, values, zero):
            found[column] = zero & ~_on_the_beat(column, values, zero)
            continue
        drops = _drops(column, values, zero)
        # Receivers write 0°, 0° in an outage. That counts as no fix later, and needs no warning.
        if column in GNSS and no_fix is not None and len(no_fix) == len(drops):
            drops = drops & ~no_fix
        if drops.any():
            found[column] = drops
    for axes in (ACCELEROMETER, MAGNETOMETER):
        if (silent := _zero_together(axes, signals, zeros)) is None:
            continue
        # However much it vibrates, a sensor that has started never reads nothing on all axes.
        measured = ~silent & ~np.isnan(signals[axes[0]].values)
        if (silent := silent & np.logical_or.accumulate(measured)).any():
            found |= {axis: silent | found.get(axis, False) for axis in axes}
    return found


def _on_the_beat(column: str, values: Values, zero: Mask) -> Mask:
    """The rows in which a control is sampled. It may rest at zero, unlike a sensor."""
    beat = np.zeros(len(zero), bool)
    if re.fullmatch(_CONTROLS, column):
        rows = np.flatnonzero(~zero & ~np.isnan(values))
        if (stride := np.gcd.reduce(np.diff(rows))) > 1:
            beat[rows[0] % stride :: stride] = True
    return beat


def _drops(column: str, values: Values, zero: Mask) -> Mask:
    """The runs of zeros that interrupt a sensor which is far from zero on both sides."""
    least = next((size for name, size in _LEAST_DROP.items() if re.fullmatch(name, column)), None)
    rows, drops = np.flatnonzero(~zero & np.isfinite(values)), np.zeros(len(zero), bool)
    if least is None or len(rows) < 2:
        return drops

    def distance(a: Values, b: Values) -> Values:
        return np.abs((a - b + 180) % 360 - 180 if "heading" in column else a - b)

    samples, level = values[rows], values[zero][:1]
    steps, heights = distance(samples[1:], samples[:-1]), distance(samples, level)
    drop = np.minimum(heights[1:], heights[:-1])
    # Across a long gap the sensor may move far, but it does not pass through zero and back.
    usual = np.quantile(steps, 0.9, method="lower")
    is_drop = (drop > max(least, _STEPS_IN_A_DROP * usual)) & (drop > steps)
    interrupted = np.diff(np.cumsum(zero)[rows]) > 0
    if interrupted.sum() >= _LEAST_SAMPLES and is_drop[interrupted].mean() > 0.8:
        return zero
    drops[rows[0] : rows[-1]] = np.repeat(is_drop, np.diff(rows))
    return drops & zero


def _zero_together(
    names: Sequence[str], signals: Mapping[str, Signal], zeros: Mapping[str, Mask]
) -> Mask | None:
    """Where all the columns are zero. None unless they all have zeros, and one clock."""
    if not all(name in zeros and signals[name].times is signals[names[0]].times for name in names):
        return None
    return np.logical_and.reduce([zeros[name] for name in names])


def _shares(values: Values, zero: Mask, empty: Mask) -> bool:
    """Whether a column is zero wherever another is empty, and is sampled as often otherwise."""
    sampled = ~zero & ~np.isnan(values)
    steps = np.diff(np.flatnonzero(sampled[~empty & ~np.isnan(values)]))
    if not (zero[empty].all() and steps.size and np.mean(steps == 1) > 0.5):
        return False
    # A flap that is up before, during and after another column's gap has no gap itself.
    edges = np.flatnonzero(np.diff(empty))
    beside = np.where(empty[edges], edges + 1, edges)
    return _stand_alone(sampled) or bool(beside.size and sampled[beside].mean() > 0.5)


def _stand_alone(sampled: Mask) -> bool:
    return bool(np.mean(np.diff(np.flatnonzero(sampled)) > 1) >= 0.9)
