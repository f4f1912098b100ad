"""When and where a flight may be, so that only that part of a wind file is loaded."""

import datetime
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxnav._errors import InputError
from jaxnav.earth._wgs84 import MEAN_RADIUS
from jaxnav.flights._columns import GNSS_POSITION, GNSS_VELOCITY, TIME
from jaxnav.flights._fixes import fixes_of

Range = tuple[float, float]

# Beside and above the known path, in metres: room for turns, and for an estimate's error.
_SIDE_ROOM, _HEAD_ROOM = 150e3, 3000.0
# Without fixes, an aircraft may fly this many times its fastest known speed, or this many m/s.
_SPEED_UP, _LEAST_TOP_SPEED = 1.3, 100.0


class Reach(NamedTuple):
    """Its defaults leave everything open."""

    start: datetime.datetime | None = None
    """UTC at time zero, without a time zone."""
    times: Range = (0.0, math.inf)
    """Navigation begins at the first."""
    latitudes: Range = (-90.0, 90.0)
    longitudes: Range | None = None
    """In degrees, from west to east, so either may lie beyond ±180°. None is all round."""
    ceiling: float = math.inf

    def along(
        self, latitudes: np.ndarray, longitudes: np.ndarray, highest: float, straying: float = 0.0
    ) -> "Reach":
        """Around a path in degrees, from which the aircraft may stray by so many metres."""
        room = math.degrees((_SIDE_ROOM + straying) / MEAN_RADIUS)
        south, north = max(latitudes.min() - room, -90.0), min(latitudes.max() + room, 90.0)
        room /= math.cos(math.radians(max(-south, north)))
        path = np.unwrap(longitudes, period=360)
        west, east = path.min() - room, path.max() + room
        return self._replace(
            latitudes=(south, north),
            longitudes=(west, east) if east - west < 360 else None,
            ceiling=highest + _HEAD_ROOM,
        )

    def seconds_to(self, instant: datetime.datetime, path: Path) -> float:
        """From time zero to an instant that the file at `path` gives in UTC."""
        if self.start is None:
            raise InputError(
                f"{path}: its times are in UTC, and the flight's start is not known. Give "
                "start_utc in the scenario or, for a log, `jaxnav navigate --start-utc --date`."
            )
        return (instant - self.start).total_seconds()


def reach_of_log(offered: pd.DataFrame, first: float, start: datetime.datetime | None) -> Reach:
    """`offered` lacks the withheld fixes, and navigation begins `first` seconds into it."""
    fixes, last = fixes_of(offered), float(offered[TIME].iloc[-1])
    speeds = [np.hypot(*(fixes[name] for name in GNSS_VELOCITY[:2]))]
    speeds += [offered[name] for name in offered if "airspeed" in name]
    # Not the very fastest, which may be a glitch.
    fastest = np.nanmax([_LEAST_TOP_SPEED, *(_SPEED_UP * each.quantile(0.99) for each in speeds)])
    longest_gap = np.diff(fixes[TIME], append=last).max()
    highest = offered.reindex(columns=["gnss_height_m", "baro_altitude_m"]).max().max()
    latitudes, longitudes = fixes[list(GNSS_POSITION)].to_numpy().T
    return Reach(start, (first, last)).along(latitudes, longitudes, highest, fastest * longest_gap)


def time_of_day(given: object) -> datetime.time:
    """From a time in UTC or its text. A ValueError says how to write it."""
    try:
        time = datetime.time.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        time = None
    if not isinstance(time, datetime.time) or time.utcoffset():
        raise ValueError(f"cannot read '{given}'. Write the time of day in UTC, like 09:30:00.")
    return time.replace(tzinfo=None)
