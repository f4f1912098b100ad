"""The report of an Allan analysis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from jaxnav.report import _allan_text as text
from jaxnav.report._axes import (
    REFERENCE_COLOUR,
    add_legend_above,
    create_panels,
    name_panel,
    series_colour,
)
from jaxnav.report._page import Plot, render_page
from jaxnav.sensors._datasheet import first_key, from_si

_UNITS = {"gyro": "°/h", "accelerometer": "µg"}


def allan_report(summary: dict[str, Any], curves: pd.DataFrame) -> str:
    return render_page(
        title=f"IMU noise: {summary['log']}",
        facts=f"{text.describe_log(summary)} Ranges are 95 % confidence intervals.",
        headline=text.allan_headline(summary),
        key_figures=text.allan_figures(summary),
        warnings=summary["warnings"],
        parts=[allan_plot(summary, curves), *text.allan_tables(summary), text.INSTABILITY_NOTE],
        files={"The IMU file, for --imu": text.imu_file_text(summary)},
    )


def allan_plot(summary: dict[str, Any], curves: pd.DataFrame) -> Plot:
    triads = text.measured_triads(summary)
    figure, panels = create_panels(1, len(triads), 4.4)
    for axes, triad in zip(panels, triads, strict=True):
        figures = summary[triad]["axes"][text.ALL_AXES]
        _draw(axes, triad, curves[curves["sensor"] == triad], figures)
    add_legend_above(figure, max(panels, key=lambda each: len(each.lines)))
    return Plot(
        "Allan deviation",
        "The curve shows how much the mean over a time differs from the next such mean. White "
        "noise falls to the right, the bias instability is flat, and a random walk rises. The "
        "bands are 95 % intervals, which widen where the log holds few means. The fit is to the "
        "RMS over the axes, and a term is drawn only if the log shows it.",
        figure,
    )


def _draw(axes: Axes, triad: str, curves: pd.DataFrame, figures: dict[str, Any]) -> None:
    scale = from_si(triad, "bias_instability")
    for index, axis in enumerate("xyz"):
        if not (curve := curves[curves["axis"] == axis]).empty:
            tau, colour = curve["tau_s"], series_colour(index)
            band = scale * curve["low_95"], scale * curve["high_95"]
            axes.fill_between(tau, *band, color=colour, alpha=0.12, linewidth=0)
            axes.loglog(tau, scale * curve["deviation"], color=colour, label=axis)
    pooled = curves[curves["axis"] == text.ALL_AXES]
    tau = pooled["tau_s"].to_numpy()
    axes.plot(tau, scale * pooled["fitted"], color=REFERENCE_COLOUR, linewidth=1, label="fit")
    axes.set(xlim=(tau[0], tau[-1]), ylim=np.multiply(axes.get_ylim(), (0.7, 1)))
    terms = ("white noise", tau**-0.5, ":"), ("bias instability", tau**0, "--")
    for quantity, (label, shape, style) in zip(
        text.TERMS, (*terms, ("random walk", np.sqrt(tau / 3), "-.")), strict=True
    ):
        if (value := figures[first_key(triad, quantity)]["value"]) is not None:
            line = scale * value / from_si(triad, quantity) * shape
            axes.plot(tau, line, style, color=REFERENCE_COLOUR, linewidth=1, label=label)
    axes.set(xlabel="Averaging time (s)", ylabel=f"Allan deviation ({_UNITS[triad]})")
    name_panel(axes, f"{triad.capitalize()}s")
    bottom, top = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top < 300 * bottom else (1,)))
    for each in (axes.xaxis, axes.yaxis):
        each.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
        each.set_minor_formatter(NullFormatter())
