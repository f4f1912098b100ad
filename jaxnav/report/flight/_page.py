"""The report of a recorded flight."""

import math
from collections.abc import Mapping
from typing import Any

import tomli_w

from jaxnav.campaign._track import RADIUS, TIME_LEFT
from jaxnav.campaign.recorded._scoring import ScoredTrack, SmoothedTrack
from jaxnav.report._axes import method_colours
from jaxnav.report._page import Plot, Section, render_page
from jaxnav.report._tables import Table
from jaxnav.report.flight import _comparison as comparison
from jaxnav.report.flight import _plots as plots
from jaxnav.report.flight import _tables as tables
from jaxnav.report.flight._headline import flight_headline, method_headline, of_method
from jaxnav.report.flight._track_plot import track_plot, tracks_plot


def flight_report(
    flown: Mapping[str, ScoredTrack], smoothed: SmoothedTrack | None, summary: dict[str, Any]
) -> str:
    """With several methods, their comparison comes first, and then each one's details."""
    flown, sections = {name: _drawable(scored) for name, scored in flown.items()}, []
    for name, shade in method_colours(flown).items():
        own = of_method(summary, name)
        parts = _details(flown[name], smoothed if own["smoothed"] else None, own, shade)
        sections.append(Section(name, method_headline(own), parts))
    several = len(flown) > 1
    settings = {key: value for key, value in summary["settings"].items() if value is not None}
    return render_page(
        title=f"Flight: {summary['log']}",
        facts=_facts(summary),
        headline=flight_headline(summary),
        warnings=summary["warnings"],
        parts=[
            *tables.baseline_tables(summary),
            tables.misses_table(summary),
            *(_compared(flown, summary) if several else sections[0].parts),
        ],
        sections=sections if several else (),
        files={"The settings": tomli_w.dumps({"navigation": settings})},
    )


def _facts(summary: dict[str, Any]) -> str:
    methods = summary["methods"]
    models = {figures["aircraft"] for figures in methods.values()} - {None}
    aircraft = "".join(f"; aircraft {name}" for name in models)
    facts = (
        f"Method{'s' * (len(methods) > 1)} {', '.join(methods)}{aircraft}; IMU "
        f"{summary['imu']}; magnetic field of {summary['date']}. From {summary['start_s']:g} to "
        f"{summary['end_s']:g} s."
    )
    if reference := summary["reference"]:
        facts += f" The reference is {reference['name']}, with its times {reference['clock']}."
    if calibration := summary["radius_calibration"]:
        facts += f" The 95 % radius is calibrated on {', '.join(calibration['flights'])}."
    return facts


def _source(summary: dict[str, Any]) -> str:
    return "reference" if summary["reference"] else "recorded GNSS"


def _drawable(scored: ScoredTrack) -> ScoredTrack:
    """On its way to infinity, a diverging solution would overflow the scales of the plots."""
    track, errors, misses = (
        each.mask(each.abs() > 1e15, math.inf)
        for each in (scored.track, scored.errors, scored.misses)
    )
    return scored._replace(track=track, errors=errors, misses=misses)


def _has_start(scored: ScoredTrack) -> bool:
    return bool(scored.track[["latitude_deg", "longitude_deg"]].iloc[0].abs().le(360).all())


def _compared(flown: Mapping[str, ScoredTrack], summary: dict[str, Any]) -> list[Table | Plot]:
    drawn = {name: scored for name, scored in flown.items() if _has_start(scored)}
    return [
        *([tracks_plot(drawn, _source(summary))] if drawn else []),
        *tables.outage_tables(summary),
        tables.position_fixes_table(summary),
        tables.alerts_table(summary),
        *([comparison.errors_plot(flown)] if len(flown[summary["method"]].errors) else []),
        tables.sweep_comparison(summary),
        *([] if summary["sweep"] is None else [comparison.sweep_plot(flown)]),
        *tables.reported_tables(summary),
    ]


def _details(
    scored: ScoredTrack, smoothed: SmoothedTrack | None, summary: dict[str, Any], shade: str
) -> list[Table | Plot]:
    if not _has_start(scored):
        return [*tables.outage_tables(summary)]
    track, sweep, source = scored.track, scored.sweep, _source(summary)
    reports = RADIUS in track or TIME_LEFT in track
    smoothing: list[Table | Plot] = []
    if smoothed is not None and (len(scored.errors) or RADIUS in smoothed.track):
        smoothing = [tables.smoothing_table(summary), plots.smoothing_plot(scored, smoothed)]
    return [
        track_plot(scored, None if smoothed is None else smoothed.track, source),
        *tables.outage_tables(summary),
        tables.position_fixes_table(summary),
        tables.alerts_table(summary),
        *([plots.errors_plot(scored, source)] if len(scored.errors) else []),
        *tables.reported_tables(summary),
        *([plots.reported_plot(scored, shade)] if reports else []),
        *smoothing,
        tables.sweep_table(summary),
        *([] if sweep is None else [plots.sweep_plot(sweep)]),
        plots.states_plot(track, scored.pitot),
        tables.calibration_table(summary),
    ]
