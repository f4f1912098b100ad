"""Parameters that a fit holds: those that are left to the priors, and those that are dropped."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from sysid.estimators._estimate import Estimate
from sysid.models import Model

# A parameter's prior has a say if the doubt of the held ones moves it by more than so many of its
# own deviations.
_TIED = 2.0
# One that stays more than so many deviations from its prior has another reason, and counts less.
_ODD, _ROUNDS = 2.0, 10


def follow_priors(held: Estimate, free: Estimate, names: Sequence[str]) -> Estimate:
    """Let the priors decide some parameters on which the flights are not to be believed.

    When these change, the others can follow so that the aircraft flies much the same. The priors
    of all that follow closely say how far to go that way, and how sure that is.

    Args:
        held: The estimate in which `names` were held.
        free: The same point with them free. It gives the priors, and how the others follow.
        names: The parameters.

    Returns:
        `held` with the model of `free`, moved to the most probable place, and with that doubt.
    """
    prior, places = free.model.parameters, [free.model.parameters.index(name) for name in names]
    shared = np.asarray(free.covariance)[:, places]
    slopes = np.linalg.solve(shared[places], shared.T).T
    is_tied = np.linalg.norm(slopes * prior.sigma[np.array(places)], axis=1) > _TIED * held.sigma
    is_tied &= prior.sigma > 0
    precision = np.divide(1, prior.sigma**2, out=np.zeros(len(slopes)), where=is_tied)
    away, weights = prior.mean - held.values, precision
    for _ in range(_ROUNDS):
        doubt = np.linalg.inv(slopes.T * weights @ slopes)
        step = slopes @ doubt @ (slopes.T * weights) @ away
        weights = precision / np.maximum((away - step) ** 2 * precision / _ODD**2, 1) ** 2
    return dataclasses.replace(
        held,
        model=free.model,
        values=held.values + step,
        covariance=held.covariance + slopes @ doubt @ slopes.T,
    )


def move_to_zero(estimate: Estimate, name: str) -> Estimate:
    """Return the estimate with one parameter at zero, and the others making up for it."""
    place = estimate.model.parameters.index(name)
    slopes = estimate.covariance[place] / estimate.covariance[place, place]
    return dataclasses.replace(estimate, values=estimate.values - slopes * estimate.values[place])


def restrict_estimate(estimate: Estimate, model: Model) -> Estimate:
    """Return the estimate of a smaller model, which lacks parameters that were held at zero."""
    kept = np.array([estimate.model.parameters.index(name) for name in model.names])
    optimum, count = estimate.optimum, len(estimate.model.names)
    if optimum is not None:
        normal, columns = optimum.normal, optimum.likelihood.columns.shape[1]
        own = np.append(kept, np.arange(count, columns))
        fewer = {
            name: x[..., own[:, None], own] if name.endswith("information") else x[..., own]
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
