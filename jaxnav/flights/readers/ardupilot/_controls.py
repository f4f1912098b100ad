"""The surfaces and throttles of an ArduPlane log, assigned by its own parameters."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from jaxnav.aircraft._flow import SURFACES
from jaxnav.flights._columns import SURFACE_COLUMNS
from jaxnav.flights._unknown_columns import warn_of_unknown
from jaxnav.flights.readers._messages import ABSENT, Columns, Message, held
from jaxnav.flights.readers._recording import Signal
from jaxnav.flights.readers._servos import (
    Servo,
    motor_columns,
    moves,
    pulse_widths,
    surface_columns,
    while_wing_borne,
)
from jaxnav.flights.readers.ardupilot._dataflash import DataFlash
from jaxnav.flights.readers.ardupilot._vtol import (
    forward_rotors,
    lift_rotors,
    rotor_pulse_range,
    signs_of_wing_borne_flight,
)

# The values of SERVOn_FUNCTION.
_AILERON, _ELEVATOR, _RUDDER, _THROTTLE = 4, 19, 21, 70
_FLAPS, _TWIN_THROTTLES = (2, 3), (73, 74)
# These pass on a channel of the radio or a script's value, and so could drive anything.
_UNEXPLAINED = (1, *range(51, 67), *range(94, 110), *range(140, 156))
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


def controls(path: Path, log: DataFlash, vtol_state: Signal | None = None) -> Columns:
    """`vtol_state` is 1 in wing-borne flight, in a log that states this itself."""
    parameters = log.parameters
    functions, pulses = _functions(parameters), _pulses(log)
    outputs = _unmixed(_outputs(pulses, parameters, functions), parameters)
    effects = _EFFECTS | _spoiler_effects(parameters)
    if parameters.get("ELEVON_MIXING"):
        warn_of_unknown(path, "ELEVON_MIXING cannot be undone.", SURFACE_COLUMNS[:2])
        effects = {}
    columns = surface_columns(
        [
            Servo(o.from_end() if o.function in _FLAPS else o.about_trim(), effects[o.function])
            for o in outputs
            if o.function in effects
        ]
    )
    fitted = {surface for f in functions.values() for surface in effects.get(f, {})}
    if not columns:
        columns = _demanded_surfaces(log.messages.get("AETR", ABSENT), fitted)
    columns |= motor_columns(_throttles(log, outputs))
    _warn_of_unexplained(path, pulses, functions, fitted, set(columns))
    signs = [] if vtol_state is None else [vtol_state]
    if parameters.get("Q_ENABLE"):
        lifting = lift_rotors(parameters)
        lift = [_rotor_throttle(o, parameters) for o in outputs if o.function in lifting]
        signs += signs_of_wing_borne_flight(log, lift)
    return while_wing_borne(path, columns, signs)


def _warn_of_unexplained(
    path: Path,
    pulses: Mapping[int, Signal],
    functions: Mapping[int, int],
    fitted: set[str],
    found: set[str],
) -> None:
    """Names the outputs that move for no known purpose, if a control could be among them."""
    moving = {n: pulse.origin for n, pulse in pulses.items() if moves(pulse)}
    if not moving:
        return
    wanted = [f"{surface}_rad" for surface in SURFACES if surface not in fitted]
    wanted += [] if any(name.startswith("throttle") for name in found) else ["throttle"]
    if not functions and "aileron_rad" not in found:
        origins = list(moving.values())
        reason = (
            "the log lacks the SERVOn_FUNCTION parameters, so it is not known what "
            f"{', '.join(origins)} drive."
        )
        warn_of_unknown(path, reason, wanted, pin=origins[0])
    elif origins := [origin for n, origin in moving.items() if functions.get(n) in _UNEXPLAINED]:
        reason = (
            f"SERVOn_FUNCTION passes the radio or a script on to {', '.join(origins)}, whose "
            f"purpose is not known. If that is no control, write remove = {json.dumps(wanted)} "
            "in a map."
        )
        warn_of_unknown(path, reason, wanted, pin=origins[0])
    lost = [f"{s}_rad" for s in ("aileron", "elevator") if s in fitted and f"{s}_rad" not in found]
    reason = "a servo that SERVOn_FUNCTION assigns has no pulses, or is half of a mixed pair."
    warn_of_unknown(path, reason, lost)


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


def _pulses(log: DataFlash) -> dict[int, Signal]:
    """By output channel."""
    banks = [log.messages.get(name, ABSENT) for name in ("RCOU", "RCO2", "RCO3")]
    return {
        n: bank.signal(field)
        for n in _CHANNELS
        for bank in banks
        if (field := bank.first_of(f"C{n}", f"Ch{n}", f"Chan{n}"))
    }


def _outputs(
    pulses: Mapping[int, Signal], parameters: Mapping[str, float], functions: Mapping[int, int]
) -> list[_Output]:
    get, outputs = parameters.get, []
    for n, pulse in pulses.items():
        if functions.get(n, 0) > 0:
            name = f"SERVO{n}" if f"SERVO{n}_FUNCTION" in parameters else f"RC{n}"
            output = _Output(
                functions[n],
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


def _throttles(log: DataFlash, outputs: list[_Output]) -> list[Signal]:
    by_function = {output.function: output for output in reversed(outputs)}

    def assigned(functions: Sequence[int]) -> list[_Output]:
        return [by_function[function] for function in functions if function in by_function]

    # In wing-borne flight these keep their channel's range, even on a tailsitter.
    motors = assigned(_TWIN_THROTTLES) or assigned([_THROTTLE])
    if log.parameters.get("THR_MIN", 0) < 0:  # reverse thrust lies on one side of the trim
        motors = [
            m._replace(greatest=m.trim) if m.reversed else m._replace(least=m.trim) for m in motors
        ]
    if motors:
        return [motor.from_end() for motor in motors]
    if rotors := assigned(forward_rotors(log.parameters)):
        return [_rotor_throttle(rotor, log.parameters) for rotor in rotors]
    demands = log.messages.get("AETR", ABSENT)
    return [demands.signal("Thr", 0.01)] if demands.has("Thr") else []


def _rotor_throttle(rotor: _Output, parameters: Mapping[str, float]) -> Signal:
    """The hover motors' mixer writes pulses itself, past its channels' limits and reversal."""
    if limits := rotor_pulse_range(parameters):
        rotor = rotor._replace(least=limits[0], greatest=limits[1], reversed=False)
    return rotor.from_end()
