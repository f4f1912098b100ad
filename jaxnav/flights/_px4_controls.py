"""The surfaces and throttles of a PX4 log, assigned by its own parameters."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from jaxnav._errors import warn
from jaxnav.flights._messages import ABSENT, Columns, Message, fastest, held
from jaxnav.flights._recording import Signal
from jaxnav.flights._servos import (
    FULL_DEFLECTION,
    Servo,
    motor_columns,
    pulse_widths,
    surface_columns,
    while_wing_borne,
)

Topics = Mapping[str, Message]
Parameters = Mapping[str, float]

_VTOL_TYPES = range(19, 26)
_FLYING_WINGS = range(3000, 4000)
_STANDARD_VTOL, _TILTROTOR = 2, 3
_AILERON_TYPES, _FLAP_TYPES = (1, 2), (9, 10)
_MOST_SERVOS, _MOST_MOTORS, _MOST_PINS = 16, 12, 16
# The numbers by which PWM_*_FUNC names the first motor and the first servo.
_MOTOR, _SERVO = 101, 201
_AXES = ("aileron", "elevator", "rudder")


def is_tailsitter(parameters: Parameters) -> bool:
    return parameters.get("MAV_TYPE") in _VTOL_TYPES and parameters.get("VT_TYPE") == 0


def controls(path: Path, topics: Topics, parameters: Parameters) -> Columns:
    is_vtol = parameters.get("MAV_TYPE") in _VTOL_TYPES
    if parameters.get("CA_SV_CS_COUNT", 0) > 0 and parameters.get("SYS_CTRL_ALLOC", 1):
        columns = _allocated(path, topics, parameters, is_vtol)
    else:
        columns = _before_mixer(topics.get(f"actuator_controls_{is_vtol:d}", ABSENT), parameters)
    status = topics.get("vehicle_status")
    if not (is_vtol and status):
        return columns
    on_wings = (status.get("vehicle_type", 2) == 2) & (status.get("is_rotary_wing", 0) == 0)
    on_wings &= status.get("in_transition_mode", 0) == 0
    return while_wing_borne(columns, Signal(status.times, on_wings.astype(float)))


def _before_mixer(group: Message, parameters: Parameters) -> Columns:
    """The mixer file is not in the log, so only the airframe's number tells what is fitted."""
    if not group.has(*(f"control[{i}]" for i in range(5))):
        return {}
    fitted = {"aileron": 0, "elevator": 1}
    if parameters.get("SYS_AUTOSTART") not in _FLYING_WINGS:
        optional = {"rudder": 2, "flap": 4}
        fitted |= {s: i for s, i in optional.items() if len(np.unique(group[f"control[{i}]"])) > 1}
    servos = [Servo(_limited(group.signal(f"control[{i}]")), {s: 1}) for s, i in fitted.items()]
    return surface_columns(servos) | motor_columns([_stopped_as_zero(group.signal("control[3]"))])


def _limited(command: Signal) -> Signal:
    return command._replace(values=np.clip(command.values, -1, 1))


def _stopped_as_zero(motor: Signal) -> Signal:
    return motor._replace(values=np.nan_to_num(motor.values))


def _allocated(path: Path, topics: Topics, parameters: Parameters, is_vtol: bool) -> Columns:
    outputs = _actuators(topics.get("actuator_servos", ABSENT), _SERVO, _MOST_SERVOS)
    outputs |= _actuators(topics.get("actuator_motors", ABSENT), _MOTOR, _MOST_MOTORS)
    if _SERVO not in outputs or _MOTOR not in outputs:
        outputs = _pins(path, topics, parameters) | outputs
    count = min(int(parameters["CA_SV_CS_COUNT"]), _MOST_SERVOS)
    servos = {
        i: _servo(outputs[_SERVO + i], parameters, f"CA_SV_CS{i}")
        for i in range(count)
        if _SERVO + i in outputs
    }
    columns = surface_columns(list(servos.values()))
    demand = topics.get("vehicle_torque_setpoint" + "[1]" * is_vtol, ABSENT)
    for axis, surface in enumerate(_AXES):
        name, field = f"{surface}_rad", f"xyz[{axis}]"
        if name in columns and demand.has(field):
            effects = np.array([servo.effects[surface] for servo in servos.values()])
            trims = np.array([parameters.get(f"CA_SV_CS{i}_TRIM", 0.0) for i in servos])
            torque = demand.signal(field)
            share = np.clip((torque.values + effects @ trims) / abs(effects).sum(), -1, 1)
            demanded = torque._replace(values=share * FULL_DEFLECTION)
            # By default the demand is logged five times as often as the servos.
            if _follows(columns[name], demanded):
                columns |= fastest([{name: columns[name]}, {name: demanded}])
    motors = [outputs.get(_MOTOR + i) for i in _forward_motors(parameters)]
    return columns | motor_columns([_stopped_as_zero(motor) for motor in motors if motor])


def _follows(surface: Signal, demand: Signal) -> bool:
    """False where slew limits, saturation or another mixing stand between the two."""
    error = surface.values - held(demand, surface.times)
    known = np.isfinite(error)
    if not known.any():
        return False
    return bool(np.sqrt(np.mean(error[known] ** 2)) < 0.2 * np.std(surface.values[known]))


def _actuators(topic: Message, first: int, most: int) -> dict[int, Signal]:
    fields = {first + i: f"control[{i}]" for i in range(most)}
    return {key: _limited(topic.signal(field)) for key, field in fields.items() if topic.has(field)}


def _servo(position: Signal, parameters: Parameters, name: str) -> Servo:
    roll, pitch, yaw = (parameters.get(f"{name}_TRQ_{axis}", 0.0) for axis in "RPY")
    if is_tailsitter(parameters):
        roll, yaw = -yaw, roll
    kind = parameters.get(f"{name}_TYPE")
    if kind in _FLAP_TYPES:
        lowered = position._replace(values=(position.values + 1) / 2)
        return Servo(lowered, dict.fromkeys(_AXES, 0.0) | {"flap": 1})
    flap = parameters.get(f"{name}_FLAP", 0.0) if kind in _AILERON_TYPES else 0.0
    return Servo(position, {"aileron": roll, "elevator": pitch, "rudder": yaw, "flap": flap})


def _forward_motors(parameters: Parameters) -> list[int]:
    motors = range(min(int(parameters.get("CA_ROTOR_COUNT", 1)), _MOST_MOTORS))
    if parameters.get("CA_AIRFRAME") == _STANDARD_VTOL:
        axes = {i: [parameters.get(f"CA_ROTOR{i}_A{axis}", 0.0) for axis in "XZ"] for i in motors}
        return [i for i, (forward, down) in axes.items() if forward > abs(down)]
    if parameters.get("CA_AIRFRAME") == _TILTROTOR:
        return [i for i in motors if parameters.get(f"CA_ROTOR{i}_TILT")]
    return list(motors)


def _pins(path: Path, topics: Topics, parameters: Parameters) -> dict[int, Signal]:
    """What the servos and motors were told, recovered from the pulses on their pins."""
    instances = [
        topic for name, topic in topics.items() if name.split("[")[0] == "actuator_outputs"
    ]
    outputs = {}
    for bank in ("PWM_MAIN", "PWM_AUX"):
        functions = {
            pin: int(function)
            for pin in range(_MOST_PINS)
            if _MOTOR <= (function := parameters.get(f"{bank}_FUNC{pin + 1}", 0)) < 300
        }
        fitting = [t for t in instances if functions and all(_is_live(t, p) for p in functions)]
        if not fitting:
            continue
        topic = fitting[0]
        instances = [other for other in instances if other is not topic]
        if len(fitting) > 1:
            warn(
                f"{path}: the log does not say which outputs are {bank}, and {topic.name} is "
                "taken. If the controls look wrong, assign them in a channel map."
            )
        for pin, function in functions.items():
            least = parameters.get(f"{bank}_MIN{pin + 1}", 1000.0)
            span = max(parameters.get(f"{bank}_MAX{pin + 1}", 2000.0) - least, 1.0)
            output = topic.signal(f"output[{pin}]")
            share = (pulse_widths(output) - least) / span
            if int(parameters.get(f"{bank}_REV", 0)) >> pin & 1:
                share = 1 - share
            outputs[function] = output._replace(
                values=share if function < _SERVO else 2 * share - 1
            )
    return outputs


def _is_live(topic: Message, pin: int) -> bool:
    field = f"output[{pin}]"
    return topic.has(field) and bool(np.isfinite(pulse_widths(topic.signal(field))).any())
