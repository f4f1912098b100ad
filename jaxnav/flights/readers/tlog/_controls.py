"""The surfaces and throttles in telemetry, assigned by the rules of the autopilot's own log."""

from pathlib import Path

from jaxnav.flights._unknown_columns import warn_of_unknown
from jaxnav.flights.readers._messages import ABSENT, Columns, Message
from jaxnav.flights.readers.ardupilot import _controls as _ardupilot_controls
from jaxnav.flights.readers.ardupilot._dataflash import DataFlash
from jaxnav.flights.readers.ardupilot._vtol import lift_rotors
from jaxnav.flights.readers.px4 import _controls as _px4_controls
from jaxnav.flights.readers.px4._pins import warn_of_unassigned_pins
from jaxnav.flights.readers.px4._ulog import Px4Log, firmware_version
from jaxnav.flights.readers.px4._vtol import VTOL_MAV_TYPES, in_fixed_wing_state
from jaxnav.flights.readers.tlog._telemetry import ARDUPILOT, PX4, Telemetry

_PINS_OF_A_PORT = 16
_USUAL_CONTROLS = ("aileron_rad", "elevator_rad", "rudder_rad", "throttle")


def controls(path: Path, telemetry: Telemetry) -> Columns:
    if telemetry.autopilot == ARDUPILOT:
        state = _vtol_state(telemetry)
        on_wings = in_fixed_wing_state(state.signal("vehicle_vtol_state")) if state else None
        columns = _ardupilot_controls.controls(path, _as_dataflash(telemetry), on_wings)
    elif telemetry.autopilot == PX4:
        columns = _px4_controls.controls(path, as_px4_log(telemetry))
    else:
        reason = "no heartbeat says that the autopilot is ArduPilot or PX4"
        warn_of_unassigned_pins(path, as_px4_log(telemetry), reason, _USUAL_CONTROLS)
        return {}
    surfaces = [name for name in columns if name.endswith("_rad")]
    if telemetry.missing_parameters:
        reason = (
            f"{telemetry.missing_parameters} of the autopilot's parameters are not in the log, "
            "so a control may have the wrong sign or range."
        )
        warn_of_unknown(path, reason, surfaces, entry="scale = -1")
    if _hides_hovering(telemetry):
        reason = (
            "without EXTENDED_SYS_STATE, this VTOL's hovering cannot be told from wing-borne "
            "flight, and its controls are kept for both."
        )
        warn_of_unknown(path, reason, surfaces, entry='valid = "VFR_HUD.airspeed > 15"')
    return columns


def as_px4_log(telemetry: Telemetry) -> Px4Log:
    """The messages that PX4 copies from its topics, under the names of those topics."""
    messages = telemetry.messages
    controls = {f"control[{i}]": f"controls[{i}]" for i in range(8)}
    topics = {"vtol_vehicle_status": _vtol_state(telemetry)}
    for instance, suffix in enumerate(("", "[1]")):
        group = messages.get(f"ACTUATOR_CONTROL_TARGET{suffix}", ABSENT)
        topics[f"actuator_controls_{instance}"] = group.renamed(controls)
        pins = {f"output[{i}]": f"servo{i + 1}_raw" for i in range(_PINS_OF_A_PORT)}
        topics[f"actuator_outputs{suffix}"] = _port(telemetry, suffix).renamed(pins)
    versions = messages.get("AUTOPILOT_VERSION", ABSENT).get("flight_sw_version", 0)
    return Px4Log(
        {name: topic for name, topic in topics.items() if topic},
        {"MAV_TYPE": float(telemetry.vehicle_type or 0)} | telemetry.parameters,
        firmware_version(int(versions.max(initial=0))),
    )


def _as_dataflash(telemetry: Telemetry) -> DataFlash:
    messages = {
        "MODE": telemetry.messages.get("HEARTBEAT", ABSENT).renamed({"ModeNum": "custom_mode"}),
        "AETR": telemetry.messages.get("VFR_HUD", ABSENT).renamed({"Thr": "throttle"}),
    }
    for port, (name, suffix) in enumerate((("RCOU", ""), ("RCO2", "[1]"))):
        pins = range(1, _PINS_OF_A_PORT + 1)
        channels = {f"C{port * _PINS_OF_A_PORT + pin}": f"servo{pin}_raw" for pin in pins}
        messages[name] = _port(telemetry, suffix).renamed(channels)
    return DataFlash(messages, telemetry.parameters, [])


def _port(telemetry: Telemetry, suffix: str) -> Message:
    return telemetry.messages.get(f"SERVO_OUTPUT_RAW{suffix}", ABSENT)


def _vtol_state(telemetry: Telemetry) -> Message:
    """Empty for an aircraft that is no VTOL, whose state is always 0."""
    state = telemetry.messages.get("EXTENDED_SYS_STATE", ABSENT)
    state = state.where(state.get("vtol_state", 0) != 0)
    return state.renamed({"vehicle_vtol_state": "vtol_state"})


def _hides_hovering(telemetry: Telemetry) -> bool:
    """Whether this is a VTOL that neither states its phase nor has lift rotors to show it."""
    if _vtol_state(telemetry):
        return False
    parameters = telemetry.parameters
    if telemetry.autopilot == PX4:
        return telemetry.vehicle_type in VTOL_MAV_TYPES
    functions = {value for name, value in parameters.items() if name.endswith("_FUNCTION")}
    return bool(parameters.get("Q_ENABLE")) and not functions & lift_rotors(parameters)
