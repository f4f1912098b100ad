"""From priors to a validated estimate: the start, the choice of the estimator, and the terms."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxnav.aircraft import SURFACES
from jaxnav.commands import Progress, quiet
from sysid.data import FlightData
from sysid.estimators._choice import choose_estimator, hold_out, is_finite
from sysid.estimators._estimate import Estimate
from sysid.estimators._methods import EquationError, Estimator, FilterError
from sysid.estimators._search import identify
from sysid.estimators._selection import Trial, select_terms
from sysid.models import MAIN_TERMS, Model, Prior, match_signs, without_signs

_Priors = Sequence[Mapping[str, Prior]] | None
_DELAY_NAMES = "surface_delay_s", "surface_delay"
_TRIED_DELAYS = 0.15, 0.3
_FIRST_STEPS, _STEPS_FROM_A_DELAY = 8, 3
# A sign is known once a derivative is this many deviations from zero.
_SIGNIFICANT = 3.0


class Identification(NamedTuple):
    """What `identify_and_validate` found.

    Attributes:
        estimate: The fit to all the flights.
        reason: A sentence or two on why its estimator was chosen.
        validating: The fit that left out the frames `held_out`.
        held_out: For each flight, the usable frames that `validating` did not see.
        unknown_signs: The surfaces whose effect the flights do not show.
        selection: What became of each candidate, if there were any.
    """

    estimate: Estimate
    reason: str
    validating: Estimate
    held_out: list[Bool[np.ndarray, " frames"]]
    unknown_signs: list[str]
    selection: list[Trial] | None


def identify_and_validate(
    model: Model,
    flights: FlightData | Sequence[FlightData],
    estimator: Estimator | None = None,
    *,
    priors: _Priors = None,
    candidates: Sequence[str] = (),
    surfaces: Sequence[str] = SURFACES,
    progress: Progress = quiet,
) -> Identification:
    """Identify a model as `fit` does, with no need for a good first guess. It is not for `jit`.

    Equation error gives the start. A first fit leaves out every fifth stretch, and shows the signs
    of the controls and the estimator that suits. The last one starts from it, and takes all.

    Args:
        model: What is free, with its priors.
        flights: One flight of the aircraft, or several.
        estimator: By default, `choose_estimator` picks one.
        priors: For each flight, changes to the priors of its own parameters. See `Likelihood.of`.
        candidates: Parameters that are held at zero unless `select_terms` chooses them.
        surfaces: Those whose sign may be the opposite of the priors'.
        progress: Called with the share of the work that is done.
    """
    flights = [flights] if isinstance(flights, FlightData) else list(flights)
    held_out = [hold_out(flight) for flight in flights]
    seen = [
        dataclasses.replace(flight, usable=np.asarray(flight.usable) & ~left)  # type: ignore[arg-type]
        for flight, left in zip(flights, held_out, strict=True)
    ]
    mains = {s: MAIN_TERMS[s] for s in surfaces if MAIN_TERMS[s] in model.names}
    mains = {surface: name for surface, name in mains.items() if model.parameters[name].sigma > 0}
    unsigned = without_signs(model, mains).fix(dict.fromkeys(candidates, 0.0))

    start = find_start(unsigned, seen, priors=priors)
    progress(0.25)
    validating = identify(unsigned, seen, estimator or FilterError(), priors=priors, start=start)
    progress(0.6)
    if estimator is None:
        estimator, reason = choose_estimator(validating, seen, priors=priors)
        if not isinstance(estimator, FilterError):
            start = validating if is_finite(validating) else start
            validating = identify(unsigned, seen, estimator, priors=priors, start=start)
    else:
        reason = f"{estimator.name.replace('-', ' ').capitalize()} was asked for."
    progress(0.7)

    found = {name: validating[name] for name in mains.values()}
    clear = {name: x for name, (x, sigma) in found.items() if abs(x) > _SIGNIFICANT * sigma}
    model, trials = match_signs(model, clear), None
    start = validating if is_finite(validating) else start
    if candidates and is_finite(validating):
        estimate, trials = select_terms(
            model, flights, candidates, estimator, priors=priors, start=start
        )
        if any(trial.chosen for trial in trials):
            validating = identify(estimate.model, seen, estimator, priors=priors, start=estimate)
    else:
        plain = model.fix(dict.fromkeys(candidates, 0.0))
        estimate = identify(plain, flights, estimator, priors=priors, start=start)
    progress(1.0)
    unknown = [surface for surface, name in mains.items() if name not in clear]
    return Identification(estimate, reason, validating, held_out, unknown, trials)


def find_start(
    model: Model, flights: FlightData | Sequence[FlightData], *, priors: _Priors = None
) -> Estimate:
    """Fit by equation error from several delays, since half a period looks like the other sign.

    The arguments are those of `identify`. The result is a `start` for any other estimator.
    """

    def descend(start: Estimate | None, steps: int) -> Estimate:
        return identify(
            model, flights, EquationError(), priors=priors, start=start, iterations=steps
        )

    def cost(estimate: Estimate) -> float:
        assert estimate.optimum is not None
        return float(np.nan_to_num(estimate.optimum.cost, nan=np.inf))

    tried = [descend(None, _FIRST_STEPS)]
    is_delay = np.isin(model.names, _DELAY_NAMES) & (model.parameters.sigma > 0)
    for delay in _TRIED_DELAYS if is_delay.any() else ():
        moved = dataclasses.replace(tried[0], values=np.where(is_delay, delay, tried[0].values))  # type: ignore[arg-type]
        tried.append(descend(moved, _STEPS_FROM_A_DELAY))
    best = min(tried, key=cost)
    return best if best is tried[0] else descend(best, _FIRST_STEPS)


def restrict_estimate(estimate: Estimate, model: Model) -> Estimate:
    """Return the estimate of a smaller model, which lacks parameters that were held at zero."""
    kept = np.array([estimate.model.parameters.index(name) for name in model.names])
    optimum, count = estimate.optimum, len(estimate.model.names)
    if optimum is not None:
        normal, columns = optimum.normal, optimum.likelihood.columns.shape[1]
        own = np.append(kept, np.arange(count, columns))
        matrices = {"information", "noise_information"}
        fewer = {
            name: x[..., own[:, None], own] if name in matrices else x[..., own]
            for name, x in normal._asdict().items()
            if np.ndim(x) > 1
        }
        optimum = optimum._replace(
            likelihood=dataclasses.replace(optimum.likelihood, model=model),
            unknowns=np.append(optimum.unknowns[kept], optimum.unknowns[count:]),  # type: ignore[arg-type]
            normal=normal._replace(**fewer),
        )
    return dataclasses.replace(
        estimate,
        model=model,
        values=estimate.values[kept],
        covariance=estimate.covariance[kept[:, None], kept],
        optimum=optimum,
    )
