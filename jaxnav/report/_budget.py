"""The report of an error budget."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from jaxnav.report._axes import REFERENCE_COLOUR, add_legend_above, create_panels, series_colour
from jaxnav.report._budget_tables import budget_headline, budget_tables
from jaxnav.report._page import Plot, render_page
from jaxnav.simulation.scenarios._scenario import Scenario

_MOST_BARS = 20
_LEAST_SHOWN = 1e-4
"""Of the largest bar."""


def budget_report(summary: dict[str, Any], scenario: Scenario) -> str:
    sources, groups, failures = budget_tables(summary)
    plots = [ranking_plot(summary)] if summary["sources"][0]["rms_m"] else []
    return render_page(
        title=f"Error budget: {scenario.name}",
        facts=f"{summary['method']}, {summary['members']} members, seed {summary['seed']}, "
        f"aircraft {summary['aircraft']}.",
        headline=budget_headline(summary),
        warnings=summary["warnings"],
        parts=[*plots, failures, groups, sources],
        files=dict(zip(("The full scenario", "The aircraft"), scenario.as_toml(), strict=True)),
    )


def ranking_plot(summary: dict[str, Any]) -> Plot:
    rows = min(len(summary["sources"]), _MOST_BARS)
    figure, both = create_panels(1, 2, 1.4 + 0.24 * rows)
    largest = max(summary["rms_m"], *(summary[k][0]["rms_m"] for k in ("sources", "groups")))
    for axes, kind in zip(both, ("source", "group"), strict=True):
        shown = summary[f"{kind}s"][:_MOST_BARS]
        _bars(axes, [row[kind] for row in shown], [row["rms_m"] for row in shown], rows)
        axes.set_xlim(_LEAST_SHOWN * largest, 1.5 * largest)
        axes.axvline(summary["rms_m"], color=REFERENCE_COLOUR, label="Actual error")
        unexplained = summary["unexplained"]["rms_m"]
        axes.axvline(unexplained, color=series_colour(1), linestyle="--", label="Unexplained")
    apart = [row["root_sum_square_m"] for row in summary["groups"][:_MOST_BARS]]
    both[1].plot(apart, range(len(apart)), "o", color=series_colour(4), label="Root sum square")
    add_legend_above(figure, both[1])
    return Plot(
        "The largest sources, and their groups",
        "A source's contribution is the derivative of a member's error with respect to a factor on "
        "that source. A group's bar is that of their sum. It falls short of their root sum square "
        "where they cancel, as correlated coefficients do. A share in the tables is the part of "
        "the mean squared error that a source accounts for.",
        figure,
    )


def _bars(axes: Axes, names: list[str], sizes: list[float], rows: int) -> None:
    axes.barh(range(len(names)), sizes, color=series_colour(0))
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set(xscale="log", xlabel="RMS contribution (m)", ylim=(rows - 0.4, -0.6))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:.10g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(axis="y", visible=False)
