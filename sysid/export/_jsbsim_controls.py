"""JSBSim's flight control system for an aircraft file: commands to surfaces, and the fuel burn."""

import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from jaxnav.aircraft import SURFACES, AircraftFile, Controls
from sysid.export._jsbsim_loads import DENSITY_RATIO, POSITIONS, throttle
from sysid.export._jsbsim_xml import POUND, Expression, element, function

_FULL_FLAP = math.radians(40)
_PENDING, _ADAMS_BASHFORTH_2 = "fcs/choose-integrators", 3
# The axis of each surface, and the sign of its moment for a positive command in JSBSim.
_STEERING = {"aileron": ("roll", 1), "elevator": ("pitch", -1), "rudder": ("yaw", -1)}


def flight_control(file: AircraftFile) -> Element:
    """Build a channel for each surface, one that drains the tanks, and one for the start."""
    channels = {surface: _surface(file, surface) for surface in SURFACES} | {"fuel": _drain(file)}
    built = (element("channel", *parts, name=name) for name, parts in channels.items())
    pending = element("property", _PENDING, value="1")
    return element("flight_control", pending, *filter(len, built), _integrators(), name="controls")


def trim_commands(file: AircraftFile, controls: Controls) -> dict[str, float]:
    """Return the values of JSBSim's commands that give these controls."""
    deflections, throttles = controls[: len(SURFACES)], controls[len(SURFACES) :]
    return {
        f"fcs/{surface}-cmd-norm": float(deflection) / _gearing(file, surface)
        for surface, deflection in zip(SURFACES, deflections, strict=True)
    } | {f"fcs/throttle-cmd-norm[{index}]": float(x) for index, x in enumerate(throttles)}


def _gearing(file: AircraftFile, surface: str) -> float:
    """Return the deflection at full command. Its sign makes the command act as JSBSim's do."""
    if surface not in _STEERING:
        return _FULL_FLAP
    axis, usual_sign = _STEERING[surface]
    is_reversed = usual_sign * getattr(file.aerodynamics, axis).get(surface, 0.0) < 0
    return math.radians(file.envelope.surface_limit_deg) * (-1 if is_reversed else 1)


def _surface(file: AircraftFile, surface: str) -> Iterator[Element]:
    command: Expression = f"fcs/{surface}-cmd-norm"
    if surface in _STEERING:
        command = ("sum", command, f"fcs/{_STEERING[surface][0]}-trim-cmd-norm")
    position = POSITIONS[surface]
    normalised = position.replace("-rad", "-norm")
    held = ("min", ("max", command, -1.0), 1.0)
    yield _assign(f"{surface}-travel", normalised, held)
    yield _assign(f"{surface}-angle", position, ("product", normalised, _gearing(file, surface)))
    if surface == "aileron":
        for name, left in ("travel", normalised), ("angle", position):
            right = left.replace("left", "right")
            yield _assign(f"right-aileron-{name}", right, ("product", left, -1.0))


def _drain(file: AircraftFile) -> Iterator[Element]:
    """Burn fuel from every tank, in proportion to its first contents."""
    tanks = [point.fuel_kg for point in file.mass.points if point.fuel_kg]
    flows: list[Expression] = [
        ("product", e.fuel_flow_kg_h, throttle(i)) for i, e in enumerate(file.engines)
    ]
    for index, fuel in enumerate(tanks):
        rate = ("product", -fuel / sum(tanks) / 3600 / POUND, DENSITY_RATIO, ("sum", *flows))
        yield _assign(
            f"tank-{index}-flow", f"propulsion/tank[{index}]/external-flow-rate-pps", rate
        )


def _integrators() -> Element:
    """Make the rotation second order, once. Euler's method takes damping from the Dutch roll."""
    choices = (
        _assign(
            f"{kind}-integrator", f"simulation/integrator/{kind}/rotational", _ADAMS_BASHFORTH_2
        )
        for kind in ("rate", "position")
    )
    done = _assign("integrators-chosen", _PENDING, 0)
    return element("channel", *choices, done, name="integrators", execute=_PENDING)


def _assign(name: str, output: str, expression: Expression) -> Element:
    parts = function(expression), element("output", output)
    return element("fcs_function", *parts, name=f"fcs/{name}")
