"""The accuracy that a dozen simulated logs show, beside that of a campaign."""

import warnings

import xarray as xr

import jaxnav

from ._drift import NAUTICAL_MILE, errors_nm, radius
from ._output import heading, row
from ._setup import Setup

METHODS, FLIGHTS, DURATION = ("dead-reckoning", "airspeed-ins"), 12, 1500
STARTS, LENGTHS = (300, 600, 900), (60, 300, 600)
AS_FOR_LOGS = {"wind_in_outage": "hold", "wind_averaging_s": 30.0}


def fly_campaigns(setup: Setup, methods: list[str], lengths: list[int]) -> xr.Dataset:
    """The members of an outage from each of `STARTS`, against the time since GNSS was lost."""
    parts = []
    for start in setup.cases(STARTS):
        scenario = setup.scenario(duration_s=start + lengths[-1], outages=[{"start_s": start}])
        flown = setup.fly(scenario, 256, methods=methods, settings=AS_FOR_LOGS)
        kept = flown.data[["position_error", "failure_time"]].sel(time=[start + x for x in lengths])
        parts.append(kept.assign(failure_time=kept["failure_time"] - start, time=lengths))
    return xr.concat(parts, "member")


def run(setup: Setup) -> None:
    methods, lengths = setup.cases(METHODS), setup.cases(LENGTHS)
    scenario = setup.scenario(duration_s=500 if setup.quick else DURATION)
    logs = {
        f"member-{member}": jaxnav.simulate(scenario, seed=setup.seed, member=member)[0]
        for member in range(2 if setup.quick else FLIGHTS)
    }
    with warnings.catch_warnings(action="ignore", category=jaxnav.InputWarning):
        pooled = jaxnav.navigate_flights(
            logs, methods=methods, imu="low", deny=STARTS[0], date=scenario.file.date
        ).summary["methods"]
    campaigns = fly_campaigns(setup, methods, lengths)

    sources = f"{campaigns.sizes['member']} outages in campaigns", f"{len(logs)} logs"
    heading("Method and outage", *(f"{x} of {of} (m)" for x in ("CEP", "R95") for of in sources))
    for method in methods:
        errors = NAUTICAL_MILE * errors_nm(campaigns.sel(navigator=[method]))
        by_length = {each["length_s"]: each for each in pooled[method]["lengths"]}
        for length in lengths:
            cells, own = [], by_length[length]
            for name, share in (("cep", 0.5), ("r95", 0.95)):
                cells.append(f"{radius(errors.sel(time=length), share):.0f}")
                figures = own[f"{name}_m"], *own[f"{name}_interval_m"]
                cells.append("{:.0f} ({:.0f} to {:.0f})".format(*figures))
            row(f"`{method}`, {length // 60} min", *cells)

    print()
    heading("Method", "Errors of a left-out log within the calibrated radius")
    for method in methods:
        scores = pooled[method]["calibration"]["leave_one_out"]
        row(f"`{method}`", f"{scores['share_within_radius_95']:.0%}")
