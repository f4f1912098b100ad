"""Plots of several methods on the same recorded flight."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxnav.campaign.recorded._scoring import ScoredTrack, denied_spans
from jaxnav.campaign.recorded._sweep import radii
from jaxnav.report._axes import (
    RADIUS_TITLES,
    add_legend_above,
    create_panels,
    label_time_axis,
    method_colours,
    name_panel,
    scale_for,
)
from jaxnav.report._page import Plot
from jaxnav.report.flight._plots import SWEEP_CAPTION, draw_errors, misses_caption
from jaxnav.sensors._outages import joined


def errors_plot(flown: Mapping[str, ScoredTrack]) -> Plot:
    figure, (axes,) = create_panels(1, 1, 4.5)
    for name, shade in method_colours(flown).items():
        errors, misses = flown[name].errors, flown[name].misses
        draw_errors(axes, errors, "horizontal_m", misses, color=shade, label=name)
    denied = joined(span for each in flown.values() for span in denied_spans(each.track))
    label_time_axis(axes, "Horizontal error (m)", denied)
    scale_for(axes, (pd.concat([x.errors, x.misses])["horizontal_m"] for x in flown.values()))
    add_legend_above(figure, axes)
    return Plot(
        "Error against time",
        "The error is the distance from the true position. Outages are shaded. A curve ends where "
        f"its method has no solution.{misses_caption(misses)}",
        figure,
    )


def sweep_plot(flown: Mapping[str, ScoredTrack]) -> Plot:
    figure, axes = create_panels(1, 2, 4.2)
    curves = {
        name: np.transpose([radii(row) for row in each.sweep.to_numpy()])
        for name, each in flown.items()
        if each.sweep is not None
    }
    axes[1].sharey(axes[0])
    for index, (each, label) in enumerate(zip(axes, RADIUS_TITLES.values(), strict=True)):
        for name, shade in method_colours(curves).items():
            each.plot(curves[name][index], color=shade, label=name)
        each.set(xlabel="Time without GNSS (s)", ylabel="Horizontal error (m)")
        name_panel(each, label)
        each.margins(x=0)
    scale_for(axes[0], curves.values())
    add_legend_above(figure, axes[0])
    return Plot("Error against outage length", SWEEP_CAPTION, figure)
