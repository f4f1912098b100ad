"""Whether several flights tell the same story."""

from typing import NamedTuple

import numpy as np

from sysid.estimators._estimate import Estimate
from sysid.estimators._posterior import sum_stretches

# Of some forty parameters in a few flights, none should lie this many deviations apart by chance.
_APART = 4.0


class Disagreement(NamedTuple):
    """One parameter on which a flight differs from the others.

    Attributes:
        flight: The index of the flight.
        name: The parameter.
        alone: Its value from that flight alone.
        others: Its value from all the others.
        sigmas: How many deviations of their difference lie between the two.
    """

    flight: int
    name: str
    alone: float
    others: float
    sigmas: float


def find_disagreements(estimate: Estimate) -> list[Disagreement]:
    """List where one flight and the others give clearly different parameters, the worst first.

    The separate fits are one Gauss-Newton step from the joint one. It is not for `jit`.
    """
    optimum, count = estimate.optimum, len(estimate.flights)
    if optimum is None or count < 2 or not np.isfinite(estimate.covariance).all():
        return []
    curvature, slope = sum_stretches(optimum, None)
    owner, names = np.asarray(optimum.likelihood.segments.flight)[:, None], estimate.model.names
    scale, found = np.asarray(estimate.model.parameters.sigma), []

    def fit(used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        information, gradient = (x / optimum.excess for x in sum_stretches(optimum, used))
        inverse = np.linalg.inv(information + curvature)
        step = -inverse @ (gradient + slope)
        return step[: len(names)], np.diagonal(inverse)[: len(names)]

    # Two flights differ from each other in the same way, so that is said once.
    for flight in range(count == 2, count):
        (alone, own_variance), (others, variance) = fit(owner == flight), fit(owner != flight)
        apart = np.abs(alone - others) / np.sqrt(own_variance + variance)
        for place in np.flatnonzero(apart > _APART):
            values = (
                float(estimate.values[place] + scale[place] * x[place]) for x in (alone, others)
            )
            found.append(
                Disagreement(flight, names[place], next(values), next(values), float(apart[place]))
            )
    return sorted(found, key=lambda each: -each.sigmas)
