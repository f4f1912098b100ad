"""The aerodynamics and the thrust of an aircraft file as JSBSim's functions, in its own units.

JSBSim's flow angles and wind axes are those at the centre of gravity, and ours are those at the
aerodynamic reference point. The flow is therefore worked out again, and forces are in body axes.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from jaxnav.aircraft import FLOW_VARIABLES, AircraftFile
from jaxnav.earth import SEA_LEVEL_DENSITY
from sysid.export._jsbsim_xml import (
    FOOT,
    POUND_FORCE,
    SLUG,
    Expression,
    element,
    function,
    location,
    polynomial,
)

POSITIONS = {
    "aileron": "fcs/left-aileron-pos-rad",
    "elevator": "fcs/elevator-pos-rad",
    "rudder": "fcs/rudder-pos-rad",
    "flap": "fcs/flap-pos-rad",
}
DENSITY_RATIO = ("product", "atmosphere/rho-slugs_ft3", SLUG / FOOT**3 / SEA_LEVEL_DENSITY)

_U, _V, _W, _SPEED = (f"aero/flow/{name}-fps" for name in ("u", "v", "w", "vt"))
_ALPHA, _BETA, _FORCE = "aero/flow/alpha-rad", "aero/flow/beta-rad", "aero/flow/qbar-area-lbs"
_ARM = tuple(f"aero/flow/arm-{axis}-ft" for axis in "xyz")
_VARIABLES = {name: f"aero/variable/{name}" for name in FLOW_VARIABLES} | POSITIONS
_SPAN, _CHORD = "metrics/bw-ft", "metrics/cbarw-ft"
_AIRSPEED_M_S = ("product", _SPEED, FOOT)


def throttle(engine: int) -> str:
    return f"fcs/throttle-pos-norm[{engine}]"


def aerodynamics(file: AircraftFile) -> Element:
    """Build the flow, the variables of the terms, the coefficients and the six axes, in order."""
    limits = map(element, ("min", "max"), file.envelope.alpha_limits_deg)
    steps = (*_flow(), *_variables(file), *_coefficients(file))
    loads = dict(zip("XYZ", _body_forces(file), strict=True)) | {
        axis.upper(): ("product", length, _coefficient(axis))
        for axis, length in (("roll", _SPAN), ("pitch", _CHORD), ("yaw", _SPAN))
    }
    axes = (
        element("axis", function(("product", _FORCE, load), f"aero/load/{axis}"), name=axis)
        for axis, load in loads.items()
    )
    return element(
        "aerodynamics",
        element("alphalimits", *limits, unit="DEG"),
        *(function(expression, name) for name, expression in steps),
        *axes,
    )


def _turning(rate: Sequence[str], axis: int) -> Expression:
    """Return one component of the rate's cross product with the arm of the reference point."""
    a, b = axis - 2, axis - 1
    return ("difference", ("product", rate[a], _ARM[b]), ("product", rate[b], _ARM[a]))


def _flow() -> Iterator[tuple[str, Expression]]:
    for arm, axis, sign in zip(_ARM, "xyz", (-1, 1, -1), strict=True):
        inches = ("difference", f"metrics/aero-rp-{axis}-in", f"inertia/cg-{axis}-in")
        yield arm, ("quotient", inches, sign * 12)
    rate = [f"velocities/{name}-rad_sec" for name in "pqr"]
    for index, (velocity, name) in enumerate(zip((_U, _V, _W), "uvw", strict=True)):
        yield velocity, ("sum", f"velocities/{name}-aero-fps", _turning(rate, index))
    yield _SPEED, ("max", ("sqrt", _sum_of_squares(_U, _V, _W)), 1e-3)
    yield _ALPHA, ("atan2", _W, _U)
    yield _BETA, ("atan2", _V, ("sqrt", _sum_of_squares(_U, _W)))
    yield _FORCE, ("product", 0.5, "atmosphere/rho-slugs_ft3", _SPEED, _SPEED, "metrics/Sw-sqft")


def _sum_of_squares(*parts: Expression) -> Expression:
    return ("sum", *(("product", part, part) for part in parts))


def _variables(file: AircraftFile) -> Iterator[tuple[str, Expression]]:
    least, greatest = map(math.radians, file.envelope.alpha_limits_deg)
    widest = math.radians(file.envelope.beta_limit_deg)
    yield _VARIABLES["alpha"], ("min", ("max", _ALPHA, least), greatest)
    yield _VARIABLES["beta"], ("min", ("max", _BETA, -widest), widest)
    rates: dict[str, Expression] = {name: f"velocities/{name}-aero-rad_sec" for name in "pqr"}
    rates["alpha_rate"] = _alpha_rate()
    for (name, rate), length in zip(rates.items(), (_SPAN, _CHORD, _SPAN, _CHORD), strict=True):
        yield _VARIABLES[name], ("quotient", ("product", 0.5, length, rate), _SPEED)
    rises = (_slipstream(e, i) for i, e in enumerate(file.engines) if e.kind == "slipstream")
    yield _VARIABLES["slipstream"], ("sum", *rises)


def _alpha_rate() -> Expression:
    """Add the reference point's own motion to JSBSim's rate. Both are one time step old."""
    turning = [f"accelerations/{name}dot-rad_sec2" for name in "pqr"]
    across = ("product", _U, _turning(turning, 2)), ("product", _W, _turning(turning, 0))
    added = ("quotient", ("difference", *across), ("max", _sum_of_squares(_U, _W), 1 / FOOT**2))
    return ("sum", "aero/alphadot-rad_sec", added)


def _coefficient(axis: str) -> str:
    return f"aero/coefficient/{axis}"


def _coefficients(file: AircraftFile) -> Iterator[tuple[str, Expression]]:
    table = file.aerodynamics
    found = {axis: polynomial(x, _VARIABLES) for axis, x in table if isinstance(x, dict)}
    if table.lift is not None:
        excess = ("difference", _coefficient("lift"), table.lift_at_least_drag or 0.0)
        # The drag moves to the end, because it needs the lift.
        found["drag"] = (
            "sum",
            found.pop("drag"),
            ("product", table.induced_drag or 0.0, excess, excess),
        )
    return ((_coefficient(axis), expression) for axis, expression in found.items())


def _body_forces(file: AircraftFile) -> tuple[Expression, ...]:
    """Return the coefficients of the force along the body axes."""
    if file.aerodynamics.lift is None:
        return tuple(map(_coefficient, "xyz"))
    drag, side, lift = map(_coefficient, ("drag", "side", "lift"))
    cos_alpha, sin_alpha, cos_beta, sin_beta = (
        (ratio, angle) for angle in (_ALPHA, _BETA) for ratio in ("cos", "sin")
    )
    backward = ("sum", ("product", drag, cos_beta), ("product", side, sin_beta))
    return (
        ("difference", ("product", lift, sin_alpha), ("product", backward, cos_alpha)),
        ("difference", ("product", side, cos_beta), ("product", drag, sin_beta)),
        ("difference", 0.0, ("product", backward, sin_alpha), ("product", lift, cos_alpha)),
    )


def _setting(index: int) -> dict[str, Expression]:
    return {"throttle": throttle(index), "airspeed": _AIRSPEED_M_S, "density_ratio": DENSITY_RATIO}


def _slipstream(engine: Any, index: int) -> Expression:
    flux = ("product", 0.5 * SEA_LEVEL_DENSITY, DENSITY_RATIO, ("pow", _AIRSPEED_M_S, 3))
    power = polynomial(engine.power_w, _setting(index))
    return ("sum", engine.offset, ("quotient", ("product", engine.gain_per_m2, power), flux))


def _thrust_n(engine: Any, index: int) -> Expression:
    if engine.kind == "polynomial":
        return polynomial(engine.thrust_n, _setting(index))
    power = engine.power_w * engine.efficiency
    speed = ("sqrt", _sum_of_squares(_AIRSPEED_M_S, power / engine.static_thrust_n))
    return ("quotient", ("product", power, throttle(index), DENSITY_RATIO), speed)


def thrust(file: AircraftFile) -> Element:
    """Build an external force for each engine's thrust, which none of JSBSim's engines can give."""
    forces = (
        element(
            "force",
            function(("quotient", _thrust_n(engine, index), POUND_FORCE)),
            location(engine.position_m),
            element("direction", *map(element, "xyz", (1, 0, 0))),
            name=f"thrust-{index}",
            frame="BODY",
        )
        for index, engine in enumerate(file.engines)
        if engine.kind != "slipstream"
    )
    return element("external_reactions", *forces)
