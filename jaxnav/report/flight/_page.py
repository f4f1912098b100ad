"""The report of a recorded flight."""

import math
from collections.abc import Mapping
from typing import Any

import tomli_w

from jaxnav.campaign._track import RADIUS, TIME_LEFT
from jaxnav.campaign.recorded._scoring import ScoredTrack, SmoothedTrack
from jaxnav.report._axes import method_colours
from jaxnav.report._page import Plot, Section, render_page
from jaxnav.report._tables import RNAV_5_NOTE, Table
from jaxnav.report.flight import _comparison as comparison
from jaxnav.report.flight import _plots as plots
from jaxnav.report.flight import _tables as tables
from jaxnav.report.flight._headline import (
    flight_figures,
    flight_headline,
    method_headline,
    of_method,
)
from jaxnav.report.flight._track_plot import track_plot, tracks_plot

Parts = list[Table | Plot | str]
_BASELINES = (
    "The baseline last-fix stays at the position of the last fix. The baseline dead-reckoning "
    "follows the airspeed and the heading, and needs no model of the aircraft."
)


def flight_report(
    flown: Mapping[str, ScoredTrack], smoothed: SmoothedTrack | None, summary: dict[str, Any]
) -> str:
    """With several methods, their comparison comes first, and then each one's details."""
    flown, sections = {name: _drawable(scored) for name, scored in flown.items()}, []
    for name, shade in method_colours(flown).items():
        own = of_method(summary, name)
        parts, folded = _details(flown[name], smoothed if own["smoothed"] else None, own, shade)
        everything = [*parts, *(part for section in folded for part in section.parts)]
        sections.append(Section(name, method_headline(own), everything))
    if len(flown) > 1:
        parts, folded = _compared(flown, summary), sections
    # The comparison with the baselines follows the main plot.
    first = int(bool(parts) and isinstance(parts[0], Plot))
    baselines = [table for table in tables.baseline_tables(summary) if table.rows]
    parts[first:first] = [*baselines, _BASELINES * bool(baselines), tables.misses_table(summary)]
    settings = {key: value for key, value in summary["settings"].items() if value is not None}
    return render_page(
        title=f"Flight report: {summary['log']}",
        facts=_facts(summary),
        headline=flight_headline(summary),
        key_figures=flight_figures(summary),
        warnings=summary["warnings"],
        parts=parts,
        sections=folded,
        files={"The settings": tomli_w.dumps({"navigation": settings})},
    )


def _facts(summary: dict[str, Any]) -> str:
    methods = summary["methods"]
    models = {figures["aircraft"] for figures in methods.values()} - {None}
    aircraft = "".join(f"the aircraft '{name}', " for name in models)
    facts = (
        f"The log from {summary['start_s']:g} to {summary['end_s']:g} s, navigated by "
        f"{', '.join(methods)}, with {aircraft}the IMU '{summary['imu']}' and the magnetic field "
        f"of {summary['date']}."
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


def _compared(flown: Mapping[str, ScoredTrack], summary: dict[str, Any]) -> Parts:
    drawn = {name: scored for name, scored in flown.items() if _has_start(scored)}
    outages: Parts = [
        *([tracks_plot(drawn, _source(summary))] if drawn else []),
        *_outage_tables(summary),
        *([comparison.errors_plot(flown)] if len(flown[summary["method"]].errors) else []),
    ]
    sweep: Parts = [] if summary["sweep"] is None else [comparison.sweep_plot(flown)]
    # With baselines, their table has every method's sweep too.
    if not tables.baseline_tables(summary):
        sweep.append(tables.sweep_comparison(summary))
    # With GNSS throughout, every method's track and errors are alike.
    if summary["sweep"] and not summary["denied_spans"]:
        outages = _outage_tables(summary)
    return [*_answer_first(summary, outages, sweep), *tables.reported_tables(summary)]


def _answer_first(summary: dict[str, Any], outages: Parts, sweep: Parts) -> Parts:
    """The sweep leads if the headline is about it."""
    return sweep + outages if summary["sweep"] and not summary["outages"] else outages + sweep


def _outage_tables(summary: dict[str, Any]) -> Parts:
    first, *others = tables.outage_tables(summary) or [Table("", [], [])]
    fixes, alerts = tables.position_fixes_table(summary), tables.alerts_table(summary)
    return [first, RNAV_5_NOTE, *others, fixes, alerts]


def _details(
    scored: ScoredTrack, smoothed: SmoothedTrack | None, summary: dict[str, Any], shade: str
) -> tuple[Parts, list[Section]]:
    """What a method's report shows at once, and what it folds."""
    if not _has_start(scored):
        return [*tables.outage_tables(summary)], []
    track, source = scored.track, _source(summary)
    outages: Parts = [
        track_plot(scored, None if smoothed is None else smoothed.track, source),
        *_outage_tables(summary),
        *([plots.errors_plot(scored, source)] if len(scored.errors) else []),
    ]
    if smoothed is not None and (len(scored.errors) or RADIUS in smoothed.track):
        outages += [plots.smoothing_plot(scored, smoothed), tables.smoothing_table(summary)]
    sweep: Parts = [] if scored.sweep is None else [plots.sweep_plot(scored.sweep)]
    sections = []
    if RADIUS in track or TIME_LEFT in track:
        reported: Parts = [*tables.reported_tables(summary), plots.reported_plot(scored, shade)]
        about = "how well the method knew its own error."
        sections.append(Section("Reported accuracy", about, reported))
    states: Parts = [plots.states_plot(track, scored.pitot), tables.calibration_table(summary)]
    sections.append(Section("Estimates", "attitude, air data, wind and sensor errors.", states))
    return _answer_first(summary, outages, [*sweep, tables.sweep_table(summary)]), sections
