"""Wrong units and signs that show when one sensor is held against another in flight."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.flights import _columns as columns
from jaxnav.flights._outline import Mask, Outline, Series
from jaxnav.flights._units import FOOT
from jaxnav.flights.checks._finding import (
    LENGTHS,
    SPEEDS,
    Finding,
    quoted,
    unit_near,
    wrong_unit,
)

_LEAST_POINTS = 20
_STRONGEST_WIND = 70.0  # m/s
_BAROMETER, _GNSS_HEIGHT = "baro_altitude_m", "gnss_height_m"


def check_agreement(outline: Outline, spans: Sequence[tuple[float, float]]) -> list[Finding]:
    flying = outline.during(spans)
    found: list[Finding] = []
    for check in (
        _check_gnss_velocity,
        _check_gyros,
        _check_turns,
        _check_compass,
        _check_airspeed,
        _check_airspeed_by_load,
        _check_heights,
        _check_level,
    ):
        named = {finding.sensor for finding in found}
        found += [each for each in check(outline, flying) if each.sensor not in named]
    return found


def _check_gnss_velocity(outline: Outline, flying: Mask) -> Iterator[Finding]:
    names = columns.GNSS_VELOCITY[:2]
    north, east = (outline.mean(outline.of(name), 3.0) for name in names)
    reported, travelled = north + 1j * east, outline.travel[0] + 1j * outline.travel[1]
    usable = flying & (np.abs(reported) > 3) & (np.abs(travelled) > 3)
    if usable.sum() < _LEAST_POINTS:
        return
    ratios = reported[usable] / travelled[usable]
    ratio = float(np.median(np.abs(ratios)))
    if np.quantile(np.abs(ratios), 0.2) > 1.5:
        evidence = f"the speed is {ratio:.3g} times what the positions imply"
        yield wrong_unit(names, evidence, unit_near(ratio, SPEEDS), "m/s")
    elif np.mean(np.abs(np.angle(ratios)) > 0.5) > 0.5 and np.quantile(np.abs(ratios), 0.2) > 0.4:
        yield Finding(
            "gnss",
            f"{quoted(names)} do not point where the positions go. Check their order and signs, "
            "and that latitude and longitude are not swapped.",
        )


def _check_gyros(outline: Outline, flying: Mask) -> Iterator[Finding]:
    """In a turn the z gyro reads the rate of the course, times the cosine of the bank angle."""
    name, turning = columns.GYRO[2], outline.mean(outline.course_rate, 3.0)
    yawing = outline.mean(outline.of(name), 5.0)
    slope = _slope(turning, yawing, flying, least_spread=0.005)
    usable = flying & np.isfinite(turning + yawing)
    if np.isnan(slope) and usable.sum() >= _LEAST_POINTS:
        # Without turns, no aircraft can yaw this much for seconds on end and keep its course.
        spread = yawing[usable].std()
        if spread > max(0.06, 15 * turning[usable].std()):
            evidence = f"z varies by {spread:.2g} while the GNSS course stays straight"
            yield wrong_unit(columns.GYRO, evidence, "degrees a second", "rad/s")
    evidence = f"in turns, z reads {slope:.3g} times the rate of the GNSS course"
    if abs(slope) > 10:
        yield wrong_unit(columns.GYRO, evidence, "degrees a second", "rad/s")
    elif abs(slope) < 0.05:
        yield wrong_unit(columns.GYRO, evidence, "a conversion made twice", "rad/s")
    elif slope < 0:
        yield Finding(
            "imu",
            f"'{name}' turns against the GNSS course. Give the rates about the axes forward, right "
            "and down, or change their signs with a map.",
        )


def _check_turns(outline: Outline, flying: Mask) -> Iterator[Finding]:
    """Without GNSS: over some seconds, rolling to the right makes the yaw rate grow."""
    if np.isfinite(outline.travel).any():
        return
    rolling, _, yawing = (outline.mean(outline.of(name), 6.0) for name in columns.GYRO)
    if _slope(outline.mean(rolling, 6.0), outline.rate(yawing, 6.0), flying, 0.003) < 0:
        yield Finding(
            "imu",
            f"{quoted(columns.GYRO[::2])}: the aircraft turns against its bank, so one has the "
            "wrong sign. Give the rates about the axes forward, right and down.",
            fatal=True,
        )


def _check_compass(outline: Outline, flying: Mask) -> Iterator[Finding]:
    name, course = "magnetic_heading_deg", _course(outline)
    compass = outline.of(name)
    usable = flying & np.isfinite(compass + course)
    if usable.sum() < _LEAST_POINTS:
        return
    turns = abs(np.mean(np.exp(1j * course[usable]))) < 0.9
    if turns and np.abs(compass[usable]).max() < 6.3 and np.ptp(compass[usable]) > 0.5:
        yield wrong_unit([name], "it stays below 6.3 through the turns", "radians", "degrees")


def _check_airspeed(outline: Outline, flying: Mask) -> Iterator[Finding]:
    ground, course = np.hypot(*outline.travel), _course(outline)
    for name in columns.AIRSPEEDS:
        air = outline.of(name)
        usable = flying & (air > 3) & (ground > 3) & np.isfinite(course)
        if usable.sum() < _LEAST_POINTS:
            continue
        # Wind cancels between opposite courses. Of those pairs, crosswind lowers all but the best.
        shares, sector = (ground / np.fmax(air, 3))[usable], np.rint(course[usable] * 4 / np.pi) % 8
        medians = [
            np.median(shares[sector == i]) if (sector == i).sum() > 4 else 0 for i in range(8)
        ]
        pairs = [(a + b) / 2 for a, b in zip(medians[:4], medians[4:], strict=True) if a and b]
        ratio = float(1 / max(pairs, default=np.median(shares)))
        headwind = np.quantile((air - ground)[usable], 0.2)
        if ratio < 1.55:
            continue
        evidence = f"it is {ratio:.3g} times the ground speed"
        finding = wrong_unit([name], evidence, unit_near(ratio, SPEEDS), "m/s")
        if pairs or headwind > _STRONGEST_WIND or ratio > 10:
            yield finding
        elif headwind > 15:
            doubt = f" Or the headwind was {headwind:.0f} m/s: the flight has no turn to tell by."
            yield Finding(finding.sensor, finding.message + doubt)


def _check_airspeed_by_load(outline: Outline, flying: Mask) -> Iterator[Finding]:
    """Without GNSS: the specific force, less the rate times the airspeed, is as large as g."""
    name = next((name for name in columns.AIRSPEEDS if name in outline.table), None)
    if name is None or np.isfinite(outline.travel).any():
        return
    x, y, z, _, q, r = (outline.mean(outline.of(column), 4.0) for column in columns.IMU)
    speed = outline.of(name)
    usable = flying & np.isfinite(x + y + z + q + r + speed)
    if usable.sum() < _LEAST_POINTS:
        return

    def misfit(reading: float) -> float:
        gravity = np.linalg.norm([x, y - r * speed / reading, z + q * speed / reading], axis=0)
        return float(gravity[usable].std())

    reading = min((each for each in SPEEDS.values() if each < 10), key=misfit)
    if misfit(1.0) > max(0.3, 2.5 * misfit(reading)):
        evidence = "with the rates, it implies more load than the accelerometers show"
        seems = f"{unit_near(reading, SPEEDS)}, unless the gyros have a wrong unit or sign"
        # An airspeed that is small beside the truth explains nothing, and so is no evidence.
        if misfit(reading) < 0.8 * misfit(np.inf):
            yield wrong_unit([name], evidence, seems, "m/s")
        else:
            yield wrong_unit(
                columns.GYRO,
                evidence.replace("the rates", "the airspeed"),
                "a wrong sign or unit",
                "rad/s",
            )


def _check_heights(outline: Outline, flying: Mask) -> Iterator[Finding]:
    """Each height against the climb rate, else the other height, else the accelerometers."""
    heights = {name: outline.of(name) for name in (_BAROMETER, _GNSS_HEIGHT)}
    climb = -outline.mean(outline.of(columns.GNSS_VELOCITY[2]), 6.0)
    slopes = {
        name: _slope(climb, outline.rate(height, 6.0), flying, least_spread=0.5)
        for name, height in heights.items()
    }
    witness = f"'{columns.GNSS_VELOCITY[2]}' implies"
    if slopes[_GNSS_HEIGHT] < 0 and not slopes[_BAROMETER] > 0:
        yield Finding(
            "gnss", f"'{columns.GNSS_VELOCITY[2]}' is positive up. Give it positive down."
        )
        return
    if np.isnan(list(slopes.values())).all():
        between = _slope(heights[_GNSS_HEIGHT], heights[_BAROMETER], flying, least_spread=25.0)
        if between < 0.5 or between > 2:
            larger = between < 0 or between > 2
            slopes = {_BAROMETER: between} if larger else {_GNSS_HEIGHT: 1 / between}
            witness = f"'{_GNSS_HEIGHT if larger else _BAROMETER}' does"
        else:
            slopes = {name: _against_load(outline, h, flying) for name, h in heights.items()}
            witness = "the accelerometers imply"
    for name, slope in slopes.items():
        evidence = f"it changes {slope:.3g} times as much as {witness}"
        if slope < 0 and name == _BAROMETER:
            yield wrong_unit([name], evidence, "a pressure, or a height positive down", "metres")
        elif unit := unit_near(slope, LENGTHS):
            yield wrong_unit([name], evidence, unit, "metres")


def _check_level(outline: Outline, flying: Mask) -> Iterator[Finding]:
    """Only too high a reading tells: a low one may count from the airfield."""
    gnss = outline.of(_GNSS_HEIGHT)
    excess = outline.of(_BAROMETER) - gnss
    if (usable := flying & np.isfinite(excess)).any():
        above = np.median(excess[usable])
        if above > 600 + 0.1 * np.median(gnss[usable]):
            yield Finding(
                "barometer",
                f"'{_BAROMETER}' is {above:.0f} m above the GNSS height, as it would be in feet. "
                "Give pressure altitude, in metres.",
            )


def _against_load(outline: Outline, height: Series, flying: Mask) -> float:
    """Out of turns, the height's acceleration is the load beyond 1 g. Only feet show this way."""
    load = np.linalg.norm([outline.of(name) for name in columns.ACCELEROMETER], axis=0)
    sideways = np.hypot(*outline.velocity) * outline.mean(outline.course_rate, 4.0)
    if np.isnan(outline.travel).all():
        sideways = outline.speed * outline.mean(outline.of(columns.GYRO[2]), 4.0)
    slope = _slope(
        outline.mean(outline.mean(load, 4.0), 4.0),
        outline.rate(outline.rate(height, 4.0), 4.0),
        flying & (np.abs(sideways) < 0.15 * STANDARD_GRAVITY) & (np.abs(load - 10) < 9),
        least_spread=0.2,
    )
    return slope if unit_near(slope, {"feet": 1 / FOOT}) else np.nan


def _course(outline: Outline) -> Series:
    return np.arctan2(*outline.velocity[::-1])


def _slope(x: Series, y: Series, where: Mask, least_spread: float) -> float:
    """Of y against x; NaN unless x varies enough and y clearly follows it."""
    usable = where & np.isfinite(x) & np.isfinite(y)
    x, y = x[usable], y[usable]
    if len(x) < _LEAST_POINTS or x.std() < least_spread or not y.std() > 0:
        return np.nan
    correlation = np.corrcoef(x, y)[0, 1]
    return float(correlation * y.std() / x.std()) if abs(correlation) > 0.8 else np.nan
