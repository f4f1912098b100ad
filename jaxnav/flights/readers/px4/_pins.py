"""What PX4's servos and motors were told, recovered from the pulses on their pins."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from jaxnav.flights._unknown_columns import warn_of_unknown
from jaxnav.flights.readers._messages import Message
from jaxnav.flights.readers._recording import Signal
from jaxnav.flights.readers._servos import moves, pulse_widths
from jaxnav.flights.readers.px4._ulog import Px4Log

FIRST_MOTOR, FIRST_SERVO = 101, 201
"""The numbers by which PWM_*_FUNC names them."""

_BANKS, _PINS, _TIMERS = ("PWM_MAIN", "PWM_AUX"), range(1, 17), range(8)
_STICKS = {
    402: "aileron_rad",
    403: "elevator_rad",
    404: "throttle",
    405: "rudder_rad",
    406: "flap_rad",
}
"""The functions that pass a stick of the radio straight to a pin."""


def actuators_from_pins(path: Path, log: Px4Log) -> dict[int, Signal]:
    """By function: motors from 0 to 1, and servos from -1 to 1."""
    instances, outputs = _instances(log), {}
    for bank in _BANKS:
        functions = _pulsed_functions(log.parameters, bank)
        fitting = [t for t in instances if functions and all(_is_live(t, p) for p in functions)]
        if not fitting:
            continue
        topic = fitting[0]
        instances = [other for other in instances if other is not topic]
        if len(fitting) > 1:
            reason = f"the log does not say which outputs are {bank}, and {topic.name} is taken."
            other = _output(fitting[1], min(functions)).origin
            warn_of_unknown(path, reason, ["aileron_rad", "elevator_rad", "throttle"], pin=other)
        for pin, function in functions.items():
            outputs[function] = _command(_output(topic, pin), log.parameters, bank, pin, function)
    return outputs


def warn_of_unassigned_pins(path: Path, log: Px4Log, reason: str, wanted: Sequence[str]) -> None:
    """Stays silent if no pin moves, because a map then has nothing to choose from."""
    outputs = [_output(t, pin) for t in _instances(log) for pin in _PINS if _is_live(t, pin)]
    if moving := [output.origin for output in outputs if moves(output)]:
        reason += f", so it is not known what {', '.join(moving)} drive."
        warn_of_unknown(path, reason, wanted, pin=moving[0])


def warn_of_sticks_passed_through(path: Path, log: Px4Log, found: Sequence[str]) -> None:
    for name in (f"{bank}_FUNC{pin}" for bank in _BANKS for pin in _PINS):
        column = _STICKS.get(int(log.parameters.get(name, 0)))
        if column and not any(other.startswith(column) for other in found):
            reason = f"{name} passes a stick of the radio past the control allocation"
            warn_of_unassigned_pins(path, log, reason, [column])


def _instances(log: Px4Log) -> list[Message]:
    return [topic for name, topic in log.topics.items() if name.split("[")[0] == "actuator_outputs"]


def _pulsed_functions(parameters: Mapping[str, float], bank: str) -> dict[int, int]:
    """By pin. Motors on DShot have a driver of their own, whose outputs are no pulse widths."""
    has_dshot = any(parameters.get(f"{bank}_TIM{timer}", 0) < -1 for timer in _TIMERS)
    least = FIRST_SERVO if has_dshot else FIRST_MOTOR
    functions = {pin: int(parameters.get(f"{bank}_FUNC{pin}", 0)) for pin in _PINS}
    return {pin: function for pin, function in functions.items() if least <= function < 300}


def _output(topic: Message, pin: int) -> Signal:
    return topic.signal(f"output[{pin - 1}]")


def _is_live(topic: Message, pin: int) -> bool:
    if not topic.has(f"output[{pin - 1}]"):
        return False
    return bool(np.isfinite(pulse_widths(_output(topic, pin))).any())


def _command(
    output: Signal, parameters: Mapping[str, float], bank: str, pin: int, function: int
) -> Signal:
    """Undoes the pin's own range, centre and reversal."""
    least = parameters.get(f"{bank}_MIN{pin}", 1000.0)
    greatest = max(parameters.get(f"{bank}_MAX{pin}", 2000.0), least + 1)
    centre = parameters.get(f"{bank}_CENT{pin}", -1)
    if function < FIRST_SERVO or not least < centre < greatest:
        centre = (least + greatest) / 2
    command = np.interp(pulse_widths(output), [least, centre, greatest], [-1, 0, 1])
    if int(parameters.get(f"{bank}_REV", 0)) >> pin - 1 & 1:
        command = -command
    # The pulses of a reversible motor have idle in their middle, like those of a servo.
    if function < FIRST_SERVO and not int(parameters.get("CA_R_REV", 0)) >> function % 100 - 1 & 1:
        command = (command + 1) / 2
    return output._replace(values=command)
