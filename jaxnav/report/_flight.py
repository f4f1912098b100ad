"""The report of a recorded flight."""

from typing import Any

import numpy as np
import pandas as pd

from jaxnav.campaign._scoring import denied_spans
from jaxnav.campaign._sweep import radii
from jaxnav.flights._columns import TIME
from jaxnav.report._axes import REFERENCE, as_map, colour, legend_above, near, over_time, panels
from jaxnav.report._page import Plot, render
from jaxnav.report._tables import calibration_table, flight_headline, outage_table, sweep_table


def flight_report(
    track: pd.DataFrame,
    errors: pd.DataFrame,
    pitot: pd.Series | None,
    sweep: pd.DataFrame | None,
    summary: dict[str, Any],
) -> str:
    aircraft = "" if summary["aircraft"] is None else f", aircraft {summary['aircraft']}"
    return render(
        title=f"Flight: {summary['log']}",
        facts=f"Method {summary['method']}{aircraft}, IMU grade {summary['imu']}, magnetic field "
        f"of {summary['date']}. From {summary['start_s']:g} to {summary['end_s']:g} s.",
        headline=flight_headline(summary),
        warnings=summary["warnings"],
        parts=[
            outage_table(summary),
            _track(track, errors),
            _errors(track, errors),
            sweep_table(summary),
            *([] if sweep is None else [_sweep(sweep)]),
            _states(track, pitot),
            calibration_table(summary),
        ],
        files={},
    )


def _track(track: pd.DataFrame, fixes: pd.DataFrame) -> Plot:
    figure, (chart,) = panels(1, 1, 5.5)
    origin, latitude = track["longitude_deg"].iloc[0], track["latitude_deg"]
    recorded = near(fixes["gnss_longitude_deg"], origin), fixes["gnss_latitude_deg"]
    chart.plot(*recorded, ".", color=REFERENCE, markersize=2, label="recorded GNSS")
    longitude = near(track["longitude_deg"], origin)
    for denied, label in enumerate(["navigated with GNSS", "navigated without"]):
        shown = latitude.where(track["gnss_denied"] == denied)
        chart.plot(longitude, shown, color=colour(denied), linewidth=1.2, label=label)
    chart.plot(origin, latitude.iloc[0], "o", color=colour(2), label="start")
    as_map(chart, latitude.iloc[0])
    legend_above(figure, chart)
    return Plot("Track", "GNSS counts as denied a few seconds after the last fix.", figure)


def _errors(track: pd.DataFrame, errors: pd.DataFrame) -> Plot:
    labels = {
        "horizontal_m": "Horizontal position (m)",
        "velocity_m_s": "Ground velocity (m/s)",
        "height_m": "Height (m)",
    }
    shown = [name for name in labels if errors[name].notna().any()]
    figure, axes = panels(1, len(shown), 3.2)
    for each, name in zip(axes, shown, strict=True):
        each.plot(errors[TIME], errors[name], ".", color=colour(0), markersize=2.5)
        over_time(each, labels[name], denied_spans(track))
    return Plot(
        "Errors against the recorded GNSS",
        "Each fix minus the track, including the fixes that were withheld. Outages are shaded.",
        figure,
    )


def _sweep(errors: pd.DataFrame) -> Plot:
    figure, (axes,) = panels(1, 1, 4.0)
    each = axes.plot(errors.index, errors.replace(np.inf, np.nan), color="#c3c9d1", linewidth=0.6)
    each[0].set_label("each outage")
    cep, r95 = np.transpose([radii(row) for row in errors.to_numpy()])
    axes.plot(errors.index, cep, color=colour(0), label="CEP")
    axes.plot(errors.index, r95, color=colour(1), label="R95")
    axes.set(xlabel="Time without GNSS (s)", ylabel="Horizontal error (m)")
    axes.margins(x=0)
    legend_above(figure, axes)
    return Plot(
        "Error against outage length",
        "The outages overlap and share one flight's wind, so they say less than as many flights "
        "would. Late starts end sooner. Below 20 outages, R95 is the worst of them.",
        figure,
    )


def _states(track: pd.DataFrame, pitot: pd.Series | None) -> Plot:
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
    figure, axes = panels(3, 2, 8.5)
    for each, (label, series) in zip(axes, curves.items(), strict=True):
        for index, (name, values) in enumerate(series.items()):
            if values is not None:
                style = {"color": colour(index), "linewidth": 0.8, "zorder": 3 - index}
                each.plot(track[TIME], values, label=name, **style)  # type: ignore[arg-type]
        over_time(each, label, denied_spans(track))
        if len(series) > 1:
            each.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False)
    return Plot(
        "Attitude, air data and wind",
        "The navigator's own values. A steady gap between its airspeed and the pitot's becomes "
        "an error along the track.",
        figure,
    )
