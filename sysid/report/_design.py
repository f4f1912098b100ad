"""The flight card of designed inputs."""

from typing import Any

import pandas as pd
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from jaxnav.report import (
    REFERENCE_COLOUR,
    Plot,
    Section,
    add_legend_above,
    create_panels,
    label_time_axis,
    render_page,
    series_colour,
)
from sysid.report import _design_tables as tables

_RESPONSES = ("load factor", "angle of attack", "sideslip", "bank", "airspeed")


def flight_card(summary: dict[str, Any], history: pd.DataFrame, scenario: str) -> str:
    """Return the page for the summary and the data of `design_inputs`, and its scenario's text."""
    harmonics = [tables.harmonic_table(*each) for each in summary["multisines"].items()]
    formula = (
        f"each input is the sum of amplitude × cos(2π f (t − {summary['inputs_s'][0]} s) + phase)."
    )
    sections = [
        Section(
            "Expected response",
            "how the aircraft should move, beside the limits.",
            [_plot_response(summary, history)],
        ),
        Section(
            "Derivatives",
            "how well a fit should find each one.",
            [_plot_sigmas(summary), tables.sigma_table(summary)],
        ),
    ]
    return render_page(
        title=f"Flight card: {summary['shape']} inputs for {summary['aircraft']}",
        facts="The figures are predicted from the aircraft's model. The baselines are doublets, "
        "flown in the same time and within the same limits.",
        headline=tables.headline(summary),
        key_figures=tables.key_figures(summary),
        warnings=summary["warnings"],
        parts=[
            _plot_inputs(summary, history),
            tables.trim_table(summary),
            tables.list_procedure(summary),
            tables.input_table(summary),
            tables.limit_table(summary),
            "The real aircraft differs from its model, so fly the inputs at half their size first.",
        ],
        files={"The command": summary["command"], "The scenario, scenario.toml": scenario},
        sections=sections + [Section("Harmonics", formula, harmonics)] * bool(harmonics),
    )


def _plot_inputs(summary: dict[str, Any], history: pd.DataFrame) -> Plot:
    surfaces, time = list(summary["positive"]), history["time_s"]
    rows = len(surfaces) + ("throttle input" in summary["limits"])
    figure, axes = create_panels(rows, 1, 0.5 + 1.7 * rows)
    for each in axes[len(surfaces) :]:
        each.plot(time, history["throttle_input_percent"], color=series_colour(0), linewidth=1.1)
        label_time_axis(each, "Throttle (%)", ())
    for each, name in zip(axes, surfaces, strict=False):
        total = history[summary["limits"][name]["column"]] - summary["limits"][name]["trim"]
        each.plot(time, total, color=series_colour(1), linewidth=0.7, label="with corrections")
        own = history[f"{name}_input_deg"]
        each.plot(time, own, color=series_colour(0), linewidth=1.1, label="input")
        label_time_axis(each, f"{name.capitalize()} (°)", ())
        each.label_outer()
    figure.align_ylabels()
    add_legend_above(figure, axes[0])
    caption = "Each curve counts from trim. The corrections hold the flight condition."
    return Plot("Inputs", caption, figure)


def _plot_response(summary: dict[str, Any], history: pd.DataFrame) -> Plot:
    figure, axes = create_panels(len(_RESPONSES), 1, 8.5)
    for each, name in zip(axes, _RESPONSES, strict=True):
        own = summary["limits"][name]
        each.plot(history["time_s"], history[own["column"]], color=series_colour(0), linewidth=1)
        for side in (-1, 1):
            each.axhline(own["trim"] + side * own["limit"], color=REFERENCE_COLOUR, linestyle="--")
        label_time_axis(each, f"{name.capitalize()} ({own['unit']})", ())
        each.label_outer()
    figure.align_ylabels()
    caption = (
        "The curves come from the nonlinear model in still air. The limits are dashed, and the gap "
        "to them leaves room for the wind."
    )
    return Plot("Expected response", caption, figure)


def _plot_sigmas(summary: dict[str, Any]) -> Plot:
    derivatives = summary["derivatives"]
    figure, (axes,) = create_panels(1, 1, 4.5)
    for index, (name, marker) in enumerate(
        zip(("designed", *tables.BASELINES), "os^", strict=True)
    ):
        sigmas = [100 * own["relative_sigma"][name] for own in derivatives.values()]
        axes.plot(sigmas, marker, color=series_colour(index), label=name)
    axes.set_xticks(range(len(derivatives)), derivatives, rotation=60, ha="right")
    axes.set(yscale="log", ylabel="σ (% of the derivative)")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    add_legend_above(figure, axes)
    caption = (
        "Each point is the error (1 σ) that a fit of one such flight should leave. Doublets move "
        "each surface once, and repeated doublets as often as the time allows."
    )
    return Plot("Predicted uncertainty", caption, figure)
