"""Every method on the same members, in four scenarios."""

from pathlib import Path

import jaxnav

from .options import campaign_options

METHODS = (
    "covariance-free",
    "dead-reckoning",
    "airspeed-ins",
    "aided-vdm",
    "signal-fusion",
    "state-fusion",
    "tuned-fusion",
    "wind-tracking",
    "ins",
)
SCENARIOS = ("smooth-air", "severe-turbulence", "conservative-model", "blocked-pitot")


def cell(figures: dict[str, float | None]) -> str:
    """CEP / R95 in NM/h, and then the number of failed members."""
    rates = [figures[f"{name}_nm_per_h"] for name in ("cep", "r95")]
    drift = " / ".join("∞" if rate is None else f"{rate:.1f}" for rate in rates)
    return f"{drift}; {figures['failed_members']}" if "failed_members" in figures else drift


def main() -> None:
    options = campaign_options(__doc__, members=100)
    summaries = [
        jaxnav.montecarlo(
            name, methods=METHODS, out=Path("out/comparison", name), overwrite=True, **options
        ).summary
        for name in SCENARIOS
    ]
    rows = {f"`{name}`": [each["methods"][name] for each in summaries] for name in METHODS}
    rows["Ideal wind drift"] = [each["ideal_wind_drift"] for each in summaries]
    print("| | " + " | ".join(f"`{name}`" for name in SCENARIOS) + " |")
    print("|---" + "|---:" * len(SCENARIOS) + "|")
    for label, row in rows.items():
        print(f"| {label} | {' | '.join(map(cell, row))} |")


if __name__ == "__main__":
    main()
