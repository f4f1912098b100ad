"""Whether guessed channels agree with each other about what the aircraft did.

A check speaks only where the flight has the turns or the climbs to tell by.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.flights import _columns as columns
from jaxnav.flights._columns import AIRSPEEDS
from jaxnav.flights._outline import Outline, Series
from jaxnav.flights.readers._recording import Values

Objections = Iterator[tuple[str, str]]
"""Each is a column, and why its channel seems to be something else."""

_HEIGHTS = ("baro_altitude_m", "gnss_height_m")
_LEAST_POINTS = 20
_FLYING = 8.0  # m/s
# Accelerations stay below this, in g and in m/s², and so pass for degrees near zero.
_NEAR_ZERO = 5.0


def check_position(angles: Mapping[str, Values], outline: Outline | None) -> Objections:
    """A latitude or longitude near zero may be an acceleration, unless the motion confirms it."""
    for column, other in zip(columns.GNSS_POSITION, ("lateral", "longitudinal"), strict=True):
        is_small = column in angles and np.quantile(np.abs(angles[column]), 0.99) < _NEAR_ZERO
        if is_small and not (outline and _moves_like_an_aircraft(outline)):
            objection = "it stays near zero, and no speed confirms it"
            yield column, f"{objection}, so it may be a {other} acceleration"


def _moves_like_an_aircraft(outline: Outline) -> bool:
    ground = np.hypot(*outline.travel)
    velocity = np.hypot(*map(outline.of, columns.GNSS_VELOCITY[:2]))
    speeds = [velocity, *map(outline.of, AIRSPEEDS)]
    # Without a speed to compare with, an aircraft at least flies at a steady pace.
    if all(np.isnan(speed).all() for speed in speeds):
        speeds = [np.full_like(ground, _quantile(ground[ground > _FLYING], 0.5))]
    return any(_share_alike(ground, speed) > 0.7 for speed in speeds)


def check_motion(outline: Outline) -> Objections:
    """Every column of `outline` is in its own unit."""
    for check in (_check_velocity, _check_heights, _check_air_data, _check_headings, _check_imu):
        yield from check(outline)


def _check_velocity(outline: Outline) -> Objections:
    ground = np.hypot(*outline.travel)
    for column, travel in zip(columns.GNSS_VELOCITY, outline.travel, strict=False):
        error = np.abs(outline.mean(outline.of(column), 3.0) - travel) / ground
        if _quantile(error[ground > _FLYING], 0.7) > 0.25:
            yield column, "it does not match the change of the positions"


def _check_heights(outline: Outline) -> Objections:
    """Of two heights and a rate of descent, two that agree outvote the third."""
    down = columns.GNSS_VELOCITY[2]
    climbs = {name: outline.rate(outline.of(name), 10.0) for name in _HEIGHTS}
    climbs[down] = -outline.mean(outline.of(down), 10.0)
    for column, climb in climbs.items():
        errors = {
            other: _mismatch(climb, climbs[other], 1.5) for other in climbs if other != column
        }
        known = {other: error for other, error in errors.items() if not np.isnan(error)}
        if known and min(known.values()) > 0.5:
            yield column, f"it does not climb and sink with {' or '.join(known)}"


def _check_air_data(outline: Outline) -> Objections:
    ground, height = np.hypot(*outline.travel), outline.height
    for column in AIRSPEEDS:
        # Thin air halves an indicated airspeed by 12 km.
        thinning = np.exp(np.nan_to_num(height) / 19_000) if "indicated" in column else 1.0
        if _share_alike(outline.of(column) * thinning, ground, factor=1.7) < 0.4:
            yield column, "it is far from the speed over the ground"
    if abs(excess_temperature(outline.of("air_temperature_k"), outline)) > 45:
        yield "air_temperature_k", "it is more than 45 K from the standard atmosphere's"


def excess_temperature(kelvin: Series, outline: Outline) -> float:
    """The median by which it is warmer than the standard atmosphere, or NaN without a height."""
    return _quantile(kelvin - np.maximum(288.15 - 0.0065 * outline.height, 216.65), 0.5)


def _check_headings(outline: Outline) -> Objections:
    course = np.where(
        np.hypot(*outline.travel) > _FLYING, np.arctan2(*outline.travel[::-1]), np.nan
    )
    if _quantile(np.cos(np.radians(outline.of(columns.COMPASS)) - course), 0.5) < 0.5:
        yield columns.COMPASS, "it does not point where the aircraft goes"
    for column in columns.MAGNETOMETER[:2]:
        field = outline.of(column)
        usable = np.isfinite(field + course)
        if usable.sum() >= _LEAST_POINTS and abs(np.exp(1j * course[usable]).mean()) < 0.7:
            waves = np.c_[np.cos(course), np.sin(course), np.ones_like(course)][usable]
            rest = field[usable] - waves @ np.linalg.lstsq(waves, field[usable])[0]
            if rest.var() > 0.85 * field[usable].var():
                yield column, "it does not swing as the aircraft turns"


def _check_imu(outline: Outline) -> Objections:
    """Against a level, coordinated turn along the path over the ground."""
    north, east = (outline.mean(axis, 2.0) for axis in outline.velocity)
    speed = np.where(np.hypot(north, east) > _FLYING, np.hypot(north, east), np.nan)
    turning = (north * outline.rate(east, 4.0) - east * outline.rate(north, 4.0)) / speed**2
    bank = np.arctan(speed * turning / STANDARD_GRAVITY)
    expected = outline.rate(bank, 4.0), turning * np.sin(bank), turning * np.cos(bank)
    # Noise in the positions looks like turns too, but like none that last.
    lasting = np.abs(outline.mean(bank, 10.0)) > 0.1
    if lasting.sum() < _LEAST_POINTS or _mismatch(bank, outline.mean(bank, 8.0), 0.0) > 0.5:
        return
    for column, rate, where in zip(
        columns.GYRO,
        expected,
        (np.abs(expected[0]) > 0.02, np.abs(bank) > 0.25, lasting),
        strict=True,
    ):
        gain = _quantile((outline.mean(outline.of(column), 6.0) / rate)[where], 0.5)
        if -5 < gain < -0.3:
            yield column, "it turns against the GNSS course, so it may need scale = -1"
        elif gain < 0.15 or gain > 5:
            yield column, "it does not follow the turns of the GNSS course"


def _quantile(series: Series, share: float) -> float:
    known = series[np.isfinite(series)]
    return float(np.quantile(known, share)) if len(known) >= _LEAST_POINTS else np.nan


def _share_alike(speed: Series, reference: Series, factor: float = 1.5) -> float:
    """The share of the time in flight in which two speeds are within a factor of each other."""
    ratios = (speed / reference)[np.isfinite(speed) & (reference > _FLYING)]
    alike = (ratios > 1 / factor) & (ratios < factor)
    return float(alike.mean()) if len(ratios) >= _LEAST_POINTS else np.nan


def _mismatch(a: Series, b: Series, least: float) -> float:
    """0 for equal series and about 1 for unrelated ones. NaN if neither often exceeds `least`."""
    size = np.maximum(np.abs(a), np.abs(b))
    clear = size >= max(least, _quantile(size, 0.7))
    return _quantile(np.abs(a - b)[clear] / size[clear], 0.5)
