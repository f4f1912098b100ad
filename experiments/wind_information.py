"""Figure 63 of Görcke (2018): the drift with the true wind given through a low-pass."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import jaxnav

from .aiding import NAUTICAL_MILE
from .options import campaign_options

TIME_CONSTANTS = (100, 250, 500, 750, 900, 1000, 1500, 3000)
RNAV_5_NM = 4.9
PLOT = Path("out/wind_information.png")
# Those of the scenario `thesis`.
WIND_SIGMA, WIND_TIME, OUTAGE_START, OUTAGE = 5.0, 400.0, 900.0, 2700.0


class Outcome(NamedTuple):
    r95_nm: xr.DataArray
    """Against the time since GNSS was lost."""
    figures: dict[str, Any]

    @property
    def last(self) -> float:
        return float(self.r95_nm[-1])


def fly(options: dict[str, Any], **settings: Any) -> Outcome:
    run = jaxnav.montecarlo("thesis", settings={"add_on_covariance": False, **settings}, **options)
    denied = run.data.isel(navigator=0).sel(time=slice(OUTAGE_START, None), axis=["north", "east"])
    failed = denied["failure_time"] <= denied["time"]
    radial = xr.where(failed, np.inf, (denied["position_error"] ** 2).sum("axis") ** 0.5)
    r95 = radial.quantile(0.95, "member", method="inverted_cdf") / NAUTICAL_MILE
    r95 = r95.assign_coords(time=r95["time"] - OUTAGE_START)
    return Outcome(r95, run.summary["methods"]["covariance-free"])


def wind_alone_nm(time_constant: float) -> float:
    """R95 at the outage's end. What a low-pass misses adds up to τ times its output's change."""
    slow, fast = time_constant, WIND_TIME
    lagged = (slow * math.exp(-OUTAGE / slow) - fast * math.exp(-OUTAGE / fast)) / (slow - fast)
    variance = 2 * (slow * WIND_SIGMA) ** 2 * fast / (slow + fast) * (1 - lagged)
    return math.sqrt(-2 * math.log(0.05) * variance) / NAUTICAL_MILE


def plot(low_pass: dict[int, Outcome], others: dict[str, Outcome]) -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    by_time, by_constant = figure.subplots(1, 2, sharey=True)
    for constant, outcome in low_pass.items():
        by_time.plot(outcome.r95_nm["time"] / 60, outcome.r95_nm, label=f"{constant} s")
    by_constant.semilogx(
        list(low_pass), [each.last for each in low_pass.values()], "o-", label="covariance-free"
    )
    constants = np.geomspace(min(low_pass), max(low_pass))
    by_constant.plot(constants, list(map(wind_alone_nm, constants)), label="wind alone")
    for (name, outcome), style in zip(others.items(), ("k--", "k:"), strict=True):
        by_time.plot(outcome.r95_nm["time"] / 60, outcome.r95_nm, style, label=name)
        by_constant.plot(constants[[0, -1]], [outcome.last] * 2, style, label=name)
    by_time.set(xlabel="Time without GNSS (min)", ylabel="R95 (NM)", ylim=0)
    by_constant.set(xlabel="Time constant of the low-pass (s)", title="After 45 min")
    for axes, corner in ((by_time, "upper left"), (by_constant, "lower right")):
        axes.axhline(RNAV_5_NM, color="grey", linewidth=3, alpha=0.5, label="RNAV 5")
        axes.grid(alpha=0.3)
        axes.legend(loc=corner, ncols=2)
    return figure


def main() -> None:
    options = campaign_options(__doc__, members=300)

    def row(name: str, outcome: Outcome, alone: str = "") -> Outcome:
        within, failed = (outcome.figures[k] for k in ("time_within_rnav5_s", "failed_members"))
        print(f"| {name} | {outcome.last:.2f} | {alone} | {within:.0f} | {failed} |", flush=True)
        return outcome

    print("| Information | R95 at 45 min (NM) | Wind alone (NM) | Within RNAV 5 (s) | Failed |")
    print("|---|---:|---:|---:|---:|")
    low_pass = {
        constant: row(
            f"Low-pass of {constant} s",
            fly(options, wind_information="low-pass", wind_low_pass_s=constant),
            f"{wind_alone_nm(constant):.2f}",
        )
        for constant in TIME_CONSTANTS
    }
    others = {name: row(name, fly(options, wind_information=name)) for name in ("none", "ideal")}
    holding = [constant for constant, each in low_pass.items() if not each.figures["leaves_rnav5"]]
    print(f"Longest of these that holds RNAV 5: {max(holding, default=0)} s")
    PLOT.parent.mkdir(exist_ok=True)
    plot(low_pass, others).savefig(PLOT, dpi=150)
    print(f"Plot: {PLOT}")


if __name__ == "__main__":
    main()
