"""The report of a campaign."""

from typing import Any

import xarray as xr

from jaxnav.report._campaign_accuracy import accuracy_plots
from jaxnav.report._campaign_plots import drift_plot, errors_plot, scatter_plot, tracks_plot
from jaxnav.report._campaign_tables import (
    alerts_table,
    campaign_figures,
    campaign_headline,
    campaign_tables,
    drift_table,
    reported_table,
)
from jaxnav.report._page import Section, render_page
from jaxnav.report._tables import RNAV_5_NOTE, duration
from jaxnav.simulation.scenarios._scenario import Scenario

_DRIFT = (
    "The drift is the error at the end of the outage, divided by the outage's length. The closed "
    f"form is the ideal wind drift that theory gives for infinitely many members. {RNAV_5_NOTE}"
)
_REPORTED = (
    "A navigator reports a radius that should hold its error 95 % of the time, and the time for "
    "which that radius would stay within RNAV 5."
)


def campaign_report(results: xr.Dataset, summary: dict[str, Any], scenario: Scenario) -> str:
    scenario_toml, aircraft_toml = scenario.as_toml()
    outages, errors, failures = campaign_tables(summary)
    accuracy = list(accuracy_plots(results, scenario))
    sections = [
        Section(
            "Tracks",
            "where the members fly, and where they believe they are.",
            [tracks_plot(results, scenario), scatter_plot(results, scenario)],
        ),
        Section(
            "Other errors",
            "velocity, height, attitude and air data.",
            [errors, errors_plot(results, scenario)],
        ),
    ]
    if accuracy:
        about = "how well each method knows its own error."
        table = reported_table(summary)
        sections.insert(0, Section("Reported accuracy", about, [table, _REPORTED, *accuracy]))
    return render_page(
        title=f"Monte Carlo campaign: {scenario.name}",
        facts=f"{summary['members']:,} simulated flights (members) of '{summary['aircraft']}', "
        f"each {duration(summary['duration_s'])} long, with seed {summary['seed']}, the "
        f"coefficient errors '{summary['coefficients']}' and steps in {summary['precision']}. "
        "Ranges are 95 % confidence intervals.",
        headline=campaign_headline(summary),
        key_figures=campaign_figures(summary),
        warnings=summary["warnings"],
        parts=[
            drift_plot(results, scenario),
            drift_table(summary),
            _DRIFT if summary["outage"] else "",
            outages,
            alerts_table(summary),
            failures,
        ],
        sections=sections,
        files={"The full scenario": scenario_toml, "The aircraft": aircraft_toml},
    )
