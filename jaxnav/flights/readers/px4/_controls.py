"""The surfaces and throttles of a PX4 log, assigned by its own parameters."""

from pathlib import Path

import numpy as np

from jaxnav.flights._unknown_columns import warn_of_unknown
from jaxnav.flights.readers._messages import ABSENT, Columns, Message
from jaxnav.flights.readers._recording import Signal
from jaxnav.flights.readers._servos import Servo, motor_columns, surface_columns, while_wing_borne
from jaxnav.flights.readers.px4._allocation import allocated_controls
from jaxnav.flights.readers.px4._pins import warn_of_unassigned_pins
from jaxnav.flights.readers.px4._ulog import Px4Log
from jaxnav.flights.readers.px4._vtol import Vtol, signs_of_wing_borne_flight, vtol_kind

_FLYING_WINGS = range(3000, 4000)
_THROTTLE, _FLAPS_OR_TILT, _TILT = "control[3]", "control[4]", "control[8]"


def controls(path: Path, log: Px4Log) -> Columns:
    vtol, get = vtol_kind(log), log.parameters.get
    is_allocated = get("CA_SV_CS_COUNT", 0) > 0 or "actuator_motors" in log.topics
    if is_allocated and get("SYS_CTRL_ALLOC", 1):
        columns = allocated_controls(path, log, vtol)
    else:
        columns = _before_mixer(path, log, vtol)
    return while_wing_borne(path, columns, signs_of_wing_borne_flight(log)) if vtol else columns


def _before_mixer(path: Path, log: Px4Log, vtol: Vtol | None) -> Columns:
    """The mixer file is not in the log, so only the airframe's number tells what is fitted."""
    group = log.topics.get("actuator_controls_1" if vtol else "actuator_controls_0", ABSENT)
    if not group.has(*(f"control[{i}]" for i in range(5))):
        reason = "the log holds neither the demands ahead of a mixer nor a control allocation"
        wanted = ["aileron_rad", "elevator_rad", "rudder_rad", "throttle"]
        warn_of_unassigned_pins(path, log, reason, wanted)
        return {}
    fitted = {"aileron": 0, "elevator": 1}
    if log.parameters.get("SYS_AUTOSTART") not in _FLYING_WINGS:
        optional = {"rudder": 2, "flap": 4} if _carries_flaps(group, vtol) else {"rudder": 2}
        fitted |= {s: i for s, i in optional.items() if len(np.unique(group[f"control[{i}]"])) > 1}
    signs = {"aileron": -1} if vtol and _inverts_roll(path, log) else {}
    servos = [
        Servo(group.signal(f"control[{i}]"), {surface: signs.get(surface, 1)}).limited()
        for surface, i in fitted.items()
    ]
    return surface_columns(servos) | motor_columns(_throttle(path, log, group, vtol))


def _carries_flaps(group: Message, vtol: Vtol | None) -> bool:
    """A tiltrotor's tilt took the place of the flaps until PX4 1.13 gave it one of its own."""
    return vtol in (None, Vtol.STANDARD) or bool(group.get(_TILT, 0).any())


def _inverts_roll(path: Path, log: Px4Log) -> bool:
    """Before PX4 1.9, a VTOL's roll demand was negated, and its mixer file negated it again."""
    if "V19_VT_ROLLDIR" in log.parameters:  # came with the change, also to development builds
        return False
    if log.version:
        return log.version < (1, 9)
    status = log.topics.get("vehicle_status", ABSENT)
    looks_old = status.has("is_rotary_wing") and not status.has("vehicle_type")
    if looks_old:
        reason = (
            "the log states no version. Its topics are those of PX4 1.8 or older, which negates "
            "a VTOL's roll demand, so the aileron is negated again."
        )
        warn_of_unknown(path, reason, ["aileron_rad"], entry="scale = -1")
    return looks_old


def _throttle(path: Path, log: Px4Log, group: Message, vtol: Vtol | None) -> list[Signal]:
    """A pusher is in the wing's group. Rotors that also pull forward stay in the hover group."""
    if vtol in (None, Vtol.STANDARD):
        return [group.signal(_THROTTLE)]
    hover = log.topics.get("actuator_controls_0", ABSENT)
    if vtol is Vtol.UNKNOWN:
        reason = (
            f"without VT_TYPE, it is not known whether the thrust is in {group.name} or in the "
            f"hover group, nor whether {_FLAPS_OR_TILT} is the flaps or a tilt. Both are left out."
        )
    elif hover.has(_THROTTLE):
        return [hover.signal(_THROTTLE)]
    elif vtol is Vtol.TAILSITTER and np.nan_to_num(group[_THROTTLE]).any():
        return [group.signal(_THROTTLE)]  # Old tailsitters have it in both groups.
    else:
        reason = "actuator_controls_0 holds this VTOL's thrust, and is not in the log."
    entry = f'name = "{group.signal(_THROTTLE).origin}"' if vtol is Vtol.UNKNOWN else ""
    warn_of_unknown(path, reason, ["throttle"], entry=entry)
    return []
