"""A navigated track as KML 2.2 or GeoJSON (RFC 7946), for maps and globes."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.campaign.recorded._truth import longest_interval
from jaxnav.flights._columns import GNSS_POSITION, TIME
from jaxnav.flights._outline import stretches
from jaxnav.report._geo_formats import (
    Points,
    add_child,
    add_lines,
    add_placemark,
    add_style,
    begin_kml,
    cut_line,
    format_point,
    geojson_text,
    kml_text,
    line_geometry,
    round_points,
    wrap_points,
)

_KINDS = {
    "aided": ("With GNSS", "#1f77b4"),
    "denied": ("Without GNSS", "#d62728"),
    "gnss": ("Recorded GNSS", "#2ca02c"),
    "reference": ("Reference", "#2ca02c"),
    "no-solution": ("No solution", "#000000"),
}


class Exported(NamedTuple):
    """A track, with what the formats say about it."""

    track: pd.DataFrame
    name: str
    fixes: pd.DataFrame | None = None
    """The true positions, with a flight table's GNSS columns."""
    source: str = "gnss"
    """Or "reference"."""
    day: datetime.date | None = None
    start_utc: datetime.time | None = None
    """The time of day at which `time_s` is zero."""


class _Feature(NamedTuple):
    kind: str
    start: float
    end: float
    parts: list[Points]
    """Lines that do not cross the antimeridian, or one point, or nothing."""
    timed: Float[np.ndarray, "points columns"] | None = None
    """The time and then the `Points` of each position."""

    @property
    def title(self) -> str:
        return f"{_KINDS[self.kind][0]}, {self.start:.1f} to {self.end:.1f} s"


def geojson(flight: Exported) -> str:
    """One feature for each stretch with GNSS, without it, or without a solution."""
    features = [
        (
            {
                "name": feature.title,
                "kind": feature.kind,
                "start_s": round(feature.start, 3),
                "end_s": round(feature.end, 3),
                "stroke": _KINDS[feature.kind][1],
            },
            line_geometry(feature.parts),
        )
        for feature in _features(flight)
    ]
    return geojson_text(flight.name, features)


def kml(flight: Exported) -> str:
    """The features of `geojson` as placemarks, and again as `gx:Track`s, which have times."""
    features, (zero, clock) = list(_features(flight)), _clock(flight)
    document = begin_kml(flight.name, f"Times are {clock}.")
    for kind, (_, colour) in _KINDS.items():
        add_style(document, kind, colour)
    for feature in features:
        add_lines(add_placemark(document, feature.title, feature.kind), feature.parts)
    folder = add_child(document, "Folder")
    add_child(folder, "name", f"Positions in time ({clock})")
    for feature in features:
        if feature.timed is not None:
            _add_track(add_placemark(folder, feature.title, feature.kind), feature.timed, zero)
    return kml_text(document)


def _clock(flight: Exported) -> tuple[np.datetime64, str]:
    """KML has only dates with times of day. Where those are not known, the file says so."""
    day = flight.day or datetime.date(1970, 1, 1)
    zero = np.datetime64(datetime.datetime.combine(day, flight.start_utc or datetime.time()), "ms")
    if flight.start_utc is not None:
        return zero, "in UTC"
    unknown = "time of day was" if flight.day else "date and time of day were"
    return zero, f"not UTC: the log's {unknown} not given, so it starts at 00:00 on {day}"


def _add_track(
    placemark: ElementTree.Element, timed: Float[np.ndarray, "points columns"], zero: np.datetime64
) -> None:
    track, points = add_child(placemark, "gx:Track"), round_points(wrap_points(timed[:, 1:]))
    has_height = points.shape[1] == 3
    add_child(track, "altitudeMode", "absolute" if has_height else "clampToGround")
    for instant in zero + np.round(1000 * timed[:, 0]).astype("timedelta64[ms]"):
        add_child(track, "when", f"{instant}Z")
    for point in points:
        add_child(track, "gx:coord", format_point(point, " ") + " 0" * (not has_height))


def _features(flight: Exported) -> Iterator[_Feature]:
    track = flight.track
    times = track[TIME].to_numpy(dtype=float)
    points = track[["longitude_deg", "latitude_deg", "height_m"]].to_numpy(dtype=float)
    solved = np.isfinite(points).all(axis=1) & (np.abs(points[:, 1]) <= 90)
    denied = track["gnss_denied"].to_numpy() > 0
    masks = {"aided": solved & ~denied, "denied": solved & denied, "no-solution": ~solved}
    runs = sorted((run.start, run.stop, kind) for kind in masks for run in stretches(masks[kind]))
    for first, stop, kind in runs:
        if kind == "no-solution":
            # It is marked at the last position before it, or else at the first after it.
            beside = [i for i in (first - 1, stop) if 0 <= i < len(times)][:1]
            parts, timed = cut_line(points[beside]) if beside else [], None
        else:
            # The jump back to GNSS belongs to the aided stretch: it is no part of the drift.
            joins = first > 0 and solved[first - 1]
            rows = slice(first - int(joins), stop)
            timed = _thinned(np.c_[times[rows], points[rows]])
            parts = cut_line(timed[:, 1:])
        yield _Feature(kind, float(times[first]), float(times[stop - 1]), parts, timed)
    if flight.fixes is not None:
        yield from _recorded(flight.fixes, flight.source)


def _recorded(fixes: pd.DataFrame, kind: str) -> Iterator[_Feature]:
    rows = fixes.reindex(columns=[TIME, *GNSS_POSITION[::-1], "gnss_height_m"]).to_numpy(float)
    rows = rows[np.isfinite(rows[:, :3]).all(axis=1) & (np.abs(rows[:, 2]) <= 90)]
    if not len(rows):
        return
    if (known := np.isfinite(rows[:, 3])).any():
        rows[:, 3] = np.interp(rows[:, 0], rows[known, 0], rows[known, 3])
    else:
        rows = rows[:, :3]
    gaps = np.flatnonzero(np.diff(rows[:, 0]) > longest_interval(rows[:, 0])) + 1
    for piece in map(_thinned, np.split(rows, gaps)):
        yield _Feature(kind, float(piece[0, 0]), float(piece[-1, 0]), cut_line(piece[:, 1:]), piece)


def _thinned(timed: Float[np.ndarray, "points columns"]) -> Float[np.ndarray, "kept columns"]:
    """The first point of each second, and the last of all. The first column is the time."""
    keep = np.diff(np.floor(timed[:, 0] - timed[0, 0] + 0.05), prepend=-1) > 0
    keep[-1] = True
    return timed[keep]
