"""The rotors of an ArduPlane VTOL, and when it flies on its wings."""

from collections.abc import Mapping

import numpy as np

from jaxnav.flights.readers._messages import ABSENT, held
from jaxnav.flights.readers._recording import Signal
from jaxnav.flights.readers.ardupilot._dataflash import DataFlash

_MOTOR_FUNCTIONS = (*range(33, 41), *range(82, 86), *range(160, 180))
"""The values of SERVOn_FUNCTION for Motor1 to Motor32."""
_MOTORS_OF_FRAME = {
    1: range(4),
    2: range(6),
    3: range(8),
    4: range(8),
    5: range(6),
    7: (0, 1, 3),  # A tricopter's Motor7 is the servo that tilts its tail rotor.
    10: (),  # A tailsitter or bicopter with one or two motors uses the throttle functions.
    12: range(12),
    14: range(10),
}
"""By Q_FRAME_CLASS, and counted from 0."""
_SCALED_PWM_TYPES = (8, 9)
_HOVER_MODES, _QRTL = (17, 18, 19, 20, 22, 23), 21
# Half of the throttle at which an armed rotor idles by default.
_AT_REST = 0.05


def forward_rotors(parameters: Mapping[str, float]) -> list[int]:
    """The functions of those hover motors that also pull in wing-borne flight."""
    mask = 0
    for switch, name in (("Q_TILT_ENABLE", "Q_TILT_MASK"), ("Q_TAILSIT_ENABLE", "Q_TAILSIT_MOTMX")):
        if parameters.get(switch, 1):
            mask |= int(parameters.get(name, 0))
    return [_MOTOR_FUNCTIONS[motor] for motor in _motors(parameters) if mask >> motor & 1]


def lift_rotors(parameters: Mapping[str, float]) -> set[int]:
    """The functions of the hover motors that stop in wing-borne flight."""
    functions = {_MOTOR_FUNCTIONS[motor] for motor in _motors(parameters)}
    return functions - set(forward_rotors(parameters))


def _motors(parameters: Mapping[str, float]) -> list[int]:
    frame = int(parameters.get("Q_FRAME_CLASS", 0))
    return list(_MOTORS_OF_FRAME.get(frame, range(len(_MOTOR_FUNCTIONS))))


def rotor_pulse_range(parameters: Mapping[str, float]) -> tuple[float, float] | None:
    """The hover motors' own range, or None where they use that of their output channels."""
    if parameters.get("Q_M_PWM_TYPE") in _SCALED_PWM_TYPES:
        return None
    for names in (("Q_M_PWM_MIN", "Q_M_PWM_MAX"), ("Q_THR_MIN_PWM", "Q_THR_MAX_PWM")):
        least, greatest = (parameters.get(name, 0.0) for name in names)
        if 0 < least < greatest:
            return least, greatest
    return None


def signs_of_wing_borne_flight(log: DataFlash, lift: list[Signal]) -> list[Signal]:
    """Each is 1 while it does not speak against that. `lift` has the lift rotors' throttles."""
    signs = [rotor._replace(values=np.where(rotor.values > _AT_REST, 0.0, 1.0)) for rotor in lift]
    # With no lift rotor to watch, a hover in AUTO shows only in QTUN being written.
    if not signs and (tuning := log.messages.get("QTUN")):
        written = Signal(tuning.times, tuning.times)
        times = np.union1d(np.append(-np.inf, tuning.times), (tuning.times + 0.5).round(6))
        is_recent = (times - held(written, times)).round(6) < 0.5
        signs.append(Signal(times, 1.0 * ~is_recent, tuning.name))
    # QRTL can fly home on the wings, so its name counts only if nothing else tells.
    modes = log.messages.get("MODE", ABSENT)
    numbers = modes.get(modes.first_of("ModeNum", "Mode"), 0)
    hovering = np.isin(numbers, _HOVER_MODES if signs else (*_HOVER_MODES, _QRTL))
    return [*signs, Signal(np.append(-np.inf, modes.times), np.append(1.0, ~hovering), modes.name)]
