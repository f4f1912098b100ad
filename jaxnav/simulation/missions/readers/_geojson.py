"""Areas from GeoJSON (RFC 7946)."""

import re
from pathlib import Path

from jaxnav._capacity import AREAS, CORNERS
from jaxnav._errors import InputError, warn
from jaxnav.files._kinds import file_kind
from jaxnav.simulation.missions._schema import Area
from jaxnav.simulation.missions.readers._json import Node, parse_json, read_map_text
from jaxnav.simulation.missions.readers._places import (
    AreaBudget,
    LatLon,
    make_circle,
    make_polygon,
)

# Before RFC 7946 a file could name its system. All of these have longitude first.
_WGS84 = re.compile(r"CRS:?84h?$|EPSG\b.*\b(4326|4979)$", re.IGNORECASE)
_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")
_DRAW = "Draw a Polygon, or give a Point the property radius_m."


def read_areas(path: Path) -> tuple[Area, ...]:
    """Read the polygons of a GeoJSON file, and its points that have a radius as circles.

    Each feature gives one area, named by its `name` property. Parts that may overlap give one
    each. Features without an area are left out with a warning, and heights are dropped.
    """
    text = read_map_text(path)
    if not text.lstrip().startswith("{"):
        kind = file_kind(path)
        what = f"is {kind.name}, not" if kind else "is not"
        raise InputError(f"{path}: {what} a GeoJSON object. Export the areas as GeoJSON.")
    root = parse_json(text, path)
    if root.has("fileType") or not root.has("type"):
        what = "a ground station's file" if root.has("fileType") else "JSON without a 'type'"
        raise InputError(f"{path}: is {what}, not GeoJSON. Export the areas as GeoJSON.")
    _check_system(root)
    features = [root]
    if root.get("type").text() == "FeatureCollection":
        entries = enumerate(root.get("features").entries(AREAS), start=1)
        features = [feature.within(f"feature {n}") for n, feature in entries]
    budget, areas, unused = AreaBudget(), [], []
    for feature in features:
        geometry, properties = feature, Node({}, feature.place)
        if feature.get("type").text() == "Feature":
            geometry = feature.get("geometry")
            properties = feature.get("properties") if feature.has("properties") else properties
        name = _name(properties)
        for shape in _shapes(geometry):
            areas += (found := _areas(shape, properties, name, budget))
            budget.spend(shape.place, areas=len(found) or 1)
            unused += [] if found else [shape.place]
    if not areas:
        raise InputError(f"{path}: has no area. {_DRAW}")
    if unused:
        more = f", like {len(unused) - 1:,} more" if unused[1:] else ""
        warn(f"{unused[0]}: a shape without an area is left out{more}. {_DRAW}")
    return tuple(areas)


def _check_system(node: Node) -> None:
    if node.has("crs"):
        properties = node.get("crs").get("properties")
        name = properties.get("name").text("") or f"EPSG:{properties.get('code').integer(0) or '?'}"
        if not _WGS84.search(name):
            raise node.get("crs").error(f"is {name}. Export the file in WGS 84 (EPSG:4326).")


def _shapes(geometry: Node) -> list[Node]:
    """The geometry itself, or the members of a collection at any depth."""
    shapes: list[Node] = []
    waiting = [geometry]
    for _ in range(2 * AREAS):
        if not waiting:
            return shapes
        node = waiting.pop()
        if node.value is not None and node.get("type").text() == "GeometryCollection":
            waiting += reversed(node.get("geometries").entries(AREAS))
        else:
            shapes.append(node)
    raise geometry.error(f"has more than the limit of {AREAS:,} parts. Leave some out.")


def _areas(shape: Node, properties: Node, name: str | None, budget: AreaBudget) -> list[Area]:
    if shape.value is None:
        return []
    _check_system(shape)
    kind, coordinates = shape.get("type").text(), shape.get("coordinates")
    if kind in ("Point", "MultiPoint") and (radius := _radius(properties)) is not None:
        centres = [coordinates] if kind == "Point" else coordinates.entries(AREAS)
        return [make_circle(_position(centre), radius, name, shape.place) for centre in centres]
    if kind in _WITHOUT_AREA or coordinates.value == []:
        return []
    if kind not in ("Polygon", "MultiPolygon"):
        raise shape.get("type").error(f"is '{kind}', which is no GeoJSON geometry. {_DRAW}")
    polygons = [coordinates] if kind == "Polygon" else coordinates.entries(CORNERS)
    parts = [[_ring(ring, budget) for ring in p.entries(CORNERS, least=1)] for p in polygons]
    areas = [make_polygon(rings, name, shape.place) for rings in parts]
    # Within one area, the overlap of two parts would count as a hole.
    if areas[1:] and not _overlap(areas):
        areas = [Area(name=name, rings=tuple(ring for a in areas for ring in a.rings or ()))]
    return areas


def _overlap(areas: list[Area]) -> bool:
    import shapely

    parts = [shapely.Polygon(a.rings[0], a.rings[1:]) for a in areas if a.rings]
    return not shapely.MultiPolygon(parts).is_valid


def _ring(ring: Node, budget: AreaBudget) -> list[LatLon]:
    if isinstance(values := ring.value, list):
        budget.spend(ring.place, corners=len(values) - (values[:1] == values[-1:]))
    return [_position(corner) for corner in ring.entries(CORNERS + 1, least=3)]


def _position(node: Node) -> LatLon:
    longitude, latitude = (x.number() for x in node.entries(4, least=2)[:2])
    if abs(latitude) > 90 or not -180 <= longitude <= 360:
        swapped = abs(longitude) <= 90 and abs(latitude) <= 180
        cure = (
            "GeoJSON puts the longitude first."
            if swapped
            else "If it is projected, export the file in WGS 84 (EPSG:4326)."
        )
        raise node.error(f"is [{longitude:.9g}, {latitude:.9g}], no longitude and latitude. {cure}")
    return latitude, longitude


def _property(properties: Node, *keys: str) -> Node | None:
    """The first of `keys` that is given, in any case: converters write Name and NAME too."""
    if properties.value == []:
        return None
    given = {key.lower(): key for key in properties.names() if properties.has(key)}
    return next((properties.get(given[key]) for key in keys if key in given), None)


def _name(properties: Node) -> str | None:
    name = _property(properties, "name")
    if name is not None and isinstance(name.value, float):
        return f"{name.value:.15g}"
    return name.text() or None if name is not None and isinstance(name.value, str) else None


def _radius(properties: Node) -> float | None:
    if (radius := _property(properties, "radius_m")) is not None:
        return radius.number()
    if (radius := _property(properties, "radius")) is None:
        return None
    unit = _property(properties, "radius_unit", "radius_units", "radiusunit", "unit", "units")
    if unit is not None and not re.fullmatch("m|met(er|re)s?", unit.text().lower()):
        raise unit.error(f"is '{unit.text()}'. Give the radius in metres, as radius_m.")
    return radius.number()
