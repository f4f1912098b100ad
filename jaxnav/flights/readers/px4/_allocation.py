"""The surfaces and throttles of a PX4 log with control allocation, from its CA_* parameters."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from jaxnav.flights._columns import throttle_columns
from jaxnav.flights._unknown_columns import warn_of_unknown
from jaxnav.flights.readers._messages import ABSENT, Columns, Message, fastest, held
from jaxnav.flights.readers._recording import Signal
from jaxnav.flights.readers._servos import FULL_DEFLECTION, Servo, motor_columns, surface_columns
from jaxnav.flights.readers.px4._pins import (
    FIRST_MOTOR,
    FIRST_SERVO,
    actuators_from_pins,
    warn_of_sticks_passed_through,
    warn_of_unassigned_pins,
)
from jaxnav.flights.readers.px4._ulog import Px4Log
from jaxnav.flights.readers.px4._vtol import Vtol

_MOST_SERVOS, _MOST_MOTORS = 16, 12
# The values of CA_SV_CSn_TYPE.
_FLAPS = (9, 10)
_FLAPERONS = (1, 2, 12)  # left and right ailerons, and custom surfaces
_WITHOUT_TORQUE = (*_FLAPS, 11, 16, 17, 18)  # also airbrakes, a steered wheel and spoilers

_AXES = {"aileron": (0, 1), "elevator": (1, 1), "rudder": (2, 1)}
"""The axis of PX4's torque that each surface acts about, and the sign."""
_TAILSITTER_AXES = {"aileron": (2, -1), "elevator": (1, 1), "rudder": (0, 1)}


def allocated_controls(path: Path, log: Px4Log, vtol: Vtol | None) -> Columns:
    get = log.parameters.get
    outputs = _actuators(log.topics.get("actuator_servos", ABSENT), FIRST_SERVO, _MOST_SERVOS)
    outputs |= _actuators(log.topics.get("actuator_motors", ABSENT), FIRST_MOTOR, _MOST_MOTORS)
    # The tilt servos follow the surfaces, so the count leaves them out.
    surfaces = range(min(int(get("CA_SV_CS_COUNT", 0)), _MOST_SERVOS))
    if (surfaces and FIRST_SERVO not in outputs) or FIRST_MOTOR not in outputs:
        outputs = actuators_from_pins(path, log) | outputs

    axes = _TAILSITTER_AXES if vtol is Vtol.TAILSITTER else _AXES
    effects = {i: _effects(log.parameters, i, axes) for i in surfaces}
    positions = {i: outputs[FIRST_SERVO + i] for i in surfaces if FIRST_SERVO + i in outputs}
    columns = surface_columns([Servo(positions[i], effects[i]).limited() for i in positions])
    demand = log.topics.get(f"vehicle_torque_setpoint{'[1]' if vtol else ''}", ABSENT)
    for surface, (axis, sign) in axes.items():
        if (name := f"{surface}_rad") in columns and demand.has(f"xyz[{axis}]"):
            weights = np.array([effects[i][surface] for i in positions])
            trims = np.array([get(f"CA_SV_CS{i}_TRIM", 0.0) for i in positions])
            torque = demand.signal(f"xyz[{axis}]", sign)
            share = np.clip((torque.values + weights @ trims) / abs(weights).sum(), -1, 1)
            demanded = torque._replace(values=share * FULL_DEFLECTION)
            # By default the demand is logged five times as often as the servos.
            if _follows(columns[name], demanded):
                columns |= fastest([{name: columns[name]}, {name: demanded}])
    columns |= surface_columns(_flaps(log, positions))

    forward = [FIRST_MOTOR + i for i in _forward_motors(path, log.parameters, vtol)]
    columns |= motor_columns([outputs[motor] for motor in forward if motor in outputs])

    missing = [
        f"{surface}_rad"
        for surface in ("aileron", "elevator")
        if f"{surface}_rad" not in columns and any(each[surface] for each in effects.values())
    ]
    if not any(motor in outputs for motor in forward):
        missing += throttle_columns(len(forward))
    reason = "the pins of some servos or motors cannot be found from PWM_MAIN_* and PWM_AUX_*"
    warn_of_unassigned_pins(path, log, reason, missing)
    warn_of_sticks_passed_through(path, log, list(columns))
    return columns


def _actuators(topic: Message, first: int, most: int) -> dict[int, Signal]:
    fields = {first + i: f"control[{i}]" for i in range(most)}
    return {key: topic.signal(field) for key, field in fields.items() if topic.has(field)}


def _effects(
    parameters: Mapping[str, float], servo: int, axes: Mapping[str, tuple[int, int]]
) -> dict[str, float]:
    """PX4 ignores the torques of some types, which may be left over from an earlier setup."""
    if parameters.get(f"CA_SV_CS{servo}_TYPE") in _WITHOUT_TORQUE:
        return dict.fromkeys(axes, 0.0)
    torque = [parameters.get(f"CA_SV_CS{servo}_TRQ_{axis}", 0.0) for axis in "RPY"]
    return {surface: sign * torque[axis] for surface, (axis, sign) in axes.items()}


def _follows(surface: Signal, demand: Signal) -> bool:
    """False where slew limits, saturation or another mixing stand between the two."""
    error = surface.values - held(demand, surface.times)
    known = np.isfinite(error)
    if not known.any():
        return False
    return bool(np.sqrt(np.mean(error[known] ** 2)) < 0.2 * np.std(surface.values[known]))


def _flaps(log: Px4Log, positions: Mapping[int, Signal]) -> list[Servo]:
    """Servos whose position is the flap command times the size of CA_SV_CSn_FLAP."""
    get = log.parameters.get
    kinds = {i: get(f"CA_SV_CS{i}_TYPE") for i in positions}
    travels = {
        i: position._replace(values=position.values - get(f"CA_SV_CS{i}_TRIM", 0.0))
        for i, position in positions.items()
    }
    flaps = [_flap(log, i, travels[i]) for i in positions if kinds[i] in _FLAPS]
    flaperons = [i for i in positions if kinds[i] in _FLAPERONS and get(f"CA_SV_CS{i}_FLAP")]
    return flaps or _flaperons(log, {i: travels[i] for i in flaperons})


def _flap(log: Px4Log, servo: int, travel: Signal) -> Servo:
    scale = log.parameters.get(f"CA_SV_CS{servo}_FLAP")
    if scale is None and log.version and log.version < (1, 14):
        # PX4 1.13 moves the left and the right flap away from their trims in opposite senses.
        return Servo(travel._replace(values=abs(travel.values)), {"flap": 1})
    scale = 1.0 if scale is None else scale
    lowered = (np.sign(scale) * travel.values + abs(scale)) / 2
    return Servo(travel._replace(values=lowered), {"flap": abs(scale)})


def _flaperons(log: Px4Log, travels: Mapping[int, Signal]) -> list[Servo]:
    """The ailerons' common movement, as one servo."""

    def each(key: str) -> np.ndarray:
        return np.array([log.parameters.get(f"CA_SV_CS{i}_{key}", 0.0) for i in travels])

    scales, rolls = each("FLAP"), each("TRQ_R")
    servos = [Servo(t, {"flap": s}) for t, s in zip(travels.values(), scales, strict=True)]
    common = surface_columns(servos).get("flap_rad")
    if common is None or abs(scales @ rolls) > 0.1 * abs(scales) @ abs(rolls):
        return []  # Without a left and a right one, the flaps cannot be told from the roll.
    size = scales @ scales / abs(scales).sum()
    lowered = common.values / FULL_DEFLECTION
    if _has_flaperon_offset(log.version, lowered / size, bool(each("SPOIL").any())):
        lowered = (lowered + size) / 2
    return [Servo(common._replace(values=lowered), {"flap": 1})]


def _has_flaperon_offset(
    version: tuple[int, int] | None, command: np.ndarray, has_spoilerons: bool
) -> bool:
    """Whether retracted flaps send -1 to the flaperons. PX4 changed that to 0 in February 2026."""
    if version and version != (1, 17):
        return version < (1, 17)
    # Builds of 1.17 come from before and after the change. Only the offset or the spoilers can
    # make the command negative, and the spoilers are out for only a small part of a flight.
    command = command[np.isfinite(command)]
    return bool(np.sum(command < -0.1) > (0.5 if has_spoilerons else 0.05) * len(command))


def _forward_motors(path: Path, parameters: Mapping[str, float], vtol: Vtol | None) -> list[int]:
    """The motors that pull in wing-borne flight. The others stop after the transition."""
    motors = range(min(int(parameters.get("CA_ROTOR_COUNT", 1)), _MOST_MOTORS))
    if vtol in (None, Vtol.TAILSITTER):
        return list(motors)
    tilting = [i for i in motors if parameters.get(f"CA_ROTOR{i}_TILT")]
    axes = {i: [parameters.get(f"CA_ROTOR{i}_A{axis}", 0.0) for axis in "XZ"] for i in motors}
    pushers = [i for i, (forward, down) in axes.items() if forward > abs(down)]
    found = pushers if vtol is Vtol.STANDARD else tilting or pushers
    if not found:
        reason = (
            "by CA_ROTOR*_AX and CA_ROTOR*_TILT, no motor of this VTOL points or tilts forward."
        )
        warn_of_unknown(path, reason, ["throttle"], entry='name = "actuator_motors.control[0]"')
    return found
