"""Plots of free flight beside the measurements, and of the residuals' autocorrelation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxnav.aircraft import SURFACES
from jaxnav.report import (
    REFERENCE_COLOUR,
    Plot,
    Section,
    add_legend_above,
    create_panels,
    series_colour,
)
from sysid.estimators import FlightFit
from sysid.report._predictions import list_free_errors, measure_outputs_whiteness
from sysid.report._text import capitalise, display_unit
from sysid.validation import SIGNALS, FreeFlight, Manoeuvre, find_manoeuvres, find_runs

_LATERAL = "roll rate", "yaw rate", "specific force y", "sideslip"
# For each surface, the inputs and the outputs that its manoeuvres show, if they were measured.
_SHOWN = {
    "elevator": (("elevator",), ("pitch rate", "specific force z", "airspeed", "angle of attack")),
    "aileron": (("aileron", "rudder"), _LATERAL),
    "rudder": (("aileron", "rudder"), _LATERAL),
}
_OVERVIEW = "airspeed", "pitch angle", "roll rate", "pitch rate", "yaw rate"
_INPUT_COLOURS = {"elevator": 0, "aileron": 0, "rudder": 2}
_PREDICTED, _RESIDUAL, _SHADE = series_colour(1), "#6b7785", "#e9f1fa"
_MOST_COLUMNS, _MOST_OVERVIEWS, _LONGEST_CLOSE_UP = 4, 4, 25.0


class Shown(NamedTuple):
    """A flight to plot, with its name if there are several, and any frames that a fit left out."""

    flight: FreeFlight
    name: str = ""
    held_out: np.ndarray | None = None


def fix_margins(figure: Figure, top: float = 0.4, **spaces: float) -> None:
    """Place the panels by hand, since Matplotlib takes a second to measure all their labels."""
    height = figure.get_figheight()
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.095, 0.52 / height, 0.985, 1 - top / height, **spaces)


def list_manoeuvre_sections(flights: Sequence[Shown]) -> list[Section]:
    """Plot the largest manoeuvres of each surface, or else where it moved most."""
    plots = []
    for surface in _SHOWN:
        found = [(x, m) for x in flights for m in _list_own(x.flight.manoeuvres, surface)]
        title, count = f"{surface.capitalize()} manoeuvres", len(found)
        which = f"These are the {_MOST_COLUMNS} largest of {count}. " * (count > _MOST_COLUMNS)
        if not found:
            busiest = ((x, find_manoeuvres(x.flight.data, contrast=1.2)) for x in flights)
            found = [(x, m) for x, each in busiest for m in _list_own(each, surface)]
            title = f"Where the {surface} moved most"
            which = f"The {surface} has no distinct manoeuvre. "
        largest = np.argsort([-each.size for _, each in found])[: _MOST_COLUMNS if count else 2]
        if chosen := [found[index] for index in sorted(largest)]:
            caption = (
                f"{which}The model flies from the controls alone, with its bank held to the "
                "flight's. It starts afresh at each dotted line. Below each output is its "
                "residual, measured minus predicted."
            )
            plots.append(Plot(title, caption, _draw_close_ups(surface, chosen)))
    about = "the measured and the predicted response to each surface, close up."
    return [Section("Manoeuvres", about, plots)] if plots else []


def plot_overviews(flights: Sequence[Shown]) -> list[Plot]:
    plots = []
    for shown in flights[:_MOST_OVERVIEWS]:
        flown = np.flatnonzero(shown.flight.segment >= 0)
        frames = slice(flown[0], flown[-1] + 1)
        figure, axes = create_panels(len(_OVERVIEW), 1, 7.0)
        fix_margins(figure, hspace=0.14)
        for each, name in zip(axes, _OVERVIEW, strict=True):
            _draw_signal(each, None, shown.flight, name, frames, 0.6)
            _mark_time(each, shown, frames, each is axes[-1], restarts=False)
            each.set_ylabel(_label(name))
            each.yaxis.set_label_coords(-0.05, 0.5)
        axes[-1].set_xlabel("Time (s)")
        _add_legend(figure, (), shown.held_out is not None)
        caption = (
            f"The model flies for up to {shown.flight.lengths_s.max():.0f} s at a time from the "
            "controls alone. The pitch angle is that of the reconstructed path."
        )
        plots.append(Plot(f"The whole flight{shown.name and ': '}{shown.name}", caption, figure))
    return plots


def plot_autocorrelation(fits: Sequence[FlightFit], flights: Sequence[FreeFlight], of: str) -> Plot:
    """Plot the autocorrelation of an estimator's residuals, called `of`, and of free flight's."""
    own = measure_outputs_whiteness([each.residuals for each in fits])
    free = measure_outputs_whiteness(list_free_errors(flights))
    rows = max(math.ceil(len(free) / 4), 1)
    figure, axes = create_panels(rows, 4, 1.9 * rows + 1.0)
    fix_margins(figure, top=0.65, wspace=0.3, hspace=0.5)
    for each, name in zip(axes, free, strict=False):
        for index, (label, found) in enumerate(
            {of: own.get(name), "free flight": free[name]}.items()
        ):
            if found is not None:
                tested = np.isfinite(found.band)
                lags, band = 1 + np.flatnonzero(tested), found.band[tested]
                curve, colour = found.autocorrelation[tested], series_colour(index)
                each.plot(lags, curve, ".-", color=colour, lw=0.9, ms=2.5, label=label.lower())
        each.fill_between(lags, -band, band, color="#b9c2cd", linewidth=0, label="95 % band")
        each.set_title(capitalise(name), loc="left", fontsize=10)
        each.set_xlabel("Lag (frames)", fontsize=9, labelpad=1)
        each.set(xlim=(0, None), ylim=(-1, 1.05))
        each.tick_params(labelsize=9)
    for spare in axes[len(free) :]:
        spare.remove()
    add_legend_above(figure, axes[0])
    caption = (
        f"A frame lasts {1000 * float(flights[0].data.dt):.0f} ms. White residuals stay within the "
        "band at 95 % of the lags. The errors of free flight are not white in turbulence, however "
        "good the model."
    )
    return Plot("Autocorrelation of the residuals", caption, figure)


def _list_own(manoeuvres: Sequence[Manoeuvre], surface: str) -> list[Manoeuvre]:
    """List a surface's manoeuvres, without those that another's far larger one shows as well."""
    others = [x for x in manoeuvres if x.surface != surface and surface in _SHOWN[x.surface][0]]
    return [
        each
        for each in manoeuvres
        if each.surface == surface
        and not any(
            x.frames.start <= each.peak < x.frames.stop and x.size > 2 * each.size for x in others
        )
    ]


def _draw_close_ups(surface: str, chosen: Sequence[tuple[Shown, Manoeuvre]]) -> Figure:
    inputs, outputs = _SHOWN[surface]
    names = [n for n in outputs if any(np.isfinite(x.flight.signal(n)[0]).any() for x, _ in chosen)]
    heights = [1.0, *[1.35, 0.6] * len(names)]
    figure, axes = create_panels(len(heights), len(chosen), 0.9 * sum(heights) + 1.2)
    fix_margins(figure, top=0.65 if chosen[0][0].name else 0.45, wspace=0.36, hspace=0.16)
    layout = axes[0].get_gridspec()
    assert layout is not None
    layout.set_height_ratios(heights)
    figure.subplots_adjust()
    grid = np.reshape(np.array(axes), (len(heights), -1))
    for (shown, manoeuvre), column in zip(chosen, grid.T, strict=True):
        data, frames = shown.flight.data, _crop(manoeuvre, float(shown.flight.data.dt))
        for name in inputs:
            angle = np.degrees(data.controls[frames, :, SURFACES.index(name)].mean(axis=1))
            colour = series_colour(_INPUT_COLOURS[name])
            column[0].plot(data.time_s[frames], angle, color=colour, linewidth=1.0)
        for name, above, below in zip(names, column[1::2], column[2::2], strict=True):
            _draw_signal(above, below, shown.flight, name, frames, 1.0)
        for each in column:
            _mark_time(each, shown, frames, each is column[-1], restarts=True)
        column[0].set_title(shown.name[-28:], loc="left", fontsize=9, parse_math=False)
        column[-1].set_xlabel("Time (s)", fontsize=9)
    labels = ["Input\n(°)", *(text for name in names for text in (_label(name), "Residual"))]
    for each, label in zip(grid[:, 0], labels, strict=True):
        each.set_ylabel(label, fontsize=9)
        each.yaxis.set_label_coords(-0.052 / each.get_position().width, 0.5)
    _add_legend(figure, inputs, chosen[0][0].held_out is not None)
    return figure


def _crop(manoeuvre: Manoeuvre, dt: float) -> slice:
    """Return the part of a long manoeuvre that holds its peak."""
    most, (first, stop) = (
        round(_LONGEST_CLOSE_UP / dt),
        (manoeuvre.frames.start, manoeuvre.frames.stop),
    )
    first = max(min(manoeuvre.peak - most // 3, stop - most), first)
    return slice(first, min(first + most, stop))


def _label(name: str) -> str:
    return f"{capitalise(name)}\n({display_unit(SIGNALS[name])[0]})"


def _draw_signal(
    axes: Axes, residuals: Axes | None, flight: FreeFlight, name: str, frames: slice, width: float
) -> None:
    factor = display_unit(SIGNALS[name])[1]
    measured, predicted = (factor * each[frames] for each in flight.signal(name))
    times, segment = np.asarray(flight.data.time_s)[frames], flight.segment[frames]
    # Lines join the samples of a slow sensor, but not one segment to the next.
    known = np.isfinite(measured)
    breaks = 1 + np.flatnonzero(np.diff(segment[known]))
    times, measured, predicted = (
        np.insert(each[known], breaks, np.nan) for each in (times, measured, predicted)
    )
    axes.plot(times, measured, color=REFERENCE_COLOUR, linewidth=0.8 * width)
    axes.plot(times, predicted, color=_PREDICTED, linewidth=1.1 * width)
    if known.any() and (size := np.nanmax(measured) - np.nanmin(measured)):
        # A model that runs away may leave the plot.
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, np.nanmin(measured) - size), min(high, np.nanmax(measured) + size))
    if residuals is not None:
        residuals.plot(times, measured - predicted, color=_RESIDUAL, linewidth=0.7)
        reach = max(np.abs(residuals.get_ylim()))
        residuals.set_ylim(-reach, reach)


def _mark_time(axes: Axes, shown: Shown, frames: slice, labelled: bool, restarts: bool) -> None:
    times, segment = np.asarray(shown.flight.data.time_s)[frames], shown.flight.segment[frames]
    if shown.held_out is not None:
        for first, stop in find_runs(shown.held_out[frames]):
            axes.axvspan(times[first], times[stop - 1], color=_SHADE, linewidth=0, zorder=0)
    if restarts:
        for time in times[1:][np.diff(segment) != 0]:
            axes.axvline(time, color=_RESIDUAL, linewidth=0.8, linestyle=":")
    axes.set_xlim(times[0], max(times[-1], times[0] + 0.1))
    axes.tick_params(labelsize=9, labelbottom=labelled)
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="y", nbins=3)
    axes.locator_params(axis="x", nbins=max(round(14 * axes.get_position().width), 4))


def _add_legend(figure: Figure, inputs: Sequence[str], shaded: bool) -> None:
    colours = {name: series_colour(_INPUT_COLOURS[name]) for name in inputs}
    colours |= {"measured": REFERENCE_COLOUR, "predicted": _PREDICTED}
    lines = [Line2D([], [], color=colour, linewidth=2, label=x) for x, colour in colours.items()]
    shade = [Patch(color=_SHADE, label="left out of the fit")] * shaded
    figure.legend(handles=[*lines, *shade], loc="upper center", ncols=5, frameon=False)
