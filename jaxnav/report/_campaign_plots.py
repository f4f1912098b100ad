"""Plots of the errors in a campaign."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from jaxnav.campaign import _statistics as statistics
from jaxnav.campaign._statistics import horizontal, percentile, percentile_in_flight
from jaxnav.campaign.missions._flights import (
    at_records,
    has_own_spans,
    longest_spans,
    until_arrival,
)
from jaxnav.campaign.missions._geography import part_within
from jaxnav.earth._wgs84 import MEAN_RADIUS
from jaxnav.flights._outline import stretches
from jaxnav.report._axes import (
    RADIUS_TITLES,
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
from jaxnav.sensors._outages import Outage
from jaxnav.simulation.missions._shapes import shape_of
from jaxnav.simulation.scenarios._scenario import Scenario

_MEMBERS_DRAWN, _TRACKS_DRAWN = 12, 24


def plotted_records(results: xr.Dataset) -> xr.Dataset:
    """A mission's curves end once most members have, since the last few are not typical."""
    if "home_time" not in results:
        return results
    last = percentile(results["home_time"].fillna(np.inf), 0.5)
    return results.isel(time=slice(max(int((results["time"] <= last).sum()), 2)))


def shaded_spans(results: xr.Dataset, scenario: Scenario) -> Sequence[Outage]:
    """The outages, or else the times at which most of the members in flight have no GNSS."""
    if not has_own_spans(results):
        return scenario.outages
    shares, times = (
        until_arrival(results["gnss_denied"], results).mean("member"),
        results["time"].values,
    )
    return [Outage(times[x.start], times[x.stop - 1]) for x in stretches(shares.values > 0.5)]


def length_unit(metres: ArrayLike) -> tuple[str, float]:
    """Return the name and size of the unit in which to plot these lengths."""
    return ("km", 1000.0) if peak(metres) > 2000 else ("m", 1.0)


def draw_methods(axes: Axes, curves: xr.DataArray, colours: Mapping[str, str]) -> None:
    """A labelled curve against time for each method in `colours`."""
    for name, shade in colours.items():
        axes.plot(
            curves["time"], curves.sel(navigator=name), color=shade, linewidth=1.3, label=name
        )


def drift_plot(results: xr.Dataset, scenario: Scenario) -> Plot:
    figure, axes = create_panels(1, 2, 4.6)
    results = plotted_records(results)
    radial = statistics.radial_error(results)
    ideal = horizontal(results["ideal_wind_drift"])
    unit, metres = length_unit(percentile_in_flight(radial, results, 0.95))
    limit = statistics.RNAV_5_LIMIT / metres
    for each, (name, share) in zip(axes, statistics.PERCENTILES.items(), strict=True):
        curves = percentile_in_flight(radial, results, share) / metres
        draw_methods(each, curves, method_colours(results["navigator"].values))
        best = percentile_in_flight(ideal, results, share) / metres
        each.plot(results["time"], best, "--", color=REFERENCE_COLOUR, label="ideal wind drift")
        if name == "r95" and "home_time" not in results and peak(curves) > limit / 2:
            each.axhline(limit, color=REFERENCE_COLOUR, linestyle=":", label="RNAV 5 (4.9 NM)")
        label_time_axis(each, f"Horizontal error ({unit})", shaded_spans(results, scenario))
        name_panel(each, RADIUS_TITLES[name])
        scale_for(each, [*curves, best])
    add_legend_above(figure, axes[1])
    shaded = "Times at which most have no GNSS" if has_own_spans(results) else "Outages"
    ending = " Only members still in flight count, until half have ended." * (
        "home_time" in results
    )
    ending += (
        " Members regain GNSS at different times, so a curve may peak below the table's figure."
    ) * has_own_spans(results)
    return Plot(
        "Position error",
        "Half of the members lie within the CEP, and 95 % within the R95. Ideal wind drift is what "
        f"unknown changes of wind alone would cause for the same members. {shaded} are shaded. A "
        f"failed member counts as unbounded, so a curve ends once too many have failed.{ending}",
        figure,
    )


def tracks_plot(results: xr.Dataset, scenario: Scenario) -> Plot:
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
    window = shapely.box(longitude[0, 0] - 180, -90, longitude[0, 0] + 180, 90)
    jammed = [part_within(shape_of(area), window) for area in scenario.file.jammed_areas or ()]
    if edges := [
        np.array(ring.coords) for x in jammed for ring in shapely.get_rings(shapely.get_parts(x))
    ]:
        outlines = LineCollection(edges, colors="#b2182b", linewidths=1.8, label="jammed area")
        chart.add_collection(outlines, autolim=False)
    as_map(chart, float(np.nanmedian(latitude)))
    add_legend_above(figure, chart)
    return Plot(
        "Tracks",
        f"The map shows the true and navigated tracks of the first {some.sizes['member']} members. "
        "A track that strays very far leaves it.",
        figure,
    )


def _last_errors(results: xr.Dataset, scenario: Scenario) -> tuple[xr.DataArray, xr.DataArray, str]:
    """Return the position errors at the end of the longest outage, their sizes, and when it is."""
    if has_own_spans(results) and ((spans := longest_spans(results, scenario)).seconds > 0).any():
        errors = at_records(results["position_error"], spans.last)
        when = "after their longest span without GNSS"
        return errors, statistics.final_errors(results, scenario), when
    outage = statistics.longest_outage(scenario)
    last = results.sel(time=scenario.duration if outage is None else outage.end, method="ffill")
    when = "as their flights end" if "home_time" in results else f"at {float(last['time']):g} s"
    return last["position_error"], statistics.radial_error(last), when


def scatter_plot(results: xr.Dataset, scenario: Scenario) -> Plot:
    vectors, sizes, when = _last_errors(results, scenario)
    colours = method_colours(results["navigator"].values)
    figure, axes = panel_each(len(colours), 4, 2.6 if len(colours) > 3 else 3.4)
    for each, (name, shade) in zip(axes, colours.items(), strict=True):
        unit, metres = length_unit(sizes.sel(navigator=name))
        radial = sizes.sel(navigator=name) / metres
        errors = vectors.sel(navigator=name).values / metres
        north, east, _ = errors[np.isfinite(radial.values)].T
        each.scatter(-east, -north, s=10, color=shade, alpha=0.7, linewidths=0)
        if np.isfinite(r95 := float(percentile(radial.dropna("member"), 0.95))):
            each.add_patch(Circle((0, 0), r95, fill=False, color=REFERENCE_COLOUR, linestyle=":"))
        reach = 1.1 * peak(radial) or 1.0
        each.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        each.set(xlabel=f"East ({unit})", ylabel=f"North ({unit})")
        each.locator_params(nbins=5)
        failed = int(np.isinf(radial).sum())
        name_panel(each, f"{name}, {failed} failed" if failed else name)
    return Plot(
        f"Where the members believe they are {when}",
        "The truth is at the centre, and the circle is the R95. Each panel has its own scale. "
        "Failed members are not drawn.",
        figure,
    )


def errors_plot(results: xr.Dataset, scenario: Scenario) -> Plot:
    # The first record is only the initial guess.
    results = plotted_records(results).isel(time=slice(1, None))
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
        curves = percentile_in_flight(errors[name], results, 0.95)
        draw_methods(each, curves, colours)
        if len(colours) == 1:  # with more, the medians would bury the comparison
            median = percentile_in_flight(errors[name], results, 0.5)[0]
            each.plot(
                results["time"], median, color=REFERENCE_COLOUR, linewidth=0.8, label="its median"
            )
        label_time_axis(each, label, shaded_spans(results, scenario))
        scale_for(each, curves)
    add_legend_above(figure, axes[0])
    return Plot(
        "Attitude, height and air-data errors",
        "95 % of the members have a smaller error than the coloured curve. Air-data errors include "
        "the gusts and turbulence that the aircraft meets and its model does not.",
        figure,
    )
