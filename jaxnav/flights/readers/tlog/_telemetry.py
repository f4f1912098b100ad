"""What one autopilot sent to a ground station: its messages on one clock, and its parameters."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxnav._errors import InputError, warn
from jaxnav.flights.readers._messages import Message, on_one_clock
from jaxnav.flights.readers._recording import Signal
from jaxnav.flights.readers.px4._log import OTHER_VEHICLES
from jaxnav.flights.readers.tlog._clock import sending_times
from jaxnav.flights.readers.tlog._packets import Packets, Sender, read_packets

# The values of MAV_AUTOPILOT and MAV_TYPE.
ARDUPILOT, PX4, _NO_AUTOPILOT = 3, 12, 8
_GROUND_STATION = 6
_GROUND_STATION_COMPONENT = 190
_ARMED = 128  # in a heartbeat's base_mode
_FLOAT_PARAMETER = 9
_SENSORS = ("RAW_IMU", "SCALED_IMU", "HIGHRES_IMU", "GPS_RAW_INT", "VFR_HUD")
_UNMARKED_INSTANCES = {"ACTUATOR_CONTROL_TARGET": "group_mlx", "SERVO_OUTPUT_RAW": "port"}


class Telemetry(NamedTuple):
    autopilot: int | None
    """Its MAV_AUTOPILOT, or None without a heartbeat."""
    vehicle_type: int | None
    """Its MAV_TYPE, or None without a heartbeat."""
    messages: dict[str, Message]
    parameters: dict[str, float]
    """As they were when it was first armed, or else as they were first sent."""
    missing_parameters: int
    """How many more the autopilot says that it has."""
    ground_clock: Signal
    """The ground station's Unix time."""


def read_telemetry(path: Path) -> Telemetry:
    senders = read_packets(path)
    system, _ = aircraft = _aircraft(path, senders)
    packets = senders[aircraft]
    times = sending_times(packets)
    found = [m for name, each in packets.items() for m in _messages(each, times[name])]
    autopilot, vehicle_type = _identity(packets)
    # MAVProxy logs the parameters that it fetched by FTP as sent by a part of the aircraft.
    sources = (packets, senders.get((system, _GROUND_STATION_COMPONENT), {}))
    downloads = [source["PARAM_VALUE"] for source in sources if "PARAM_VALUE" in source]
    parameters = _parameters(downloads, autopilot, _first_arming(packets))
    stated = min((int(each.decode("param_count").min()) for each in downloads), default=0)
    busiest = max(packets.values(), key=len)
    return Telemetry(
        autopilot,
        vehicle_type,
        on_one_clock(path, found),
        parameters,
        max(stated - len(parameters), 0),
        Signal(times[busiest.name], busiest.arrivals),
    )


def _identity(packets: Mapping[str, Packets]) -> tuple[int, int] | tuple[None, None]:
    if "HEARTBEAT" not in packets:
        return None, None
    autopilot, kind = (np.bincount(packets["HEARTBEAT"].decode(f)) for f in ("autopilot", "type"))
    return int(autopilot.argmax()), int(kind.argmax())


def _aircraft(path: Path, senders: Mapping[Sender, Mapping[str, Packets]]) -> Sender:
    """The link also carries ground stations, radios, cameras and perhaps other vehicles."""
    ranks = {}
    for sender, packets in senders.items():
        autopilot, kind = _identity(packets)
        samples = sum(len(packets[name]) for name in _SENSORS if name in packets)
        if samples and autopilot != _NO_AUTOPILOT and kind != _GROUND_STATION:
            ranks[sender] = (kind is not None, kind not in OTHER_VEHICLES, samples)
    if not ranks:
        heard = ", ".join(str(system) for system in sorted({system for system, _ in senders}))
        raise InputError(
            f"{path}: is a MAVLink telemetry log in which no autopilot sends its sensors (system "
            f"ids: {heard}). Choose a log that was recorded while the aircraft was connected."
        )
    best = max(ranks, key=lambda sender: ranks[sender])
    rivals = {s[0] for s, rank in ranks.items() if rank[:2] == ranks[best][:2]} - {best[0]}
    if rivals:
        warn(
            f"{path}: holds several aircraft. System {best[0]} sent the most and is read, not "
            f"{', '.join(map(str, sorted(rivals)))}. To read another, write it to a file of its "
            f"own: mavlogdump.py -q --source-system {min(rivals)} -o one.tlog {path.name}"
        )
    return best


def _messages(packets: Packets, times: np.ndarray) -> list[Message]:
    numeric = tuple(field for field, (_, kind) in packets.layout.items() if kind.kind != "S")
    whole = Message(packets.name, times, numeric, packets.decode)
    field = _UNMARKED_INSTANCES.get(packets.name, packets.instance_field)
    if field is None or field in numeric:
        return whole.instances(field)
    labels = np.array(_texts(packets, field))  # as in NAMED_VALUE_FLOAT
    return [
        dataclasses.replace(whole.where(labels == label), name=f"{packets.name}[{label}]")
        for label in np.unique(labels)
    ]


def _texts(packets: Packets, field: str) -> list[str]:
    return [text.partition(b"\0")[0].decode("latin-1") for text in packets.decode(field)]


def _first_arming(packets: Mapping[str, Packets]) -> int:
    """The place in the file of the first heartbeat that says so, or 0."""
    if (heartbeats := packets.get("HEARTBEAT")) is None:
        return 0
    return int(next(iter(heartbeats.places[heartbeats.decode("base_mode") & _ARMED != 0]), 0))


def _parameters(downloads: list[Packets], autopilot: int | None, arming: int) -> dict[str, float]:
    """Users set servos up while they are connected, so the values at arming are those flown."""
    rows = [
        row
        for sent in downloads
        for row in zip(sent.places, _texts(sent, "param_id"), _values(sent, autopilot), strict=True)
    ]
    parameters: dict[str, float] = {}
    for place, name, value in sorted(rows):
        if np.isfinite(value) and (place < arming or name not in parameters):
            parameters[name] = float(value)
    return parameters


def _values(sent: Packets, autopilot: int | None) -> np.ndarray:
    """PX4 copies an integer's bytes into the float. Only a huge one then looks whole."""
    values = sent.decode("param_value")
    if autopilot != PX4:
        return values
    with np.errstate(invalid="ignore"):
        is_whole = (abs(values) >= 1) & (values == values.round())
        is_float = is_whole | (sent.decode("param_type") == _FLOAT_PARAMETER)
        return np.where(is_float, values.astype(float), values.view("<i4"))
