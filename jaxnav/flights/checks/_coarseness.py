"""Fixes that a recorder has rounded, or stamped unevenly or late."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxnav.flights import _columns as columns
from jaxnav.flights._fix_errors import FixMeter, departures_of, deviation_of
from jaxnav.flights._fixes import fixes_of
from jaxnav.flights._outline import Outline
from jaxnav.flights.checks._finding import Finding, Spans
from jaxnav.sensors._outages import within

# Four decimals of a degree, and every second stamp an eighth of a second late, do little harm.
_COARSEST_STEP, _LARGEST_JITTER, _LARGEST_NOISE, _LARGEST_LAG = 12.0, 0.085, 6.0, 1.0
# Jitter at random cancels more slowly. From this many seconds on, it can move the error after
# 15 min without GNSS by 300 m.
_LARGEST_RANDOM_JITTER = 0.05
# Jitter that moves a fix by fewer metres than this does not matter.
_HARMLESS = 3.0
_LEAST_FIXES = 20
_EFFECT = "Fixes are weighed by this, so the wind is learnt more slowly and less well."


class FixQuality(NamedTuple):
    """Of the fixes in flight. The deviations are NaN if there are too few."""

    rounding_m: float
    """The step of the latitude or the longitude, whichever is coarser."""
    noise_m: float = np.nan
    """Across the track. It includes the rounding."""
    jitter_s: float = np.nan
    """Of the time stamps, from what the error along the track has in excess."""
    jitter_m: float = np.nan


def measure_fixes(table: pd.DataFrame, spans: Spans) -> FixQuality:
    """`table` has no false fixes."""
    fixes = fixes_of(table).to_numpy(dtype=float)
    rounding = float(FixMeter().measure(fixes).rounding[-1:].max(initial=0.0))
    departures = departures_of(fixes)[within(fixes[:, 0], spans)]
    along, across, speed = departures[np.isfinite(departures).all(axis=1)].T
    if len(speed) < _LEAST_FIXES:
        return FixQuality(rounding)
    noise = deviation_of(across)
    # Rounding on one axis shows along the track on some courses, and across it on others.
    excess = deviation_of(along) ** 2 - max(noise, rounding / 2.5) ** 2
    jitter = float(np.sqrt(max(excess, 0.0)))
    return FixQuality(rounding, noise, jitter / max(float(np.quantile(speed, 0.75)), 1.0), jitter)


def check_fixes(outline: Outline, spans: Spans) -> Iterator[Finding]:
    rounding, noise, jitter_s, jitter_m = measure_fixes(outline.table, spans)
    if rounding > _COARSEST_STEP:
        yield Finding(
            "gnss",
            f"The GNSS positions are rounded to steps of {rounding:.0f} m. {_EFFECT} Export them "
            "with six decimals or more.",
        )
    elif noise > _LARGEST_NOISE:
        yield Finding(
            "gnss",
            f"The GNSS positions scatter by {noise:.0f} m, from noise or from rounding. {_EFFECT} "
            "Check the receiver, and how its positions are recorded.",
        )
    if jitter_m > _HARMLESS and _is_harmful(jitter_s, outline.table, spans):
        yield Finding(
            "gnss",
            f"The GNSS time stamps jitter by {jitter_s:.2f} s, which is {jitter_m:.0f} m along the "
            f"track. {_EFFECT} If the receiver's own time is logged, give it as the fixes' `time` "
            "in a map.",
        )
    if abs(lag := _lag(outline, spans)) > _LARGEST_LAG:
        yield Finding(
            "gnss",
            f"The GNSS course turns {abs(lag):.1f} s {'after' if lag > 0 else 'before'} the "
            "aircraft does, so the fixes are stamped wrongly, and the wind is wrong in turns. Give "
            f"each GNSS column delay_s = {lag:.1f} in a map, on top of any delay that it has.",
        )


def _is_harmful(jitter_s: float, table: pd.DataFrame, spans: Spans) -> bool:
    """Tell whether jitter is large, or is random: that kind shows among every second fix too."""
    random = np.minimum(jitter_s, measure_fixes(fixes_of(table).iloc[::2], spans).jitter_s)
    return bool(jitter_s > _LARGEST_JITTER or random > _LARGEST_RANDOM_JITTER)


def _lag(outline: Outline, spans: Spans) -> float:
    """The delay at which the course turns most like the aircraft. NaN if turns do not show it."""
    turning = outline.of(columns.GYRO[2])
    if np.isnan(turning).all():
        turning = outline.rate(np.unwrap(np.nan_to_num(np.angle(outline.compass))), 1.0)
        turning[np.isnan(outline.rate(outline.compass, 1.0))] = np.nan
    own, course = (
        outline.mean(each, 4.0) - outline.mean(each, 30.0)
        for each in (turning, outline.course_rate)
    )
    own[~outline.during(spans)] = np.nan
    shifts = np.arange(-outline.points(6.0), outline.points(6.0) + 1)
    likeness = np.array(
        [pd.Series(own).corr(pd.Series(course).shift(-i), min_periods=120) for i in shifts]
    )
    best = int(np.nan_to_num(likeness).argmax())
    if not (0 < best < len(shifts) - 1 and likeness[best] > 0.9):
        return np.nan
    before, peak, after = likeness[best - 1 : best + 2]
    return float(shifts[best] + (after - before) / (2 * (2 * peak - before - after))) * outline.step
