"""The report of a mission. It answers first whether the aircraft gets home."""

import xarray as xr

from jaxnav.campaign.missions._corridor import Corridor
from jaxnav.report import _campaign_tables as tables
from jaxnav.report._campaign_accuracy import accuracy_plots
from jaxnav.report._campaign_plots import drift_plot, errors_plot, scatter_plot
from jaxnav.report._page import Plot, Section, render_page
from jaxnav.report._tables import Notes, Table, rough_distance
from jaxnav.report.mission import _text as text
from jaxnav.report.mission._assumptions import list_assumptions
from jaxnav.report.mission._map import map_plot
from jaxnav.report.mission._plots import ends_plot, miss_plot
from jaxnav.simulation.scenarios._scenario import Scenario

_MISS = (
    "A miss is the true aircraft's horizontal distance from the waypoint, or from a loiter's "
    "circle, when its autopilot believes that it passes it. A flight that fails or runs out of "
    "time first counts as an unbounded miss. One that gave up the route on purpose is left out."
)


def mission_report(
    results: xr.Dataset, summary: text.Figures, scenario: Scenario, corridor: Corridor | None
) -> str:
    mission, (scenario_toml, aircraft_toml) = summary["mission"], scenario.as_toml()
    assert scenario.file.mission is not None
    # The notes on the mission file stand among the assumptions.
    notes = tuple(f": {note}" for note in scenario.file.mission.notes)
    warnings = [each for each in summary["warnings"] if not each.endswith(notes)]
    skipped = text.skipped_table(summary)
    reasons = [
        (f"Item{'s' * (',' in items)} {items}", f"{command}: {why}.")
        for items, command, why in skipped.rows
    ]
    return render_page(
        title=f"Mission report: {mission['source'] or scenario.name}",
        facts=f"A route of {rough_distance(mission['length_m'])}, flown by '{summary['aircraft']}' "
        f"in {summary['members']:,} simulated flights (members) with seed {summary['seed']}. "
        "Ranges are 95 % confidence intervals.",
        headline=text.mission_headline(summary),
        key_figures=text.key_figures(summary),
        warnings=[*warnings, *filter(None, [text.confidence_note(summary)])],
        parts=[
            map_plot(results, summary, scenario, corridor),
            text.miss_table(summary),
            _MISS,
            *miss_plot(results, summary),
            *ends_plot(results, summary, scenario),
            list_assumptions(summary, scenario),
            Notes(skipped.title, reasons),
        ],
        sections=_details(results, summary, scenario),
        files={"The full scenario": scenario_toml, "The aircraft": aircraft_toml},
    )


def _details(results: xr.Dataset, summary: text.Figures, scenario: Scenario) -> list[Section]:
    outages, errors, failures = tables.campaign_tables(summary)
    navigation: list[Table | Plot] = [
        tables.drift_table(summary),
        drift_plot(results, scenario),
        tables.alerts_table(summary),
        outages,
        tables.reported_table(summary),
        *accuracy_plots(results, scenario),
        scatter_plot(results, scenario),
        errors,
        errors_plot(results, scenario),
    ]
    sections = [Section("Navigation", tables.campaign_headline(summary), navigation)]
    if failures.rows:
        sections.append(Section("Failures", "when and why each member failed.", [failures]))
    if (count := len(summary["mission"]["waypoints"])) > text.MOST_WAYPOINT_ROWS:
        table = text.miss_table(summary, most=None)
        sections.insert(0, Section("Waypoints", f"the miss at all {count:,}.", [table]))
    return sections
