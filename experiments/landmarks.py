"""Late position fixes, a wrong one, and smoothing, on the Citation's flight of 2018."""

import numpy as np
import pandas as pd

import jaxnav

from ._output import heading, row
from ._real_flights import list_pairs, with_model_of
from ._setup import Setup

METHODS = ("adaptive", "covariance-free", "dead-reckoning", "last-fix")
START, END, INTERVAL, DELAY, SIGMA, WRONG_BY = 1800, 3600, 300, 20.0, 50.0, 20_000.0
SMOOTHED_LENGTH, SMOOTHED_STARTS = 600, range(600, 3601, 600)
METRES_PER_DEGREE = 111_200.0


def with_fixes(table: pd.DataFrame, seed: int, wrong: int | None = None) -> pd.DataFrame:
    """Add fixes from the recorded GNSS track, with noise. That of the number `wrong` is far off."""
    gnss, seen = (
        table.dropna(subset="gnss_latitude_deg"),
        np.arange(START + INTERVAL, END, INTERVAL),
    )
    latitude, longitude = (
        np.interp(seen, gnss["time_s"], gnss[f"gnss_{name}_deg"])
        for name in ("latitude", "longitude")
    )
    north, east = np.random.default_rng(seed).normal(0, SIGMA, (2, len(seen)))
    north += WRONG_BY * (np.arange(len(seen)) == wrong)
    fixes = {
        "fix_latitude_deg": latitude + north / METRES_PER_DEGREE,
        "fix_longitude_deg": longitude + east / METRES_PER_DEGREE / np.cos(np.radians(latitude)),
        "fix_sigma_m": SIGMA,
        "fix_age_s": DELAY,
    }
    return table.join(pd.DataFrame(fixes, table.index[table["time_s"].searchsorted(seen + DELAY)]))


def run(setup: Setup) -> None:
    if not setup.citation.exists():
        print(f"Skipped: {setup.citation} is not distributed with jaxnav. Name it with --citation.")
        return
    arguments = with_model_of(*list_pairs(setup)[2], setup)
    table, methods = arguments.pop("log"), setup.cases(METHODS)
    fixed = with_fixes(table, setup.seed)
    logs = {"No fixes": table, "With fixes": fixed}
    for number in setup.cases(range(fixed["fix_sigma_m"].count())):
        logs[f"Fix {number + 1} is wrong"] = with_fixes(table, setup.seed, number)
    heading("Worst error (m), and rejected fixes in brackets", *(f"`{name}`" for name in methods))
    for label, log in logs.items():
        flown = jaxnav.navigate(log, **arguments, methods=methods, deny=(START, END))
        figures = flown.summary["methods"].values()
        rejected = ((each["position_fixes"] or {"rejected": 0})["rejected"] for each in figures)
        row(
            label,
            *(
                f"{x['worst_error_m']:.0f}" + f" ({count})" * bool(count)
                for x, count in zip(figures, rejected, strict=True)
            ),
        )

    print()
    heading(
        *("Outage from (s)", "RMS error forward (m)", "Spread linearly (m)", "Smoothed (m)"),
        "Within its radius",
    )
    for start in setup.cases(SMOOTHED_STARTS):
        deny = start, start + SMOOTHED_LENGTH
        flown = jaxnav.navigate(table, **arguments, methods=methods[:1], deny=deny, smooth=True)
        smoothed = flown.summary["smoothed"]
        errors = (x["rms_error_m"] for x in (flown.summary, smoothed["linear_baseline"], smoothed))
        share = smoothed["outages"][0]["share_within_radius_95"]
        row(start, *(f"{each:.0f}" for each in errors), f"{share:.0%}")
