"""What makes a fitted model doubtful."""

import math
from typing import Any

from jaxnav.commands import warn
from sysid._fit._prediction import AIRSPEED
from sysid._fit._search import Estimate

# A model that misses the airspeed by more than this share is poor for navigation.
_POOR = 0.1
# Where more than this share of a rate's variance is unexplained, gusts outweigh the controls.
_GUSTY = 0.5


def warn_about_fit(summary: dict[str, Any], estimate: Estimate) -> None:
    if not summary["converged"]:
        warn("The search had not settled when it stopped. Look at the report's predictions.")
    for surface in estimate.unknown_signs:
        warn(
            f"The logs do not show what the {surface} does, so its effect and sign are mostly "
            f"assumed. Fly a few {surface} inputs, and fit again."
        )
    if runaways := int(estimate.misfit.ran_away.sum()):
        warn(f"The model ran away in {runaways} stretches, which the report lists as odd.")
    error = list(summary["prediction"].values())[AIRSPEED]["held_out_rms"]
    if error is None or error > _POOR * summary["envelope"]["true airspeed (m/s)"][1]:
        missed = "without bound" if error is None else f"by {error:.1f} m/s RMS"
        warn(
            f"On flight left out of the fit, the model misses the airspeed {missed}. Check the "
            "mass and the controls' mapping, and --exclude any flight with flaps or gear out."
        )
    rates = {name: row for name, row in summary["prediction"].items() if name.endswith(" rate")}
    if gusty := [name for name, row in rates.items() if _unexplained_share(row) > _GUSTY]:
        warn(
            f"The controls explain less than half of the {', '.join(gusty)}. Gusts then bias the "
            "derivatives by more than their σ, though the model may still navigate well. For "
            "sound derivatives, fly doublets in calm air."
        )
    for mode in summary["modes"]:
        if mode["real_1_s"] > 0 and mode["name"] != "spiral":
            warn(
                f"The fitted {mode['name']} mode is unstable: it doubles in "
                f"{math.log(2) / mode['real_1_s']:.3g} s, and the model may run away in an outage. "
                "Fit to a flight with doublets in calm air."
            )


def _unexplained_share(row: dict[str, Any]) -> float:
    return math.inf if row["fitted_rms"] is None else (row["fitted_rms"] / row["spread"]) ** 2
