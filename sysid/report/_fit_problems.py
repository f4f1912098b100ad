"""What makes a fitted model unsound or doubtful."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxnav.commands import warn
from sysid.estimators import Estimate
from sysid.report._outcome import FitOutcome
from sysid.report._text import format_number, join_words

# More than this share of odd flight is worth a look.
_MUCH_ODD = 0.1
# An estimate that is so many of its prior's deviations from it contradicts the prior.
_SURPRISING = 4.0
_MOST_NAMED = 3


def warn_of_problems(
    summary: dict[str, Any], logs: Sequence[str], untrimmed: str | None
) -> list[str]:
    """Warn of what makes the model unsound, with the cure, and return a short sentence on each."""
    problems = []

    def report(problem: str, advice: str) -> None:
        problems.append(problem)
        warn(f"{problem} {advice}")

    if not summary["converged"]:
        report(
            "The fit has not converged.",
            "Its values and their σ may be far off. Check the logs with `jaxnav inspect`, and "
            "start from a better guess with --aircraft.",
        )
    if untrimmed:
        report(
            "The model cannot be trimmed.",
            f"{untrimmed} So its modes are unknown, and campaigns cannot fly it.",
        )
    if poor := summary["judgement"]["poor"]:
        report(
            f"The model predicts the {join_words(poor)} badly.",
            "The errors are more than turbulence explains. Check the mass and the controls' "
            "mapping, --exclude any flight with flaps or gear out, and try --select.",
        )
    if apart := summary["disagreements"]:
        names, worst = list(dict.fromkeys(each["name"] for each in apart)), apart[0]
        report(
            f"The logs disagree on {_name_some(names)}.",
            f"{logs[worst['log']]} alone gives {worst['name']} = {format_number(worst['alone'])} "
            f"and the rest {format_number(worst['others'])}, which is "
            f"{format_number(worst['sigmas'])} σ apart. The model is a compromise, and its σ are "
            "too small. Check each log's mass, balance and configuration, or fit them one by one.",
        )
    return problems


def warn_of_doubts(summary: dict[str, Any], outcome: FitOutcome) -> None:
    """Warn of what limits a model that may well be sound."""
    for surface in outcome.unknown_signs:
        warn(
            f"The logs do not show what the {surface} does, so its effect and sign are mostly "
            f"assumed. Fly a few {surface} inputs, and fit again."
        )
    if summary["converged"] and not outcome.validating.converged:
        warn(
            "The fit that left some flight out has not converged, so the model may predict better."
        )
    if surprising := _find_surprises(outcome.estimate):
        warn(
            f"The fit moved {_name_some(surprising)} by more than {_SURPRISING:g} σ of the prior. "
            "Unless the prior is wrong, such a value stands in for something that the model lacks."
        )
    if runaways := summary["judgement"]["runaways"]:
        warn(f"Flying from the controls alone, the model ran away in {runaways} segment(s).")
    odd = sum(each["end_s"] - each["start_s"] for each in summary["odd_stretches"])
    if odd > _MUCH_ODD * summary["seconds"]:
        warn(
            f"{odd:.0f} s of flight fit the model far worse than the rest, and counted for less. "
            "The report lists them. If flaps or gear were out, --exclude them."
        )
    if summary["judgement"]["disturbed"] and summary["estimator"] not in ("filter-error", None):
        warn(
            f"Gusts or noise cause much of the {join_words(summary['judgement']['disturbed'])}. "
            "Gusts can bias the derivatives by more than their σ, unless filter error is used."
        )
    for mode in summary["modes"]:
        if mode["real_1_s"] > 0 and mode["name"] != "spiral":
            warn(
                f"The fitted {mode['name']} mode is unstable: it doubles in "
                f"{math.log(2) / mode['real_1_s']:.3g} s, and the model may run away in an outage. "
                "Fit to a flight with doublets in calm air."
            )


def _name_some(names: Sequence[str]) -> str:
    more = [f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
    return join_words([*names[:_MOST_NAMED], *more])


def _find_surprises(estimate: Estimate) -> list[str]:
    """Name the parameters and sensor errors that are far from their priors, the furthest first."""
    if estimate.optimum is None:
        return []
    names, sizes = estimate.optimum.likelihood.unknowns.names, np.abs(estimate.optimum.unknowns)
    shared = len(estimate.model.names)
    found = (
        names[place] if place < shared else names[place].rpartition("[")[0]
        for place in np.argsort(-sizes)
        if sizes[place] > _SURPRISING and not names[place].startswith("noise.")
    )
    return list(dict.fromkeys(found))
