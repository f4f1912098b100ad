"""Real flights: a model is fitted to one, and predicts the other from its controls."""

from collections.abc import Mapping
from pathlib import Path

import sysid
from jaxnav.aircraft import Aircraft, load_aircraft
from sysid.validation import match_flight, score_predictions

from ._output import heading, row
from ._real_flights import THOR, Flight, list_pairs
from ._setup import Setup

_DEGREES = 57.29578
# Each signal's heading, and the factor to its unit.
_COLUMNS = {
    "roll rate": ("p (°/s)", _DEGREES),
    "pitch rate": ("q (°/s)", _DEGREES),
    "yaw rate": ("r (°/s)", _DEGREES),
    "specific force x": ("fx (m/s²)", 1.0),
    "specific force y": ("fy (m/s²)", 1.0),
    "specific force z": ("fz (m/s²)", 1.0),
    "forward air velocity": ("u (m/s)", 1.0),
    "pitch angle": ("θ (°)", _DEGREES),
}


def compare(model: Aircraft, flight: Flight, others: Mapping[str, Aircraft], out: Path) -> None:
    """Validate a model, and print its errors beside those of other models and of the baselines."""
    run = sysid.validate(model, flight.log, **flight.options, out=out)
    print(f"{run.summary['verdict']}\n")
    free = run.data.free
    flown = {"fitted": free} | {name: match_flight(x, free.data)[0] for name, x in others.items()}
    heading("RMS error (Theil)", *(label for label, _ in _COLUMNS.values()))
    for label, each in flown.items():
        scores = score_predictions([each])
        pairs = ((scores[name], factor) for name, (_, factor) in _COLUMNS.items())
        row(label, *(f"{x.rms * factor:.2f} ({x.theil.coefficient:.2f})" for x, factor in pairs))
    for label in ("mean", "first"):
        errors = (run.summary["outputs"][name][f"{label}_held_rms"] for name in _COLUMNS)
        factors = (factor for _, factor in _COLUMNS.values())
        row(f"{label} held", *(f"{x * k:.2f}" for x, k in zip(errors, factors, strict=True)))
    shares = [x["share_outside"] for x in run.summary["whiteness"]["residuals"].values()]
    print(
        f"\nSegments of up to {run.summary['horizon_s']:.0f} s. The innovations' autocorrelation "
        f"is outside its band at {100 * sum(shares) / len(shares):.0f} % of the lags.\n"
    )


def run(setup: Setup) -> None:
    for fitted, tried in setup.cases(list_pairs(setup)):
        if absent := [each.log for each in (fitted, tried) if not each.log.exists()]:
            print(f"Skipped: {absent[0]} is not distributed with jaxnav. See --citation.\n")
            continue
        print(f"### Fitted to {fitted.name}, validated on {tried.name}\n")
        built_in = load_aircraft("ultra-stick-25e")
        out = setup.out / f"validation-{tried.name.lower().replace(' ', '-')}"
        file = out / f"{fitted.name.lower().replace(' ', '-')}.toml"
        model = (
            built_in
            if setup.quick
            else sysid.fit(fitted.log, **fitted.size, **fitted.options, out=file).data
        )
        compare(model, tried, {built_in.name: built_in} if tried.size is THOR else {}, out)
