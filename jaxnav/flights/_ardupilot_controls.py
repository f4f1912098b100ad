"""The surfaces and throttles of an ArduPlane log, assigned by its own parameters."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxnav._errors import warn
from jaxnav.flights._dataflash import DataFlash
from jaxnav.flights._messages import ABSENT, Columns, Message, held
from jaxnav.flights._recording import Signal
from jaxnav.flights._servos import (
    Servo,
    motor_columns,
    pulse_widths,
    surface_columns,
    while_wing_borne,
)

# The values of SERVOn_FUNCTION.
_AILERON, _ELEVATOR, _RUDDER, _THROTTLE = 4, 19, 21, 70
_FLAPS, _TWIN_THROTTLES = (2, 3), (73, 74)
_ROTORS = (*range(33, 41), *range(82, 86))
_EFFECTS: dict[int, dict[str, float]] = {
    **{function: {"flap": 1} for function in _FLAPS},
    **{function: {"aileron": 1} for function in (_AILERON, 18)},
    **{function: {"elevator": 1} for function in (_ELEVATOR, 20)},
    _RUDDER: {"rudder": 1},
    24: {"aileron": 1, "flap": 1},
    25: {"aileron": 1, "flap": -1},
    77: {"aileron": -1, "elevator": 1},
    78: {"aileron": 1, "elevator": 1},
    79: {"elevator": 1, "rudder": 1},
    80: {"elevator": 1, "rudder": -1},
}
_OUTER_SPOILERS, _INNER_SPOILERS = {16: -1, 17: 1}, {86: -1, 87: 1}
_HOVER_MODES = range(17, 24)
_CHANNELS = range(1, 33)


class _Output(NamedTuple):
    function: int
    pulse: Signal
    least: float
    trim: float
    greatest: float
    reversed: bool

    def about_trim(self) -> Signal:
        """One slope on both sides, unlike ArduPilot's scaling, because the servo has only one."""
        share = 2 * (self.pulse.values - self.trim) / max(self.greatest - self.least, 1)
        return self.pulse._replace(values=-share if self.reversed else share)

    def from_end(self) -> Signal:
        share = (self.pulse.values - self.least) / max(self.greatest - self.least, 1)
        return self.pulse._replace(values=1 - share if self.reversed else share)


def controls(path: Path, log: DataFlash) -> Columns:
    parameters = log.parameters
    functions = _functions(parameters)
    outputs = _unmixed(_outputs(log, functions), parameters)
    effects = _EFFECTS | _spoiler_effects(parameters)
    if parameters.get("ELEVON_MIXING"):
        warn(f"{path}: ELEVON_MIXING cannot be undone. Assign the surfaces in a channel map.")
        effects = {}
    columns = surface_columns(
        [
            Servo(o.from_end() if o.function in _FLAPS else o.about_trim(), effects[o.function])
            for o in outputs
            if o.function in effects
        ]
    )
    if not columns:
        fitted = {surface for f in functions.values() for surface in effects.get(f, {})}
        columns = _demanded_surfaces(log.messages.get("AETR", ABSENT), fitted)
    columns |= motor_columns(_throttles(log, outputs))
    if parameters.get("Q_ENABLE"):
        for wing_borne in _signs_of_wing_borne_flight(log, outputs):
            columns = while_wing_borne(columns, wing_borne)
    return columns


def _functions(parameters: Mapping[str, float]) -> dict[int, int]:
    """What each output channel drives."""
    assigned = {
        n: int(parameters[k]) for n in _CHANNELS if (k := f"SERVO{n}_FUNCTION") in parameters
    }
    if assigned or "RC1_REV" not in parameters:
        return assigned
    # Before ArduPlane 3.8 the four main outputs sat on the channels of their sticks.
    functions = {
        n: int(f) for n in _CHANNELS if (f := parameters.get(f"RC{n}_FUNCTION", 0)) in _FLAPS
    }
    sticks = {"ROLL": _AILERON, "PITCH": _ELEVATOR, "THROTTLE": _THROTTLE, "YAW": _RUDDER}
    for usual, (stick, function) in enumerate(sticks.items(), start=1):
        is_flying_wing = parameters.get("ELEVON_OUTPUT") and not parameters.get("VTAIL_OUTPUT")
        if not (function == _RUDDER and is_flying_wing):
            functions[int(parameters.get(f"RCMAP_{stick}", usual))] = function
    return functions


def _outputs(log: DataFlash, functions: Mapping[int, int]) -> list[_Output]:
    get, outputs = log.parameters.get, []
    banks = [log.messages.get(name, ABSENT) for name in ("RCOU", "RCO2", "RCO3")]
    for n, function in sorted(functions.items()):
        for bank in banks:
            if function > 0 and (field := bank.first_of(f"C{n}", f"Ch{n}", f"Chan{n}")):
                name = f"SERVO{n}" if f"SERVO{n}_FUNCTION" in log.parameters else f"RC{n}"
                pulse = bank.signal(field)
                output = _Output(
                    function,
                    pulse._replace(values=pulse_widths(pulse)),
                    get(f"{name}_MIN", 1100.0),
                    get(f"{name}_TRIM", 1500.0),
                    get(f"{name}_MAX", 1900.0),
                    get(f"{name}_REVERSED") == 1 or get(f"{name}_REV") == -1,
                )
                outputs.append(output)
    return outputs


def _unmixed(outputs: list[_Output], parameters: Mapping[str, float]) -> list[_Output]:
    """Undoes VTAIL_OUTPUT or ELEVON_OUTPUT, which mixed two finished pulses about 1500 µs."""
    mode = int(parameters.get("VTAIL_OUTPUT") or parameters.get("ELEVON_OUTPUT", 0))
    pair = (_ELEVATOR, _RUDDER if parameters.get("VTAIL_OUTPUT") else _AILERON)
    mixed = [next((o for o in outputs if o.function == function), None) for function in pair]
    if mode not in range(1, 9) or mixed[0] is None or mixed[1] is None:
        return outputs
    times = mixed[0].pulse.times
    difference, total = (held(o.pulse, times) - 1500 for o in (mixed[0], mixed[1]))
    if mode > 4:
        difference, total = total, difference
    difference = -difference if (mode - 1) & 2 else difference
    total = -total if (mode - 1) & 1 else total
    gain = 2 * max(parameters.get("MIXING_GAIN", 0.5), 0.1)
    origin = f"{mixed[0].pulse.origin} and {mixed[1].pulse.origin}"
    return [o for o in outputs if o.function not in pair] + [
        mixed[0]._replace(pulse=Signal(times, 1500 + (total + difference) / gain, origin)),
        mixed[1]._replace(pulse=Signal(times, 1500 + (total - difference) / gain, origin)),
    ]


def _spoiler_effects(parameters: Mapping[str, float]) -> dict[int, dict[str, float]]:
    """Differential spoilers are split ailerons or, on a flying wing, split elevons."""
    options = int(parameters.get("DSPOILER_OPTS", 3))
    sides = _OUTER_SPOILERS | (_INNER_SPOILERS if options & 2 else {})
    return {f: {"aileron": side, "elevator": options & 1} for f, side in sides.items()}


def _demanded_surfaces(demands: Message, fitted: set[str]) -> Columns:
    """From AETR, which holds the demands ahead of the mixers."""
    fields = {"aileron": "Ail", "elevator": "Elev", "rudder": "Rudd", "flap": "Flap"}
    servos = [
        Servo(demands.signal(field, 1 / 100 if surface == "flap" else 1 / 4500), {surface: 1})
        for surface, field in fields.items()
        if demands.has(field) and (surface in fitted if fitted else demands[field].any())
    ]
    return surface_columns(servos)


def _forward_rotors(parameters: Mapping[str, float]) -> list[int]:
    """The functions of those hover motors that also pull in wing-borne flight."""
    mask = int(parameters.get("Q_TILT_MASK", 0)) | int(parameters.get("Q_TAILSIT_MOTMX", 0))
    return [function for bit, function in enumerate(_ROTORS) if mask >> bit & 1]


def _throttles(log: DataFlash, outputs: list[_Output]) -> list[Signal]:
    for functions in (_TWIN_THROTTLES, (_THROTTLE,), _forward_rotors(log.parameters)):
        by_function = {o.function: o for o in reversed(outputs) if o.function in functions}
        motors = [by_function[function] for function in functions if function in by_function]
        if log.parameters.get("THR_MIN", 0) < 0:  # reverse thrust lies on one side of the trim
            motors = [
                m._replace(greatest=m.trim) if m.reversed else m._replace(least=m.trim)
                for m in motors
            ]
        if motors:
            shares = [motor.from_end() for motor in motors]
            return [share._replace(values=np.nan_to_num(share.values)) for share in shares]
    demands = log.messages.get("AETR", ABSENT)
    return [demands.signal("Thr", 0.01)] if demands.has("Thr") else []


def _signs_of_wing_borne_flight(log: DataFlash, outputs: list[_Output]) -> list[Signal]:
    """Each is 1 while it does not speak against it: lift motors at rest, and no hover mode."""
    get, forward = log.parameters.get, _forward_rotors(log.parameters)
    at_rest = (get("Q_M_PWM_MIN") or get("Q_THR_MIN_PWM") or 1000) + 50
    signs = [
        Signal(o.pulse.times, np.where(o.pulse.values > at_rest, 0.0, 1.0))
        for o in outputs
        if o.function in _ROTORS and o.function not in forward
    ]
    modes = log.messages.get("MODE", ABSENT)
    hovering = np.isin(modes.get(modes.first_of("ModeNum", "Mode"), 0), _HOVER_MODES)
    signs.append(Signal(np.append(-np.inf, modes.times), np.append(1.0, ~hovering)))
    # With no lift motor to watch, a hover in AUTO shows only in QTUN being written.
    if len(signs) == 1 and (tuning := log.messages.get("QTUN")) and outputs:
        times = outputs[0].pulse.times
        is_recent = times - held(Signal(tuning.times, tuning.times), times) < 0.5
        signs.append(Signal(times, np.where(is_recent, 0.0, 1.0)))
    return signs
