"""The region that holds 95 % of a mission's whole true tracks."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr
from jaxtyping import Bool, Complex, Float, Int

from jaxnav.campaign.missions._band import Band, Track, fit_band
from jaxnav.campaign.missions._flights import last_record, loss_time
from jaxnav.campaign.missions._geography import Plane, coordinates, cut_at_antimeridian
from jaxnav.campaign.missions._outcomes import require_mission
from jaxnav.simulation.missions._plan import Plan
from jaxnav.simulation.scenarios._scenario import Scenario

SHARE = 0.95
FEWEST_FLIGHTS = 3
_STAGES, _STAGES_OF_ALL_GROUPS = 500, 2000
# With many members, half of them build as good a corridor as all do.
_FOLDS, _FOLDS_OF_MANY, _MANY = 5, 2, 400
_SMALLEST_GROUP, _LEAST_MARGIN = 4, 2.0


@dataclasses.dataclass(frozen=True)
class Corridor:
    """A band that follows the members' spread on each side, and holds 95 % of whole tracks."""

    shape: shapely.MultiPolygon
    """In degrees of longitude and latitude, cut at 180°."""
    widths_m: Float[np.ndarray, " places"]
    """From edge to edge, at places that are evenly spread along the flights."""
    area_m2: float
    holds: Bool[np.ndarray, " members"]
    """Whose whole track is inside. A member that failed or ran out of time never is."""
    holds_unseen: Bool[np.ndarray, " members"]
    """The same, for a corridor that was built in the same way from other members only."""


class _Flights(NamedTuple):
    """The members that came to their end."""

    tracks: list[Complex[np.ndarray, " records"]]
    flown: list[Float[np.ndarray, " records"]]
    """The distance flown at each record."""
    marks: Float[np.ndarray, "members marks"]
    """That at each waypoint, at the diversion and at the end. NaN for what did not happen."""

    @staticmethod
    def of(results: xr.Dataset, plane: Plane, last: Int[np.ndarray, " members"]) -> "_Flights":
        latitudes, longitudes = results["latitude"].values, results["longitude"].values
        ends = results["home_time"].values
        events = np.c_[results["waypoint_time"].values, results["diversion_time"].values, ends]
        tracks, flown, marks, times = [], [], [], results["time"].values
        for member, stop in enumerate(last + 1):
            tracks.append(plane.project(latitudes[member, :stop], longitudes[member, :stop]))
            flown.append(np.r_[0, np.abs(np.diff(tracks[-1])).cumsum()])
            marks.append(np.interp(events[member], times[:stop].clip(0, ends[member]), flown[-1]))
        return _Flights(tracks, flown, np.array(marks))

    def groups(self, members: Int[np.ndarray, " some"]) -> Iterator[Int[np.ndarray, " group"]]:
        """Members that give up the route on different legs take different ways, if enough do."""
        reached = np.isfinite(self.marks[members, :-2]).sum(axis=1)
        least = max(_SMALLEST_GROUP, (1 - SHARE) * len(members))
        members, first = members[np.argsort(reached, kind="stable")], 0
        for stop in map(int, np.flatnonzero(np.diff(np.sort(reached))) + 1):
            if min(stop - first, len(members) - stop) >= least:
                yield members[first:stop]
                first = stop
        yield members[first:]

    def divide(self, members: Int[np.ndarray, " group"], stages: int) -> list[Track]:
        """Divide the tracks into stages, so that all pass each waypoint at the same one."""
        marks = np.fmin.accumulate(self.marks[members, ::-1], axis=1)[:, ::-1]
        common = np.r_[0, (np.diff(marks).mean(axis=0) + 1e-6).cumsum()]
        grid, tracks = np.linspace(0, common[-1], stages, endpoint=False), []
        for member, own in zip(members, marks, strict=True):
            starts, flown = np.interp(grid, common, own), self.flown[member]
            points = np.interp(np.sort(np.r_[starts, flown]), flown, self.tracks[member])
            tracks.append(Track(points, np.searchsorted(flown, starts) + np.arange(stages)))
        return tracks

    def fit(self, members: Int[np.ndarray, " some"], share: float) -> Band:
        groups = list(self.groups(members))
        stages = min(_STAGES, _STAGES_OF_ALL_GROUPS // len(groups))
        held = min(math.ceil(share * (len(members) + 1)), len(members))
        return fit_band([self.divide(group, stages) for group in groups], held)


def build_corridor(results: xr.Dataset, scenario: Scenario) -> Corridor | None:
    """Build the region that holds 95 % of the whole true tracks of a mission, and test it.

    It is narrow where the members fly alike, and wide where they drift apart. With fewer than 19
    members, or if over 5 % never come to their end, it can only hold less, as `holds_unseen` shows.

    Args:
        results: The records of a campaign.
        scenario: The scenario that it flew.

    Returns:
        The corridor, or None if fewer than three members came to the end of their flights.
    """
    require_mission(results, scenario)
    ended = (results["home_time"].notnull() & loss_time(results, scenario).isnull()).values
    if ended.sum() < FEWEST_FLIGHTS:
        return None
    plan = scenario._plan()
    plane, margin = Plane.around(plan), _margin(plan, scenario.file.record_interval_s)
    needed = ["latitude", "longitude", "waypoint_time", "diversion_time", "home_time"]
    last = last_record(results, scenario)[ended]
    flights = _Flights.of(results[needed].isel(member=ended), plane, last)
    lines = np.array([shapely.linestrings(coordinates(track)) for track in flights.tracks])
    members, share = np.arange(len(lines)), SHARE / ended.mean()

    def test(outline: shapely.Geometry, tested: np.ndarray, holds: np.ndarray) -> None:
        shapely.prepare(outline)
        holds[np.flatnonzero(ended)[tested]] = shapely.covers(outline, lines[tested])

    band, holds, holds_unseen = flights.fit(members, share), *np.zeros((2, len(ended)), bool)
    test(outline := band.outline(margin), members, holds)
    folds = members % (_FOLDS if len(members) < _MANY else _FOLDS_OF_MANY)
    for fold in np.unique(folds):
        others = flights.fit(members[folds != fold], share)
        test(others.outline(margin), members[folds == fold], holds_unseen)
    shape = cut_at_antimeridian(plane.to_degrees(outline))
    return Corridor(shape, band.widths + 2 * margin, outline.area, holds, holds_unseen)


def _margin(plan: Plan, record_interval: float) -> float:
    """How far a turning aircraft can be from the straight line between two of its records."""
    way = plan.airspeeds * record_interval
    return _LEAST_MARGIN + float(np.minimum(way**2 / (8 * plan.turn_radii), way / 2).max())
