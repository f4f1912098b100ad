"""Plots of how far the members of a mission miss their waypoints and their goal."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from jaxnav.campaign.missions._outcomes import member_outcomes
from jaxnav.report._axes import REFERENCE_COLOUR, add_legend_above, create_panels, peak
from jaxnav.report._campaign_plots import length_unit
from jaxnav.report._page import Plot
from jaxnav.report._tables import rough_distance
from jaxnav.report.mission._map import AIDED_COLOUR, DENIED_COLOUR, ROUTE_COLOUR
from jaxnav.report.mission._text import Figures, name_goal
from jaxnav.simulation.scenarios._scenario import Scenario

_MOST_TICKS, _MOST_MARKERS = 24, 60


def miss_plot(results: xr.Dataset, summary: Figures) -> Iterator[Plot]:
    """It is left out unless two waypoints have a miss to show."""
    waypoints = summary["mission"]["waypoints"]
    misses = [each["miss_m"] or {} for each in waypoints]
    medians, widest = (np.array([x.get(name) for x in misses], float) for name in ("median", "p95"))
    if np.isfinite(medians).sum() < 2:
        return
    figure, (axes,) = create_panels(1, 1, 3.6)
    unit, metres = length_unit(np.r_[medians, widest])
    places, form = np.arange(len(misses)), "o-" if len(misses) <= _MOST_MARKERS else "-"
    for name, label, values, colour in (
        ("median", "median", medians, AIDED_COLOUR),
        ("p95", "95 % within", widest, DENIED_COLOUR),
    ):
        axes.plot(places, values / metres, form, color=colour, markersize=4, label=label)
        ends = np.array([x.get(f"{name}_interval", [None] * 2) for x in misses], float).T / metres
        axes.fill_between(places, *ends, color=colour, alpha=0.15, linewidth=0)
    axes.set_ylim(0, min(axes.get_ylim()[1], 1.6 * peak(np.r_[medians, widest]) / metres) or 1)
    unbounded = np.isnan(widest) & [bool(x) for x in misses]
    if unbounded.any():
        top = np.full(unbounded.sum(), 0.97 * axes.get_ylim()[1])
        axes.plot(places[unbounded], top, "^", color=DENIED_COLOUR, label="over 5 % never pass")
    ticks = places[:: -(-len(places) // _MOST_TICKS)]
    axes.set_xticks(ticks, [waypoints[i]["label"] for i in ticks], fontsize=9)
    axes.set(xlabel="Waypoint", ylabel=f"Miss ({unit})", xlim=(-0.5, len(places) - 0.5))
    add_legend_above(figure, axes)
    caption = "The shaded bands are 95 % confidence intervals, where the members bound them."
    yield Plot("The miss along the mission", caption, figure)


def ends_plot(results: xr.Dataset, summary: Figures, scenario: Scenario) -> Iterator[Plot]:
    """It is left out if no flight came to its end."""
    outcomes, radius = member_outcomes(results, scenario), summary["mission"]["home"]["radius_m"]
    misses = outcomes["home_miss_m"].values
    if not (ended := np.isfinite(misses)).any():
        return
    figure, (scatter, shares) = create_panels(1, 2, 4.6)
    unit, metres = length_unit(misses)
    north, east, _ = results["home_miss"].values.T / metres
    denied = outcomes["never_regains_gnss"].values
    for colour, label, which in (AIDED_COLOUR, "with", ~denied), (DENIED_COLOUR, "without", denied):
        if (which := which & ended).any():
            style: dict[str, Any] = {"color": colour, "alpha": 0.7, "linewidths": 0, "zorder": 3}
            size = 18 if len(misses) <= 300 else 7
            scatter.scatter(
                east[which], north[which], size, label=f"{which.sum():,} {label} GNSS", **style
            )
    reach = max(1.12 * peak(misses), 1.0)
    if radius < 4 * reach:
        reach = max(reach, 1.12 * radius)
        circle = Circle((0, 0), radius / metres, fill=False, color=REFERENCE_COLOUR, linestyle="--")
        scatter.add_patch(circle).set_label(f"within {rough_distance(radius)}")
    scatter.plot(0, 0, "+", color=REFERENCE_COLOUR, markersize=12, zorder=4, label="the goal")
    limits = -reach / metres, reach / metres
    scatter.set(xlim=limits, ylim=limits, aspect="equal")
    scatter.set(xlabel=f"East ({unit})", ylabel=f"North ({unit})")
    _draw_shares(shares, misses, radius)
    add_legend_above(figure, scatter)
    goal = name_goal(summary["mission"])
    missing = f" {(~ended).sum():,} never arrived, and have no place here." * (not ended.all())
    yield Plot(
        f"Where the flights end, around {goal}",
        "Left: where the aircraft really is when its autopilot believes that it has arrived. "
        f"Right: the share of all flights that end within a distance.{missing}",
        figure,
    )


def _draw_shares(axes: Axes, misses: np.ndarray, radius: float) -> None:
    """On a logarithmic scale, since flights that have GNSS again end a thousand times nearer."""
    ranked = np.sort(misses[np.isfinite(misses)]).clip(0.1)
    least, most = min(ranked[0], radius) / 2, max(ranked[-1], radius) * 2
    shares = 100 * np.r_[np.arange(len(ranked) + 1), len(ranked)] / len(misses)
    axes.step(np.r_[least, ranked, most], shares, where="post", color=ROUTE_COLOUR)
    axes.axvline(radius, color=REFERENCE_COLOUR, linestyle="--", linewidth=1)
    axes.set(xscale="log", xlim=(least, most), ylim=(0, 102))
    axes.set(xlabel="Distance from the goal", ylabel="Flights within (%)")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if most < 200 * least else (1,)))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: f"{x:g} m" if x < 1000 else f"{x / 1000:g} km")
    )
    axes.xaxis.set_minor_formatter(NullFormatter())
