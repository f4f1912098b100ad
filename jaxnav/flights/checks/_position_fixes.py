"""Position fixes that are whole and possible, but seem not to be what their columns say."""

from collections.abc import Iterator

import numpy as np

from jaxnav.flights._columns import GNSS_POSITION, POSITION_FIX, TIME
from jaxnav.flights._fixes import fixes_of, travel_between
from jaxnav.flights._outline import Outline
from jaxnav.flights._position_fixes import position_fixes_of
from jaxnav.flights.checks._finding import Finding, sensor_of

_SENSOR = sensor_of(POSITION_FIX[0])
# In seconds: fixes that come faster than this, and the widest gap of GNSS that is bridged.
_SHORTEST_INTERVAL, _LONGEST_BRIDGE = 0.4, 3.0
# A fix is far from GNSS beyond so many of its sigmas, and so many metres more.
_SIGMAS, _MARGIN = 4.0, 50.0


def check_position_fixes(outline: Outline) -> Iterator[Finding]:
    """`outline` is of the screened table."""
    fixes = position_fixes_of(outline.table).to_numpy(dtype=float)
    if len(fixes) > 10 and (interval := np.median(np.diff(fixes[:, 0]))) < _SHORTEST_INTERVAL:
        yield Finding(
            _SENSOR,
            f"Position fixes come {1 / interval:.0f} times a second, and each counts as having an "
            "error of its own. If they were interpolated or filtered, keep only the real ones.",
        )
    gnss = fixes_of(outline.table)[[TIME, *GNSS_POSITION]].to_numpy(dtype=float)
    if not (len(fixes) and len(gnss)):
        return
    true_at = fixes[:, 0] - fixes[:, 4]
    covered = np.r_[np.inf, np.diff(gnss[:, 0]), np.inf][gnss[:, 0].searchsorted(true_at)]
    fixes, true_at = fixes[covered < _LONGEST_BRIDGE], true_at[covered < _LONGEST_BRIDGE]
    path = gnss[:, 1], np.unwrap(gnss[:, 2], period=360)
    there = np.column_stack([np.interp(true_at, gnss[:, 0], each) for each in path])
    distances = np.hypot(*travel_between(there, fixes[:, 1:3]).T)
    far = distances > _SIGMAS * fixes[:, 3] + _MARGIN
    if far.sum() > max(len(far) / 2, 1):
        yield Finding(
            _SENSOR,
            f"{far.sum()} of {len(far)} position fixes are far from GNSS, typically by "
            f"{np.median(distances[far]):.0f} m. Check that latitude and longitude are in degrees "
            f"and not swapped, and check '{POSITION_FIX[3]}' and '{POSITION_FIX[2]}'.",
        )
