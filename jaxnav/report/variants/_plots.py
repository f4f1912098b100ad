"""Each variant's figures, and their paired differences, as points with their intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jaxnav.report._axes import (
    REFERENCE_COLOUR,
    add_legend_above,
    method_colours,
    name_panel,
    panel_each,
    series_colour,
)
from jaxnav.report._page import Plot
from jaxnav.report.variants._text import (
    OF_METHODS,
    OF_MISSION,
    Entry,
    Quantity,
    variant_label,
    variant_title,
)

_LONGEST_LABEL = 32
# For each variant, its figure, if it has one.
Series = list[Entry | None]


def short_label(variant: Entry) -> str:
    """Paths differ at their ends, and combinations anywhere, so the middle gives way."""
    label, half = variant_label(variant), _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 4]}…{label[-half - 3 :]}"


def interval_plots(summary: dict[str, Any]) -> list[Plot]:
    """The differences, if there are any, and then the figures."""
    variants = summary["variants"]
    names = dict.fromkeys(name for each in variants for name in each["methods"])
    figures: dict[Quantity, dict[str, Series]] = {
        x: {"": [(each["mission"] or {}).get(x.key) for each in variants]} for x in OF_MISSION
    }
    flown = {name: [each["methods"].get(name, {}) for each in variants] for name in names}
    for x in OF_METHODS:
        figures[x] = {name: [each.get(x.key) for each in flown[name]] for name in names}
    # A panel in which every variant has zero says nothing that the tables do not.
    figures = {
        quantity: series
        for quantity, series in figures.items()
        if any(x and x["value"] != 0 for each in series.values() for x in each)
    }
    differences = {
        quantity: {name: [x and x["difference"] for x in each] for name, each in series.items()}
        for quantity, series in figures.items()
    }
    labels, plots = list(map(short_label, variants)), []
    if figures and len(variants) > 1:
        caption = (
            "Each line is a 95 % confidence interval. One that does not cross zero, with a filled "
            "point, shows a difference beyond chance. The same members fly every variant, so these "
            "intervals leave out the luck that they share. An arrow stands for no bound."
        )
        title = f"Paired differences from {variant_title(variants[0])}"
        plots.append(Plot(title, caption, _draw(differences, labels, of_differences=True)))
    if figures:
        caption = (
            f"The rows are the values of {' and '.join(summary['varied'])}. Each line is a 95 % "
            "confidence interval. These may overlap although the paired difference is clear. An "
            "error is that of navigation at the end of the longest outage. A failed member counts "
            "as unbounded."
        )
        plots.append(Plot("Each variant", caption, _draw(figures, labels, of_differences=False)))
    return plots


def _draw(
    panels: Mapping[Quantity, Mapping[str, Series]], labels: list[str], of_differences: bool
) -> Any:
    methods = list(dict.fromkeys(name for each in panels.values() for name in each if name))
    colours = {"": series_colour(0)} | method_colours(methods)
    row_height = 0.8 + len(labels) * max(0.28, 0.12 * len(methods))
    figure, axes = panel_each(len(panels), 3, row_height)
    for panel, (quantity, series) in zip(axes, panels.items(), strict=True):
        _draw_panel(panel, series, quantity.scale, colours)
        if of_differences:
            panel.axvline(0, color=REFERENCE_COLOUR, linewidth=0.8)
        is_left = panel.get_subplotspec().is_first_col()  # type: ignore[union-attr]
        panel.set_yticks(range(len(labels)), labels if is_left else [""] * len(labels))
        for text in panel.get_yticklabels():
            text.set_parse_math(False)
        panel.set_ylim(len(labels) - 0.5, -0.5)
        panel.locator_params(axis="x", nbins=5)
        name_panel(panel, quantity.label(of_differences))
    if len(methods) > 1:
        for name in methods:
            axes[0].plot([], [], color=colours[name], label=name)
        add_legend_above(figure, axes[0])
    return figure


def _draw_panel(
    axes: Axes, series: Mapping[str, Series], scale: float, colours: Mapping[str, str]
) -> None:
    found = [x for each in series.values() for x in each if x]
    ends = [0, *(scale * y for x in found for y in (x["value"], *x["interval"]) if y is not None)]
    margin = 0.08 * (np.ptp(ends) or 1)
    left, right = min(ends) - margin, max(ends) + margin
    axes.set_xlim(left - margin / 2, right + margin / 2)
    for place, (name, figures) in enumerate(series.items()):
        shift, colour = 0.6 * ((place + 0.5) / len(series) - 0.5), colours[name]
        for row, figure in enumerate(figures):
            if figure is None:
                continue
            # A figure has no `shows`, and cannot be unbounded below.
            (low, high), shows, y = figure["interval"], figure.get("shows", "more"), row + shift
            start = scale * low if low is not None else right if shows == "more" else left
            end = scale * high if high is not None else left if shows == "less" else right
            axes.plot([start, end], [y, y], linewidth=1.6, color=colour)
            for edge, marker in ((left, "<"), (right, ">")):
                if edge in (start, end):
                    axes.plot(edge, y, marker, markersize=5, color=colour)
            if figure["value"] is not None:
                fill = colour if shows else "white"
                axes.plot(scale * figure["value"], y, "o", markerfacecolor=fill, color=colour)
