"""Where a search starts if nothing but the priors is known."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from sysid.data import FlightData
from sysid.estimators._estimate import Estimate
from sysid.estimators._methods import EquationError
from sysid.estimators._search import identify
from sysid.models import MAIN_TERMS, Model, Prior

_DELAY_NAMES = "surface_delay_s", "surface_delay"
_TRIED_DELAYS = 0.15, 0.3
_FIRST_STEPS, _FEW_STEPS = 8, 3
# Gusts put errors into the path's flow angles, which shrink these terms towards zero. One that
# keeps less than this share of its prior's mean shows it.
_FLOW_TERMS, _SHRUNK = ("lift.alpha", "pitch.alpha", "side.beta", "yaw.beta"), 0.4
# A delay that is wrong by half a period can fit best, but turns these terms round.
_DAMPING_TERMS = "roll.p", "pitch.q"
_ALWAYS_FREE = *MAIN_TERMS.values(), "thrust.level"


def find_start(
    model: Model,
    flights: FlightData | Sequence[FlightData],
    *,
    priors: Sequence[Mapping[str, Prior]] | None = None,
) -> Estimate:
    """Find a `start` for `identify` by equation error. The arguments are those of `identify`.

    Several delays are tried, since half a period looks like the other sign. A longer one is
    taken only if roll and pitch stay damped. Where gusts spoil equation error, it gives only the
    constant terms and the controls' main ones, and all else starts from its prior.
    """

    def descend(model: Model, start: Estimate | None, steps: int) -> Estimate:
        method = EquationError()
        return identify(model, flights, method, priors=priors, start=start, iterations=steps)

    tried = [descend(model, None, _FIRST_STEPS)]
    is_delay = np.isin(model.names, _DELAY_NAMES) & (model.parameters.sigma > 0)
    for delay in _TRIED_DELAYS if is_delay.any() else ():
        moved = np.where(is_delay, delay, tried[0].values)
        tried.append(descend(model, dataclasses.replace(tried[0], values=moved), _FEW_STEPS))  # type: ignore[arg-type]
    dampings = [name for name in _DAMPING_TERMS if name in model.names]
    damped = [each for each in tried[1:] if all(each[name][0] < 0 for name in dampings)]
    best = min([tried[0], *damped], key=_get_cost)
    best = best if best is tried[0] else descend(model, best, _FIRST_STEPS)

    means = dict(zip(model.names, model.parameters.mean, strict=True))
    if all(best[n][0] * means[n] >= _SHRUNK * means[n] ** 2 for n in _FLOW_TERMS if n in means):
        return best
    held = {n: x for n, x in means.items() if n not in _ALWAYS_FREE and not n.endswith(".zero")}
    held |= {name: np.nan_to_num(best[name][0]) for name in _DELAY_NAMES if name in means}
    # The sensors' errors and the trim offsets take up what the held terms get wrong.
    return dataclasses.replace(descend(model.fix(held), None, _FEW_STEPS), flights=())


def _get_cost(estimate: Estimate) -> float:
    assert estimate.optimum is not None
    return float(np.nan_to_num(estimate.optimum.cost, nan=np.inf))
