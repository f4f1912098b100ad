"""A navigated track as KML 2.2 or GeoJSON (RFC 7946), for maps and globes."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.files._text import printable
from jaxnav.flights._columns import GNSS_POSITION, TIME
from jaxnav.flights._outline import stretches

Points = Float[np.ndarray, "points coordinates"]
"""Longitude, latitude and, if it is known, height."""

_KINDS = {
    "aided": ("With GNSS", "#1f77b4"),
    "denied": ("Without GNSS", "#d62728"),
    "gnss": ("Recorded GNSS", "#2ca02c"),
    "no-solution": ("No solution", "#000000"),
}
_LONGEST_FIX_INTERVAL = 5.0


class _Feature(NamedTuple):
    kind: str
    start: float
    end: float
    parts: list[Points]
    """Lines that do not cross the antimeridian, or one point, or nothing."""

    @property
    def title(self) -> str:
        return f"{_KINDS[self.kind][0]}, {self.start:.1f} to {self.end:.1f} s"


def geojson(track: pd.DataFrame, name: str, fixes: pd.DataFrame | None = None) -> str:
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
        for feature in _features(track, fixes)
    ]
    content = {"type": "FeatureCollection", "name": printable(name), "features": features}
    return json.dumps(content, allow_nan=False, separators=(",", ":")) + "\n"


def kml(track: pd.DataFrame, name: str, fixes: pd.DataFrame | None = None) -> str:
    """The same features as `geojson`, as placemarks."""
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _child(root, "Document")
    # Viewers render a name as HTML once they have undone the XML escapes.
    _child(document, "name", printable(name).replace("<", "‹").replace(">", "›"))
    for kind, (_, colour) in _KINDS.items():
        line = _child(ElementTree.SubElement(document, "Style", id=kind), "LineStyle")
        _child(line, "color", f"ff{colour[5:]}{colour[3:5]}{colour[1:3]}")
        _child(line, "width", "3")
    for feature in _features(track, fixes):
        placemark = _child(document, "Placemark")
        _child(placemark, "name", feature.title)
        _child(placemark, "styleUrl", f"#{feature.kind}")
        parent = _child(placemark, "MultiGeometry") if len(feature.parts) > 1 else placemark
        for part in feature.parts:
            shape = _child(parent, "LineString" if len(part) > 1 else "Point")
            if part.shape[1] == 3:
                _child(shape, "altitudeMode", "absolute")
            elif len(part) > 1:
                _child(shape, "tessellate", "1")
            tuples = (",".join(np.format_float_positional(x, trim="-") for x in p) for p in part)
            _child(shape, "coordinates", " ".join(tuples))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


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


def _features(track: pd.DataFrame, fixes: pd.DataFrame | None) -> Iterator[_Feature]:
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
            parts = _parts(points[beside]) if beside else []
        else:
            # The jump back to GNSS belongs to the aided stretch: it is no part of the drift.
            joins = first > 0 and solved[first - 1]
            rows = slice(first - int(joins), stop)
            parts = _parts(_thinned(times[rows], points[rows]))
        yield _Feature(kind, float(times[first]), float(times[stop - 1]), parts)
    if fixes is not None:
        yield from _recorded(fixes)


def _recorded(fixes: pd.DataFrame) -> Iterator[_Feature]:
    rows = fixes.reindex(columns=[TIME, *GNSS_POSITION[::-1], "gnss_height_m"]).to_numpy(float)
    rows = rows[np.isfinite(rows[:, :3]).all(axis=1) & (np.abs(rows[:, 2]) <= 90)]
    if not len(rows):
        return
    if (known := np.isfinite(rows[:, 3])).any():
        rows[:, 3] = np.interp(rows[:, 0], rows[known, 0], rows[known, 3])
    else:
        rows = rows[:, :3]
    intervals = np.diff(rows[:, 0])
    longest = max(_LONGEST_FIX_INTERVAL, 3 * np.median(intervals) if intervals.size else 0)
    for piece in np.split(rows, np.flatnonzero(intervals > longest) + 1):
        parts = _parts(_thinned(piece[:, 0], piece[:, 1:]))
        yield _Feature("gnss", float(piece[0, 0]), float(piece[-1, 0]), parts)


def _thinned(times: Float[np.ndarray, " points"], points: Points) -> Points:
    """The first point of each second, and the last of all."""
    keep = np.diff(np.floor(times - times[0] + 0.05), prepend=-1) > 0
    keep[-1] = True
    return points[keep]


def _parts(points: Points) -> list[Points]:
    """Rounded to about a centimetre, and cut at the antimeridian."""
    points = np.c_[(points[:, 0] + 180) % 360 - 180, points[:, 1:]]
    cuts = np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1
    parts = np.split(points, cuts)
    for i, cut in enumerate(cuts):
        before, after = points[cut - 1], points[cut]
        edge = math.copysign(180, before[0])
        share = (edge - before[0]) / (after[0] + 2 * edge - before[0] or 1)
        crossing = (before + share * (after - before))[1:]
        parts[i] = np.vstack([parts[i], [edge, *crossing]])
        parts[i + 1] = np.vstack([[-edge, *crossing], parts[i + 1]])
    # Rounding overflows on the heights of a diverged solution.
    return [np.c_[p[:, :2].round(7), p[:, 2:].clip(-1e9, 1e9).round(2)] for p in parts]
