"""A mission's corridor as KML or GeoJSON, with its route, waypoints and areas."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from jaxnav._errors import InputError
from jaxnav.campaign.missions._corridor import Corridor
from jaxnav.campaign.missions._geography import cut_at_antimeridian, route_in_degrees
from jaxnav.files._content import write_text
from jaxnav.files._outputs import check_outputs
from jaxnav.files._text import printable
from jaxnav.report import _geo_formats as formats
from jaxnav.simulation.missions._shapes import shape_of
from jaxnav.simulation.scenarios._scenario import Scenario

# The colour of each kind of feature, and the opacity of its inside.
STYLES: dict[str, tuple[str, float | None]] = {
    "corridor": ("#2b7fb8", 0.17),
    "jammed": ("#b2182b", 0.07),
    "keep-in": ("#00795a", 0.0),
    "keep-out": ("#00795a", 0.2),
    "route": ("#1c2430", None),
    "waypoint": ("#1c2430", None),
    "home": ("#f0c419", None),
}
_DESCRIPTION = "The corridor is built to hold 95 % of the whole tracks of the simulated flights."


class _Feature(NamedTuple):
    kind: str
    name: str
    shape: shapely.Geometry | np.ndarray
    """Polygons, or the longitudes and latitudes of a line or a point."""
    figures: Mapping[str, Any]


def write_corridor(
    path: str | Path, corridor: Corridor | None, mission: Mapping[str, Any], scenario: Scenario
) -> None:
    """Write a mission's corridor, route, waypoints, home and areas to a file for maps.

    Args:
        path: A file that ends in .geojson or .kml. It is replaced atomically.
        corridor: What `build_corridor` returns. With None, the file has only the rest.
        mission: What `summarise_mission` returns, which a summary has under "mission".
        scenario: The scenario that was flown.
    """
    path, writers = Path(path), {".geojson": _geojson, ".kml": _kml}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: the format is not known. End the name in .geojson or .kml.")
    check_outputs([path], scenario.input_paths)
    features = list(_features(corridor, mission, scenario))
    write_text(path, writers[path.suffix.lower()](mission["source"] or scenario.name, features))


def _geojson(name: str, features: list[_Feature]) -> str:
    def convert(feature: _Feature) -> tuple[dict[str, Any], formats.Geometry]:
        colour, opacity = STYLES[feature.kind]
        properties = {"name": printable(feature.name), "kind": feature.kind, **feature.figures}
        properties["stroke"] = colour
        if isinstance(feature.shape, np.ndarray):
            return properties, formats.line_geometry(formats.cut_line(feature.shape))
        properties |= {"fill": colour, "fill-opacity": opacity}
        return properties, formats.area_geometry(formats.list_rings(feature.shape))

    return formats.geojson_text(name, map(convert, features))


def _kml(name: str, features: list[_Feature]) -> str:
    document = formats.begin_kml(name, _DESCRIPTION)
    for kind, style in STYLES.items():
        formats.add_style(document, kind, *style)
    for kind, title, shape, figures in features:
        placemark = formats.add_placemark(document, title, kind, {"kind": kind, **figures})
        if isinstance(shape, np.ndarray):
            formats.add_lines(placemark, formats.cut_line(shape))
        else:
            formats.add_polygons(placemark, formats.list_rings(shape))
    return formats.kml_text(document)


def _features(
    corridor: Corridor | None, mission: Mapping[str, Any], scenario: Scenario
) -> Iterator[_Feature]:
    if corridor is not None:
        figures: dict[str, Any] = {
            "share_held": round(float(corridor.holds.mean()), 4),
            "share_held_unseen": round(float(corridor.holds_unseen.mean()), 4),
            "greatest_width_m": round(float(corridor.widths_m.max()), 1),
            "members": len(corridor.holds),
            "steered_by": printable(mission["steered_by"]),
        }
        yield _Feature("corridor", "95 % corridor", corridor.shape, figures)
    table = scenario.file.mission
    assert table is not None
    for number, area in enumerate(scenario.file.jammed_areas or (), 1):
        name, shape = area.name or f"Jammed area {number}", cut_at_antimeridian(shape_of(area))
        yield _Feature("jammed", name, shape, {"start_s": area.start_s, "end_s": area.end_s})
    for kind, areas in ("keep-in", table.keep_in), ("keep-out", table.keep_out):
        for fence in areas:
            name = fence.name or f"Geofence, {kind}"
            yield _Feature(kind, name, cut_at_antimeridian(shape_of(fence)), {})
    route = route_in_degrees(scenario._plan())[0][:, ::-1]
    yield _Feature("route", "Planned route", route, {"length_m": round(mission["length_m"], 1)})
    for each in mission["waypoints"]:
        figures = {"label": each["label"], "share_reached": round(each["reached"]["share"], 4)}
        yield _Feature("waypoint", each["name"], _point(each), figures | _miss(each["miss_m"]))
    figures = {
        "radius_m": mission["home"]["radius_m"],
        "share_getting_home": round(mission["gets_home"]["share"], 4),
    }
    yield _Feature("home", "Home", _point(mission["home"]), figures | _miss(mission["home_miss_m"]))


def _point(place: Mapping[str, Any]) -> np.ndarray:
    return np.array([[place["longitude_deg"], place["latitude_deg"]]])


def _miss(miss: Mapping[str, Any] | None) -> dict[str, float | None]:
    """As flat keys, which is all that most maps show. None is unbounded."""
    if miss is None:
        return {}
    figures = {}
    for name in ("median", "p95"):
        values = miss[name], *miss[f"{name}_interval"]
        for end, value in zip(("", "_low", "_high"), values, strict=True):
            figures[f"miss_{name}{end}_m"] = value and round(value, 1)
    return figures
