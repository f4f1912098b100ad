"""The look that all plots share."""

import itertools
import math
from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from numpy.typing import ArrayLike

from jaxnav.sensors._outages import Outage

# Okabe and Ito's colours, which stay distinct with colour blindness.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
REFERENCE_COLOUR = "#333333"
"""The dark grey in which the truth, or another reference, is drawn."""
_METHOD_COLOURS = {
    "covariance-free": "#0072b2",
    "ins": "#d55e00",
    "dead-reckoning": "#009e73",
    "airspeed-ins": "#cc79a7",
    "aided-vdm": "#e69f00",
    "signal-fusion": "#56b4e9",
    "state-fusion": "#5e2b97",
    "tuned-fusion": "#7a4a12",
    "wind-tracking": "#b2182b",
    "last-fix": "#6b6b6b",
    "adaptive": "#1b2a80",
}
RADIUS_TITLES = {"cep": "Median (CEP)", "r95": "95th percentile (R95)"}
_SPARE_COLOURS = ("#9aa51c", "#e7298a", "#7f8c99", "#004d40")
# Curves whose heights differ by more than this factor cannot be read on one linear scale.
_WIDE = 10


def series_colour(index: int) -> str:
    """Return the colour of the curve with this number. Six stay distinct with colour blindness."""
    return _COLOURS[index % len(_COLOURS)]


def method_colours(methods: Iterable[str]) -> dict[str, str]:
    """A built-in method has the same colour in every report."""
    spare = itertools.cycle(_SPARE_COLOURS)
    return {str(name): _METHOD_COLOURS.get(name) or next(spare) for name in methods}


def create_panels(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """Create a figure as wide as a report, with a grid of panels.

    Args:
        rows: The number of rows of panels.
        columns: The number of panels in a row.
        height: That of the whole figure, in inches.

    Returns:
        The figure, and its panels row by row.
    """
    figure = Figure(figsize=(10, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for each in axes:
        each.grid(color="#e3e7ec")
        each.set_axisbelow(True)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def panel_each(count: int, most_columns: int, row_height: float) -> tuple[Figure, list[Axes]]:
    """As many panels as asked for, in rows that are about equally full."""
    rows = math.ceil(count / most_columns)
    figure, axes = create_panels(rows, math.ceil(count / rows), rows * row_height + 0.4)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def scale_for(axes: Axes, curves: Iterable[ArrayLike]) -> None:
    """A scale from zero, or a logarithmic one if the largest curve would flatten the smallest."""
    arrays = [np.asarray(curve, dtype=float) for curve in curves]
    tops = [top for top in map(peak, arrays) if top > 0]
    if not tops or max(tops) <= _WIDE * min(tops):
        axes.set_ylim(bottom=0)
        return
    # A solution that diverges passes through every magnitude, and may leave the plot.
    top = min(max(tops), 1e5 * min(tops))
    least = min(values[values > 0].min(initial=np.inf) for values in arrays)
    axes.set_ylim(max(min(tops) / 100, least / 1.5), 1.5 * top)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:.10g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def peak(values: ArrayLike) -> float:
    """The largest finite size, or zero."""
    sizes = np.abs(np.asarray(values, dtype=float))
    return float(sizes[np.isfinite(sizes)].max(initial=0.0))


def label_time_axis(axes: Axes, label: str, outages: Iterable[Outage]) -> None:
    """Label a plot of the quantity `label` against seconds, and shade its `outages`."""
    for outage in outages:
        axes.axvspan(*outage, color="#888888", alpha=0.1, linewidth=0)
    axes.set(xlabel="Time (s)", ylabel=label)
    axes.margins(x=0)


def add_legend_above(figure: Figure, axes: Axes) -> None:
    """Put one legend above the whole `figure`, for the labelled curves of the panel `axes`."""
    handles, labels = axes.get_legend_handles_labels()
    columns = 4 if 5 < len(labels) <= 8 else 5
    legend = figure.legend(
        handles, labels, loc="outside upper center", ncols=columns, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # a method's name is not a formula
    for line in legend.get_lines():
        line.set_linewidth(max(line.get_linewidth(), 2.0))


def name_panel(axes: Axes, method: str) -> None:
    axes.set_title(method, loc="left", fontsize=10, parse_math=False)


def near(longitude: ArrayLike, origin: float) -> np.ndarray:
    """Degrees of longitude without a jump at 180°."""
    return origin + (np.asarray(longitude) - origin + 180) % 360 - 180


def as_map(axes: Axes, latitude: float) -> None:
    """Equal distances look equal at this latitude."""
    axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    axes.set_aspect(1 / np.cos(np.radians(latitude)), adjustable="datalim")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{round(float(near(x, 0)), 6):.8g}"))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.locator_params(axis="x", nbins=6)


def draw_tracks(
    axes: Axes, tracks: Mapping[str, tuple[ArrayLike, ArrayLike]], width: float
) -> None:
    """Longitudes and latitudes by method, over the true track that the map already shows.

    A track that strays by more than the size of that one does not widen the view.
    """
    truth = axes.dataLim.frozen()
    reach = max(truth.width, truth.height)
    for name, shade in method_colours(tracks).items():
        view = axes.dataLim.frozen()
        axes.plot(*tracks[name], color=shade, linewidth=width)[0].set_label(name)
        if not np.abs(np.subtract(axes.dataLim.extents, truth.extents)).max() <= reach:
            axes.dataLim.set(view)
