"""Table 3 of Görcke (2018): which aids keep the aerodynamic model from diverging sideways."""

import numpy as np
import xarray as xr

import jaxnav
from jaxnav.simulation import Scenario, load_scenario

from .options import campaign_options

AIDING_SETS: tuple[list[str], ...] = (
    [],
    ["speed"],
    ["specific-force"],
    ["rates"],
    ["tilt"],
    ["heading"],
    ["tilt", "heading"],
)
NAUTICAL_MILE = 1852.0


def scenario(aiding: list[str]) -> Scenario:
    """No GNSS and no wind estimate from the start, and aids of a tactical grade."""
    changes = {
        "outages": [{"start_s": 0}],
        "sensors": {"imu": "high", "reference_ins": True},
        "navigation": {"vdm_aiding": aiding},
    }
    return load_scenario("thesis", changes)


def cep_nm(results: xr.Dataset) -> xr.DataArray:
    """Against time. A failed member counts as an unbounded error."""
    results = results.isel(navigator=0)
    radial = (results["position_error"].sel(axis=["north", "east"]) ** 2).sum("axis") ** 0.5
    bounded = radial.where(~(results["failure_time"] <= results["time"]), np.inf)
    return bounded.quantile(0.5, "member", method="inverted_cdf") / NAUTICAL_MILE


def main() -> None:
    options = campaign_options(__doc__, members=100)
    print("| Height and | First 600 s (NM/h) | After 1 h (NM) | Largest (NM) | Failed |")
    print("|---|---:|---:|---:|---:|")
    for aiding in AIDING_SETS:
        run = jaxnav.montecarlo(scenario(aiding), methods=["aided-vdm"], **options)
        cep, failed = cep_nm(run.data), run.summary["methods"]["aided-vdm"]["failed_members"]
        figures = " | ".join(f"{x:.1f}" for x in (6 * cep.sel(time=600), cep[-1], cep.max()))
        print(f"| {', '.join(aiding) or 'nothing'} | {figures} | {failed} |", flush=True)
    print(f"Ideal wind drift: {run.summary['ideal_wind_drift']['cep_nm_per_h']:.1f} NM/h")


if __name__ == "__main__":
    main()
