"""Plots of the errors in a campaign."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from jaxnav.campaign import _statistics as statistics
from jaxnav.campaign._statistics import horizontal, percentile
from jaxnav.earth._wgs84 import MEAN_RADIUS
from jaxnav.navigators._accuracy import NAUTICAL_MILE
from jaxnav.report._axes import (
    REFERENCE_COLOUR,
    add_legend_above,
    as_map,
    create_panels,
    draw_tracks,
    label_time_axis,
    method_colours,
    name_panel,
    near,
    panel_each,
    peak,
    scale_for,
)
from jaxnav.report._page import Plot
from jaxnav.simulation.scenarios._scenario import Scenario

_MEMBERS_DRAWN, _TRACKS_DRAWN = 12, 24


def draw_methods(axes: Axes, curves: xr.DataArray, colours: Mapping[str, str]) -> None:
    """A labelled curve against time for each method in `colours`."""
    for name, shade in colours.items():
        axes.plot(
            curves["time"], curves.sel(navigator=name), color=shade, linewidth=1.3, label=name
        )


def drift_plot(results: xr.Dataset, scenario: Scenario) -> Plot:
    figure, axes = create_panels(1, 2, 4.6)
    radial = statistics.radial_error(results)
    ideal = horizontal(results["ideal_wind_drift"])
    limit = statistics.RNAV_5_LIMIT / NAUTICAL_MILE
    for each, (name, share) in zip(axes, statistics.PERCENTILES.items(), strict=True):
        curves = percentile(radial, share) / NAUTICAL_MILE
        draw_methods(each, curves, method_colours(results["navigator"].values))
        best = percentile(ideal, share) / NAUTICAL_MILE
        each.plot(results["time"], best, "--", color=REFERENCE_COLOUR, label="ideal wind drift")
        if name == "r95" and peak(curves) > limit / 2:
            each.axhline(limit, color=REFERENCE_COLOUR, linestyle=":", label="RNAV 5 (4.9 NM)")
        label_time_axis(each, f"{name.upper()} (NM)", scenario.outages)
        scale_for(each, [*curves, best])
    add_legend_above(figure, axes[1])
    return Plot(
        "Position error",
        "Half of the members lie within the CEP, and 95 % within the R95. Ideal wind drift is what "
        "unknown changes of wind alone would cause for the same members. Outages are shaded. A "
        "failed member counts as unbounded, so a curve ends once too many have failed.",
        figure,
    )


def tracks_plot(results: xr.Dataset) -> Plot:
    figure, (chart,) = create_panels(1, 1, 5.5)
    count = max(min(_MEMBERS_DRAWN, _TRACKS_DRAWN // results.sizes["navigator"]), 1)
    some = results.isel(member=slice(count))
    latitude = some["latitude"].values.T
    longitude = near(some["longitude"].values.T, float(some["longitude"][0, 0]))
    chart.plot(longitude, latitude, color=REFERENCE_COLOUR, linewidth=0.7, zorder=3)[0].set_label(
        "truth"
    )
    tracks = {}
    for name in results["navigator"].values:
        error = some["position_error"].sel(navigator=name).values.T
        north, east, _ = np.degrees(error / MEAN_RADIUS)
        tracks[name] = longitude - east / np.cos(np.radians(latitude)), latitude - north
    draw_tracks(chart, tracks, width=0.8)
    as_map(chart, float(np.nanmedian(latitude)))
    add_legend_above(figure, chart)
    return Plot(
        "Tracks",
        f"The true and navigated tracks of the first {some.sizes['member']} members. A track that "
        "strays very far leaves the map.",
        figure,
    )


def scatter_plot(results: xr.Dataset, scenario: Scenario) -> Plot:
    outage = statistics.longest_outage(scenario)
    last = results.sel(time=scenario.duration if outage is None else outage.end, method="ffill")
    colours = method_colours(results["navigator"].values)
    figure, axes = panel_each(len(colours), 4, 2.6 if len(colours) > 3 else 3.4)
    for each, (name, shade) in zip(axes, colours.items(), strict=True):
        radial = statistics.radial_error(last.sel(navigator=name)) / NAUTICAL_MILE
        errors = last["position_error"].sel(navigator=name).values / NAUTICAL_MILE
        north, east, _ = errors[np.isfinite(radial.values)].T
        each.scatter(-east, -north, s=10, color=shade, alpha=0.7, linewidths=0)
        if np.isfinite(r95 := float(percentile(radial, 0.95))):
            each.add_patch(Circle((0, 0), r95, fill=False, color=REFERENCE_COLOUR, linestyle=":"))
        reach = 1.1 * peak(radial) or 1.0
        each.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        each.set(xlabel="East (NM)", ylabel="North (NM)")
        failed = int(np.isinf(radial).sum())
        name_panel(each, f"{name}, {failed} failed" if failed else name)
    return Plot(
        f"Where the members believe they are at {float(last['time']):g} s",
        "The truth is at the centre, and the circle is the R95. Each panel has its own scale. "
        "Failed members have no place in it.",
        figure,
    )


def errors_plot(results: xr.Dataset, scenario: Scenario) -> Plot:
    results = results.isel(time=slice(1, None))  # the first record is only the initial guess
    errors = statistics.error_sizes(results)
    labels = {
        "tilt_deg": "Tilt (°)",
        "heading_deg": "Heading (°)",
        "height_m": "Height (m)",
        "airspeed_m_s": "Airspeed (m/s)",
        "alpha_deg": "Angle of attack (°)",
        "beta_deg": "Sideslip (°)",
    }
    colours = method_colours(results["navigator"].values)
    figure, axes = create_panels(2, 3, 6.4)
    for each, (name, label) in zip(axes, labels.items(), strict=True):
        curves = percentile(errors[name], 0.95)
        draw_methods(each, curves, colours)
        if len(colours) == 1:  # with more, the medians would bury the comparison
            median = percentile(errors[name], 0.5)[0]
            each.plot(
                results["time"], median, color=REFERENCE_COLOUR, linewidth=0.8, label="its median"
            )
        label_time_axis(each, label, scenario.outages)
        scale_for(each, curves)
    add_legend_above(figure, axes[0])
    return Plot(
        "Attitude, height and air-data errors",
        "The sizes that 95 % of the members stay within. Air-data errors include the gusts and "
        "turbulence that the aircraft meets and its model does not.",
        figure,
    )
