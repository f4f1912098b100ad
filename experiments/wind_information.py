"""Figure 63: the drift with the true wind given through a low-pass."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ._drift import NAUTICAL_MILE, errors_nm, radius
from ._output import heading, panels, row
from ._setup import NO_ADD_ON, Setup

TIME_CONSTANTS = (100, 250, 500, 750, 900, 1000, 1500, 3000)
MEMBERS, RNAV_5_NM = 300, 4.9
OTHERS = {"No information": "none", "The true wind": "ideal"}
# Those of the scenario `thesis`.
WIND_SIGMA, WIND_TIME, OUTAGE = 5.0, 400.0, 2700.0


class Outcome(NamedTuple):
    r95_nm: xr.DataArray
    """Against the time since GNSS was lost."""
    figures: dict[str, Any]

    @property
    def last(self) -> float:
        return float(self.r95_nm[-1])


def fly(setup: Setup, **settings: Any) -> Outcome:
    flown = setup.fly(setup.scenario(), MEMBERS, settings=NO_ADD_ON | settings)
    r95 = radius(errors_nm(flown.data), 0.95).sel(time=slice(setup.outage_start, None))
    r95 = r95.assign_coords(time=r95["time"] - setup.outage_start)
    return Outcome(r95, flown.summary["methods"]["covariance-free"])


def wind_alone_nm(time_constant: float) -> float:
    """R95 at the outage's end. What a low-pass misses adds up to τ times its output's change."""
    slow, fast = time_constant, WIND_TIME
    lagged = (slow * math.exp(-OUTAGE / slow) - fast * math.exp(-OUTAGE / fast)) / (slow - fast)
    variance = 2 * (slow * WIND_SIGMA) ** 2 * fast / (slow + fast) * (1 - lagged)
    return math.sqrt(-2 * math.log(0.05) * variance) / NAUTICAL_MILE


def plot(low_pass: dict[int, Outcome], others: dict[str, Outcome]) -> Figure:
    figure, (by_time, by_constant) = panels(1, 2, sharey=True)
    for constant, outcome in low_pass.items():
        by_time.plot(outcome.r95_nm["time"] / 60, outcome.r95_nm, label=f"{constant} s")
    by_constant.semilogx(
        list(low_pass), [each.last for each in low_pass.values()], "o-", label="covariance-free"
    )
    constants = np.geomspace(min(low_pass), max(low_pass))
    by_constant.plot(constants, list(map(wind_alone_nm, constants)), label="wind alone")
    for (name, outcome), style in zip(others.items(), ("k--", "k:"), strict=False):
        by_time.plot(outcome.r95_nm["time"] / 60, outcome.r95_nm, style, label=name)
        by_constant.plot(constants[[0, -1]], [outcome.last] * 2, style, label=name)
    by_time.set(xlabel="Time without GNSS (min)", ylabel="R95 (NM)", ylim=0)
    by_constant.set(xlabel="Time constant of the low-pass (s)", title="After 45 min")
    for axes, corner in ((by_time, "upper left"), (by_constant, "lower right")):
        axes.axhline(RNAV_5_NM, color="grey", linewidth=3, alpha=0.5, label="RNAV 5")
        axes.legend(loc=corner, ncols=2, fontsize="small")
    return figure


def run(setup: Setup) -> None:
    def listed(name: str, outcome: Outcome, alone: str = "") -> Outcome:
        within, failed = (outcome.figures[k] for k in ("time_within_rnav5_s", "failed_members"))
        row(name, f"{outcome.last:.2f}", alone, f"{within / 60:.1f}", failed)
        return outcome

    heading(
        *(f"Information, {setup.batch(MEMBERS)['members']} members", "R95 at 45 min (NM)"),
        *("Wind alone (NM)", "Within RNAV 5 (min)", "Failed"),
    )
    low_pass = {
        constant: listed(
            f"Low-pass of {constant} s",
            fly(setup, wind_information="low-pass", wind_low_pass_s=constant),
            f"{wind_alone_nm(constant):.2f}",
        )
        for constant in TIME_CONSTANTS
    }
    others = {x: listed(x, fly(setup, wind_information=OTHERS[x])) for x in setup.cases(OTHERS)}
    setup.save(plot(low_pass, others), "figure-63")
