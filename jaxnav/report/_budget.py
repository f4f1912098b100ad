"""The report of an error budget."""

from typing import Any

from matplotlib.axes import Axes

from jaxnav.report._axes import (
    REFERENCE_COLOUR,
    add_legend_above,
    create_panels,
    name_panel,
    series_colour,
)
from jaxnav.report._budget_tables import budget_figures, budget_headline, budget_tables
from jaxnav.report._page import Plot, Section, render_page
from jaxnav.simulation.scenarios._scenario import Scenario

_MOST_BARS = 20
_SHARE = (
    "A share is the part of the mean squared error that a source accounts for. It is negative "
    "for a source that happens to cancel others."
)


def budget_report(summary: dict[str, Any], scenario: Scenario) -> str:
    sources, groups, failures = budget_tables(summary)
    plots = [ranking_plot(summary)] if summary["sources"][0]["rms_m"] else []
    about = f"the contributions of all {len(sources.rows)}."
    return render_page(
        title=f"Error budget: {scenario.name}",
        facts=f"{summary['members']:,} simulated flights (members) of '{summary['aircraft']}', "
        f"navigated by {summary['method']}, with seed {summary['seed']}.",
        headline=budget_headline(summary),
        key_figures=budget_figures(summary),
        warnings=summary["warnings"],
        parts=[*plots, failures, groups, _SHARE],
        sections=[Section("Sources", about, [sources])] if sources.rows else [],
        files=dict(zip(("The full scenario", "The aircraft"), scenario.as_toml(), strict=True)),
    )


def ranking_plot(summary: dict[str, Any]) -> Plot:
    rows = min(len(summary["sources"]), _MOST_BARS)
    figure, both = create_panels(1, 2, 1.4 + 0.24 * rows)
    apart = [row["root_sum_square_m"] for row in summary["groups"][:_MOST_BARS]]
    tops = [summary[kind][0]["rms_m"] for kind in ("sources", "groups")]
    largest = max(summary["rms_m"], summary["unexplained"]["rms_m"], *tops, *apart)
    for axes, kind in zip(both, ("source", "group"), strict=True):
        shown = summary[f"{kind}s"][:_MOST_BARS]
        _bars(axes, [row[kind] for row in shown], [row["rms_m"] for row in shown], rows)
        name_panel(axes, f"{kind.capitalize()}s")
        axes.set_xlim(0, 1.05 * largest)
        axes.axvline(summary["rms_m"], color=REFERENCE_COLOUR, label="whole error")
        unexplained = summary["unexplained"]["rms_m"]
        axes.axvline(unexplained, color=series_colour(1), linestyle="--", label="unexplained")
    both[1].plot(apart, range(len(apart)), "o", color=series_colour(4), label="root sum square")
    add_legend_above(figure, both[1])
    return Plot(
        "The largest sources, and their groups",
        "Each bar is the position error that one source, or one group of sources, causes to first "
        "order. A group's bar is shorter than the root sum square of its sources where they cancel "
        "each other, as correlated coefficients do.",
        figure,
    )


def _bars(axes: Axes, names: list[str], sizes: list[float], rows: int) -> None:
    axes.barh(range(len(names)), sizes, color=series_colour(0))
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set(xlabel="RMS contribution (m)", ylim=(rows - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="y", visible=False)
