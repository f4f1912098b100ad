"""Whether the log is that of a fixed-wing flight, in a place where it can be navigated."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from jaxnav.earth._wgs84 import LATITUDE_LIMIT_DEG
from jaxnav.flights._columns import GNSS_POSITION, GYRO
from jaxnav.flights._fixes import fixes_of
from jaxnav.flights._outline import Outline
from jaxnav.flights.checks._finding import Finding
from jaxnav.flights.readers._recording import Facts

TOO_FAR_FROM_THE_EQUATOR = (
    f"is beyond {LATITUDE_LIMIT_DEG:g}° latitude, where north-referenced navigation fails. Check "
    f"'{GNSS_POSITION[0]}'."
)
_CURE = "Choose a log in which a fixed-wing aircraft flies."


def check_declared_kind(facts: Facts) -> Iterator[Finding]:
    if facts.other_vehicle is not None:
        cause = f"it says that the vehicle is of the kind '{facts.other_vehicle}'"
        yield Finding("log", f"This is not a fixed-wing flight: {cause}. {_CURE}", fatal=True)


def check_latitude(table: pd.DataFrame) -> Iterator[Finding]:
    latitude = fixes_of(table)[GNSS_POSITION[0]].abs().median()
    if LATITUDE_LIMIT_DEG < latitude <= 90:
        yield Finding("gnss", f"The flight {TOO_FAR_FROM_THE_EQUATOR}", fatal=True)


def check_observed_kind(
    outline: Outline, spans: Sequence[tuple[float, float]]
) -> Iterator[Finding]:
    flown, hovered = sum(end - start for start, end in spans), _time_hovering(outline)
    if hovered > max(10.0, flown / 2):
        cause = f"the vehicle hovers for {hovered:.0f} s and flies forward for {flown:.0f} s"
    elif not spans and np.isfinite(outline.speed).mean() > 0.5:
        top = outline.filled(outline.speed).max()
        cause = f"the vehicle never takes off, and its top speed is {top:.1f} m/s"
    else:
        return
    # An aircraft that takes off vertically hovers too, and then flies.
    if flown < 60 or hovered > 2 * flown:
        yield Finding("log", f"This is not a fixed-wing flight: {cause}. {_CURE}", fatal=True)
    else:
        yield Finding("log", f"In this log {cause}. Only wing-borne flight can be modelled.")


def _time_hovering(outline: Outline) -> float:
    """Seconds spent above the ground and rocking, with next to no speed."""
    slow = outline.mean(outline.speed, 4.0) < 2.0
    if not slow.any() or np.isnan(outline.height).all():
        return 0.0
    height = outline.filled(outline.height)
    # The log may end on higher ground than it began on, and GNSS heights wander.
    margin = 4.0 if "baro_altitude_m" in outline.table else 15.0
    ends = [height[i] for i in (0, -1) if slow[i]]
    aloft = height > max(ends, default=height.min()) + margin
    rates = np.hypot(*(outline.rate(outline.of(name), 1.0) for name in GYRO[:2]))
    rocking = outline.mean(rates, 4.0) > 0.01
    rising = np.abs(outline.rate(height, 6.0)) > 0.7
    return float((slow & aloft & (rocking | rising)).sum() * outline.step)
