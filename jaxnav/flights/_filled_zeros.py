"""Finding the zeros that a logger or a spreadsheet wrote where a channel had no sample.

Zero is also a value, so one counts as "no sample" only where no sensor could have measured it.
"""

import re
from collections.abc import Mapping

import numpy as np
from jaxtyping import Bool, Int

from jaxnav.flights._columns import GNSS, GNSS_POSITION, SURFACE_COLUMNS
from jaxnav.flights._recording import Signal, Values

Mask = Bool[np.ndarray, " samples"]

# A sensor that falls by this much to exactly zero, and returns to where it was, did not measure it.
_LEAST_DROP = {
    r"baro_altitude_m|gnss_height_m": 30.0,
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


def filled_zeros(signals: Mapping[str, Signal], zeros: Mapping[str, Mask]) -> dict[str, Mask]:
    """For each column that has any, the rows that hold no sample.

    `signals` are in the units of the flight table, and `zeros` marks where the file has 0.
    """
    found = {}
    suspects = {column: zero for column, zero in zeros.items() if zero.any()}
    for column, zero in suspects.items():
        times, values, _ = signals[column]
        if is_interleaved(times, values, zero):
            found[column] = zero & ~_on_the_beat(column, values, zero)
        elif (drops := _drops(column, values, zero) & ~_without_fix(column, signals, zeros)).any():
            found[column] = drops
    # Columns that come in one message share their empty rows, and keep their true zeros.
    witnesses = dict(found)
    for column, zero in suspects.items():
        times, values, _ = signals[column]
        shared = [
            rows
            for other, rows in witnesses.items()
            if other != column and signals[other].times is times and _shares(values, zero, rows)
        ]
        if shared:
            rows = max(shared, key=np.count_nonzero)
            # A column may be empty in more rows than its neighbours, if it is slower.
            found[column] = rows if zero[~rows].mean() < 0.3 else rows | found.get(column, False)
    return found


def is_interleaved(times: Values, values: Values, zero: Mask) -> bool:
    """Whether single samples stand between zeros at an even pace, as a slower sensor's would."""
    present = ~np.isnan(values) & ~np.isnan(times)
    rows = np.flatnonzero(~zero[present])
    if len(rows) < _LEAST_SAMPLES or np.mean(np.diff(rows) > 1) < 0.9:
        return False
    # A signal that rests at zero flickers by its last digit, but not evenly.
    steps = np.diff(times[present][rows])
    pace = np.median(steps)
    is_even = np.abs(steps - pace) <= 0.25 * pace
    return bool(pace > 0 and is_even.mean() >= (0.8 if len(rows) > 20 else 1))


def _on_the_beat(column: str, values: Values, zero: Mask) -> Mask:
    """The rows in which a control is sampled. It may rest at zero, unlike a sensor."""
    beat = np.zeros(len(zero), bool)
    if column in SURFACE_COLUMNS or column.startswith("throttle"):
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
    inside = slice(rows[0], rows[-1])
    drops[inside] = np.repeat(is_drop, np.diff(rows))
    return drops & zero


def _without_fix(column: str, signals: Mapping[str, Signal], zeros: Mapping[str, Mask]) -> Mask:
    """Receivers write 0°, 0° in an outage. That counts as no fix later, and needs no warning."""
    times = signals[column].times
    angles = [zeros[n] for n in GNSS_POSITION if n in zeros and signals[n].times is times]
    if column not in GNSS or len(angles) < 2:
        return np.zeros(len(times), bool)
    return angles[0] & angles[1]


def _shares(values: Values, zero: Mask, empty: Mask) -> bool:
    """Whether a column is zero wherever another is empty, and mostly not just before and after."""
    edges: Int[np.ndarray, " edges"] = np.flatnonzero(np.diff(empty))
    beside = np.where(empty[edges], edges + 1, edges)
    sampled = ~zero[beside] & ~np.isnan(values[beside])
    return bool(zero[empty].all() and beside.size and sampled.mean() > 0.5)
