"""Plots of what the methods in a campaign report of their own accuracy."""

from collections.abc import Iterator, Mapping

import xarray as xr

from jaxnav.campaign import _statistics as statistics
from jaxnav.campaign._statistics import percentile
from jaxnav.campaign.missions._flights import has_own_spans
from jaxnav.report._axes import (
    REFERENCE_COLOUR,
    add_legend_above,
    create_panels,
    label_time_axis,
    method_colours,
    name_panel,
    panel_each,
    scale_for,
)
from jaxnav.report._campaign_plots import draw_methods, length_unit, plotted_records, shaded_spans
from jaxnav.report._page import Plot
from jaxnav.report.flight._plots import TIME_LEFT_CAPTION
from jaxnav.simulation.scenarios._scenario import Scenario


def accuracy_plots(results: xr.Dataset, scenario: Scenario) -> Iterator[Plot]:
    """Each shows the methods that report its figure, and is left out if none does."""
    results = plotted_records(results)
    if colours := _reporting(results, "radius_95"):
        # Where some members have GNSS and some not, their median radius says nothing of the R95.
        if not has_own_spans(results):
            yield _radius(results, scenario, colours)
        yield _share_within(results, scenario, colours)
    # RNAV 5 is a rule for airways, and says nothing of a mission.
    if "home_time" not in results and (colours := _reporting(results, "rnav5_time_left")):
        yield _time_left(results, scenario, colours)


def _reporting(results: xr.Dataset, variable: str) -> dict[str, str]:
    return {
        name: shade
        for name, shade in method_colours(results["navigator"].values).items()
        if statistics.reports(results.sel(navigator=name), variable)
    }


def _radius(results: xr.Dataset, scenario: Scenario, colours: Mapping[str, str]) -> Plot:
    figure, axes = panel_each(len(colours), 4, 2.6 if len(colours) > 4 else 3.2)
    actual = percentile(statistics.radial_error(results), 0.95)
    reported = percentile(statistics.reported_radius(results), 0.5)
    for each, (name, shade) in zip(axes, colours.items(), strict=True):
        unit, metres = length_unit(actual.sel(navigator=name))
        curves = actual.sel(navigator=name) / metres, reported.sel(navigator=name) / metres
        each.plot(results["time"], curves[0], color=shade, linewidth=2)
        each.plot([], [], color="#888888", linewidth=2, label="actual R95, in the method's colour")
        each.plot(
            results["time"], curves[1], "--", color=REFERENCE_COLOUR, label="reported 95 % radius"
        )
        label_time_axis(each, f"Radius ({unit})", scenario.outages)
        scale_for(each, curves)
        name_panel(each, name)
    add_legend_above(figure, axes[0])
    return Plot(
        "Reported radius beside the actual R95",
        "The reported radius is the median over the members. Where it lies well below the R95, "
        "the method is too sure of itself. Each panel has its own scale.",
        figure,
    )


def _share_within(results: xr.Dataset, scenario: Scenario, colours: Mapping[str, str]) -> Plot:
    figure, (axes,) = create_panels(1, 1, 3.8)
    draw_methods(axes, 100 * statistics.share_within_radius(results), colours)
    axes.axhline(95, color=REFERENCE_COLOUR, linestyle=":", label="95 %")
    label_time_axis(axes, "Members within (%)", shaded_spans(results, scenario))
    axes.set_ylim(0, 102)
    add_legend_above(figure, axes)
    return Plot(
        "Members within their own radius",
        "An honest radius holds 95 % of the members. A failed member counts as outside.",
        figure,
    )


def _time_left(results: xr.Dataset, scenario: Scenario, colours: Mapping[str, str]) -> Plot:
    figure, (axes,) = create_panels(1, 1, 3.8)
    own = results.sel(navigator=list(colours))
    minutes = percentile(statistics.reported_time_left(own), 0.5) / 60
    draw_methods(axes, minutes, colours)
    label_time_axis(axes, "Time left (min)", shaded_spans(results, scenario))
    scale_for(axes, minutes)
    add_legend_above(figure, axes)
    caption = f"{TIME_LEFT_CAPTION} The curve is the median, and a failed member has no time left."
    return Plot("Reported time left within RNAV 5", caption, figure)
