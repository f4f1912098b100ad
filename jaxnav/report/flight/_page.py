"""The report of a recorded flight."""

import math
from collections.abc import Mapping
from typing import Any

import tomli_w

from jaxnav.campaign._track import RADIUS, TIME_LEFT
from jaxnav.campaign.recorded._scoring import ScoredTrack
from jaxnav.report._axes import method_colours
from jaxnav.report._page import Plot, Section, render_page
from jaxnav.report._tables import Table
from jaxnav.report.flight import _comparison as comparison
from jaxnav.report.flight import _plots as plots
from jaxnav.report.flight import _tables as tables


def flight_report(flown: Mapping[str, ScoredTrack], summary: dict[str, Any]) -> str:
    """With several methods, their comparison comes first, and then each one's details."""
    sections = []
    for name, shade in method_colours(flown).items():
        own = tables.of_method(summary, name)
        sections.append(
            Section(name, tables.method_headline(own), _details(flown[name], own, shade))
        )
    several = len(flown) > 1
    settings = {key: value for key, value in summary["settings"].items() if value is not None}
    return render_page(
        title=f"Flight: {summary['log']}",
        facts=_facts(summary),
        headline=tables.flight_headline(summary),
        warnings=summary["warnings"],
        parts=[
            *tables.baseline_tables(summary),
            *(_compared(flown, summary) if several else sections[0].parts),
        ],
        sections=sections if several else (),
        files={"The settings": tomli_w.dumps({"navigation": settings})},
    )


def _facts(summary: dict[str, Any]) -> str:
    methods = summary["methods"]
    models = {figures["aircraft"] for figures in methods.values()} - {None}
    aircraft = "".join(f"; aircraft {name}" for name in models)
    return (
        f"Method{'s' * (len(methods) > 1)} {', '.join(methods)}{aircraft}; IMU grade "
        f"{summary['imu']}; magnetic field of {summary['date']}. From {summary['start_s']:g} to "
        f"{summary['end_s']:g} s."
    )


def _compared(flown: Mapping[str, ScoredTrack], summary: dict[str, Any]) -> list[Table | Plot]:
    return [
        *tables.outage_tables(summary),
        tables.alerts_table(summary),
        comparison.tracks_plot(flown),
        comparison.errors_plot(flown),
        tables.sweep_comparison(summary),
        *([] if summary["sweep"] is None else [comparison.sweep_plot(flown)]),
        *tables.reported_tables(summary),
    ]


def _details(scored: ScoredTrack, summary: dict[str, Any], shade: str) -> list[Table | Plot]:
    pitot, sweep = scored.pitot, scored.sweep
    # On its way to infinity, a diverging solution would overflow the scales of the plots.
    track, errors = (
        each.mask(each.abs() > 1e15, math.inf) for each in (scored.track, scored.errors)
    )
    if track[["latitude_deg", "longitude_deg"]].iloc[0].isna().any():
        return [*tables.outage_tables(summary)]  # it never had a position to draw
    reports = RADIUS in track or TIME_LEFT in track
    return [
        *tables.outage_tables(summary),
        tables.alerts_table(summary),
        plots.track_plot(track, errors),
        plots.errors_plot(track, errors),
        *tables.reported_tables(summary),
        *([plots.reported_plot(track, errors, shade)] if reports else []),
        tables.sweep_table(summary),
        *([] if sweep is None else [plots.sweep_plot(sweep)]),
        plots.states_plot(track, pitot),
        tables.calibration_table(summary),
    ]
