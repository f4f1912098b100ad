"""Vanes and attitudes with a wrong unit or sign, or that are stuck, as the IMU shows them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.flights import _columns as columns
from jaxnav.flights._outline import Mask, Outline, Series
from jaxnav.flights._sampling import samples_of
from jaxnav.flights.checks._finding import Finding, Spans, sensor_of, wrong_unit
from jaxnav.flights.checks._timeliness import find_freeze
from jaxnav.sensors._outages import within

_ALPHA, _BETA, _ROLL, _PITCH, _HEADING = columns.ANGLES
# For each angle: the size that 95 % of a flight stays within, what it is held against, how much
# that must vary to tell, the slopes that any aircraft has, and the positive direction.
_LARGEST = {_ALPHA: 0.8, _BETA: 0.6, _ROLL: 6.3, _PITCH: 1.6, _HEADING: np.inf}
_WITNESSES = {
    _ALPHA: ("the lift", 0.02, (0.004, 0.8), "with the air coming from below"),
    _BETA: ("the side force", 0.004, (0.04, 8.0), "with the air coming from the right"),
    _ROLL: ("the roll rate", 0.01, (0.1, 8.0), "with the right wing down"),
    _PITCH: ("the pitch rate", 0.005, (0.1, 8.0), "with the nose up"),
    _HEADING: ("the yaw rate", 0.01, (0.1, 8.0), "clockwise from north"),
}
# Correlations below the first show no link, and those above the second a clear one.
_UNRELATED, _RELATED = 0.2, 0.5
_LEAST_POINTS = 20
# In seconds: the means that take noise off, and those that take the slow trend off.
_QUICK, _SLOW = 1.0, 20.0
# In rad/s. In a turn the pitch gyro reads more than the rate of the pitch angle.
_STRAIGHT = 0.03


def check_angles(table: pd.DataFrame, spans: Spans) -> Iterator[Finding]:
    for name in (name for name in columns.ANGLES if name in table):
        times, values = samples_of(table, name)
        flown = values[within(times, spans)]
        if len(flown) < _LEAST_POINTS:
            continue
        # Unwrapped, a heading may grow without end. In degrees it jumps by more than a turn.
        jumps = name == _HEADING and np.abs(np.diff(flown)).max() > 300
        if jumps or np.quantile(np.abs(flown), 0.95) > _LARGEST[name]:
            extent = f"in flight it runs from {flown.min():.4g} to {flown.max():.4g}"
            yield wrong_unit([name], extent, "degrees", "radians")
        elif when := find_freeze(name, times, values, spans):
            yield Finding(sensor_of(name), f"'{name}': frozen {when}. Check the sensor.", True)
        elif columns.has_imu(table):
            yield from _check_against_imu(table, name, spans)


def _check_against_imu(table: pd.DataFrame, name: str, spans: Spans) -> Iterator[Finding]:
    if name in columns.ATTITUDE:
        values = table[name].to_numpy(copy=True)
        values[~np.isnan(values)] = np.unwrap(values[~np.isnan(values)])
        table = table.assign(**{name: values})
    outline = Outline(table)
    expected, measured, usable = _pair_with_imu(outline, name, outline.during(spans))
    usable &= np.isfinite(expected + measured)
    witness, least_spread, (least, most), positive = _WITNESSES[name]
    x, y = expected[usable], measured[usable]
    if len(x) < _LEAST_POINTS or x.std() < least_spread:
        return
    correlation = np.corrcoef(x, y)[0, 1] if y.std() > 0 else 0.0
    slope = abs(correlation) * y.std() / x.std()
    if abs(correlation) < (_RELATED if slope < least else _UNRELATED):
        message = f"does not follow {witness}. Check whether it is stuck, or is another angle."
        yield Finding(sensor_of(name), f"'{name}' {message}", fatal=True)
    elif correlation < -_RELATED:
        message = (
            f"moves against {witness}. Give it positive {positive}, or set scale = -1 in a map."
        )
        yield Finding(sensor_of(name), f"'{name}' {message}", fatal=True)
    elif not least < slope < most:
        size, seems = (
            ("much", "degrees") if slope > least else ("little", "a conversion made twice")
        )
        yield wrong_unit([name], f"it moves far too {size} for {witness}", seems, "radians")


def _pair_with_imu(outline: Outline, name: str, flying: Mask) -> tuple[Series, Series, Mask]:
    """Return two series that rise together if the angle is sound, and where they do."""
    if name in columns.ATTITUDE:
        p, q, r = (outline.mean(outline.of(column), _QUICK) for column in columns.GYRO)
        if name == _PITCH and np.isfinite(r[flying]).any():
            flying = flying & (np.abs(r - np.nanmedian(r[flying])) < _STRAIGHT)
        rate = outline.rate(outline.mean(outline.of(name), _QUICK), _QUICK)
        return {_ROLL: p, _PITCH: q, _HEADING: r}[name], rate, flying

    def keep_quick(series: Series) -> Series:
        return outline.mean(series, _QUICK) - outline.mean(series, _SLOW)

    # As a share of the usual lift coefficient, the lift or the force to the left.
    force = -outline.of(columns.ACCELEROMETER[2 if name == _ALPHA else 1]) / STANDARD_GRAVITY
    airspeed = np.fmax(*map(outline.of, columns.AIRSPEEDS))
    if (known := flying & (airspeed > 0)).any():
        force = force * (np.median(airspeed[known]) / airspeed) ** 2
    # On the ground a vane swings freely, and that must stay out of the trend.
    angle = np.where(flying, outline.of(name), np.nan)
    return keep_quick(force), keep_quick(angle), flying
