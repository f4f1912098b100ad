"""From an aircraft model back to the content of an aircraft file."""

import contextlib
import dataclasses
from typing import Any

import jax
import numpy as np
import scipy.optimize
from jaxtyping import Float

from jaxnav._errors import InputError
from jaxnav.aircraft import _schema as schema
from jaxnav.aircraft._aerodynamics import Aerodynamics, BodyAxesAerodynamics, WindAxesAerodynamics
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._delta import DELTA_NAMES
from jaxnav.aircraft._mass import WeightAndBalance, point_moments
from jaxnav.aircraft._polynomial import Polynomial, format_term
from jaxnav.aircraft._propulsion import Engine, PolynomialEngine, PropellerEngine, SlipstreamEngine
from jaxnav.arrays import correlation_matrix, is_traced
from jaxnav.files._schema import validate

Content = dict[str, Any]

_DIGITS = 13
# What rounding to float32 can do to the moments of the fuel.
_ROUNDING = 1e-5
_KEEP_LEAVES = "Keep its numbers with equinox.tree_serialise_leaves."


def describe_aircraft(aircraft: Aircraft) -> schema.AircraftFile:
    """Return the content of a file for this aircraft. It is the inverse of `build_aircraft`.

    The IMU becomes the datum, and `delta_root` the table `uncertainty`. A propeller gets its useful
    power as `power_w`, with an `efficiency` of 1. A Δ-model is added to the terms: its moments
    always, its forces in wind axes only, and its thrust to `polynomial` engines only.

    Raises:
        InputError: If a file cannot hold the aircraft exactly. That is so for aerodynamics or
            engines of other classes, a batch of aircraft, values that a file refuses, and
            Δ-coefficients for which the aircraft's axes or engines have no term.
    """
    if not isinstance(aircraft, Aircraft):
        raise InputError(f"aircraft: give an Aircraft, not {aircraft!r:.40}.")
    source = f"No file can hold the aircraft '{aircraft.name}'"
    try:
        _check_kinds(aircraft)
        content = _content(jax.tree.map(lambda leaf: np.asarray(leaf, float), aircraft))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return validate(schema.AircraftFile, _plain(content), source)


def _check_kinds(aircraft: Aircraft) -> None:
    if is_traced(aircraft):
        raise InputError("it is being traced. Do this outside jit, vmap and grad.")
    if type(aircraft.aerodynamics) not in (WindAxesAerodynamics, BodyAxesAerodynamics):
        kind = type(aircraft.aerodynamics).__name__
        raise InputError(f"its aerodynamics are a {kind}, not polynomials. {_KEEP_LEAVES}")
    for engine in aircraft.engines:
        if type(engine) not in (PropellerEngine, PolynomialEngine, SlipstreamEngine):
            raise InputError(f"files have no engine like {type(engine).__name__}. {_KEEP_LEAVES}")
    for path, leaf in jax.tree.leaves_with_path(aircraft):
        place = jax.tree_util.keystr(path).lstrip(".")
        if not np.isfinite(leaf).all():
            raise InputError(f"{place} is not finite. Check the computation that gave it.")
        if np.ndim(leaf) > _rank(place):
            raise InputError(f"{place} has the shape {np.shape(leaf)} of a batch. Pick one member.")
    if aircraft.added_thrust is not None and aircraft.added_thrust != 0:
        raise InputError("it has an added_thrust. Set that to None.")


def _rank(place: str) -> int:
    """Return the number of axes that a leaf has in a single aircraft."""
    name = place.partition("[")[0] if place.endswith("]") else place
    name = name.rpartition(".")[2]
    if name in ("delta_root", "moments_per_kg_at_points"):
        return 2
    vectors = ("aerodynamic_reference", "alpha_limits", "coefficients", "position", "values")
    return int(name in vectors or name.startswith(("moments", "point_")))


def _content(aircraft: Aircraft) -> Content:
    aerodynamics = _aerodynamics(aircraft.aerodynamics)
    engines = [_engine(engine) for engine in aircraft.engines]
    if aircraft.delta is not None:
        _add_delta(np.asarray(aircraft.delta.values), aerodynamics, engines)
    root = aircraft.delta_root
    return {
        "format_version": schema.AIRCRAFT_FORMAT_VERSION,
        "name": aircraft.name,
        "geometry": {
            "wing_area_m2": aircraft.wing_area,
            "span_m": aircraft.span,
            "chord_m": aircraft.chord,
            "aerodynamic_reference_m": aircraft.aerodynamic_reference,
        },
        "envelope": {
            "cruise_airspeed_m_s": aircraft.cruise_airspeed,
            "alpha_limits_deg": np.degrees(aircraft.alpha_limits),
            "beta_limit_deg": np.degrees(aircraft.beta_limit),
            "surface_limit_deg": np.degrees(aircraft.surface_limit),
        },
        "mass": _mass(aircraft.weight_and_balance),
        "aerodynamics": aerodynamics,
        "engines": engines,
        "controls": {
            "surface_delay_s": aircraft.surface_delay,
            "surface_lag_s": aircraft.surface_lag or None,
            "engine_lag_s": aircraft.engine_lag,
        },
        "uncertainty": None if root is None else _uncertainty(np.asarray(root @ root.T)),
    }


def _plain(part: Any) -> Any:
    """Turn arrays into lists, and drop the last digits, which hold only conversions' rounding."""
    if isinstance(part, dict):
        return {key: _plain(value) for key, value in part.items() if value is not None}
    if isinstance(part, str | int):
        return part
    if isinstance(part, list) or np.ndim(part):
        return list(map(_plain, part))
    return float(f"{part:.{_DIGITS}g}") + 0.0


def _terms(polynomial: Polynomial) -> Content:
    terms: Content = {}
    for factors, coefficient in zip(polynomial.terms, polynomial.coefficients, strict=True):
        _add_term(terms, format_term(sorted(factors)), coefficient)
    return terms


def _add_term(terms: Content, name: str, value: Any) -> None:
    terms[name] = terms.get(name, 0.0) + value


def _aerodynamics(model: Aerodynamics) -> Content:
    parts = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
    return {name: _terms(x) if isinstance(x, Polynomial) else x for name, x in parts.items()}


def _engine(engine: Engine) -> Content:
    common = {"position_m": engine.position, "fuel_flow_kg_h": engine.full_fuel_flow * 3600}
    if isinstance(engine, PropellerEngine):
        power = {"power_w": engine.useful_power, "efficiency": 1.0}
        return common | power | {"kind": "propeller", "static_thrust_n": engine.static_thrust}
    if isinstance(engine, PolynomialEngine):
        return common | {"kind": "polynomial", "thrust_n": _terms(engine.polynomial)}
    assert isinstance(engine, SlipstreamEngine)
    rise = {"offset": engine.offset, "gain_per_m2": engine.gain}
    return common | rise | {"kind": "slipstream", "power_w": _terms(engine.power)}


def _add_delta(
    delta: Float[np.ndarray, " 24"], aerodynamics: Content, engines: list[Content]
) -> None:
    """Add each Δ-coefficient to its term. In wind axes that gives the drag of (4-1) exactly."""
    homeless = []
    for name, value in zip(DELTA_NAMES, delta, strict=True):
        axis, _, term = name.partition("_")
        if not value:
            continue
        if name in aerodynamics:
            _add_term(aerodynamics, name, value)
        elif axis in aerodynamics:
            _add_term(aerodynamics[axis], term, value)
        elif axis == "thrust" and all("thrust_n" in engine for engine in engines):
            for engine in engines:
                _add_term(engine["thrust_n"], term, value)
        else:
            homeless.append(name)
    if homeless:
        raise InputError(
            f"it has no terms for the Δ-coefficients {', '.join(homeless)}. Forces need wind axes, "
            "thrust needs polynomial engines, and an engine has no moments of its own. Set them "
            "to zero, or save the aircraft without its Δ-model."
        )


def _mass(whole: WeightAndBalance) -> Content:
    per_kg, fuel = np.asarray(whole.moments_per_kg_at_points), _fuel_at_points(whole)
    masses = np.asarray(whole.point_masses)
    body = _body(whole.moments - per_kg @ fuel)
    # Changed moments may leave no possible body without the points. The body then keeps them.
    listed = np.zeros_like(masses)
    if (masses >= 0).all() and masses.sum() < body["mass_kg"]:
        with contextlib.suppress(InputError):
            lighter = _body(whole.moments - per_kg @ (fuel + masses))
            validate(schema.Mass, _plain(lighter), "")
            body, listed = lighter, masses
    points = [
        {"name": name, "position_m": per_kg[1:4, i], "mass_kg": listed[i], "fuel_kg": fuel[i]}
        | {f"{kind}_sigma_kg": sigmas[i] for kind, sigmas in whole.point_sigmas.items()}
        for i, name in enumerate(whole.point_names)
    ]
    return body | {"points": points}


def _body(moments: Any) -> Content:
    mass = moments[0]
    if mass <= 0:
        raise InputError(f"without its fuel it weighs {mass:g} kg. Check weight_and_balance.")
    centre = moments[1:4] / mass
    inertia = moments[4:] - mass * np.array(point_moments(*centre)[4:])
    inertia = np.where(np.abs(inertia) < 10.0**-_DIGITS * np.abs(moments[4:]).max(), 0.0, inertia)
    return {
        "mass_kg": mass,
        "centre_of_gravity_m": centre.round(_DIGITS),
        "inertia_kg_m2": dict(zip(schema.Inertia.model_fields, inertia, strict=True)),
    }


def _fuel_at_points(whole: WeightAndBalance) -> Float[np.ndarray, " points"]:
    """Share out the fuel among the points so that it has the moments that the model burns."""
    per_kg = np.asarray(whole.moments_per_kg_at_points)
    wanted = np.asarray(whole.fuel_mass * whole.moments_per_kg_of_fuel)
    at_positions = np.reshape([point_moments(*x) for x in per_kg[1:4].T], (-1, 10)).T
    fuel = np.zeros(per_kg.shape[1])
    if wanted.any() and fuel.size:
        fuel = scipy.optimize.nnls(at_positions, wanted)[0]
        fuel[fuel < 1e-7 * fuel.sum()] = 0.0
    for found, given in (at_positions, per_kg), (at_positions @ fuel, wanted):
        if np.abs(found - given).max(initial=0) > _ROUNDING * np.abs(given).max(initial=0):
            raise InputError(
                "the moments of its fuel or its points are not those of masses at the points. "
                "Leave weight_and_balance.moments_per_kg_of_fuel and _at_points unchanged."
            )
    return fuel


def _uncertainty(covariance: Float[np.ndarray, "24 24"]) -> Content:
    sigma = np.sqrt(np.diagonal(covariance))
    kept = np.flatnonzero(sigma)
    names = [DELTA_NAMES[index] for index in kept]
    correlation = correlation_matrix(covariance)[np.ix_(kept, kept)].round(_DIGITS - 3)
    independent = np.array_equal(correlation, np.eye(len(kept)))
    return {
        "sigma": dict(zip(names, sigma[kept], strict=True)),
        "correlation": {} if independent else dict(zip(names, correlation, strict=True)),
    }
