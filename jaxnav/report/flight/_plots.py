"""Plots of one method on a recorded flight."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from jaxnav.campaign._track import RADIUS, TIME_LEFT
from jaxnav.campaign.recorded._scoring import ScoredTrack, SmoothedTrack, denied_spans
from jaxnav.campaign.recorded._sweep import radii
from jaxnav.campaign.recorded._truth import longest_interval
from jaxnav.flights._columns import TIME
from jaxnav.report._axes import (
    REFERENCE_COLOUR,
    add_legend_above,
    create_panels,
    label_time_axis,
    panel_each,
    scale_for,
    series_colour,
)
from jaxnav.report._page import Plot
from jaxnav.report.flight._track_plot import DENIED, SMOOTHED

TIME_LEFT_CAPTION = (
    "The time left is how long the radius would stay within 4.9 NM without GNSS, up to ten hours."
)
SWEEP_CAPTION = (
    "Half of the outages stay within the CEP, and 95 % within the R95. Below 20 outages, the R95 "
    "is the worst of them. The outages overlap and share one flight's wind, so they say less than "
    "as many flights would. An outage that starts late in the log is shorter."
)


def draw_errors(
    axes: Axes, errors: pd.DataFrame, column: str, misses: pd.DataFrame | None = None, **style: Any
) -> None:
    """A line that breaks where no true position is known, and a diamond for each of `misses`."""
    times, sizes = errors[[TIME, column]].to_numpy().T
    gaps = np.flatnonzero(np.diff(times) > longest_interval(times)) + 1
    line = np.insert(times, gaps, np.nan), np.insert(sizes, gaps, np.nan)
    axes.plot(*line, ".-", linewidth=1.2, markersize=1.5, **style)
    if misses is not None and len(misses):
        axes.plot(misses[TIME], misses[column], "D", color=style["color"], markersize=6)


def misses_caption(misses: pd.DataFrame) -> str:
    return " A diamond is the miss when GNSS returned." * (not misses.empty)


def errors_plot(scored: ScoredTrack, source: str) -> Plot:
    """For a flight with true positions, which are called `source`."""
    panels = {
        "Horizontal position (m)": ["horizontal_m"],
        "Along and across the track (m)": ["along_m", "across_m"],
        "Ground velocity (m/s)": ["velocity_m_s"],
        "Height (m)": ["height_m"],
    }
    errors, spans = scored.errors, denied_spans(scored.track)
    shown = {label: names for label, names in panels.items() if errors[names[0]].notna().any()}
    figure, axes = panel_each(len(shown), 3 if len(shown) == 3 else 2, 3.0)
    for each, (label, names) in zip(axes, shown.items(), strict=True):
        for index, name in enumerate(names):
            style = {"color": series_colour(index), "label": name.removesuffix("_m")}
            draw_errors(each, errors, name, scored.misses, **style)
        label_time_axis(each, label, spans)
        if len(names) > 1:
            each.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False)
    return Plot(
        f"Errors against the {source}",
        "An error is the true value minus the computed one. Along is positive where the aircraft "
        "is ahead of its computed position, and across where it is to the right. Outages are "
        "shaded." + misses_caption(scored.misses),
        figure,
    )


def smoothing_plot(scored: ScoredTrack, smoothed: SmoothedTrack) -> Plot:
    figure, (axes,) = create_panels(1, 1, 4.0)
    if len(scored.errors):
        draw_errors(
            axes, scored.errors, "horizontal_m", scored.misses, color=DENIED, label="navigated"
        )
        style = {"color": "#7f8c99", "label": "closing error spread linearly"}
        draw_errors(axes, smoothed.linear_errors, "horizontal_m", **style)
        draw_errors(axes, smoothed.errors, "horizontal_m", color=SMOOTHED, label="smoothed")
    if RADIUS in smoothed.track:
        times, radii = smoothed.track[[TIME, RADIUS]].to_numpy().T
        axes.plot(times, radii, "--", color=SMOOTHED, label="95 % radius of the smoothed track")
    label_time_axis(axes, "Horizontal error (m)", denied_spans(scored.track))
    axes.set_ylim(bottom=0)
    add_legend_above(figure, axes)
    caption = (
        "The smoothed track uses the fixes on both sides of each outage, so it can be had only "
        "after the fact. Outages are shaded."
    )
    return Plot("Errors of the smoothed track", caption + misses_caption(scored.misses), figure)


def reported_plot(scored: ScoredTrack, shade: str) -> Plot:
    """For a track with a 95 % radius, a time left, or both."""
    track, errors = scored.track, scored.errors
    figure, axes = create_panels(1, (RADIUS in track) + (TIME_LEFT in track), 3.6)
    captions = []
    if RADIUS in track:
        actual = pd.concat([errors, scored.misses])["horizontal_m"]
        if len(errors):
            style = {"color": REFERENCE_COLOUR, "label": "actual error"}
            draw_errors(axes[0], errors, "horizontal_m", scored.misses, **style)
        axes[0].plot(track[TIME], track[RADIUS], color=shade, label="reported 95 % radius")
        label_time_axis(axes[0], "Horizontal position (m)", denied_spans(track))
        scale_for(axes[0], [actual, track[RADIUS]])
        add_legend_above(figure, axes[0])
        captions.append(
            "Over many flights, 95 % of the errors should lie within the radius. One flight's "
            "errors are correlated, so its share may be far from that."
        )
    if TIME_LEFT in track:
        axes[-1].plot(track[TIME], track[TIME_LEFT] / 60, color=shade)
        label_time_axis(axes[-1], "Time left within RNAV 5 (min)", denied_spans(track))
        axes[-1].set_ylim(bottom=0)
        captions.append(TIME_LEFT_CAPTION)
    caption = " ".join([*captions, "Outages are shaded."]) + misses_caption(scored.misses)
    return Plot("Reported accuracy against time", caption, figure)


def sweep_plot(errors: pd.DataFrame) -> Plot:
    figure, (axes,) = create_panels(1, 1, 4.0)
    each = axes.plot(errors.index, errors.replace(np.inf, np.nan), color="#c3c9d1", linewidth=0.6)
    each[0].set_label("each outage")
    cep, r95 = np.transpose([radii(row) for row in errors.to_numpy()])
    axes.plot(errors.index, cep, color=series_colour(0), label="median (CEP)")
    axes.plot(errors.index, r95, color=series_colour(1), label="95th percentile (R95)")
    axes.set(xlabel="Time without GNSS (s)", ylabel="Horizontal error (m)")
    axes.margins(x=0)
    add_legend_above(figure, axes)
    return Plot("Error against outage length", SWEEP_CAPTION, figure)


def states_plot(track: pd.DataFrame, pitot: pd.Series | None) -> Plot:
    # A gap where the heading passes north, in place of a line across the plot.
    heading = track["heading_deg"].mask(np.abs(track["heading_deg"].diff()) > 180)
    # On the ground, flow angles are noise that would set the plot's scale.
    flying = track.where(track["true_airspeed_m_s"] > 0.3 * track["true_airspeed_m_s"].max())
    curves: dict[str, dict[str, pd.Series | None]] = {
        "Attitude (°)": {"roll": track["roll_deg"], "pitch": track["pitch_deg"]},
        "Heading (°)": {"heading": heading},
        "True airspeed (m/s)": {"navigator": track["true_airspeed_m_s"], "pitot": pitot},
        "Flow angles (°)": {"α": flying["alpha_deg"], "β": flying["beta_deg"]},
        "Wind, blowing towards (m/s)": {"north": track["wind_n_m_s"], "east": track["wind_e_m_s"]},
        "Height (m)": {"height": track["height_m"]},
    }
    # Without an IMU a method flies level, so it estimates neither of these.
    if not track[["roll_deg", "pitch_deg"]].abs().gt(1e-9).any(axis=None):
        del curves["Attitude (°)"], curves["Flow angles (°)"]
    figure, axes = panel_each(len(curves), 2, 2.7)
    for each, (label, series) in zip(axes, curves.items(), strict=True):
        for index, (name, values) in enumerate(series.items()):
            if values is not None:
                style = {"color": series_colour(index), "linewidth": 0.8, "zorder": 3 - index}
                each.plot(track[TIME], values, label=name, **style)  # type: ignore[arg-type]
        label_time_axis(each, label, denied_spans(track))
        if len(series) > 1:
            each.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False)
    return Plot(
        "Attitude, air data and wind",
        "These are the navigator's own estimates. A steady gap between its airspeed and the "
        "pitot's becomes an error along the track.",
        figure,
    )
