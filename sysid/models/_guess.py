"""The terms and the thrust of a guessed aircraft, in the form of an `AirframeModel`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxnav.aircraft import (
    FLOW_VARIABLES,
    Aircraft,
    AircraftFile,
    EngineSetting,
    Flow,
    Polynomial,
    WindAxes,
    format_term,
    parse_term,
)
from jaxnav.arrays import call_in_float64
from jaxnav.earth import SEA_LEVEL_DENSITY, STANDARD_GRAVITY
from sysid.models._airframe import AXES, THRUST_SHAPE, AirframeModel, Condition, respell

_BODY_AXES = {"drag": "x", "side": "y", "lift": "z"}
# Terms in other axes are matched within these radians, or dimensionless rates, of cruise.
_RANGES = dict.fromkeys(FLOW_VARIABLES, 0.1) | {"p": 0.04, "r": 0.04, "alpha": 0.07}
_RANGES |= {"q": 0.005, "alpha_rate": 0.005}
_POINTS = 1000


def needs_conversion(file: AircraftFile) -> bool:
    """Tell whether a file has its forces in body axes, or terms in the slipstream."""
    return file.aerodynamics.lift is None or any(e.kind == "slipstream" for e in file.engines)


def list_terms(file: AircraftFile, aircraft: Aircraft, usual: Condition) -> dict[str, float]:
    """Return the guess's own terms, or those in wind axes that act most like them."""
    table = file.aerodynamics
    if needs_conversion(file):
        return _convert_terms(file, aircraft, usual)
    terms = {respell(f"{a}.{t}"): x for a in AXES for t, x in getattr(table, a).items()}
    polar = {"induced_drag": table.induced_drag, "lift_at_least_drag": table.lift_at_least_drag}
    return terms | {name: value for name, value in polar.items() if value is not None}


def match_thrust(model: AirframeModel, aircraft: Aircraft) -> dict[str, float]:
    """Return the thrust curve that comes closest to the aircraft's own engines, if they push."""
    usual, engines = model.usual, aircraft.engines
    throttle, share = (grid.ravel() for grid in np.mgrid[0.1:1:10j, 0.8:1.2:5j])
    setting = EngineSetting(throttle, share * usual.airspeed, usual.density_ratio)  # type: ignore[arg-type]
    # Some engines push by taking drag away.
    cruise = _find_cruise(aircraft, usual)
    blown = cruise | {"slipstream": sum(engine.slipstream(setting) for engine in engines)}
    saved = _evaluate(aircraft, cruise)["drag"] - _evaluate(aircraft, blown)["drag"]
    thrust = saved * share**2 * _find_force(aircraft, usual)
    thrust = (thrust + sum(call_in_float64(e.thrust, setting) for e in engines)) / len(engines)
    if not np.any(thrust):
        return {}
    each_alone = (dict.fromkeys(THRUST_SHAPE, 0.0) | {name: 1.0} for name in THRUST_SHAPE)
    curves = (Polynomial.parse(model.thrust_terms(x), EngineSetting._fields) for x in each_alone)  # type: ignore[arg-type]
    shapes = np.transpose([curve(setting) for curve in curves])
    return dict(zip(THRUST_SHAPE, np.linalg.lstsq(shapes, thrust)[0], strict=True))


def _convert_terms(file: AircraftFile, aircraft: Aircraft, usual: Condition) -> dict[str, float]:
    """Regress each coefficient on its own terms without the slipstream, and drag on a polar."""
    random, cruise = np.random.default_rng(0), _find_cruise(aircraft, usual)
    flow = {n: x + _RANGES[n] * random.uniform(-1, 1, _POINTS) for n, x in cruise.items()}
    setting = EngineSetting(usual.throttle, usual.airspeed, usual.density_ratio)  # type: ignore[arg-type]
    blown = {"slipstream": sum(engine.slipstream(setting) for engine in aircraft.engines)}
    wanted = _evaluate(aircraft, flow | blown)
    # What the slipstream takes off the drag is thrust.
    wanted["drag"] = _evaluate(aircraft, flow | {"slipstream": 0.0})["drag"]

    terms: dict[str, float] = {}
    for axis in AXES:
        table = getattr(file.aerodynamics, axis, None)
        table = getattr(file.aerodynamics, _BODY_AXES[axis]) if table is None else table
        factors = (parse_term(term, FLOW_VARIABLES) for term in ["zero", *table])
        kept = [tuple(factor for factor in each if factor != "slipstream") for each in factors]
        columns = {
            f"{axis}.{format_term(each)}": math.prod(
                (flow[n] for n in each), start=np.ones(_POINTS)
            )
            for each in kept
            if not (axis == "drag" and set(each) == {"alpha"})
        }
        if axis == "drag":
            columns |= {"slope": wanted["lift"], "induced_drag": wanted["lift"] ** 2}
        found = np.linalg.lstsq(np.transpose(list(columns.values())), wanted[axis])[0]
        terms |= dict(zip(columns, map(float, found), strict=True))
    slope, induced = terms.pop("slope"), terms.pop("induced_drag")
    if induced < 1e-3:
        at_zero = float(_evaluate(aircraft, cruise | {"alpha": 0.0})["lift"])
        terms["drag.zero"] += slope * at_zero
        return terms | {"drag.alpha": slope * terms.get("lift.alpha", 0.0)}
    least = -slope / (2 * induced)
    terms["drag.zero"] -= induced * least**2
    return terms | {"induced_drag": induced, "lift_at_least_drag": least}


def _find_force(aircraft: Aircraft, usual: Condition) -> float:
    """Return the dynamic pressure times the wing area."""
    pressure = SEA_LEVEL_DENSITY * usual.density_ratio * usual.airspeed**2 / 2
    return float(pressure * aircraft.wing_area)


def find_level_lift(aircraft: Aircraft, usual: Condition) -> float:
    """Return the lift coefficient that carries the aircraft in its usual condition."""
    weight = aircraft.weight_and_balance.moments[0] * STANDARD_GRAVITY
    return float(weight / _find_force(aircraft, usual))


def _find_cruise(aircraft: Aircraft, usual: Condition) -> dict[str, float]:
    still, alpha = dict.fromkeys(FLOW_VARIABLES, 0.0), np.linspace(-0.1, 0.2, 61)
    missing = _evaluate(aircraft, still | {"alpha": alpha})["lift"] - find_level_lift(
        aircraft, usual
    )
    return still | {"alpha": alpha[np.argmin(np.abs(missing))]}


def _evaluate(aircraft: Aircraft, flow: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Return the six coefficients in wind axes."""
    alpha, beta = flow["alpha"], flow["beta"]
    axes = WindAxes(1.0, 1.0, np.cos(alpha), np.sin(alpha), np.cos(beta), np.sin(beta))  # type: ignore[arg-type]
    return aircraft.aerodynamics.coefficients(Flow(**flow, axes=axes))._asdict()  # type: ignore[arg-type]
