"""The signs of the controls, which differ from one recorder to the next."""

from collections.abc import Collection, Mapping
from typing import TypeVar

import numpy as np

from jaxnav.aircraft import FLOW_VARIABLES, Coefficients, parse_term
from jaxnav.arrays import Real, is_traced
from sysid.models._model import Model, Prior

ModelT = TypeVar("ModelT", bound=Model)

MAIN_TERMS = {
    "aileron": "roll.aileron",
    "elevator": "pitch.elevator",
    "rudder": "yaw.rudder",
    "flap": "lift.flap",
}
"""The term that tells each control's sign."""


def without_signs(model: ModelT, surfaces: Collection[str]) -> ModelT:
    """Centre the free terms of these surfaces on zero, with priors wide enough for either sign."""
    prior, names = model.parameters, [n for s in surfaces for n in find_control_terms(model, s)]
    wide = np.hypot(prior.sigma, 1.5 * prior.mean)
    return model.with_priors({name: Prior(0.0, wide[prior.index(name)]) for name in names})


def match_signs(model: ModelT, values: Mapping[str, Real]) -> ModelT:
    """Negate a surface's free terms if its main term has the other sign in `values`."""
    for surface, main in MAIN_TERMS.items():
        if main not in values or main not in model.names or is_traced(values[main]):
            continue
        means = dict(zip(model.names, model.parameters.mean, strict=True))
        if values[main] * means[main] < 0:
            terms = find_control_terms(model, surface)
            model = model.with_priors({name: Prior(-means[name]) for name in terms})
    return model


def find_control_terms(model: Model, surface: str) -> list[str]:
    """Name the free terms that change sign with a surface, but for any with bounds."""
    prior, found = model.parameters, []
    free = (prior.sigma > 0) & np.isinf(prior.lower) & np.isinf(prior.upper)
    for name, is_free in zip(model.names, free, strict=True):
        axis, _, term = name.partition(".")
        is_term = axis in (*Coefficients._fields, *"xyz")
        if is_free and is_term and parse_term(term, FLOW_VARIABLES).count(surface) % 2:
            found.append(name)
    return found
