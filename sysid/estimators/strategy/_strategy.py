"""From priors to a validated estimate: the start, the choice of the estimator, and the terms."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxnav.aircraft import SURFACES
from jaxnav.arrays import Real
from jaxnav.commands import Progress, quiet
from sysid.data import FlightData
from sysid.estimators._estimate import Estimate
from sysid.estimators._methods import Estimator, FilterError
from sysid.estimators._search import identify
from sysid.estimators._selection import Trial, select_terms
from sysid.estimators.strategy._choice import choose_estimator, hold_out, is_finite, join_surfaces
from sysid.estimators.strategy._feedback import find_tied_surfaces
from sysid.estimators.strategy._held import follow_priors, move_to_zero
from sysid.estimators.strategy._start import find_start
from sysid.estimators.strategy._trim import refit_trim
from sysid.models import MAIN_TERMS, Model, Prior, find_control_terms, match_signs, without_signs

_Priors = Sequence[Mapping[str, Prior]] | None
# A sign is known, or an optional parameter is kept, once it is this many deviations from zero.
_SIGNIFICANT = 3.0
# A trim is wrong if fitting it again gains three times as much as chance would.
_WRONG_TRIM = 1.5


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
    from_priors: Sequence[str] = (),
    trim: Sequence[str] = (),
    surfaces: Sequence[str] = SURFACES,
    progress: Progress = quiet,
    optional: Sequence[str] = (),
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
        from_priors: Parameters that `follow_priors` decides, since the flights show them only
            through effects as small as the model's errors. The terms of a surface that
            `find_tied_surfaces` names in every flight join them.
        trim: Parameters that `refit_trim` takes over, if filter error was picked and free flight
            contradicts it.
        surfaces: Those whose sign may be the opposite of the priors'.
        progress: Called with the share of the work that is done.
        optional: Parameters that the last fit holds at zero, unless the first finds them three
            deviations from it. The start leaves them at their priors' means.
    """
    flights = [flights] if isinstance(flights, FlightData) else list(flights)
    held_out = [hold_out(flight) for flight in flights]
    seen = [
        dataclasses.replace(flight, usable=np.asarray(flight.usable) & ~left)  # type: ignore[arg-type]
        for flight, left in zip(flights, held_out, strict=True)
    ]
    free = list(itertools.compress(model.names, model.parameters.sigma > 0))
    mains = {s: MAIN_TERMS[s] for s in surfaces if MAIN_TERMS[s] in free}
    tied = sorted(set.intersection(*({*find_tied_surfaces(flight)} for flight in flights)))
    hidden = {name for surface in tied for name in find_control_terms(model, surface)}
    zeros = dict.fromkeys(candidates, 0.0)
    left = [name for name in free if name in {*hidden, *from_priors} - {*zeros}]
    # An aircraft cannot fly with the wrong sign of these, so even a tied one shows it at the start.
    steering = [mains[s] for s in ("aileron", "elevator") if s in tied and s in mains]
    held = {name: model.parameters[name].mean for name in left if name not in steering}
    doubted = {name: model.parameters[name].mean for name in optional if name in free}
    start = find_start(
        without_signs(model, mains).with_priors(_hold(zeros | held | doubted)), seen, priors=priors
    )
    model = match_signs(model, {name: start[name][0] for name in steering})
    held = {name: model.parameters[name].mean for name in left}
    unsigned = without_signs(model, mains).with_priors(_hold(zeros | held))

    def fit(model: Model, flights: list[FlightData], start: Estimate, **more: int) -> Estimate:
        method = estimator or FilterError()
        return identify(model, flights, method, priors=priors, start=start, **more)

    def release(estimate: Estimate, signed: Model, flights: list[FlightData]) -> Estimate:
        if not held or not is_finite(estimate):
            return estimate
        return follow_priors(estimate, fit(signed, flights, estimate, iterations=0), list(held))

    progress(0.25)
    validating = fit(unsigned, seen, start)
    progress(0.6)
    if is_free_to_choose := estimator is None:
        validating, reason = choose_estimator(validating, seen, priors=priors, start=start)
        assert validating.optimum is not None
        estimator = validating.optimum.likelihood.estimator
    else:
        reason = f"{estimator.name.replace('-', ' ').capitalize()} was asked for."
    if tied := [surface for surface in tied if find_control_terms(model, surface)]:
        reason += (
            f" No inputs were flown with {join_surfaces(tied)}, so those terms rest on the priors, "
            "whose doubt is in the other bounds too."
        )
    progress(0.7)

    found = {name: validating[name] for name in mains.values() if name not in held}
    clear = {n: x for n, (x, sigma) in found.items() if np.abs(x) > _SIGNIFICANT * sigma}
    model, trials = match_signs(model, clear), None
    if is_finite(validating):
        start = validating
        for name in doubted:
            if np.abs(validating[name][0]) < _SIGNIFICANT * validating[name][1]:
                model, start = model.with_priors(_hold({name: 0.0})), move_to_zero(start, name)
        start = release(start, model.with_priors(_hold(zeros)), seen)
        held = {name: start[name][0] for name in held}
    if tried := [name for name in candidates if name not in hidden and is_finite(validating)]:
        wide = model.with_priors(_hold(held | {n: 0.0 for n in zeros if n not in tried}))
        estimate, trials = select_terms(wide, flights, tried, estimator, priors=priors, start=start)
        if any(trial.chosen for trial in trials):
            validating = fit(estimate.model, seen, estimate)
    else:
        estimate = fit(model.with_priors(_hold(zeros | held)), flights, start)
    freed = estimate.model.with_priors({name: model.parameters[name] for name in held})
    # The values stay where they were fitted, since the way that they would go is curved.
    estimate = dataclasses.replace(release(estimate, freed, flights), values=estimate.values)
    progress(0.9)
    if trim and is_free_to_choose and isinstance(estimator, FilterError) and is_finite(estimate):
        trimmed, gain = refit_trim(estimate, flights, trim, priors=priors)
        if gain > _WRONG_TRIM:
            estimate, validating = trimmed, refit_trim(validating, seen, trim, priors=priors)[0]
            reason += (
                " Free flight contradicted its trim, so drag, thrust and the constant terms were "
                "then fitted by output error."
            )
    progress(1.0)
    unknown = [surface for surface, name in mains.items() if name not in clear]
    return Identification(estimate, reason, validating, held_out, unknown, trials)


def _hold(values: Mapping[str, Real | None]) -> dict[str, Prior]:
    return {name: Prior(value, 0.0) for name, value in values.items()}
