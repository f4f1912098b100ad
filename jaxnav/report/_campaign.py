"""The report of a campaign."""

from typing import Any

import xarray as xr

from jaxnav.report._campaign_accuracy import accuracy_plots
from jaxnav.report._campaign_plots import drift_plot, errors_plot, scatter_plot, tracks_plot
from jaxnav.report._campaign_tables import (
    alerts_table,
    campaign_headline,
    campaign_tables,
    drift_table,
    reported_table,
)
from jaxnav.report._page import render_page
from jaxnav.simulation.scenarios._scenario import Scenario


def campaign_report(results: xr.Dataset, summary: dict[str, Any], scenario: Scenario) -> str:
    scenario_toml, aircraft_toml = scenario.as_toml()
    outages, errors, failures = campaign_tables(summary)
    return render_page(
        title=f"Monte Carlo campaign: {scenario.name}",
        facts=f"{summary['members']} members, seed {summary['seed']}, aircraft "
        f"{summary['aircraft']}, {summary['duration_s']} s of flight, "
        f"coefficients {summary['coefficients']}, steps in {summary['precision']}.",
        headline=campaign_headline(summary),
        warnings=summary["warnings"],
        parts=[
            drift_table(summary),
            drift_plot(results, scenario),
            failures,
            alerts_table(summary),
            outages,
            reported_table(summary),
            *accuracy_plots(results, scenario),
            tracks_plot(results, scenario),
            scatter_plot(results, scenario),
            errors,
            errors_plot(results, scenario),
        ],
        files={"The full scenario": scenario_toml, "The aircraft": aircraft_toml},
    )
