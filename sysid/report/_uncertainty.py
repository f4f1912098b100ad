"""The report of a batch of identifications."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from jaxnav.aircraft import DELTA_NAMES
from jaxnav.arrays import correlation_matrix
from jaxnav.report import (
    REFERENCE_COLOUR,
    Plot,
    Section,
    Table,
    add_legend_above,
    create_panels,
    label_time_axis,
    render_page,
    series_colour,
)
from sysid.report import _uncertainty_tables as tables

_UNITS = {"m s-2": "m/s²", "m s-1": "m/s", "rad s-2": "rad/s²", "rad s-1": "rad/s"}
# The estimates' axes reach this many final deviations, so that the end can be read.
_ZOOM = 12
_COLUMNS = (
    "Δ is the error that a fit leaves in a coefficient. The scatter is its standard deviation over "
    "the members, and should match the σ that the estimator reports."
)


def identification_report(results: xr.Dataset, summary: dict[str, Any]) -> str:
    failures = summary["failures"]
    residuals = _residuals(results, failures[0]["member"] if failures else 0)
    parts: list[Table | Plot | str] = [tables.failure_table(summary), residuals]
    sections = []
    if not failures:
        parts = [_estimates(results, summary), tables.coefficient_table(summary), _COLUMNS]
        pairs: list[Table | Plot] = [_correlations(results), tables.correlation_table(summary)]
        sections = [
            Section("Correlations", "which coefficients are hard to tell apart.", pairs),
            Section("Residuals", "what the model leaves unexplained in one flight.", [residuals]),
        ]
    return render_page(
        title=f"{summary['kind'].capitalize()} uncertainty model: {summary['aircraft']}",
        facts=f"{summary['members']:,} simulated flight tests (members) of "
        f"{summary['duration_s']} s, with seed {summary['seed']}, each fitted by the estimator "
        f"'{summary['estimator']}'.",
        headline=tables.headline(summary),
        key_figures=tables.key_figures(summary),
        warnings=summary["warnings"],
        parts=parts,
        sections=sections,
        files={
            "The command": summary["command"],
            "The flight test": results.scenario,
            "The aircraft": results.aircraft,
        },
    )


def _estimates(results: xr.Dataset, summary: dict[str, Any]) -> Plot:
    figure, axes = create_panels(6, 4, 12)
    in_time = "estimate_history" in results
    for each, name in zip(axes, DELTA_NAMES, strict=True):
        own, figures = results.sel(coefficient=name), summary["coefficients"][name]
        # A wrong structure has no true Δ for the bounds to lie about.
        centre = figures["mean"] if results.structure == "linear" else 0.0
        (_over_time if in_time else _by_member)(each, own, centre)
        reach = max(figures["scatter"], figures["reported_sigma"]) * (_ZOOM if in_time else 6)
        each.set_ylim(figures["mean"] - reach, figures["mean"] + reach)
        unit = own["coefficient_unit"].item()
        title = name if unit == "1" else f"{name} ({unit})"
        title += "" if figures["determined"] else "\nundetermined"
        each.set_title(title, loc="left", fontsize=10)
        each.tick_params(labelsize=9)
    for each in axes[-4:]:
        each.set_xlabel("Time (s)" if in_time else "Member")
    add_legend_above(figure, axes[0])
    caption = "Each panel shows the members' errors in one coefficient. Derivatives are per radian."
    if in_time:
        caption += " This is the filter's first pass. The table has the end of its second."
    if results.structure == "linear":
        caption += (
            " They count from the linear model that touches the aircraft's at the first waypoint. "
            "The bounds lie about their final mean, and do not cover the error of that structure."
        )
    return Plot("The errors of the estimates", caption, figure)


def _over_time(axes: Axes, own: xr.Dataset, centre: float) -> None:
    times, errors = own["history_time"].values, (own["estimate_history"] - own["planted"]).values
    lines = [np.column_stack([times, line]) for line in errors]
    opacity = min(1.0, max(0.08, 5 / len(lines)))
    axes.add_collection(LineCollection(lines, color=series_colour(0), linewidth=0.5, alpha=opacity))
    axes.plot([], [], color=series_colour(0), label="estimates")
    bound = 3 * np.sqrt((own["sigma_history"] ** 2).mean("member").values)
    axes.plot(times, centre + bound, color=series_colour(1), linewidth=1.2, label="reported ± 3 σ")
    axes.plot(times, centre - bound, color=series_colour(1), linewidth=1.2)
    axes.set_xlim(0, times[-1])


def _by_member(axes: Axes, own: xr.Dataset, centre: float) -> None:
    members, bound = own["member"].values, 3 * own["reported_sigma"].values
    axes.plot(members, own["samples"], ".", color=series_colour(0), markersize=3, label="estimates")
    axes.plot(
        members, centre + bound, color=series_colour(1), linewidth=0.5, label="reported ± 3 σ"
    )
    axes.plot(members, centre - bound, color=series_colour(1), linewidth=0.5)


def _correlations(results: xr.Dataset) -> Plot:
    figure, (axes,) = create_panels(1, 1, 8)
    of_samples, reported = (
        correlation_matrix(results[name].values)
        for name in ("delta_covariance", "reported_covariance")
    )
    image = axes.imshow(np.tril(of_samples) + np.triu(reported, 1), cmap="RdBu_r", vmin=-1, vmax=1)
    axes.set_xticks(range(len(DELTA_NAMES)), DELTA_NAMES, rotation=90)
    axes.set_yticks(range(len(DELTA_NAMES)), DELTA_NAMES)
    axes.grid(False)
    figure.colorbar(image, label="Correlation", shrink=0.7)
    caption = (
        "The correlations of the members' errors are below the diagonal. Those that the estimator "
        "reports are above it."
    )
    return Plot("Correlations", caption, figure)


def _residuals(results: xr.Dataset, member: int) -> Plot:
    figure, axes = create_panels(results.sizes["channel"], 1, 11)
    for each, name in zip(axes, results["channel"].values, strict=True):
        own = results["residuals"].sel(channel=name)
        each.plot(own["time"], own.sel(member=member), color=REFERENCE_COLOUR, linewidth=0.4)
        label_time_axis(each, _UNITS[own["channel_unit"].item()], ())
        each.set_title(name.capitalize(), fontsize=10, loc="left")
        each.set_xlim(0, float(own["time"][-1]))
        sizes = np.abs(own.sel(member=member).values)
        if (sizes := sizes[np.isfinite(sizes)]).any():
            each.set_ylim(np.array([-2, 2]) * np.quantile(sizes, 0.995))
        each.label_outer()
    caption = (
        f"The residuals are the measurements of member {member} minus the model's values, as means "
        "over half a second."
    )
    if "estimate_history" in results:
        caption += " They leave the plot where the flight shows the filter something new. They "
        caption += (
            "keep slow offsets, because it considers the mass errors without correcting them."
        )
    return Plot("Residuals", caption, figure)
