"""Which kind of VTOL a PX4 log comes from, and when it flies on its wings."""

import enum

from jaxnav.flights.readers._messages import ABSENT
from jaxnav.flights.readers._recording import Signal
from jaxnav.flights.readers.px4._ulog import Px4Log

VTOL_MAV_TYPES = range(19, 26)
_FIXED_WING_STATE = 4


class Vtol(enum.Enum):
    TAILSITTER = enum.auto()
    TILTROTOR = enum.auto()
    STANDARD = enum.auto()
    UNKNOWN = enum.auto()


_KINDS: dict[str, dict[float, Vtol]] = {
    "VT_TYPE": {0: Vtol.TAILSITTER, 1: Vtol.TILTROTOR, 2: Vtol.STANDARD},
    "CA_AIRFRAME": {2: Vtol.STANDARD, 3: Vtol.TILTROTOR, 4: Vtol.TAILSITTER},
    "MAV_TYPE": {
        **dict.fromkeys((19, 20, 23), Vtol.TAILSITTER),
        21: Vtol.TILTROTOR,
        22: Vtol.STANDARD,
    },
}
"""The parameters that tell the kind, with the most reliable one first."""


def vtol_kind(log: Px4Log) -> Vtol | None:
    """None for an aircraft that is no VTOL."""
    status = log.topics.get("vehicle_status", ABSENT)
    says_so = status.get("is_vtol", 0).sum() > len(status) / 2
    if not (says_so or log.parameters.get("MAV_TYPE") in VTOL_MAV_TYPES):
        return None
    for name, kinds in _KINDS.items():
        if kind := kinds.get(log.parameters.get(name, -1)):
            return kind
    return Vtol.UNKNOWN


def in_fixed_wing_state(state: Signal) -> Signal:
    """1 where a MAV_VTOL_STATE says that the transition to the wings is over."""
    return state._replace(values=1.0 * (state.values == _FIXED_WING_STATE))


def signs_of_wing_borne_flight(log: Px4Log) -> list[Signal]:
    """A signal that is 1 between the transitions, or none if the log has no such state."""
    state = log.topics.get("vtol_vehicle_status", ABSENT)
    status = log.topics.get("vehicle_status", ABSENT)
    if state.has("vehicle_vtol_state"):
        return [in_fixed_wing_state(state.signal("vehicle_vtol_state"))]
    if status:
        on_wings = (status.get("vehicle_type", 2) == 2) & (status.get("is_rotary_wing", 0) == 0)
        on_wings &= status.get("in_transition_mode", 0) == 0
        return [Signal(status.times, 1.0 * on_wings, status.name)]
    return []
