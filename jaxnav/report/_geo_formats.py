"""Writing points, lines and areas as KML 2.2 and GeoJSON (RFC 7946). Names stay text."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from jaxtyping import Float

from jaxnav.files._text import printable

Points = Float[np.ndarray, "points coordinates"]
"""Longitude, latitude and, if it is known, height."""
Geometry = dict[str, Any] | None
"""As GeoJSON has it."""

_NAMESPACES = {
    "xmlns": "http://www.opengis.net/kml/2.2",
    "xmlns:gx": "http://www.google.com/kml/ext/2.2",
}


def geojson_text(name: str, features: Iterable[tuple[Mapping[str, Any], Geometry]]) -> str:
    """Each feature is a pair of its properties and its geometry."""
    listed = [{"type": "Feature", "properties": x, "geometry": y} for x, y in features]
    content = {"type": "FeatureCollection", "name": printable(name), "features": listed}
    return json.dumps(content, allow_nan=False, separators=(",", ":")) + "\n"


def line_geometry(parts: list[Points]) -> Geometry:
    lines = [part.tolist() for part in parts]
    if len(lines) != 1:
        return {"type": "MultiLineString", "coordinates": lines} if lines else None
    if len(lines[0]) == 1:
        return {"type": "Point", "coordinates": lines[0][0]}
    return {"type": "LineString", "coordinates": lines[0]}


def area_geometry(polygons: list[list[Points]]) -> Geometry:
    rings = [[ring.tolist() for ring in polygon] for polygon in polygons]
    if len(rings) == 1:
        return {"type": "Polygon", "coordinates": rings[0]}
    return {"type": "MultiPolygon", "coordinates": rings} if rings else None


def list_rings(shape: shapely.Geometry) -> list[list[Points]]:
    """Of each polygon, rounded. The outer ring runs anticlockwise, and its holes clockwise."""
    polygons = shapely.get_parts(shapely.set_precision(shape, 1e-7))
    turned = (shapely.geometry.polygon.orient(each) for each in polygons if not each.is_empty)
    return [[np.round(ring.coords, 7) for ring in shapely.get_rings(each)] for each in turned]


def begin_kml(name: str, description: str) -> Element:
    """Return an empty `Document`."""
    document = Element("Document")
    add_child(document, "name", _without_tags(name))
    add_child(document, "description", description)
    return document


def kml_text(document: Element) -> str:
    root = Element("kml", _NAMESPACES)
    root.append(document)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def add_style(document: Element, style: str, colour: str, opacity: float | None = None) -> None:
    """`colour` is like "#1f77b4". With an `opacity`, areas are filled with it."""
    element = ElementTree.SubElement(document, "Style", id=style)
    line, backwards = add_child(element, "LineStyle"), colour[5:] + colour[3:5] + colour[1:3]
    add_child(line, "color", f"ff{backwards}")
    add_child(line, "width", "3")
    if opacity is not None:
        add_child(
            add_child(element, "PolyStyle"), "color", f"{round(255 * opacity):02x}{backwards}"
        )


def add_placemark(
    parent: Element, name: str, style: str, data: Mapping[str, Any] | None = None
) -> Element:
    placemark = add_child(parent, "Placemark")
    add_child(placemark, "name", _without_tags(name))
    add_child(placemark, "styleUrl", f"#{style}")
    if data:
        table = add_child(placemark, "ExtendedData")
        for key, value in data.items():
            text = "" if value is None else _without_tags(str(value))
            add_child(ElementTree.SubElement(table, "Data", name=key), "value", text)
    return placemark


def add_lines(placemark: Element, parts: list[Points]) -> None:
    parent = add_child(placemark, "MultiGeometry") if len(parts) > 1 else placemark
    for part in parts:
        shape = add_child(parent, "LineString" if len(part) > 1 else "Point")
        if part.shape[1] == 3:
            add_child(shape, "altitudeMode", "absolute")
        elif len(part) > 1:
            add_child(shape, "tessellate", "1")
        _add_coordinates(shape, part)


def add_polygons(placemark: Element, polygons: list[list[Points]]) -> None:
    parent = add_child(placemark, "MultiGeometry") if len(polygons) > 1 else placemark
    for rings in polygons:
        shape = add_child(parent, "Polygon")
        add_child(shape, "tessellate", "1")
        for index, ring in enumerate(rings):
            boundary = add_child(shape, "innerBoundaryIs" if index else "outerBoundaryIs")
            _add_coordinates(add_child(boundary, "LinearRing"), ring)


def add_child(parent: Element, tag: str, text: str | None = None) -> Element:
    child = ElementTree.SubElement(parent, tag)
    child.text = text
    return child


def _add_coordinates(shape: Element, points: Points) -> None:
    add_child(shape, "coordinates", " ".join(format_point(point, ",") for point in points))


def _without_tags(text: str) -> str:
    """Viewers render a name as HTML once they have undone the XML escapes."""
    return printable(text).replace("<", "‹").replace(">", "›")


def format_point(point: Float[np.ndarray, " coordinates"], separator: str) -> str:
    return separator.join(np.format_float_positional(x, trim="-") for x in point)


def cut_line(points: Points) -> list[Points]:
    """Rounded, and cut at the antimeridian."""
    points = wrap_points(points)
    cuts = np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1
    parts = np.split(points, cuts)
    for i, cut in enumerate(cuts):
        before, after = points[cut - 1], points[cut]
        edge = math.copysign(180, before[0])
        share = (edge - before[0]) / (after[0] + 2 * edge - before[0] or 1)
        crossing = (before + share * (after - before))[1:]
        parts[i] = np.vstack([parts[i], [edge, *crossing]])
        parts[i + 1] = np.vstack([[-edge, *crossing], parts[i + 1]])
    return list(map(round_points, parts))


def wrap_points(points: Points) -> Points:
    return np.c_[(points[:, 0] + 180) % 360 - 180, points[:, 1:]]


def round_points(points: Points) -> Points:
    """To about a centimetre. Rounding would overflow on the heights of a diverged solution."""
    return np.c_[points[:, :2].round(7), points[:, 2:].clip(-1e9, 1e9).round(2)]
