"""Figures 36 to 43: one flight's errors, the drift of all, and the tails of the air-data errors."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

from ._drift import errors_nm, horizontal_nm, radius
from ._output import heading, panels, row
from ._setup import Setup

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


def run(setup: Setup) -> None:
    campaign = setup.fly(setup.scenario(), 500)
    results, figures = campaign.data, campaign.summary["methods"]["covariance-free"]
    figure, (drift, *tails) = panels(2, 2)
    curves = {"covariance-free": errors_nm(results)}
    curves["ideal wind drift"] = horizontal_nm(results["ideal_wind_drift"])
    for (name, errors), style in zip(curves.items(), ("-", "--"), strict=True):
        for label, share, colour in (("CEP", 0.5, "C0"), ("R95", 0.95, "C1")):
            minutes = errors["time"] / 60
            drift.plot(minutes, radius(errors, share), colour + style, label=f"{label} of {name}")
    drift.set(title="40: drift", xlabel="Time (min)", ylabel="Error (NM)")
    heading("CEP (NM/h)", "R95 (NM/h)", "Failed")
    row(*(f"{figures[f'{x}_nm_per_h']:.2f}" for x in ("cep", "r95")), figures["failed_members"])

    print()
    heading("Without GNSS", "Deviation", "Excess kurtosis", "Beyond 4σ, over a normal's share")
    denied = results.isel(navigator=0).sel(time=slice(setup.outage_start, None))
    for each, number, (name, unit) in zip(tails, (41, 42, 43), AIR_DATA.items(), strict=True):
        values = np.sort(denied[name].values.astype(float), axis=None)
        outliers = np.mean(abs(stats.zscore(values)) > 4) / (2 * stats.norm.sf(4))
        row(name, f"{values.std():.2f} {unit}", f"{stats.kurtosis(values):.1f}", f"{outliers:.0f}")
        shares = (np.arange(len(values)) + 0.5) / len(values)
        each.plot(values, shares, label="ECDF")
        each.plot(stats.norm.ppf(shares, values.mean(), values.std()), shares, "k:", label="normal")
        each.set(title=f"{number}: {name}", xlabel=f"Error ({unit})", ylabel="Share below")
        each.set_yscale("logit")
        each.legend(loc="upper left")
    setup.save(one_flight(results.isel(navigator=0, member=0)), "figures-36-39")
    setup.save(figure, "figures-40-43")
