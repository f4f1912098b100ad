"""Plots of one method on a recorded flight."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from jaxnav.campaign._track import RADIUS, TIME_LEFT
from jaxnav.campaign.recorded._scoring import denied_spans
from jaxnav.campaign.recorded._sweep import radii
from jaxnav.flights._columns import TIME
from jaxnav.report._axes import (
    REFERENCE_COLOUR,
    add_legend_above,
    as_map,
    create_panels,
    label_time_axis,
    near,
    scale_for,
    series_colour,
)
from jaxnav.report._page import Plot

TIME_LEFT_CAPTION = (
    "The time left is how long the radius would stay within 4.9 NM without GNSS, up to ten hours."
)
SWEEP_CAPTION = (
    "The outages overlap and share one flight's wind, so they say less than as many flights "
    "would. Late starts end sooner. Below 20 outages, R95 is the worst of them."
)


def draw_fixes(chart: Axes, fixes: pd.DataFrame, origin: float) -> None:
    recorded = near(fixes["gnss_longitude_deg"], origin), fixes["gnss_latitude_deg"]
    chart.plot(*recorded, ".", color=REFERENCE_COLOUR, markersize=2, label="recorded GNSS")


def track_plot(track: pd.DataFrame, fixes: pd.DataFrame) -> Plot:
    figure, (chart,) = create_panels(1, 1, 5.5)
    origin, latitude = track["longitude_deg"].iloc[0], track["latitude_deg"]
    draw_fixes(chart, fixes, origin)
    longitude = near(track["longitude_deg"], origin)
    for denied, label in enumerate(["navigated with GNSS", "navigated without"]):
        shown = latitude.where(track["gnss_denied"] == denied)
        chart.plot(longitude, shown, color=series_colour(denied), linewidth=1.2, label=label)
    chart.plot(origin, latitude.iloc[0], "o", color=series_colour(2), label="start")
    as_map(chart, latitude.iloc[0])
    add_legend_above(figure, chart)
    return Plot("Track", "GNSS counts as denied a few seconds after the last fix.", figure)


def errors_plot(track: pd.DataFrame, errors: pd.DataFrame) -> Plot:
    labels = {
        "horizontal_m": "Horizontal position (m)",
        "velocity_m_s": "Ground velocity (m/s)",
        "height_m": "Height (m)",
    }
    shown = [name for name in labels if errors[name].notna().any()]
    figure, axes = create_panels(1, len(shown), 3.2)
    for each, name in zip(axes, shown, strict=True):
        each.plot(errors[TIME], errors[name], ".", color=series_colour(0), markersize=2.5)
        label_time_axis(each, labels[name], denied_spans(track))
    return Plot(
        "Errors against the recorded GNSS",
        "Each fix minus the track, including the fixes that were withheld. Outages are shaded.",
        figure,
    )


def reported_plot(track: pd.DataFrame, errors: pd.DataFrame, shade: str) -> Plot:
    """For a track with a 95 % radius, a time left, or both."""
    figure, axes = create_panels(1, (RADIUS in track) + (TIME_LEFT in track), 3.6)
    captions = []
    if RADIUS in track:
        actual = errors["horizontal_m"]
        axes[0].plot(
            errors[TIME], actual, ".", color=REFERENCE_COLOUR, markersize=2.5, label="actual error"
        )
        axes[0].plot(track[TIME], track[RADIUS], color=shade, label="reported 95 % radius")
        label_time_axis(axes[0], "Horizontal position (m)", denied_spans(track))
        scale_for(axes[0], [actual, track[RADIUS]])
        add_legend_above(figure, axes[0])
        captions.append(
            "Over many flights, 95 % of the errors should lie within the radius. One flight's "
            "errors hang together, so its share may be far from that."
        )
    if TIME_LEFT in track:
        axes[-1].plot(track[TIME], track[TIME_LEFT] / 60, color=shade)
        label_time_axis(axes[-1], "Time left within RNAV 5 (min)", denied_spans(track))
        axes[-1].set_ylim(bottom=0)
        captions.append(TIME_LEFT_CAPTION)
    caption = " ".join([*captions, "Outages are shaded."])
    return Plot("Reported accuracy against time", caption, figure)


def sweep_plot(errors: pd.DataFrame) -> Plot:
    figure, (axes,) = create_panels(1, 1, 4.0)
    each = axes.plot(errors.index, errors.replace(np.inf, np.nan), color="#c3c9d1", linewidth=0.6)
    each[0].set_label("each outage")
    cep, r95 = np.transpose([radii(row) for row in errors.to_numpy()])
    axes.plot(errors.index, cep, color=series_colour(0), label="CEP")
    axes.plot(errors.index, r95, color=series_colour(1), label="R95")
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
    figure, axes = create_panels(3, 2, 8.5)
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
        "The navigator's own values. A steady gap between its airspeed and the pitot's becomes "
        "an error along the track.",
        figure,
    )
