"""The report of a fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jaxnav.report import (
    REFERENCE_COLOUR,
    Plot,
    add_legend_above,
    create_panels,
    render_page,
    series_colour,
)
from jaxnav.sensors import FRAME_RATE
from sysid._fit import _tables as tables
from sysid._fit._prediction import OUTPUTS
from sysid._fit._search import Estimate
from sysid.data._flights import Flight
from sysid.data._stretches import Stretch

_SHOWN_OUTPUTS = (
    *("forward air velocity", "sine of pitch", "specific force x", "specific force z"),
    *("roll rate", "pitch rate", "yaw rate"),
)
_SHOWN_STRETCHES = 4
_MOST_POINTS = 20_000


def fit_report(
    summary: dict[str, Any],
    stretches: Sequence[Stretch],
    estimate: Estimate,
    flights: Sequence[Flight],
    flown: pd.DataFrame,
    files: Mapping[str, str],
) -> str:
    return render_page(
        title=f"Fit: {summary['aircraft']}",
        facts=f"From {', '.join(summary['logs'])}. Predictions are those of a fit that left out "
        f"every fifth stretch, {summary['held_out_seconds']:.0f} s in all. The file's model was "
        "then fitted to everything.",
        headline=tables.headline(summary),
        warnings=summary["warnings"],
        parts=[
            tables.prediction_table(summary),
            _plot_predictions(stretches, estimate, summary["logs"]),
            tables.mode_table(summary),
            _plot_envelope(flown),
            _plot_wind(flights),
            *tables.detail_tables(summary),
        ],
        files=files,
    )


def _plot_predictions(
    stretches: Sequence[Stretch], estimate: Estimate, logs: Sequence[str]
) -> Plot:
    held_out, parts = np.flatnonzero(estimate.held_out), estimate.trial.parts
    shown = np.unique(held_out[np.linspace(0, len(held_out) - 1, _SHOWN_STRETCHES).astype(int)])
    figure, axes = create_panels(len(_SHOWN_OUTPUTS), len(shown), 11.0)
    _fix_margins(figure, left=0.11, bottom=0.045, top=0.965, wspace=0.33, hspace=0.12)
    grid = np.reshape(np.array(axes), (len(_SHOWN_OUTPUTS), -1))
    for index, column in zip(shown, grid.T, strict=True):
        times = stretches[index].times[1:]
        for name, each in zip(_SHOWN_OUTPUTS, column, strict=True):
            where = index, list(OUTPUTS).index(name), slice(len(times))
            measured = parts.measured[where]
            each.plot(times, measured, color=REFERENCE_COLOUR, linewidth=0.7, label="flown")
            predicted = measured - parts.residual[where]
            each.plot(times, predicted, color=series_colour(1), linewidth=0.9, label="predicted")
            each.tick_params(labelsize=8, labelbottom=each is column[-1])
            each.margins(x=0)
        which = f" of log {stretches[index].flight.log + 1}" * (len(logs) > 1)
        column[-1].set_xlabel(f"Time{which} (s)")
    for name, each in zip(_SHOWN_OUTPUTS, grid[:, 0], strict=True):
        each.set_ylabel(name if OUTPUTS[name] == "1" else f"{name}\n({OUTPUTS[name]})", fontsize=9)
    add_legend_above(figure, axes[0])
    return Plot(
        "Prediction of flight left out of the fit",
        "Each stretch starts from the reconstructed state. The model then flies from the controls "
        "in the reconstructed wind, with only its bank, course and height corrected, as in an "
        "outage. The stretches shown are evenly spread, not chosen.",
        figure,
    )


def _fix_margins(figure: Figure, **margins: float) -> None:
    """Place the panels by hand, since Matplotlib takes a second to measure all their labels."""
    figure.set_layout_engine(None)
    figure.subplots_adjust(right=0.985, **margins)


def _plot_envelope(flown: pd.DataFrame) -> Plot:
    speed = "true airspeed (m/s)"
    pairs = [(speed, "height (m)"), (speed, "throttle"), (speed, "bank (°)")]
    pairs += [("α (°)", "elevator (°)"), ("β (°)", "rudder (°)"), ("bank (°)", "aileron (°)")]
    figure, axes = create_panels(2, 3, 5.5)
    _fix_margins(figure, left=0.08, bottom=0.09, top=0.98, wspace=0.32, hspace=0.26)
    thinned = flown.iloc[:: 1 + len(flown) // _MOST_POINTS]
    for each, (across, up) in zip(axes, pairs, strict=True):
        each.plot(
            thinned[across], thinned[up], ".", color=series_colour(0), markersize=1.5, alpha=0.3
        )
        each.set(xlabel=across, ylabel=up)
    return Plot("Conditions flown", "Outside these, the model extrapolates.", figure)


def _plot_wind(flights: Sequence[Flight]) -> Plot:
    figure, (axes,) = create_panels(1, 1, 3.0)
    wind = np.concatenate([np.where(f.usable[:, None], f.wind_n, np.nan) for f in flights])
    for index, name in enumerate(("north", "east")):
        times = np.arange(len(wind)) / FRAME_RATE
        axes.plot(times, wind[:, index], color=series_colour(index), linewidth=0.8, label=name)
    axes.set(xlabel="Time through the logs, end to end (s)", ylabel="Blowing towards (m/s)")
    add_legend_above(figure, axes)
    return Plot(
        "Reconstructed wind",
        "A wind that changes with every turn points to an error of the pitot or the heading.",
        figure,
    )
