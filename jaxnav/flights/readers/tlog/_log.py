"""Reading a MAVLink telemetry log, as a ground station records it from ArduPilot or PX4."""

import datetime
from pathlib import Path

import numpy as np

from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.flights._columns import ACCELEROMETER, GNSS, GYRO, MAGNETOMETER
from jaxnav.flights._unknown_columns import warn_of_unknown
from jaxnav.flights.readers._barometer import altitude_column
from jaxnav.flights.readers._messages import (
    ABSENT,
    Columns,
    Message,
    Signals,
    fastest,
    held,
    only,
    utc_date,
)
from jaxnav.flights.readers._recording import Facts, Recording, Signal
from jaxnav.flights.readers.ardupilot import _log as _ardupilot
from jaxnav.flights.readers.px4 import _log as _px4
from jaxnav.flights.readers.tlog._controls import as_px4_log, controls
from jaxnav.flights.readers.tlog._packets import starts_with_packets
from jaxnav.flights.readers.tlog._telemetry import ARDUPILOT, PX4, Telemetry, read_telemetry

_FASTER_CONTROLS = (
    "Telemetry is seldom fast enough: use the autopilot's own log, or have it stream "
    "SERVO_OUTPUT_RAW at 10 Hz or more."
)
_UNKNOWN_SPEED_OR_COURSE = 65535
_PITOT = 16  # its bit in SYS_STATUS
_NEW_MAGNETIC_FIELD, _NEW_PRESSURE = 64, 512  # their bits in HIGHRES_IMU
_AIRSPEED = "indicated_airspeed_m_s"


def recognises(head: bytes) -> bool:
    return starts_with_packets(head)


def read(path: Path) -> Recording:
    telemetry = read_telemetry(path)
    messages, parameters = telemetry.messages, telemetry.parameters
    receivers = [_px4.fixes_of(messages.get(name, ABSENT)) for name in ("GPS_RAW_INT", "GPS2_RAW")]
    sources = [_gnss(receiver) for receiver in receivers]
    gnss = fastest(sources)
    used = next((i for i, source in enumerate(sources) if source is gnss), 0)
    # A quadplane can be set to announce itself as a copter.
    is_quadplane = parameters.get("Q_ENABLE")
    other_vehicle = None if is_quadplane else _px4.OTHER_VEHICLES.get(telemetry.vehicle_type or 0)
    columns = {
        **_imu(telemetry),
        **_magnetometer(telemetry),
        **_barometer(telemetry),
        **({} if other_vehicle else _airspeed(path, telemetry)),
        **gnss,
        **({} if other_vehicle else controls(path, telemetry)),
    }
    _warn_of_substitutes(path, telemetry, columns)
    if telemetry.autopilot == PX4:
        antenna = _px4.antenna_offset(parameters, ABSENT, slot=used)
        columns, antenna = _px4.in_wing_axes(as_px4_log(telemetry), columns, antenna)
    else:
        antenna = _ardupilot.antenna_offset(parameters, used + 1)
    date = _date(telemetry, receivers[used])
    facts = Facts("MAVLink telemetry", date, other_vehicle, _FASTER_CONTROLS, antenna)
    return Recording(facts, columns, Signals(messages.values()))


def _axes(quantity: str) -> list[str]:
    return [axis + quantity for axis in "xyz"]


def _scaled_imus(telemetry: Telemetry) -> list[Message]:
    """RAW_IMU has no units by the standard. ArduPilot fills it like SCALED_IMU."""
    names = ["RAW_IMU"] if telemetry.autopilot == ARDUPILOT else []
    return [telemetry.messages.get(n, ABSENT) for n in (*names, "SCALED_IMU", "SCALED_IMU2")]


def _high_resolution(telemetry: Telemetry, new: int = 0) -> Message:
    """HIGHRES_IMU, where the sensor with the bit `new` has a new sample. It repeats slow ones."""
    instances = [m for name, m in telemetry.messages.items() if name.startswith("HIGHRES_IMU")]
    message = max(instances, key=len, default=ABSENT)
    is_new = message.get("fields_updated", 0).astype(int) & new != 0
    return message.where(is_new) if is_new.any() else message


def _imu(telemetry: Telemetry) -> Columns:
    """HIGHRES_IMU comes last, because PX4 takes its estimator's biases out of it."""
    scaled = [(imu, STANDARD_GRAVITY / 1000, 1e-3) for imu in _scaled_imus(telemetry)]
    return fastest(
        imu.columns(ACCELEROMETER, _axes("acc"), force) | imu.columns(GYRO, _axes("gyro"), rate)
        for imu, force, rate in (*scaled, (_high_resolution(telemetry), 1.0, 1.0))
    )


def _magnetometer(telemetry: Telemetry) -> Columns:
    # PX4's SCALED_IMU has a field that is neither calibrated nor turned into the body's axes.
    scaled = [] if telemetry.autopilot == PX4 else _scaled_imus(telemetry)
    sources = []
    for message in (*scaled, _high_resolution(telemetry, _NEW_MAGNETIC_FIELD)):
        strength = np.linalg.norm([message.get(field, 0) for field in _axes("mag")], axis=0)
        if (has_field := strength > 0).any():
            nanotesla = 100.0
            if message.name.startswith("HIGHRES_IMU"):
                # The unit is the gauss, but some versions of ArduPilot send microgauss.
                nanotesla = 1e5 if np.median(strength[has_field]) < 1000 else 0.1
            sources.append(message.where(has_field).columns(MAGNETOMETER, _axes("mag"), nanotesla))
    return fastest(sources)


def _barometer(telemetry: Telemetry) -> Columns:
    sources = []
    for message, field in (
        (telemetry.messages.get("SCALED_PRESSURE", ABSENT), "press_abs"),
        (telemetry.messages.get("SCALED_PRESSURE2", ABSENT), "press_abs"),
        (_high_resolution(telemetry, _NEW_PRESSURE), "abs_pressure"),
    ):
        if message:
            # The unit is the hectopascal, but some versions of PX4 send pascals.
            in_pascals = np.mean(message[field] > 2000) > 0.5
            sources.append(altitude_column(message.signal(field, 1 if in_pascals else 100)))
    return fastest(sources)


def _airspeed(path: Path, telemetry: Telemetry) -> Columns:
    sources = []
    for name in ("AIRSPEED", "AIRSPEED[1]"):
        pitot = telemetry.messages.get(name, ABSENT)
        is_healthy = pitot.get("flags", 0) % 2 == 0
        sources.append(pitot.where(is_healthy).columns([_AIRSPEED], ["airspeed"]))
    if telemetry.parameters.get("ARSPD_PRIMARY") == 1:
        sources.reverse()
    columns = fastest([*sources, _displayed_airspeed(path, telemetry, any(sources))])
    if columns:
        _ardupilot.warn_of_airspeed_calibration(path, telemetry.parameters)
    return columns


def _displayed_airspeed(path: Path, telemetry: Telemetry, has_pitot: bool) -> Columns:
    """Without a healthy pitot, VFR_HUD shows an estimate that rests on GNSS."""
    messages, get = telemetry.messages, telemetry.parameters.get
    display, status = messages.get("VFR_HUD", ABSENT), messages.get("SYS_STATUS", ABSENT)
    if not display or (get("ARSPD_TYPE") == 0 and not get("ARSPD2_TYPE")):
        return {}
    airspeed = display.signal("airspeed")
    present, healthy = (
        status.get(f"onboard_control_sensors_{state}", 0).astype(np.int64)
        for state in ("present", "health")
    )
    if present.any():
        # The first report also holds for the time before it.
        works = Signal(np.append(-np.inf, status.times[1:]), 1.0 * (present & healthy & _PITOT > 0))
        return {_AIRSPEED: only(airspeed, held(works, airspeed.times) == 1)}
    pressures = messages.get("SCALED_PRESSURE", ABSENT).get("press_diff", 0)
    if not (has_pitot or get("ARSPD_TYPE") or pressures.any()):
        reason = (
            "without SYS_STATUS, it is not known whether VFR_HUD.airspeed comes from a pitot. If "
            f'it is an estimate, which rests on GNSS, write remove = ["{_AIRSPEED}"] in a map.'
        )
        warn_of_unknown(path, reason, [_AIRSPEED], entry='name = "VFR_HUD.airspeed"')
    return {_AIRSPEED: airspeed}


def _gnss(fixes: Message) -> Columns:
    """These messages have no vertical velocity."""
    if not fixes:
        return {}
    columns = fixes.columns(GNSS[:2], ("lat", "lon"), 1e-7)
    columns[GNSS[2]] = fixes.signal("alt", 1e-3)
    known = fixes.where(np.maximum(fixes["vel"], fixes["cog"]) != _UNKNOWN_SPEED_OR_COURSE)
    speed, course = known.signal("vel", 0.01), known.signal("cog", 0.01)
    return columns | (_ardupilot.horizontal_velocity(speed, course) if known else {})


def _warn_of_substitutes(path: Path, telemetry: Telemetry, columns: Columns) -> None:
    """Says why a message that looks like a missing sensor does not stand in for it."""
    messages = telemetry.messages
    if "GLOBAL_POSITION_INT" in messages and not {"GPS_RAW_INT", "GPS2_RAW"} & set(messages):
        reason = (
            "GPS_RAW_INT was not streamed. GLOBAL_POSITION_INT is the autopilot's estimate, not a "
            "fix, and is left out."
        )
        entry = 'name = "GLOBAL_POSITION_INT.lat", unit = "degE7"'
        warn_of_unknown(path, reason, GNSS[:2], entry=entry)
    if "RAW_IMU" in messages and GYRO[0] not in columns:
        reason = "RAW_IMU has known units only from ArduPilot, and is left out."
        entry = 'name = "RAW_IMU.xacc", unit = "mg"'
        warn_of_unknown(path, reason, ACCELEROMETER + GYRO, entry=entry)


def _date(telemetry: Telemetry, fixes: Message) -> datetime.date | None:
    """The autopilot has its time from GNSS. The ground station's clock may never have been set."""
    clock = telemetry.messages.get("SYSTEM_TIME", ABSENT)
    return (
        utc_date(Signal(clock.times, clock.get("time_unix_usec", 0) / 1e6))
        or utc_date(Signal(fixes.times, fixes.get("time_usec", 0) / 1e6))
        or utc_date(only(telemetry.ground_clock, np.isfinite(telemetry.ground_clock.times)))
    )
