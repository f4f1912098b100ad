"""Plots of accuracy against the outage's length, over several flights."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from jaxnav.report._axes import (
    RADIUS_TITLES,
    REFERENCE_COLOUR,
    add_legend_above,
    create_panels,
    method_colours,
    name_panel,
    series_colour,
)
from jaxnav.report._page import Plot
from jaxnav.report.pooled._tables import everyone, label, left_out_scores

# More flights than there are distinct colours are all drawn in grey.
_NAMED_FLIGHTS, _GREY = 6, "#aab2bd"


def _curve(rows: Sequence[Mapping[str, Any]], key: str) -> np.ndarray:
    """Lengths and values. What is unbounded or unknown leaves a gap."""
    return np.array([(row["length_s"], row[key]) for row in rows], dtype=float).reshape(-1, 2).T


def _finish(axes: Iterable[Axes], titles: Iterable[str]) -> None:
    """Logarithmic axes, on which seconds and half hours can both be read."""
    for each, text in zip(axes, titles, strict=True):
        each.set(xlabel="Time without GNSS (s)", ylabel="Horizontal error (m)")
        name_panel(each, text)
        if not any((np.asarray(line.get_ydata(), dtype=float) > 0).any() for line in each.lines):
            continue
        each.set(xscale="log", yscale="log")
        for axis in (each.xaxis, each.yaxis):
            low, high = axis.get_view_interval()
            steps = (1,) if high > 1e4 * low else (1, 3) if high > 30 * low else (1, 2, 5)
            axis.set_major_locator(LogLocator(subs=steps))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
            axis.set_minor_formatter(NullFormatter())


def comparison_plot(summary: Mapping[str, Any]) -> Plot:
    figure, axes = create_panels(1, 2, 4.4)
    axes[1].sharey(axes[0])
    figures, flights = everyone(summary), len(summary["flights"])
    for each, kind in zip(axes, RADIUS_TITLES, strict=True):
        for name, shade in method_colours(figures).items():
            rows = figures[name]["lengths"]
            style = "-" if name in summary["methods"] else "--"
            each.plot(*_curve(rows, f"{kind}_m"), style, color=shade, label=label(summary, name))
            fewer = [row for row in rows if row["flights"] < flights]
            each.plot(*_curve(fewer, f"{kind}_m"), "o", color=shade, markerfacecolor="white")
    _finish(axes, RADIUS_TITLES.values())
    add_legend_above(figure, axes[0])
    return Plot(
        "Error against outage length",
        "Each flight weighs the same, because its outages overlap and share their weather. A "
        "circle marks a length that not all flights reach. A curve ends where failures leave it "
        "unbounded.",
        figure,
    )


def flights_plot(figures: Mapping[str, Any]) -> Plot:
    """One method's pooled curves with their intervals, over those of each flight."""
    figure, axes = create_panels(1, 2, 4.4)
    axes[1].sharey(axes[0])
    rows, flights = figures["lengths"], figures["by_flight"]
    for each, kind in zip(axes, RADIUS_TITLES, strict=True):
        each.plot(*_curve(rows, f"{kind}_m"), color=REFERENCE_COLOUR, linewidth=2, label="pooled")
        for index, (name, own) in enumerate(flights.items()):
            few = len(flights) <= _NAMED_FLIGHTS
            shade = series_colour(index) if few else _GREY
            text = name if few else "each flight" * (index == 0)
            each.plot(*_curve(own, f"{kind}_m"), ".-", color=shade, linewidth=0.9, label=text)
    _finish(axes, RADIUS_TITLES.values())
    # The intervals of few flights are so wide that they would flatten the curves.
    bottom, top = np.multiply(axes[0].get_ylim(), (0.5, 2))
    for each, kind in zip(axes, RADIUS_TITLES, strict=True):
        ends = np.array([row[f"{kind}_interval_m"] for row in rows], dtype=float).reshape(-1, 2)
        low, high = np.clip(np.nan_to_num(ends, nan=top), bottom, top).T
        several = [row["flights"] > 1 for row in rows]
        shading: dict[str, Any] = {"color": REFERENCE_COLOUR, "alpha": 0.1, "linewidth": 0}
        each.fill_between(
            _curve(rows, "flights")[0], low, high, several, label="95 % interval", **shading
        )
        each.set_ylim(bottom, top)
    add_legend_above(figure, axes[0])
    return Plot(
        "Each flight, and the pooled curve",
        "The interval comes from resampling whole flights, and needs two. With two or three, its "
        "width rests mostly on the assumption that days differ by a factor of 1.65 (1 σ). It is "
        "for the pooled curve: a single flight may lie outside.",
        figure,
    )


def radius_plot(figures: Mapping[str, Any]) -> Plot:
    figure, (sizes, shares) = create_panels(1, 2, 4.2)
    shares.sharex(sizes)
    sizes.plot(*_curve(figures["lengths"], "r95_m"), color=REFERENCE_COLOUR, label="R95")
    radii = {
        "reported radius": figures["lengths"],
        "calibrated on the other flights": left_out_scores(figures)["lengths"],
    }
    for index, (name, rows) in enumerate(radii.items()):
        lengths, share = _curve(rows, "share_within_radius_95")
        if np.isfinite(share).any():
            shade = series_colour(index)
            sizes.plot(*_curve(rows, "median_radius_95_m"), ".-", color=shade, label=name)
            shares.plot(lengths, 100 * share, ".-", color=shade)
    shares.axhline(95, color=REFERENCE_COLOUR, linewidth=0.8, linestyle=":")
    shares.set(xlabel="Time without GNSS (s)", ylabel="Errors within the radius (%)")
    shares.set_ylim(min(shares.get_ylim()[0], 80), 101)
    _finish([sizes], ["The R95 and the median radius"])
    name_panel(shares, "How many errors the radius holds")
    add_legend_above(figure, sizes)
    return Plot(
        "The 95 % radius, before and after calibration",
        "Each flight is scored with a calibration from the other flights alone. The fewer those "
        "are, the wider its margin for a day unlike theirs, so the saved calibration, which comes "
        "from all flights, is usually tighter.",
        figure,
    )
