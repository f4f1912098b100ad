"""A heading that the GNSS course does not bear out."""

from collections.abc import Iterator

import numpy as np
import pygeomag
from jaxtyping import Complex

from jaxnav.flights import _columns as columns
from jaxnav.flights._outline import Outline
from jaxnav.flights.checks._finding import Finding, Spans
from jaxnav.flights.checks._mounting import airspeed_of

Directed = Complex[np.ndarray, " grid"]
"""North plus i times east, and NaN outside the flight."""

# In radians, m/s and degrees.
_LARGEST_CRAB, _STRONG_WIND, _LARGEST_COMPASS_ERROR = 0.45, 18.0, 7.0
_TURN_TIME = 30.0


def check_heading(outline: Outline, spans: Spans) -> Iterator[Finding]:
    heading, sensor = outline.compass, f"The compass, '{columns.COMPASS}',"
    if columns.COMPASS not in outline.table:
        forward, right, _ = map(outline.of, columns.MAGNETOMETER)
        heading, sensor = forward - 1j * right, "The magnetometer"
    heading, ground = heading / np.abs(heading), outline.velocity[0] + 1j * outline.velocity[1]
    usable = outline.during(spans) & np.isfinite(heading * ground) & (np.abs(ground) > 3)
    if usable.sum() < outline.points(_TURN_TIME):
        return
    heading = np.where(usable, heading * np.exp(1j * _declination(outline)), np.nan)
    if abs(np.mean(ground[usable] / np.abs(ground[usable]))) > 0.98:
        yield from _check_straight_flight(heading[usable], ground[usable], sensor)
    elif columns.COMPASS in outline.table:
        yield from _check_turns(
            heading * airspeed_of(outline), ground, outline.points(_TURN_TIME), sensor
        )


def _check_straight_flight(heading: Directed, ground: Directed, sensor: str) -> Iterator[Finding]:
    crab = abs(np.angle(np.mean(ground / heading)))
    crosswind = np.median(np.abs(ground)) * np.sin(min(crab, np.pi / 2))
    if crab > _LARGEST_CRAB and crosswind > _STRONG_WIND:
        yield Finding(
            "heading",
            f"{sensor} points {np.degrees(crab):.0f}° off the course, and the flight has no turn "
            f"to tell why. Unless the crosswind was {crosswind:.0f} m/s, it or the IMU is mounted "
            "at an angle, or it has an offset. Check that, and give any angle as imu_yaw_deg or "
            "magnetometer_yaw_deg under [installation] in a map.",
        )


def _check_turns(air: Directed, ground: Directed, lag: int, sensor: str) -> Iterator[Finding]:
    """The wind changes little through a turn, and so drops out of the velocity's change."""
    turned, changed = (each[lag:] - each[:-lag] for each in (air, ground))
    ratios = (changed / turned)[np.abs(turned) > 0.4 * np.abs(air[lag:])]
    if len(ratios) < lag / 2:
        return
    mean = np.mean(ratios / np.abs(ratios))
    if abs(mean) > 0.97 and abs(offset := np.degrees(np.angle(mean))) > _LARGEST_COMPASS_ERROR:
        yield Finding(
            "heading",
            f"{sensor} reads {abs(offset):.0f}° too {'little' if offset > 0 else 'much'}, as the "
            "turns show. It is mounted at an angle, or gives true heading. Give it "
            f"offset = {offset:.0f} in a map, on top of any offset that it has.",
        )


def _declination(outline: Outline) -> float:
    """Any recent year will do, since it moves by about 0.1° a year."""
    latitude, longitude = (np.nanmedian(outline.of(name)) for name in columns.GNSS_POSITION)
    return float(np.radians(pygeomag.GeoMag().calculate(latitude, longitude, 0, 2025.0, True).d))
