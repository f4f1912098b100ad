"""How far `wind-tracking` stays below ideal wind drift without a pitot, and whether it fails."""

import numpy as np
import xarray as xr

import jaxnav
from jaxnav.simulation import load_scenario

from .options import campaign_options

METHOD, MINUTES, OUTAGE_START = "wind-tracking", (2, 5, 15, 45), 900
NO_PITOT = {"sensors": {"pitot": False}}


def cell(results: xr.Dataset, minutes: int) -> str:
    """The CEP over that of ideal wind drift, and the share of members within their 95 % radius."""
    time = OUTAGE_START + 60 * minutes
    now = results.sel(navigator=METHOD, time=time)
    error, ideal = (
        np.hypot(*now[name].sel(axis=["north", "east"]).T)
        for name in ("position_error", "ideal_wind_drift")
    )
    error = error.where(~(now["failure_time"] <= time), np.inf)
    return f"{np.median(error) / np.median(ideal):.2f}; {(error <= now['radius_95']).mean():.1%}"


def row(label: str, run: jaxnav.Run) -> str:
    figures = run.summary["methods"][METHOD]
    fallen_back = run.data["alert_time"].sel(navigator=METHOD, alert="fallback").count().item()
    cells = [cell(run.data, minutes) for minutes in MINUTES]
    cells += [f"{figures['cep_nm_per_h']:.2f} / {figures['r95_nm_per_h']:.2f}"]
    return f"| {label} | {' | '.join(cells)} | {fallen_back} | {figures['failed_members']} |"


def main() -> None:
    options = campaign_options(__doc__, members=500)
    heads = [*(f"{minutes} min" for minutes in MINUTES), "CEP / R95 (NM/h)", "Fell back", "Failed"]
    print(f"| | {' | '.join(heads)} |\n|---" + "|---:" * len(heads) + "|")
    for name, imu, factor in (
        ("thesis", "low", 1),
        ("thesis", "high", 1),
        ("severe-turbulence", "low", 2),
    ):
        changed = options | {"members": factor * options["members"]}
        run = jaxnav.montecarlo(load_scenario(name, NO_PITOT), methods=[METHOD], imu=imu, **changed)
        print(row(f"`{name}`, {imu} IMU, {changed['members']} members", run), flush=True)


if __name__ == "__main__":
    main()
