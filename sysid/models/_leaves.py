"""The model whose parameters are numbers of an `Aircraft` itself."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav import InputError
from jaxnav.aircraft import (
    DELTA_NAMES,
    FLOW_VARIABLES,
    Aircraft,
    DeltaModel,
    Polynomial,
    format_term,
    parse_term,
)
from jaxnav.arrays import Real, array_module
from jaxnav.commands import suggestion
from jaxnav.kernels import freeze_functions
from sysid.models._model import Model, Parameters, Prior


class LeafModel(Model):
    """A model whose parameters are chosen numbers of an aircraft, as `Model.of` returns it.

    Attributes:
        base: The aircraft whose numbers the parameters replace.
        places: For each parameter, its leaf in `base` and its place in that flattened leaf.
    """

    base: Aircraft
    places: tuple[tuple[int, int], ...] = eqx.field(static=True)

    def aircraft(self, values: Float[Array, " parameters"]) -> Aircraft:
        """Return `base` with these values in it."""
        leaves, structure = jax.tree.flatten(self.base)
        owners, offsets = np.reshape(self.places, (-1, 2)).T
        numpy = array_module(values, leaves)
        for owner in np.unique(owners):
            flat, own = numpy.ravel(leaves[owner]), np.flatnonzero(owners == owner)
            order = np.arange(len(flat))
            order[offsets[own]] = len(flat) + own
            merged = numpy.concatenate([flat, numpy.asarray(values)])[order]
            leaves[owner] = merged.reshape(jnp.shape(leaves[owner]))
        return jax.tree.unflatten(structure, leaves)


def leaf_values(aircraft: Aircraft) -> dict[str, Real]:
    """List every number of an aircraft, by the name under which `Model.of` frees it.

    Aerodynamic terms are named as in the file, like `lift.alpha` and `induced_drag`, and the
    Δ-coefficients like `delta.lift_alpha`. All else goes by its attributes, like
    `engines[0].position[2]`.
    """
    leaves = [array_module(x).ravel(x) if _is_real(x) else x for x in jax.tree.leaves(aircraft)]
    return {name: leaves[owner][offset] for name, (owner, offset) in _places(aircraft).items()}


def free_leaves(aircraft: Aircraft, priors: Mapping[str, Prior]) -> LeafModel:
    """Do the work of `Model.of`."""
    respelt = {}
    for key, prior in priors.items():
        aircraft, name = _make_room(aircraft, key)
        respelt[name] = prior
    places, values, chosen = _places(aircraft), leaf_values(aircraft), {}
    for key, prior in respelt.items():
        starts = f"{key}.", f"{key}["
        names = [name for name in places if name == key or name.startswith(starts)]
        if not names:
            raise InputError(f"The aircraft has no number '{key}'. {suggestion(key, places)}")
        if not isinstance(prior, Prior):
            raise InputError(f"'{key}': give a Prior(mean, sigma), not {prior!r:.40}.")
        for name in names:
            chosen[name] = prior if prior.mean is not None else prior._replace(mean=values[name])
    if not chosen:
        raise InputError("priors: name at least one number of the aircraft, like 'lift.alpha'.")
    base = freeze_functions(aircraft)
    places = _places(base)
    return LeafModel(Parameters.of(chosen), base, tuple(places[name] for name in chosen))


def _make_room(aircraft: Aircraft, key: str) -> tuple[Aircraft, str]:
    """Add the Δ-model, lag or term that `key` names, if it is absent. Also respell the key."""
    axis, _, term = key.partition(".")
    if axis == "delta" and aircraft.delta is None:
        return aircraft.with_delta(DeltaModel.of()), key
    if key == "surface_lag" and aircraft.surface_lag is None:
        return dataclasses.replace(aircraft, surface_lag=0.0), key
    polynomial = getattr(aircraft.aerodynamics, axis, None)
    if not (term and isinstance(polynomial, Polynomial)):
        return aircraft, key
    try:
        factors = parse_term(term, FLOW_VARIABLES)
    except ValueError as error:
        raise InputError(f"'{key}': {error}") from None
    if factors not in polynomial.terms:
        longer = array_module(polynomial).append(polynomial.coefficients, 0.0)
        changed = {axis: Polynomial((*polynomial.terms, factors), longer)}
        aerodynamics = dataclasses.replace(aircraft.aerodynamics, **changed)
        aircraft = aircraft.with_aerodynamics(aerodynamics)
    return aircraft, f"{axis}.{format_term(factors)}"


def _places(aircraft: Aircraft) -> dict[str, tuple[int, int]]:
    def is_named(node: Any) -> bool:
        return isinstance(node, Polynomial | DeltaModel)

    places: dict[str, tuple[int, int]] = {}
    # Each of these two kinds has one leaf, so the nodes are counted like the leaves.
    for owner, (path, node) in enumerate(jax.tree.leaves_with_path(aircraft, is_named)):
        name = jax.tree_util.keystr(path).removeprefix(".")
        if isinstance(node, Polynomial):
            names = [f"{name}.{format_term(term)}" for term in node.terms]
        elif isinstance(node, DeltaModel):
            names = [f"{name}.{each}" for each in DELTA_NAMES]
        elif _is_real(node):
            size = math.prod(jnp.shape(node))
            names = [f"{name}[{i}]" for i in range(size)] if jnp.ndim(node) else [name]
        else:
            continue
        if name.count(".") == 1 and (isinstance(node, Polynomial) or not jnp.ndim(node)):
            names = [each.removeprefix("aerodynamics.") for each in names]
        places |= {each: (owner, offset) for offset, each in enumerate(names)}
    return places


def _is_real(leaf: Any) -> bool:
    return isinstance(leaf, float) or eqx.is_inexact_array(leaf)
