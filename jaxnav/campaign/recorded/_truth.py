"""What a recorded flight is scored against, and where its log lacks GNSS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.flights._columns import GNSS_POSITION, TIME
from jaxnav.flights._fix_errors import FixMeter
from jaxnav.flights._fixes import fixes_of, travel_between
from jaxnav.flights._sampling import Times, gaps_of
from jaxnav.flights.frames._recorded_flight import RecordedFlight
from jaxnav.sensors._outages import SAME_INSTANT, Outage, within

COURSE = "course_rad"
_SHORTEST_GAP = 5.0  # s
# Slower than this, in m/s, an aircraft has no track to be along or across.
_SLOWEST = 1.0
# A course from positions looks this many seconds each way: the coarser they are, the further.
_LEAST_REACH, _LONGEST_REACH, _REACH_PER_METRE = 1.0, 10.0, 0.2


class Truth(NamedTuple):
    """The same for every method. Both tables have the columns of `fixes_of`, and `COURSE`."""

    positions: pd.DataFrame
    """Those of the reference, or else all of the log's GNSS fixes."""
    withheld: Sequence[Outage]
    missing: Sequence[Outage]
    """The real outages, each from the last fix before it to the first after it."""
    returns: pd.DataFrame
    """The fix that ends each of those. The last outage may have none."""

    def is_missing(self, times: Times) -> np.ndarray:
        """The fixes at its ends are no part of a real outage."""
        margin = 2 * SAME_INSTANT
        return within(times, [(start + margin, end - margin) for start, end in self.missing])

    def is_scored(self, times: Times) -> np.ndarray:
        return within(times, self.withheld) | self.is_missing(times)


def truth_of(
    flight: RecordedFlight,
    withheld: Sequence[Outage],
    timeout: float,
    reference: pd.DataFrame | None,
) -> Truth:
    """GNSS is missing where the log has no fix for `timeout` seconds.

    `reference` has a flight table's GNSS columns, and the flight's times.
    """
    recorded = _with_course(fixes_of(flight._table_with_all_fixes))
    times, offered = recorded[TIME].to_numpy(), fixes_of(flight.table)[TIME].to_numpy()
    span = flight._start.time, flight.table[TIME].iloc[-1], longest_interval(times, timeout)
    # The ends of a gap may be withheld too. Then the outage lasts until a fix is offered.
    middles = [
        (start + end) / 2
        for start, end in gaps_of(times, *span)
        if not any(within(np.array([start, end]), [each]).all() for each in withheld)
    ]
    missing = [
        Outage(*gap) for gap in gaps_of(offered, *span) if within(np.array(middles), [gap]).any()
    ]
    returns = recorded[np.isin(times, np.intersect1d([end for _, end in missing], offered))]
    positions = recorded if reference is None else _with_course(fixes_of(reference))
    return Truth(positions, withheld, missing, returns)


def longest_interval(times: Times, least: float = _SHORTEST_GAP) -> float:
    """Positions that are more seconds apart than this have a gap between them."""
    return max(least, 3 * float(np.median(np.diff(times)))) if len(times) > 2 else least


def split_at_gaps(positions: pd.DataFrame) -> list[pd.DataFrame]:
    times = positions[TIME].to_numpy()
    gaps = np.diff(times, prepend=times[:1]) > longest_interval(times)
    return [piece for _, piece in positions.groupby(np.cumsum(gaps))]


def _with_course(fixes: pd.DataFrame) -> pd.DataFrame:
    """From each fix's own velocity, or else from the positions before and after it."""
    velocity = fixes[["gnss_vn_m_s", "gnss_ve_m_s"]].to_numpy(dtype=float)
    if (lacking := np.isnan(velocity).any(axis=1, keepdims=True)).any():
        coarseness = np.median(FixMeter().measure(fixes.to_numpy(dtype=float)).deviation)
        reach = np.clip(_REACH_PER_METRE * coarseness, _LEAST_REACH, _LONGEST_REACH)
        chords = [_chord_velocity(piece, reach) for piece in split_at_gaps(fixes)]
        velocity = np.where(lacking, np.concatenate(chords), velocity)
    north, east = velocity.T
    course = np.where(np.hypot(north, east) > _SLOWEST, np.arctan2(east, north), np.nan)
    return fixes.assign(**{COURSE: course}).reset_index(drop=True)


def _chord_velocity(fixes: pd.DataFrame, reach: float) -> Float[np.ndarray, "fixes 2"]:
    times, (latitude, longitude) = fixes[TIME].to_numpy(), fixes[list(GNSS_POSITION)].to_numpy().T
    path = latitude, np.unwrap(longitude, period=360)
    ends = np.clip([times - reach, times + reach], times[0], times[-1])
    before, after = (np.column_stack([np.interp(end, times, x) for x in path]) for end in ends)
    seconds = np.where(ends[1] > ends[0], ends[1] - ends[0], np.nan)
    return travel_between(before, after) / seconds[:, None]
