"""Every method on the same members, in four scenarios."""

from ._output import heading, row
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
)
SCENARIOS = ("smooth-air", "severe-turbulence", "conservative-model", "blocked-pitot")


def cell(figures: dict[str, float | None]) -> str:
    """CEP / R95 in NM/h, and then the number of failed members."""
    rates = [figures[f"{name}_nm_per_h"] for name in ("cep", "r95")]
    drift = " / ".join("∞" if rate is None else f"{rate:.1f}" for rate in rates)
    return f"{drift}; {figures['failed_members']}" if "failed_members" in figures else drift


def run(setup: Setup) -> None:
    scenarios = setup.cases(SCENARIOS)
    methods = setup.cases(METHODS)
    summaries = [setup.fly(setup.scenario(x), 100, methods=methods).summary for x in scenarios]
    heading("", *(f"`{name}`" for name in scenarios))
    for name in methods:
        row(f"`{name}`", *(cell(each["methods"][name]) for each in summaries))
    row("Ideal wind drift", *(cell(each["ideal_wind_drift"]) for each in summaries))
