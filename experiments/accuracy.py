"""Figures 36 to 43: one flight's errors, the drift of all, and the tails of the air-data errors."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

from ._drift import NAUTICAL_MILE, cep, errors_nm, horizontal_nm, radius
from ._output import heading, panels, row
from ._rates import format_rate
from ._setup import Setup

METHOD, BASELINE = "covariance-free", "dead-reckoning"
RNAV_5_NM = 4.9
AIR_DATA = {"airspeed_error": "m/s", "alpha_error": "°", "beta_error": "°"}


def one_flight(member: xr.Dataset) -> Figure:
    figure, (*attitude, speed, alpha, beta) = panels(2, 3, sharex=True)
    minutes = member["time"] / 60
    for each, number, axis in zip(attitude, (36, 36, 37), ("north", "east", "down"), strict=True):
        bound = 3 * member["attitude_sigma"].sel(axis=axis)
        each.fill_between(minutes, -bound, bound, color="0.88", label="reported 3σ")
        each.plot(minutes, member["attitude_error"].sel(axis=axis), label="error")
        each.set(title=f"{number}: attitude about {axis}", ylabel="Error (°)")
    for each, number, name in zip((speed, alpha, beta), (38, 39, 39), AIR_DATA, strict=True):
        each.plot(minutes, member[name], linewidth=0.7)
        each.set(title=f"{number}: {name}", xlabel="Time (min)")
        each.set_ylabel(f"Error ({AIR_DATA[name]})")
    return figure


def plot_drift(results: xr.Dataset, outage_start: int) -> Figure:
    curves = {
        METHOD: (errors_nm(results), "C0", "-"),
        f"{BASELINE}, with a pitot": (errors_nm(results.sel(navigator=[BASELINE])), "C1", "--"),
        "ideal wind drift": (horizontal_nm(results["ideal_wind_drift"]), "0.25", ":"),
    }
    figure, (axes,) = panels(1, 1)
    figure.set_size_inches(7.5, 4)
    minutes = results["time"].values / 60
    axes.axvspan(0, outage_start / 60, color="0.93")
    axes.text(
        outage_start / 120, 0.06, "With GNSS", ha="center", transform=axes.get_xaxis_transform()
    )
    for label, share in (("CEP", 0.5), ("R95", 0.95)):
        for name, (errors, colour, style) in curves.items():
            curve = radius(errors, share)
            axes.plot(minutes, curve, style, color=colour, label=name if label == "CEP" else None)
        axes.annotate(label, (minutes[-1], curve[-1]), (4, 0), textcoords="offset points")
    axes.axhline(RNAV_5_NM, color="grey", linewidth=3, alpha=0.4, label="limit of RNAV 5")
    axes.set(xlabel="Time (min)", ylabel="Horizontal error (NM)", xlim=(0, minutes[-1]), ylim=0)
    axes.set_title(f"Drift without GNSS in {results.sizes['member']:,} simulated flights")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left")
    return figure


def print_drift(summary: dict[str, Any]) -> None:
    def cells(figures: dict[str, Any]) -> tuple[str, ...]:
        rates = (format_rate(figures, name) for name in ("cep", "r95"))
        return *rates, f"{figures['time_within_rnav5_s'] / 60:.1f}"

    members, ideal = f"{summary['members']:,}", summary["ideal_wind_drift"]
    heading("Method", "Members", "CEP (NM/h)", "R95 (NM/h)", "Within RNAV 5 (min)", "Failed")
    for name, figures in summary["methods"].items():
        row(f"`{name}`", members, *cells(figures), figures["failed_members"])
    row("Ideal wind drift", members, *cells(ideal), "")
    closed = (f"{ideal[f'closed_form_{name}_nm_per_h']:.2f}" for name in ("cep", "r95"))
    row("Closed form of ideal wind drift", "", *closed, "", "")


def print_growth(results: xr.Dataset, setup: Setup) -> None:
    """The errors as the outage goes on, and whether the reported radius holds them."""
    heading(
        *("Without GNSS", f"CEP of `{METHOD}` (m)", f"CEP of `{BASELINE}` (m)"),
        *("CEP of ideal wind drift (m)", "CEP with that drift taken off (m)", "Within its radius"),
    )
    for minutes in (2, 5, 15, 45):
        now = results.sel(time=setup.outage_start + setup.seconds(60 * minutes))
        own, ideal = now.sel(navigator=METHOD), now["ideal_wind_drift"]
        errors = [errors_nm(now.sel(navigator=[name])) for name in (METHOD, BASELINE)]
        errors += [horizontal_nm(ideal), horizontal_nm(own["position_error"] - ideal)]
        within = (NAUTICAL_MILE * errors[0] <= own["radius_95"]).mean()
        row(f"{minutes} min", *(f"{NAUTICAL_MILE * cep(x):.0f}" for x in errors), f"{within:.1%}")


def describe_tails(denied: xr.Dataset) -> Figure:
    figure, axes = panels(1, 3)
    heading("Error in", "Deviation", "Excess kurtosis", "Share beyond 4σ, over a normal's")
    for each, number, (name, unit) in zip(axes, (41, 42, 43), AIR_DATA.items(), strict=True):
        values = np.sort(denied[name].values.astype(float), axis=None)
        outliers = np.mean(abs(stats.zscore(values)) > 4) / (2 * stats.norm.sf(4))
        figures = f"{values.std():.2f} {unit}", f"{stats.kurtosis(values):.1f}", f"{outliers:.0f}"
        row(name.removesuffix("_error").capitalize(), *figures)
        shares = (np.arange(len(values)) + 0.5) / len(values)
        each.plot(values, shares, label="ECDF")
        each.plot(stats.norm.ppf(shares, values.mean(), values.std()), shares, "k:", label="normal")
        each.set(title=f"{number}: {name}", xlabel=f"Error ({unit})", ylabel="Share below")
        each.set_yscale("logit")
        each.legend(loc="upper left")
    return figure


def run(setup: Setup) -> None:
    campaign = setup.fly(setup.scenario(), 500, methods=[METHOD, BASELINE])
    results, own = campaign.data, campaign.data.sel(navigator=METHOD)
    print_drift(campaign.summary)
    print()
    print_growth(results, setup)
    print()
    setup.save(describe_tails(own.sel(time=slice(setup.outage_start, None))), "figures-41-43")
    setup.save(one_flight(own.isel(member=0)), "figures-36-39")
    setup.save(plot_drift(results, setup.outage_start), "drift")
