"""The report of a campaign."""

from typing import Any

import numpy as np
import xarray as xr

from jaxnav.campaign import _statistics as statistics
from jaxnav.campaign._statistics import horizontal, percentile
from jaxnav.earth._wgs84 import MEAN_RADIUS
from jaxnav.navigators._accuracy import NAUTICAL_MILE
from jaxnav.report._axes import REFERENCE, as_map, colour, legend_above, near, over_time, panels
from jaxnav.report._page import Plot, render
from jaxnav.report._tables import campaign_headline, campaign_tables, drift_table
from jaxnav.simulation._scenario import Scenario

_MEMBERS_DRAWN = 12


def campaign_report(results: xr.Dataset, summary: dict[str, Any], scenario: Scenario) -> str:
    scenario_toml, aircraft_toml = scenario.as_toml()
    outages, errors, failures = campaign_tables(summary)
    return render(
        title=f"Monte Carlo campaign: {scenario.name}",
        facts=f"{summary['members']} members, seed {summary['seed']}, aircraft "
        f"{summary['aircraft']}, {summary['duration_s']} s of flight, "
        f"coefficients {summary['coefficients']}.",
        headline=campaign_headline(summary),
        warnings=summary["warnings"],
        parts=[
            drift_table(summary),
            failures,
            _drift(results, scenario),
            outages,
            _tracks(results, scenario),
            errors,
            _errors(results, scenario),
        ],
        files={"The full scenario": scenario_toml, "The aircraft": aircraft_toml},
    )


def _drift(results: xr.Dataset, scenario: Scenario) -> Plot:
    figure, axes = panels(1, 2, 4)
    radial = statistics.radial_error(results)
    ideal = horizontal(results["ideal_wind_drift"])
    limit = statistics.RNAV_5_LIMIT / NAUTICAL_MILE
    for each, (name, share) in zip(axes, statistics.PERCENTILES.items(), strict=True):
        curves = percentile(radial, share) / NAUTICAL_MILE
        for index, method in enumerate(results["navigator"].values):
            each.plot(
                results["time"], curves.sel(navigator=method), color=colour(index), label=method
            )
        best = percentile(ideal, share) / NAUTICAL_MILE
        each.plot(results["time"], best, "--", color=REFERENCE, label="ideal wind drift")
        top = float(curves.where(np.isfinite(curves), 0).max())
        if name == "r95" and top > limit / 2:
            each.axhline(limit, color=REFERENCE, linestyle=":", label="RNAV 5 (4.9 NM)")
        if top > 10 * float(best.max()) > 0:
            each.set_yscale("log")
            each.set_ylim(bottom=float(best.max()) / 100)
        over_time(each, f"{name.upper()} (NM)", scenario.outages)
    legend_above(figure, axes[1])
    return Plot(
        "Position error",
        "Half of the members lie within the CEP, and 95 % within the R95. Ideal wind drift is what "
        "unknown changes of wind alone would cause for the same members. Outages are shaded. A "
        "failed member counts as unbounded, so a curve ends once too many have failed.",
        figure,
    )


def _tracks(results: xr.Dataset, scenario: Scenario) -> Plot:
    figure, (chart, scatter) = panels(1, 2, 4.8)
    some = results.isel(member=slice(_MEMBERS_DRAWN))
    latitude = some["latitude"].values.T
    longitude = near(some["longitude"].values.T, float(some["longitude"][0, 0]))
    outage = statistics.longest_outage(scenario)
    last = results.sel(time=scenario.duration if outage is None else outage.end, method="ffill")
    chart.plot(longitude, latitude, color=REFERENCE, linewidth=0.7, zorder=3)[0].set_label("truth")
    for index, method in enumerate(results["navigator"].values):
        north, east, _ = np.degrees(
            some["position_error"].sel(navigator=method).values.T / MEAN_RADIUS
        )
        view = chart.dataLim.frozen()
        believed = longitude - east / np.cos(np.radians(latitude)), latitude - north
        chart.plot(*believed, color=colour(index), linewidth=0.7)[0].set_label(method)
        if index > 0:  # the first method sets the view, which one that runs away would spoil
            chart.dataLim.set(view)
        north, east, _ = last["position_error"].sel(navigator=method).values.T / NAUTICAL_MILE
        scatter.scatter(-east, -north, s=8, color=colour(index), alpha=0.6, linewidths=0)
    as_map(chart, float(np.nanmedian(latitude)))
    scatter.set(xlabel="East of the truth (NM)", ylabel="North of the truth (NM)")
    scatter.set_aspect("equal", adjustable="datalim")
    legend_above(figure, chart)
    return Plot(
        "Tracks",
        f"Left: the true and navigated tracks of the first {some.sizes['member']} members. "
        f"Right: where every member believes it is at {float(last['time']):g} s.",
        figure,
    )


def _errors(results: xr.Dataset, scenario: Scenario) -> Plot:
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
    figure, axes = panels(2, 3, 6)
    for each, (name, label) in zip(axes, labels.items(), strict=True):
        for index, method in enumerate(results["navigator"].values):
            for share, words, alpha in (0.95, "95 %", 1.0), (0.5, "median", 0.45):
                each.plot(
                    results["time"],
                    percentile(errors[name].sel(navigator=method), share),
                    color=colour(index),
                    alpha=alpha,
                    linewidth=1,
                    label=f"{method}, {words}",
                )
        over_time(each, label, scenario.outages)
        each.set_ylim(bottom=0)
    legend_above(figure, axes[0])
    return Plot(
        "Attitude, height and air-data errors",
        "Sizes of the errors over the members. Air-data errors include the gusts and turbulence "
        "that the aircraft meets and its model does not.",
        figure,
    )
