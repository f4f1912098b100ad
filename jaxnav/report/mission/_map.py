"""The map of a mission: its route and areas, the members' true tracks, and their corridor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from jaxnav.campaign.missions._corridor import Corridor
from jaxnav.campaign.missions._flights import denied_in_flight, in_flight, loss_time
from jaxnav.campaign.missions._geography import Plane, planned_paths
from jaxnav.campaign.missions._outcomes import member_outcomes
from jaxnav.report._axes import add_legend_above, create_panels, name_panel, panel_each
from jaxnav.report._page import Plot
from jaxnav.report.flight._map import Chart, Places, Projection, extent, fitting_shape, within_reach
from jaxnav.report.mission._export import STYLES
from jaxnav.report.mission._text import Figures, describe_corridor
from jaxnav.simulation.missions._shapes import shape_of
from jaxnav.simulation.scenarios._scenario import Scenario

AIDED_COLOUR, DENIED_COLOUR, ROUTE_COLOUR = "#0072b2", "#d55e00", STYLES["route"][0]
_MOST_TRACKS, _MOST_LABELS, _MOST_MARKERS, _INCHES = 100, 30, 60, 9.2
_FEW_TRACKS = 40


def map_plot(
    results: xr.Dataset, summary: Figures, scenario: Scenario, corridor: Corridor | None
) -> Plot:
    plan, mission = scenario._plan(), summary["mission"]
    origin = mission["home"]["latitude_deg"], mission["home"]["longitude_deg"]
    plane, home = Plane(*origin), np.zeros(1, complex)
    drawn = results.isel(member=slice(_MOST_TRACKS))
    tracks = _project_tracks(drawn, scenario, plane)
    route = _as_line(planned_paths(plan, plane))
    band = shapely.Polygon() if corridor is None else plane.project_shape(corridor.shape)

    # What is far from the flights may leave the map, so that they stay large enough to read.
    core = np.r_[route, home, _as_line(band.boundary)]
    core = within_reach(core, [tracks.ravel()], 0.25 if corridor else 3.0)
    areas = _project_areas(scenario, plane, np.nanmax(np.abs(core)) + 3 * extent(core) + 1000)
    shown = np.concatenate(
        [core, *(_if_near(core, x) for shapes in areas.values() for x in shapes)]
    )
    shape = fitting_shape(shown)
    figure, (axes,) = create_panels(1, 1, _INCHES * shape + 1.2)
    chart = Chart(axes, shown, shape, _INCHES)
    chart.name_axes()

    thickness = 1.1 if len(plan.waypoints) <= _MOST_MARKERS else 0.4
    chart.plot(route, color=ROUTE_COLOUR, linewidth=thickness, zorder=6, label="planned route")
    _draw_tracks(chart, tracks, drawn, scenario)
    _fill(axes, [band], "95 % corridor", "corridor", zorder=2)
    _draw_areas(axes, areas)
    _draw_waypoints(chart, plane, mission["waypoints"], home)
    add_legend_above(figure, axes)
    count = drawn.sizes["member"]
    which = "all" if count == results.sizes["member"] else "the first"
    caption = (
        f"The map shows the true tracks of {which} {count} flights. Home is at "
        f"{Projection(*origin)}. {describe_corridor(summary)}"
    )
    return Plot("Where the aircraft really flies", caption, figure)


def small_maps_plot(
    campaigns: Sequence[tuple[str, xr.Dataset, Scenario]], title: str, caption: str
) -> Plot:
    """Draw a small map for each name with its results and its mission, all of the same area."""
    plane = Plane.around(campaigns[0][2]._plan())
    drawn = [(name, each.isel(member=slice(_FEW_TRACKS)), of) for name, each, of in campaigns]
    routes = [_as_line(planned_paths(scenario._plan(), plane)) for _, _, scenario in drawn]
    flown = [_project_tracks(results, scenario, plane) for _, results, scenario in drawn]
    shown = within_reach(np.concatenate(routes), [each.ravel() for each in flown], 0.5)
    columns = 2 if len(drawn) in (1, 2, 4) else 3
    shape, inches = fitting_shape(shown), _INCHES / columns
    figure, panels = panel_each(len(drawn), columns, inches * shape + 0.45)
    for axes, (name, results, scenario), route, tracks in zip(
        panels, drawn, routes, flown, strict=True
    ):
        chart = Chart(axes, shown, shape, inches)
        chart.plot(route, color=ROUTE_COLOUR, linewidth=0.8, zorder=6, label="planned route")
        _draw_tracks(chart, tracks, results, scenario)
        _draw_areas(axes, _project_areas(scenario, plane, np.abs(shown).max() + extent(shown)))
        axes.set(xticks=[], yticks=[])
        name_panel(axes, name)
    add_legend_above(figure, max(panels, key=lambda x: len(x.get_legend_handles_labels()[1])))
    count = drawn[0][1].sizes["member"]
    return Plot(title, f"Each map shows the first {count} true tracks. {caption}", figure)


def _project_tracks(results: xr.Dataset, scenario: Scenario, plane: Plane) -> Places:
    tracks = plane.project(results["latitude"].values, results["longitude"].values)
    return np.where(in_flight(results, scenario).values, tracks, np.nan)


def _draw_areas(axes: Axes, areas: dict[str, list[shapely.Geometry]]) -> None:
    # It is hatched, because a second tint would blend with the corridor's.
    stripes = to_rgba(STYLES["jammed"][0], 0.22)
    _fill(axes, areas["jammed"], "jammed area", "jammed", fill=False, hatch="//", edgecolor=stripes)
    _fill(axes, areas["jammed"], "", "jammed", fill=False, linewidth=1.8, zorder=4)
    fence: dict[str, Any] = {"linestyle": "--", "linewidth": 1.4, "zorder": 5}
    _fill(axes, areas["keep_in"], "geofence", "keep-in", **fence)
    _fill(axes, areas["keep_out"], "keep-out area", "keep-out", **fence)


def _project_areas(
    scenario: Scenario, plane: Plane, reach: float
) -> dict[str, list[shapely.Geometry]]:
    mission = scenario.file.mission
    assert mission is not None
    jammed = scenario.file.jammed_areas or ()
    kinds = {"jammed": jammed, "keep_in": mission.keep_in, "keep_out": mission.keep_out}
    return {kind: [plane.project_shape(shape_of(x), reach) for x in kinds[kind]] for kind in kinds}


def _if_near(core: Places, shape: shapely.Geometry) -> Places:
    """The shape's edge, if the map can take in all of it without growing much."""
    edge = _as_line(shape.boundary)
    return edge if extent(np.r_[core, edge]) < 1.6 * extent(core) else edge[:0]


def _as_line(lines: Any) -> Places:
    """One array of places, with NaN between the lines."""
    corners, line = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    return np.insert(corners @ [1, 1j], np.flatnonzero(np.diff(line)) + 1, np.nan)


def _fill(
    axes: Axes, shapes: Sequence[shapely.Geometry], label: str, kind: str, **style: Any
) -> None:
    polygons = [each for each in shapely.get_parts(shapes) if not each.is_empty]
    rings = shapely.get_rings([shapely.geometry.polygon.orient(each) for each in polygons] or None)
    if len(rings):
        path = Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in rings))
        style = {"edgecolor": STYLES[kind][0], "linewidth": 0.9} | style
        axes.add_patch(PathPatch(path, facecolor=to_rgba(*STYLES[kind]), label=label, **style))


def _draw_tracks(chart: Chart, tracks: Places, results: xr.Dataset, scenario: Scenario) -> None:
    denied = denied_in_flight(results, scenario).values
    alpha = float(np.clip(3.5 / np.sqrt(len(tracks)), 0.35, 0.9))
    for colour, label, chosen in (
        (AIDED_COLOUR, "with", ~denied),
        (DENIED_COLOUR, "without", denied),
    ):
        # A step belongs to the record that it leads to.
        ends = chosen | np.roll(chosen, -1, axis=1) & (
            np.arange(chosen.shape[1]) < chosen.shape[1] - 1
        )
        if (chosen & np.isfinite(tracks)).any():
            lines = np.where(ends, tracks, np.nan).T
            chart.plot(lines, color=colour, linewidth=0.6, alpha=alpha, zorder=3)
            chart.plot([], color=colour, label=f"flown {label} GNSS")
    last = tracks[
        np.arange(len(tracks)),
        np.where(np.isfinite(tracks), np.arange(tracks.shape[1]), 0).max(axis=1),
    ]
    failed = loss_time(results, scenario).notnull().values
    late = np.isinf(member_outcomes(results, scenario)["home_miss_m"].values) & ~failed
    for label, form, which in ("failed", "x", failed), ("out of time", "+", late):
        if which.any():
            chart.plot(chart.held(last[which]), form, color="black", zorder=7, label=label)


def _draw_waypoints(chart: Chart, plane: Plane, waypoints: list[Figures], home: Places) -> None:
    places = plane.project(
        *np.transpose([(x["latitude_deg"], x["longitude_deg"]) for x in waypoints])
    )
    dots: dict[str, Any] = {"color": ROUTE_COLOUR, "markerfacecolor": "white", "zorder": 7}
    # Of a pattern with many waypoints, only the first and the last get a label.
    items = [x["label"].partition(".")[0] for x in waypoints]
    ends = [
        i
        for i, item in enumerate(items)
        if not 0 < i < len(items) - 1 or items[i - 1 : i + 2] != [item] * 3
    ]
    named = [ends[i] for i in np.unique(np.linspace(0, len(ends) - 1, _MOST_LABELS).astype(int))]
    marked = places if len(places) <= _MOST_MARKERS else places[named]
    chart.plot(marked, "o", markersize=4.5, label="waypoint", **dots)
    chart.plot(
        home, "^", markersize=10, label="home", **dots | {"markerfacecolor": STYLES["home"][0]}
    )
    labels = [f" {waypoints[i]['label']} " for i in named]
    # Each label goes away from the waypoints around it, and most of all from the nearest.
    apart = places[named, None] - np.r_[home, marked]
    away = (apart / (np.abs(apart) ** 2 + 1)).sum(axis=1)
    chart.label(places[named], labels, places[named] - np.exp(1j * np.angle(away)))
