"""The report of several flights."""

from collections.abc import Mapping
from typing import Any

from jaxnav.report._page import Plot, Section, render_page
from jaxnav.report._tables import Table, percent
from jaxnav.report.pooled import _plots as plots
from jaxnav.report.pooled import _tables as tables


def pooled_report(summary: Mapping[str, Any], calibration: str | None) -> str:
    """`calibration` is the text of its file. Each method's details start folded."""
    methods = summary["methods"]
    sections = [
        Section(name, _coverage(methods[name]), _details(summary, name)) for name in methods
    ]
    logs = [tables.logs_table(summary), tables.coverage_table(summary)]
    aircraft = f"the aircraft '{summary['aircraft']}' and " if summary["aircraft"] else ""
    return render_page(
        title=f"Accuracy over {tables.count_flights(len(summary['flights']))}",
        facts=f"Outages swept through each log, navigated by {', '.join(methods)}, with {aircraft}"
        f"the IMU '{summary['imu']}'. Ranges are 95 % confidence intervals.",
        headline=tables.pooled_headline(summary),
        key_figures=tables.pooled_figures(summary),
        warnings=summary["warnings"],
        parts=[
            plots.comparison_plot(summary),
            tables.comparison_table(summary),
            tables.flights_table(summary),
            tables.left_out_table(summary),
        ],
        sections=[*sections, Section("Flights", "each log, and how its radius held.", logs)],
        files={} if calibration is None else {"The calibration": calibration},
    )


def _coverage(figures: Mapping[str, Any]) -> str:
    share = tables.left_out_scores(figures).get("share_within_radius_95")
    if share is None:
        return "No calibration of its radius could be tested on another flight."
    return f"Calibrated on the other flights, its radius holds {percent(share)} of the errors."


def _details(summary: Mapping[str, Any], name: str) -> list[Table | Plot]:
    figures = summary["methods"][name]
    return [
        plots.flights_plot(figures),
        tables.lengths_table(summary, name),
        plots.radius_plot(figures),
        tables.radius_table(summary, name),
    ]
