"""A writer of telemetry logs, in which pymavlink packs, checksums and signs each packet."""

import struct

import numpy as np
from pymavlink.dialects.v20 import all as mavlink

from tests.flights.avionics_logs import BOOT

GROUND_CLOCK = 1.7e9
"""The ground station's Unix time at the start of each log: 14 November 2023, 22:13:20."""


def stream(name, times, /, sender=(1, 1), boot=BOOT, **fields):
    """A message at each of `times`. Stamps count from `boot`, and other fields default to zero."""
    kind = getattr(mavlink, f"MAVLink_{name.lower()}_message")
    times = np.asarray(times, float)
    lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
    stamps = {"time_boot_ms": (boot + times) * 1e3, "time_usec": (boot + times) * 1e6}
    if name == "SERVO_OUTPUT_RAW":
        stamps["time_usec"] = stamps["time_usec"].round() % 2**32
    columns = []
    for field, code in zip(kind.fieldnames, kind.fieldtypes, strict=True):
        if lengths[field]:
            empty = b"" if code == "char" else [0] * lengths[field]
            columns.append(fields.pop(field, [empty] * len(times)))
        else:
            values = np.broadcast_to(fields.pop(field, stamps.get(field, 0)), len(times))
            columns.append((values if code == "float" else values.round().astype(int)).tolist())
    assert not fields
    return [(time, sender, kind(*row)) for time, *row in zip(times, *columns, strict=True)]


def parameters(values, time=0.0, bytewise=False, count=None, sender=(1, 1)):
    """PX4 sends an integer's bytes in the place of a float, and ArduPilot its value."""
    packets = []
    for name, value in values.items():
        is_integer = isinstance(value, int)
        if is_integer and bytewise:
            (value,) = struct.unpack("<f", struct.pack("<i", value))
        fields = {"param_id": [name.encode()], "param_value": value}
        fields |= {"param_type": 6 if is_integer else 9, "param_count": count or len(values)}
        packets += stream("PARAM_VALUE", [time], sender, **fields)
    return packets


def records(packets, version=2, signed=False, delays=0.0):
    """The link delays each packet by its entry of `delays`, but keeps their order."""
    packets = sorted(packets, key=lambda packet: packet[0])
    arrivals = np.maximum.accumulate(np.array([time for time, _, _ in packets]) + delays)
    link, written = mavlink.MAVLink(None), []
    link.signing.secret_key, link.signing.sign_outgoing = bytes(range(32)), signed
    for arrival, (_, sender, message) in zip(arrivals, packets, strict=True):
        link.srcSystem, link.srcComponent = sender
        stamp = struct.pack(">Q", round(GROUND_CLOCK * 1e6) + round(arrival * 1e6))
        written.append(stamp + (message.pack(link) if version == 2 else _version_1(message, link)))
    return written


def _version_1(message, link):
    """Version 1 has none of the fields that were added to a message later."""
    from pymavlink.dialects.v10 import ardupilotmega

    kind = ardupilotmega.mavlink_map[type(message).id]
    values = (getattr(message, field) for field in kind.fieldnames)
    old = kind(*(value.encode() if isinstance(value, str) else value for value in values))
    return old.pack(ardupilotmega.MAVLink(None, link.srcSystem, link.srcComponent))
