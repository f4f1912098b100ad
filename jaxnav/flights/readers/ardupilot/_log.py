"""Reading an ArduPilot log."""

import datetime
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from jaxnav._errors import warn
from jaxnav.flights._columns import ACCELEROMETER, GNSS, GNSS_VELOCITY, GYRO, MAGNETOMETER
from jaxnav.flights._units import DAY
from jaxnav.flights.readers._barometer import altitude_column
from jaxnav.flights.readers._messages import ABSENT, Columns, Message, Signals, fastest, utc_date
from jaxnav.flights.readers._recording import Facts, Recording, Signal
from jaxnav.flights.readers.ardupilot._controls import controls
from jaxnav.flights.readers.ardupilot._dataflash import BINARY_MARK, DataFlash, read_dataflash

_FASTER_CONTROLS = (
    "Set bit 13 (RC Input-Output) of LOG_BITMASK, and set LOG_FILE_RATEMAX to 0 "
    "(LOG_BLK_RATEMAX on a board that logs to its own flash)."
)
_NANOTESLA_PER_MILLIGAUSS = 100.0
# The Unix time of 6 January 1980, less the leap seconds by which GPS time has led UTC since 2017.
_GPS_EPOCH = 315_964_800 - 18
_FIRMWARE = re.compile(r"(?:Ardu|APM:|Antenna)?(Plane|Copter|Rover|Sub|Blimp|Tracker) V\d")
_VEHICLES = {"Plane": None, "Sub": "submarine", "Tracker": "antenna tracker"}
_OLD_SECOND_NAMES = {"BARO": "BAR2", "ARSP": "ASP2"}


def recognises(head: bytes) -> bool:
    describes_itself = (
        re.escape(BINARY_MARK) + rb"\x80\x59FMT\0|(?m:^)(\xef\xbb\xbf)?FMT, ?128, ?89,"
    )
    return head.startswith(BINARY_MARK) or re.search(describes_itself, head) is not None


def read(path: Path) -> Recording:
    log = read_dataflash(path)
    imus = [_healthy(imu, "GH", "AH", "GyHlt", "AcHlt") for imu in _sensors(log, "IMU")]
    compasses = [_healthy(compass, "Health") for compass in _sensors(log, "MAG")]
    barometers = [_healthy(barometer, "Health", "H") for barometer in _sensors(log, "BARO")]
    receivers = [gps.where(gps.get("Status", 0) >= 3) for gps in _sensors(log, "GPS")]
    sources = [_gnss(receiver) for receiver in receivers]
    gnss = fastest(sources)
    used = next((i for i, source in enumerate(sources) if source is gnss), 0)
    other_vehicle = _other_vehicle(log)
    columns = {
        **fastest(i.columns(ACCELEROMETER + GYRO, _axes("Acc") + _axes("Gyr")) for i in imus),
        **fastest(
            c.columns(MAGNETOMETER, _axes("Mag"), _NANOTESLA_PER_MILLIGAUSS) for c in compasses
        ),
        **fastest(altitude_column(b.signal("Press")) for b in barometers if b.has("Press")),
        **_airspeed(path, log),
        **gnss,
        **({} if other_vehicle else controls(path, log)),
    }
    date, antenna = _date(receivers[used]), antenna_offset(log.parameters, used + 1)
    facts = Facts("ArduPilot DataFlash", date, other_vehicle, _FASTER_CONTROLS, antenna)
    return Recording(facts, columns, Signals(log.messages.values()))


def _axes(start: str) -> list[str]:
    return [start + axis for axis in "XYZ"]


def _sensors(log: DataFlash, name: str) -> Iterator[Message]:
    """The first and the second sensor of a kind. Old logs give each a message of its own."""
    yield log.messages.get(name, ABSENT)
    old_name = _OLD_SECOND_NAMES.get(name, f"{name}2")
    yield log.messages.get(f"{name}[1]") or log.messages.get(old_name, ABSENT)


def _healthy(sensor: Message, *flags: str) -> Message:
    return sensor.where(np.all([sensor.get(flag, 1) != 0 for flag in flags], axis=0))


def _airspeed(path: Path, log: DataFlash) -> Columns:
    """ARSP is written only for a pitot. The airspeed in CTUN may be synthetic."""
    pitots = [_healthy(pitot, "H", "Health") for pitot in _sensors(log, "ARSP")]
    if log.parameters.get("ARSPD_PRIMARY") == 1:
        pitots.reverse()
    columns = fastest(p.columns(["indicated_airspeed_m_s"], ["Airspeed"]) for p in pitots)
    if columns:
        warn_of_airspeed_calibration(path, log.parameters)
    return columns


def warn_of_airspeed_calibration(path: Path, parameters: Mapping[str, float]) -> None:
    if parameters.get("ARSPD_AUTOCAL"):
        warn(
            f"{path}: ARSPD_AUTOCAL is on, so GNSS corrects the airspeed's scale throughout, "
            "which flatters dead reckoning. Switch it off once the pitot is calibrated."
        )


def _gnss(fixes: Message) -> Columns:
    columns = fixes.columns(GNSS[:3], ("Lat", "Lng", "Alt"))
    if columns and fixes.has("Spd", "GCrs"):
        columns |= horizontal_velocity(fixes.signal("Spd"), fixes.signal("GCrs"))
        # A receiver that gives no vertical velocity leaves zeros.
        if fixes.get("VZ", 0).any():
            columns[GNSS_VELOCITY[2]] = fixes.signal("VZ")
    return columns


def horizontal_velocity(speed: Signal, course_deg: Signal) -> Columns:
    velocity = speed.values * np.exp(1j * np.radians(course_deg.values))
    origin = f"{speed.origin} and {course_deg.origin}"
    return {
        name: Signal(speed.times, part, origin)
        for name, part in zip(GNSS_VELOCITY[:2], (velocity.real, velocity.imag), strict=True)
    }


def _date(fixes: Message) -> datetime.date | None:
    weeks = fixes.get(fixes.first_of("GWk", "Week"), 0)
    seconds = 7 * DAY * weeks + fixes.get(fixes.first_of("GMS", "TimeMS"), 0) / 1000
    return utc_date(Signal(fixes.times, _GPS_EPOCH + seconds))


def antenna_offset(parameters: Mapping[str, float], receiver: int) -> tuple[float, float, float]:
    """ArduPilot places both the antenna and the IMU from the centre of gravity."""
    get = parameters.get
    x, y, z = (
        get(f"GPS{receiver}_POS_{axis}", get(f"GPS_POS{receiver}_{axis}", 0.0))
        - get(f"INS_POS1_{axis}", 0.0)
        for axis in "XYZ"
    )
    return x, y, z


def _other_vehicle(log: DataFlash) -> str | None:
    for notice in log.notices:
        if firmware := _FIRMWARE.match(notice):
            return _VEHICLES.get(firmware[1], firmware[1].lower())
    if "CRUISE_SPEED" in log.parameters:
        return "rover"
    return "copter" if {"ATC_RAT_RLL_P", "RATE_RLL_P"} & set(log.parameters) else None
