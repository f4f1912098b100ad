"""Every method on the same members, in four scenarios."""

from ._drift import NAUTICAL_MILE, cep, errors_nm, horizontal_nm
from ._output import heading, row
from ._rates import format_cep_and_r95
from ._setup import Setup

METHODS = (
    "covariance-free",
    "dead-reckoning",
    "airspeed-ins",
    "aided-vdm",
    "signal-fusion",
    "state-fusion",
    "tuned-fusion",
    "wind-tracking",
    "adaptive",
    "ins",
    "last-fix",
)
SCENARIOS = ("smooth-air", "severe-turbulence", "conservative-model", "blocked-pitot")
MINUTES = (2, 5, 15, 45)


def run(setup: Setup) -> None:
    scenarios, methods = setup.cases(SCENARIOS), setup.cases(METHODS)
    runs = [setup.fly(setup.scenario(name), 100, methods=methods) for name in scenarios]
    summaries, columns = [each.summary for each in runs], [f"`{name}`" for name in scenarios]
    members = f"{summaries[0]['members']} members"
    heading(f"CEP / R95 of {members} (NM/h)", *columns)
    for name in methods:
        row(f"`{name}`", *(format_cep_and_r95(each["methods"][name]) for each in summaries))
    row("Ideal wind drift", *(format_cep_and_r95(each["ideal_wind_drift"]) for each in summaries))

    print()
    heading(f"Failures among {members}", *columns)
    for name in methods:
        row(f"`{name}`", *(each["methods"][name]["failed_members"] for each in summaries))

    print()
    heading(f"CEP in {columns[0]} (m)", *(f"{each} min" for each in MINUTES))
    times = [setup.outage_start + setup.seconds(60 * each) for each in MINUTES]
    results = runs[0].data.sel(time=times)
    errors = {f"`{name}`": errors_nm(results.sel(navigator=[name])) for name in methods}
    errors["Ideal wind drift"] = horizontal_nm(results["ideal_wind_drift"])
    for label, each in errors.items():
        row(label, *(f"{NAUTICAL_MILE * x:.0f}" for x in cep(each).values))
