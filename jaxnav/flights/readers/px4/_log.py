"""Reading a PX4 log."""

import datetime
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from jaxnav.flights._columns import ACCELEROMETER, GNSS, GNSS_VELOCITY, GYRO, MAGNETOMETER
from jaxnav.flights.readers._barometer import altitude_column, pressure_of
from jaxnav.flights.readers._messages import (
    ABSENT,
    Columns,
    Message,
    Signals,
    fastest,
    only,
    utc_date,
)
from jaxnav.flights.readers._recording import Facts, Recording, Signal
from jaxnav.flights.readers.px4._controls import controls
from jaxnav.flights.readers.px4._ulog import MARK, Px4Log, read_ulog
from jaxnav.flights.readers.px4._vtol import Vtol, vtol_kind

_FASTER_CONTROLS = (
    "Set SDLOG_PROFILE to 27 (the default, estimator replay, system identification and high rate "
    "topics) and reboot."
)
_NANOTESLA_PER_GAUSS = 1e5
_NO_SAMPLE_YET = 0x7FFFFFFF
OTHER_VEHICLES = {
    **dict.fromkeys((2, 13, 14, 15, 29, 35, 43), "multicopter"),
    **dict.fromkeys((3, 4), "helicopter"),
    5: "antenna tracker",
    7: "airship",
    8: "balloon",
    9: "rocket",
    10: "rover",
    11: "boat",
    12: "submarine",
}
"""By MAV_TYPE."""

_GNSS_TOPICS = (
    "vehicle_gnss",
    "vehicle_gps_position",
    "sensor_gnss",
    "sensor_gps",
    "vehicle_gps_position[1]",
    "sensor_gnss[1]",
    "sensor_gps[1]",
)
_VELOCITY = ("vel_n_m_s", "vel_e_m_s", "vel_d_m_s")
_GNSS_GENERATIONS = (
    (("lat", "lon", "alt", *_VELOCITY), (1e-7, 1e-7, 1e-3, 1, 1, 1)),
    (("latitude_deg", "longitude_deg", "altitude_msl_m", *_VELOCITY), (1,) * 6),
    (("latitude", "longitude", "altitude_msl", "vel_north", "vel_east", "vel_down"), (1,) * 6),
)
"""The fields behind the six GNSS columns, and their scales."""


def recognises(head: bytes) -> bool:
    return head.startswith(MARK)


def read(path: Path) -> Recording:
    log = read_ulog(path)
    topics, parameters, vtol = log.topics, log.parameters, vtol_kind(log)
    imu = topics.get("sensor_combined", ABSENT)
    receivers = [topics[name] for name in _GNSS_TOPICS if name in topics]
    sources = [_gnss(receiver) for receiver in receivers]
    gnss = fastest(sources)
    receiver = next((r for r, s in zip(receivers, sources, strict=True) if s is gnss), ABSENT)
    other_vehicle = None if vtol else OTHER_VEHICLES.get(int(parameters.get("MAV_TYPE", 0)))
    columns = {
        **imu.columns(ACCELEROMETER, _axes("accelerometer_m_s2")),
        **imu.columns(GYRO, _axes("gyro_rad")),
        **_magnetometer(topics),
        **_barometer(topics, parameters),
        **_airspeed(topics),
        **gnss,
        **({} if other_vehicle else controls(path, log)),
    }
    antenna = antenna_offset(parameters, receiver, slot=int(receiver.name.endswith("[1]")))
    columns, antenna = in_wing_axes(log, columns, antenna)
    facts = Facts("PX4 ULog", _date(receiver), other_vehicle, _FASTER_CONTROLS, antenna)
    return Recording(facts, columns, Signals(topics.values()))


def _axes(field: str) -> list[str]:
    return [f"{field}[{axis}]" for axis in range(3)]


def _new_samples(topics: Mapping[str, Message], sensor: str) -> Message:
    """Old logs repeat the slow sensors in each IMU sample, with the age of what they repeat."""
    combined, relative = topics.get("sensor_combined", ABSENT), f"{sensor}_timestamp_relative"
    if not combined.has(relative):
        return combined
    is_new = np.diff(combined["timestamp"] + combined[relative], prepend=-1) != 0
    return combined.where(is_new & (combined[relative] != _NO_SAMPLE_YET))


def _magnetometer(topics: Mapping[str, Message]) -> Columns:
    # sensor_mag is neither calibrated nor turned into the body's axes.
    topic = topics.get("vehicle_magnetometer") or _new_samples(topics, "magnetometer")
    return topic.columns(MAGNETOMETER, _axes("magnetometer_ga"), _NANOTESLA_PER_GAUSS)


def _barometer(topics: Mapping[str, Message], parameters: Mapping[str, float]) -> Columns:
    topic = topics.get("vehicle_air_data") or _new_samples(topics, "baro")
    if topic.has("baro_pressure_pa"):
        return altitude_column(topic.signal("baro_pressure_pa"))
    if topic.has("baro_alt_meter"):
        sea_level = 100 * parameters.get("SENS_BARO_QNH", 1013.25)
        return altitude_column(pressure_of(topic.signal("baro_alt_meter"), sea_level))
    return {}


def _airspeed(topics: Mapping[str, Message]) -> Columns:
    """Indicated only: PX4's other airspeeds rest on a chip's temperature, or on GNSS."""
    validated = topics.get("airspeed_validated", ABSENT)
    source = validated.get(validated.first_of("airspeed_source", "selected_airspeed_index"), 0)
    from_pitot = validated.where((source >= 1) & (source <= 3))
    name = ["indicated_airspeed_m_s"]
    return fastest(t.columns(name, name) for t in (topics.get("airspeed", ABSENT), from_pitot))


def _nesting(receiver: Message) -> str:
    return "receiver." if receiver.has("receiver.fix_type") else ""


def fixes_of(receiver: Message) -> Message:
    fix_type = receiver.get(f"{_nesting(receiver)}fix_type", 0)
    # Below 3 there is no height, and 8 is the receiver's own dead reckoning.
    return receiver.where((fix_type >= 3) & (fix_type <= 6))


def _gnss(receiver: Message) -> Columns:
    nest, fixes = _nesting(receiver), fixes_of(receiver)
    for fields, scales in _GNSS_GENERATIONS:
        if fixes.has(*(nest + field for field in fields)):
            columns = {
                name: fixes.signal(nest + field, scale)
                for name, field, scale in zip(GNSS, fields, scales, strict=True)
            }
            has_velocity = fixes.get(f"{nest}vel_ned_valid", 1) != 0
            return columns | {name: only(columns[name], has_velocity) for name in GNSS_VELOCITY}
    return {}


def _date(receiver: Message) -> datetime.date | None:
    fixes = fixes_of(receiver)
    return utc_date(Signal(fixes.times, fixes.get(f"{_nesting(fixes)}time_utc_usec", 0) / 1e6))


def antenna_offset(
    parameters: Mapping[str, float], receiver: Message, slot: int
) -> tuple[float, float, float]:
    """PX4 places both the antenna and the IMU from the centre of gravity."""
    antenna = _logged_antenna(fixes_of(receiver)) or _configured_antenna(parameters, receiver, slot)
    imu = [parameters.get(f"EKF2_IMU_POS_{axis}", 0.0) for axis in "XYZ"]
    x, y, z = (a - b for a, b in zip(antenna, imu, strict=True))
    return x, y, z


def _logged_antenna(fixes: Message) -> list[float]:
    """From PX4 1.18, the selected or blended receiver states its offset. Drivers leave it zero."""
    for fields in (_axes("antenna_offset"), [f"antenna_offset_{axis}" for axis in "xyz"]):
        if fixes and fixes.name.startswith("vehicle_") and fixes.has(*fields):
            return [float(np.median(np.nan_to_num(fixes[field]))) for field in fields]
    return []


def _configured_antenna(
    parameters: Mapping[str, float], receiver: Message, own_slot: int
) -> list[float]:
    """A receiver takes the slot that names its device id or, if no slot names one, its own."""
    devices = receiver.get(f"{_nesting(receiver)}device_id", 0)
    for start in ("SENS_GNSS", "SENS_GPS"):
        ids = [parameters.get(f"{start}{slot}_ID", 0) for slot in range(2)]
        slots = [own_slot]
        if any(ids) and devices.any():
            slots = [slot for slot in range(2) if ids[slot] == np.median(devices)]
        if slots and f"{start}{slots[0]}_OFFX" in parameters:
            return [parameters.get(f"{start}{slots[0]}_OFF{axis}", 0.0) for axis in "XYZ"]
    return [parameters.get(f"EKF2_GPS_POS_{axis}", 0.0) for axis in "XYZ"]


def in_wing_axes(
    log: Px4Log, columns: Columns, antenna: tuple[float, float, float]
) -> tuple[Columns, tuple[float, float, float]]:
    """A tailsitter's axes are those of hover, in which its nose points along −z."""
    if vtol_kind(log) is not Vtol.TAILSITTER:
        return columns, antenna
    turned = dict(columns)
    for x, _, z in (ACCELEROMETER, GYRO, MAGNETOMETER):
        if x in columns:
            turned[x], turned[z] = columns[z]._replace(values=-columns[z].values), columns[x]
    return turned, (-antenna[2], antenna[1], antenna[0])
