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
    priors = {
        name: Prior(0.0, np.hypot(prior.sigma, 1.5 * prior.mean))
        for surface in surfaces
        for name, prior in find_control_terms(model, surface).items()
    }
    return model.with_priors(priors)


def match_signs(model: ModelT, values: Mapping[str, Real]) -> ModelT:
    """Turn a surface's free terms round, if its main term has the other sign in `values`."""
    for surface, main in MAIN_TERMS.items():
        if main not in values or main not in model.names or is_traced(values[main]):
            continue
        if values[main] * model.parameters[main].mean < 0:
            terms = find_control_terms(model, surface)
            model = model.with_priors({name: Prior(-prior.mean) for name, prior in terms.items()})
    return model


def find_control_terms(model: Model, surface: str) -> dict[str, Prior]:
    """Return the free terms that change sign with a surface, but for any with bounds."""
    found = {}
    for name in model.names:
        (axis, _, term), prior = name.partition("."), model.parameters[name]
        is_free = prior.sigma > 0 and np.isinf([prior.lower, prior.upper]).all()
        is_term = axis in (*Coefficients._fields, *"xyz")
        if is_free and is_term and parse_term(term, FLOW_VARIABLES).count(surface) % 2:
            found[name] = prior
    return found
