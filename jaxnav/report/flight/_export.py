"""A navigated track as KML 2.2 or GeoJSON (RFC 7946), for maps and globes."""

import datetime
import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.campaign.recorded._truth import longest_interval
from jaxnav.files._text import printable
from jaxnav.flights._columns import GNSS_POSITION, TIME
from jaxnav.flights._outline import stretches

Points = Float[np.ndarray, "points coordinates"]
"""Longitude, latitude and, if it is known, height."""

_KINDS = {
    "aided": ("With GNSS", "#1f77b4"),
    "denied": ("Without GNSS", "#d62728"),
    "gnss": ("Recorded GNSS", "#2ca02c"),
    "reference": ("Reference", "#2ca02c"),
    "no-solution": ("No solution", "#000000"),
}
_NAMESPACES = {
    "xmlns": "http://www.opengis.net/kml/2.2",
    "xmlns:gx": "http://www.google.com/kml/ext/2.2",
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
        {
            "type": "Feature",
            "properties": {
                "name": feature.title,
                "kind": feature.kind,
                "start_s": round(feature.start, 3),
                "end_s": round(feature.end, 3),
                "stroke": _KINDS[feature.kind][1],
            },
            "geometry": _geometry([part.tolist() for part in feature.parts]),
        }
        for feature in _features(flight)
    ]
    content = {"type": "FeatureCollection", "name": printable(flight.name), "features": features}
    return json.dumps(content, allow_nan=False, separators=(",", ":")) + "\n"


def kml(flight: Exported) -> str:
    """The features of `geojson` as placemarks, and again as `gx:Track`s, which have times."""
    root = ElementTree.Element("kml", _NAMESPACES)
    document, features = _child(root, "Document"), list(_features(flight))
    # Viewers render a name as HTML once they have undone the XML escapes.
    _child(document, "name", printable(flight.name).replace("<", "‹").replace(">", "›"))
    zero, clock = _clock(flight)
    _child(document, "description", f"Times are {clock}.")
    for kind, (_, colour) in _KINDS.items():
        line = _child(ElementTree.SubElement(document, "Style", id=kind), "LineStyle")
        _child(line, "color", f"ff{colour[5:]}{colour[3:5]}{colour[1:3]}")
        _child(line, "width", "3")
    for feature in features:
        placemark = _placemark(document, feature)
        parent = _child(placemark, "MultiGeometry") if len(feature.parts) > 1 else placemark
        for part in feature.parts:
            shape = _child(parent, "LineString" if len(part) > 1 else "Point")
            if part.shape[1] == 3:
                _child(shape, "altitudeMode", "absolute")
            elif len(part) > 1:
                _child(shape, "tessellate", "1")
            _child(shape, "coordinates", " ".join(_numbers(point, ",") for point in part))
    folder = _child(document, "Folder")
    _child(folder, "name", f"Positions in time ({clock})")
    for feature in features:
        if feature.timed is not None:
            _add_track(_placemark(folder, feature), feature.timed, zero)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _clock(flight: Exported) -> tuple[np.datetime64, str]:
    """KML has only dates with times of day. Where those are not known, the file says so."""
    day = flight.day or datetime.date(1970, 1, 1)
    zero = np.datetime64(datetime.datetime.combine(day, flight.start_utc or datetime.time()), "ms")
    if flight.start_utc is not None:
        return zero, "in UTC"
    unknown = "time of day was" if flight.day else "date and time of day were"
    return zero, f"not UTC: the log's {unknown} not given, so it starts at 00:00 on {day}"


def _placemark(parent: ElementTree.Element, feature: _Feature) -> ElementTree.Element:
    placemark = _child(parent, "Placemark")
    _child(placemark, "name", feature.title)
    _child(placemark, "styleUrl", f"#{feature.kind}")
    return placemark


def _add_track(
    placemark: ElementTree.Element, timed: Float[np.ndarray, "points columns"], zero: np.datetime64
) -> None:
    track, points = _child(placemark, "gx:Track"), _rounded(_wrapped(timed[:, 1:]))
    has_height = points.shape[1] == 3
    _child(track, "altitudeMode", "absolute" if has_height else "clampToGround")
    for instant in zero + np.round(1000 * timed[:, 0]).astype("timedelta64[ms]"):
        _child(track, "when", f"{instant}Z")
    for point in points:
        _child(track, "gx:coord", _numbers(point, " ") + " 0" * (not has_height))


def _numbers(point: Float[np.ndarray, " coordinates"], separator: str) -> str:
    return separator.join(np.format_float_positional(x, trim="-") for x in point)


def _child(parent: ElementTree.Element, tag: str, text: str | None = None) -> ElementTree.Element:
    child = ElementTree.SubElement(parent, tag)
    child.text = text
    return child


def _geometry(parts: list[list[list[float]]]) -> dict[str, Any] | None:
    if len(parts) != 1:
        return {"type": "MultiLineString", "coordinates": parts} if parts else None
    if len(parts[0]) == 1:
        return {"type": "Point", "coordinates": parts[0][0]}
    return {"type": "LineString", "coordinates": parts[0]}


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
            parts, timed = _parts(points[beside]) if beside else [], None
        else:
            # The jump back to GNSS belongs to the aided stretch: it is no part of the drift.
            joins = first > 0 and solved[first - 1]
            rows = slice(first - int(joins), stop)
            timed = _thinned(np.c_[times[rows], points[rows]])
            parts = _parts(timed[:, 1:])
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
        yield _Feature(kind, float(piece[0, 0]), float(piece[-1, 0]), _parts(piece[:, 1:]), piece)


def _thinned(timed: Float[np.ndarray, "points columns"]) -> Float[np.ndarray, "kept columns"]:
    """The first point of each second, and the last of all. The first column is the time."""
    keep = np.diff(np.floor(timed[:, 0] - timed[0, 0] + 0.05), prepend=-1) > 0
    keep[-1] = True
    return timed[keep]


def _parts(points: Points) -> list[Points]:
    """Rounded, and cut at the antimeridian."""
    points = _wrapped(points)
    cuts = np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1
    parts = np.split(points, cuts)
    for i, cut in enumerate(cuts):
        before, after = points[cut - 1], points[cut]
        edge = math.copysign(180, before[0])
        share = (edge - before[0]) / (after[0] + 2 * edge - before[0] or 1)
        crossing = (before + share * (after - before))[1:]
        parts[i] = np.vstack([parts[i], [edge, *crossing]])
        parts[i + 1] = np.vstack([[-edge, *crossing], parts[i + 1]])
    return list(map(_rounded, parts))


def _wrapped(points: Points) -> Points:
    return np.c_[(points[:, 0] + 180) % 360 - 180, points[:, 1:]]


def _rounded(points: Points) -> Points:
    """To about a centimetre. Rounding would overflow on the heights of a diverged solution."""
    return np.c_[points[:, :2].round(7), points[:, 2:].clip(-1e9, 1e9).round(2)]
