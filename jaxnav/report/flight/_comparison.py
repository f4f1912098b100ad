"""Plots of several methods on the same recorded flight."""

from collections.abc import Mapping

import numpy as np

from jaxnav.campaign.recorded._scoring import ScoredTrack, denied_spans
from jaxnav.campaign.recorded._sweep import radii
from jaxnav.flights._columns import TIME
from jaxnav.report._axes import (
    add_legend_above,
    as_map,
    create_panels,
    draw_tracks,
    label_time_axis,
    method_colours,
    near,
    scale_for,
)
from jaxnav.report._page import Plot
from jaxnav.report.flight._plots import SWEEP_CAPTION, draw_fixes
from jaxnav.sensors._outages import joined

# In seconds. No line is drawn between fixes that are further apart.
_LONGEST_FIX_GAP = 10.0


def tracks_plot(flown: Mapping[str, ScoredTrack]) -> Plot:
    figure, (chart,) = create_panels(1, 1, 6)
    fixes = next(iter(flown.values())).errors
    places = fixes[["gnss_latitude_deg", "gnss_longitude_deg"]]
    latitude, origin = places.iloc[0] if len(places) else (0.0, 0.0)
    draw_fixes(chart, fixes, origin)
    tracks = {
        name: (near(track["longitude_deg"], origin), track["latitude_deg"])
        for name, (track, *_) in flown.items()
    }
    draw_tracks(chart, tracks, width=1.2)
    as_map(chart, latitude)
    add_legend_above(figure, chart)
    return Plot("Tracks", "A track that strays very far leaves the map.", figure)


def errors_plot(flown: Mapping[str, ScoredTrack]) -> Plot:
    figure, (axes,) = create_panels(1, 1, 4.5)
    for name, shade in method_colours(flown).items():
        times, sizes = flown[name].errors[[TIME, "horizontal_m"]].to_numpy().T
        gaps = np.flatnonzero(np.diff(times) > _LONGEST_FIX_GAP) + 1
        line = np.insert(times, gaps, np.nan), np.insert(sizes, gaps, np.nan)
        axes.plot(*line, ".-", color=shade, linewidth=1.2, markersize=1.5, label=name)
    denied = joined(span for each in flown.values() for span in denied_spans(each.track))
    label_time_axis(axes, "Horizontal error (m)", denied)
    scale_for(axes, (each.errors["horizontal_m"] for each in flown.values()))
    add_legend_above(figure, axes)
    return Plot(
        "Error against time",
        "The distance from each recorded fix, including those that were withheld. Outages are "
        "shaded. A curve ends where its method has no solution.",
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
    for index, (each, label) in enumerate(zip(axes, ("CEP (m)", "R95 (m)"), strict=True)):
        for name, shade in method_colours(curves).items():
            each.plot(curves[name][index], color=shade, label=name)
        each.set(xlabel="Time without GNSS (s)", ylabel=label)
        each.margins(x=0)
    scale_for(axes[0], curves.values())
    add_legend_above(figure, axes[0])
    return Plot("Error against outage length", SWEEP_CAPTION, figure)
