"""Choosing a model's terms by how well they predict stretches of flight that are held out."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxnav import InputError
from sysid.data import FlightData
from sysid.estimators._estimate import Estimate, Optimum
from sysid.estimators._methods import Estimator
from sysid.estimators._posterior import sum_stretches
from sysid.estimators._search import identify
from sysid.models import Model, Prior

_FOLDS = 5
# A term must gain this much log-likelihood on the stretches held out. By chance a false one gains
# half a χ² of one degree less a half, so one of thirty would pass in about one fit of a hundred.
_LEAST_GAIN = 6.0
# It must also be this many deviations from zero, by the bounds that allow for coloured residuals.
_SIGNIFICANT = 3.5


class Trial(NamedTuple):
    """Whether `select_terms` added one candidate term, and what the term gained.

    Attributes:
        name: The parameter.
        chosen: Whether it joined the model.
        gain: The log-likelihood that it gained on the stretches held out, beside the terms that
            were chosen before it.
    """

    name: str
    chosen: bool
    gain: float


def select_terms(
    model: Model,
    flights: FlightData | Sequence[FlightData],
    candidates: Sequence[str],
    estimator: Estimator | None = None,
    *,
    priors: Sequence[Mapping[str, Prior]] | None = None,
    start: Estimate | None = None,
    most: int = 8,
) -> tuple[Estimate, list[Trial]]:
    """Add candidates to a model one by one, while they lower the error on flight held out.

    Each is judged by five-fold cross-validation of the likelihood, linearised about the last fit.
    The best one joins, and the model is fitted again. It is not for `jit`.

    Args:
        model: It has the candidates among its parameters, each with the prior for if it is chosen.
        flights: As for `identify`.
        candidates: The parameters that are held at zero unless they are chosen.
        estimator: As for `identify`.
        priors: As for `identify`.
        start: As for `identify`.
        most: The most terms that are added.

    Returns:
        The fit with the chosen terms, and the candidates: first those, then the others by gain.
    """
    if len(set(candidates)) < len(candidates):
        raise InputError("candidates: a name is given twice. Give each once.")
    waiting, chosen = (
        [name for name in candidates if model.parameters[name].sigma > 0],
        list[Trial](),
    )
    gains, refused = dict[str, float](), dict[str, float]()

    def fit(free: Sequence[str], start: Estimate | None) -> Estimate:
        held = model.fix({name: 0.0 for name in candidates if name not in free})
        return identify(held, flights, estimator, priors=priors, start=start)

    best = fit([], start)
    while waiting:
        held = dict.fromkeys({*candidates} - {each.name for each in chosen}, Prior(0.0))
        # No step is taken. This only linearises the likelihood in the candidates too.
        wide = identify(
            model.with_priors(held), flights, estimator, priors=priors, start=best, iterations=0
        )
        assert wide.optimum is not None
        assert best.optimum is not None
        gains = _cross_validate(wide.optimum, float(best.optimum.excess), list(held), waiting)
        name = max(gains, key=lambda each: gains[each])
        if not gains[name] > _LEAST_GAIN or len(chosen) == most:
            break
        waiting.remove(name)
        tried = fit([name, *(each.name for each in chosen)], best)
        value, sigma = tried[name]
        if abs(value) > _SIGNIFICANT * sigma:
            best, chosen = tried, [*chosen, Trial(name, True, gains[name])]
        elif len(refused := refused | {name: gains[name]}) > most // 2:
            break
    left = refused | {name: gains[name] for name in waiting}
    return best, chosen + [Trial(n, False, left[n]) for n in sorted(left, key=lambda n: -left[n])]


def _cross_validate(
    optimum: Optimum, excess: float, held: Sequence[str], candidates: Sequence[str]
) -> dict[str, float]:
    """Return what each candidate gains on each fold, when it is fitted to the others."""
    prior, stretches = optimum.likelihood.unknowns, optimum.normal.information.shape[:2]
    folds = np.arange(np.prod(stretches)).reshape(stretches) % _FOLDS
    parts = [sum_stretches(optimum, folds == fold) for fold in range(_FOLDS)]
    information, gradient = (sum(each) for each in zip(*parts, strict=True))
    curvature, slope = sum_stretches(optimum, None)

    def held_out_cost(free: Bool[np.ndarray, " unknowns"]) -> float:
        cost, own = 0.0, np.ix_(free, free)
        for left_information, left_gradient in parts:
            step: Float[np.ndarray, " free"] = -np.linalg.solve(
                ((information - left_information) / excess + curvature)[own],
                ((gradient - left_gradient) / excess + slope)[free],
            )
            cost += step @ (left_gradient[free] + left_information[own] @ step / 2) / excess
        return cost

    names = np.array(prior.names)
    free = np.asarray(prior.sigma > 0) & ~np.isin(names, held)
    # A noise is far from quadratic in its logarithm, so a step in it could not be trusted.
    free &= ~np.char.startswith(names, "noise.")
    without = held_out_cost(free)
    return {name: float(without - held_out_cost(free | (names == name))) for name in candidates}
