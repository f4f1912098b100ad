"""How the drift of `covariance-free` in the scenario `thesis` depends on what it assumes."""

import math
from typing import Any

from ._drift import NAUTICAL_MILE, cep, errors_nm, format_ratio, horizontal_nm
from ._output import heading, row
from ._rates import format_rate
from ._setup import NO_ADD_ON, Setup

# It starts where the route of `thesis` does, keeps its mean course, and outlasts the hour.
STRAIGHT_ROUTE = [
    {"latitude_deg": 48.10, "longitude_deg": 11.30, "height_m": 1200.0},
    {"latitude_deg": 50.00, "longitude_deg": 15.70, "height_m": 1200.0},
]
# Each after the first changes one thing in it.
VARIANTS: dict[str, dict[str, Any]] = {
    "`thesis` as it is": {},
    "The wind estimate is held": {"navigation": {"wind_in_outage": "hold"}},
    "A straight, level route": {"route": {"waypoints": STRAIGHT_ROUTE}},
    "Turns are not compensated": {"navigation": {"turns": "ignore"}},
}


def wind_alone_cep(wind_sigma: float, wind_time: float, outage: float, held: bool) -> float:
    """The closed form in NM/h, if the true wind of the outage's start is held, or calm is assumed.

    The drift is the integral of a Gauss-Markov wind, less that of the estimate.
    """
    remembered = -wind_time * math.expm1(-outage / wind_time)
    variance = 2 * wind_time * (outage - remembered)
    if held:
        variance += outage**2 - 2 * outage * remembered
    return wind_sigma * math.sqrt(2 * math.log(2) * variance) / NAUTICAL_MILE / (outage / 3600)


def run(setup: Setup) -> None:
    heading(
        *("Case", "Members", "CEP (NM/h)", "R95 (NM/h)"),
        *("CEP over ideal wind drift's", "CEP over the first row's", "Failed"),
    )
    final_errors = []
    for label, changes in setup.cases(VARIANTS.items()):
        flown = setup.fly(setup.scenario(**changes), 200, settings=NO_ADD_ON)
        figures = flown.summary["methods"]["covariance-free"]
        end = flown.data.isel(time=-1)
        final_errors.append(errors := errors_nm(end))
        row(
            label,
            flown.summary["members"],
            *(format_rate(figures, name) for name in ("cep", "r95")),
            format_ratio(cep, errors, horizontal_nm(end["ideal_wind_drift"])),
            format_ratio(cep, errors, final_errors[0]),
            figures["failed_members"],
        )
    ideal = (format_rate(flown.summary["ideal_wind_drift"], name) for name in ("cep", "r95"))
    row("Ideal wind drift", flown.summary["members"], *ideal, "", "", "")
    wind, outage = setup.scenario().file.wind, float(end["time"]) - setup.outage_start
    print()
    heading("The wind alone, in closed form", "CEP (NM/h)")
    for label, held in (("An exact estimate, held", True), ("No estimate: calm is assumed", False)):
        rate = wind_alone_cep(wind.horizontal_sigma_m_s, wind.correlation_time_s, outage, held)
        row(label, f"{rate:.2f}")
