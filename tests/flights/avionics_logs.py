"""Writers of small ULog, DataFlash and Garmin files, made from the formats' descriptions."""

import datetime
import struct

import numpy as np
from numpy.testing import assert_allclose

from jaxnav.flights.readers._servos import FULL_DEFLECTION
from tests.support import shared_flight

BOOT = 100.0
"""The autopilot's clock at the start of each log."""


def recorded(name):
    folder, file = name.split("/")
    return shared_flight(file, folder)


def clock(rate, seconds=2.0):
    return np.arange(round(rate * seconds)) / rate


def commands(times):
    """Aileron, elevator, rudder and throttle, each unlike the others."""
    return (
        0.4 * np.sin(3 * times),
        0.3 * np.cos(5 * times),
        0.2 * np.sin(7 * times),
        0.5 + times / 8,
    )


def assert_controls(recording, **expected):
    """Surfaces are given as shares of full deflection. A pulse resolves 0.0025 of it."""
    found = {
        name.removesuffix("_rad"): signal.values / (FULL_DEFLECTION if "_rad" in name else 1)
        for name, signal in recording.columns.items()
        if name.endswith("_rad") or "throttle" in name
    }
    assert set(found) == set(expected)
    for name, values in expected.items():
        assert_allclose(found[name], values, atol=3e-3, err_msg=name)


def ulog_record(kind, body):
    return struct.pack("<HB", len(body), ord(kind)) + body


def ulog(topics, parameters, version=None):
    """`topics` gives, by name, the times and the fields. All fields are written as doubles.

    What follows a space in a name is dropped, so that a topic can be subscribed to twice.
    """
    head = [b"ULog\x01\x12\x35\x01", struct.pack("<Q", round(BOOT * 1e6))]
    if version:
        key, packed = b"uint32_t ver_sw_release", bytes([255, 0, version[1], version[0]])
        head.append(ulog_record("I", bytes([len(key)]) + key + packed))
    subscriptions, samples = [], []
    for number, (label, (times, fields)) in enumerate(topics.items()):
        name, _, instance = label.split()[0].rstrip("]").partition("[")
        head += _ulog_formats(name, list(fields), "uint64_t timestamp;")
        subscriptions.append(
            ulog_record("A", struct.pack("<BH", int(instance or 0), number) + name.encode())
        )
        rows = np.column_stack([np.broadcast_to(v, len(times)) for v in fields.values()])
        for time, row in zip(times, rows.astype("<f8"), strict=True):
            stamp = struct.pack("<HQ", number, round((BOOT + time) * 1e6))
            samples.append(ulog_record("D", stamp + row.tobytes()))
    for name, value in parameters.items():
        kind, code = ("int32_t", "<i") if isinstance(value, int) else ("float", "<f")
        key = f"{kind} {name}".encode()
        head.append(ulog_record("P", bytes([len(key)]) + key + struct.pack(code, value)))
    return b"".join(head + subscriptions + samples)


def _ulog_formats(name, fields, start=""):
    """`a[0]`, `a[1]` become an array, and `a.b` a nested type."""
    records, members = [], {}
    for field in fields:
        outer, _, inner = field.partition(".")
        members.setdefault(outer.partition("[")[0], []).append(inner or outer)
    for member, parts in members.items():
        if parts[0].endswith("]"):
            start += f"double[{len(parts)}] {member};"
        elif parts == [member]:
            start += f"double {member};"
        else:
            records += _ulog_formats(f"{member}_type", parts)
            start += f"{member}_type {member};"
    return [*records, ulog_record("F", f"{name}:{start}".encode())]


def array_of(name, *values):
    return {f"{name}[{i}]": value for i, value in enumerate(values)}


_PACKING = {"N": "16s", "Z": "64s", "L": "i", "e": "i", "c": "h"}
_STEPS = {"L": 1e-7, "e": 0.01, "c": 0.01}


def dataflash(messages, parameters, firmware="ArduPlane V4.5.7 (0)", text=False):
    """`messages` gives, by name, the type codes and the fields.

    What follows a space in a name is dropped, so that a message can be defined twice.
    """
    messages = {
        "PARM": ("Nf", {"Name": list(parameters), "Value": list(parameters.values())}),
        "MSG": ("Z", {"Message": [firmware]}),
        **messages,
    }
    write = _text_record if text else _binary_record
    columns = "Type,Length,Name,Format,Columns"
    records = [write(128, "FMT", "BBnNZ", (128, 89, "FMT", "BBnNZ", columns))]
    for kind, (label, (codes, fields)) in enumerate(messages.items()):
        name, length = label.split()[0], 3 + struct.calcsize(_packing(codes))
        records.append(write(128, "FMT", "BBnNZ", (kind, length, name, codes, ",".join(fields))))
        rows = zip(*np.broadcast_arrays(*fields.values()), strict=True)
        records += [write(kind, name, codes, row) for row in rows]
    return b"".join(records)


def _packing(codes):
    return "<" + "".join((_PACKING | {"n": "4s"}).get(code, code) for code in codes)


def _binary_record(kind, _, codes, row):
    cells = [
        value.encode()
        if code in "nNZ"
        else value
        if code == "f"
        else round(value / _STEPS.get(code, 1))
        for code, value in zip(codes, row, strict=True)
    ]
    return bytes([0xA3, 0x95, kind]) + struct.pack(_packing(codes), *cells)


def _text_record(_, name, codes, row):
    cells = [round(v) if code in "QIHBh" else v for code, v in zip(codes, row, strict=True)]
    return (", ".join(map(str, [name, *cells])) + "\r\n").encode()


def garmin(seconds, start="2024-03-09T10:00:00", offset="+00:00", **changes):
    """A G1000 log of a flight due east along the equator. A change of None drops a column."""
    seconds = np.asarray(seconds)
    local = [
        datetime.datetime.fromisoformat(start) + datetime.timedelta(0, int(s)) for s in seconds
    ]
    columns = {
        "Lcl Date": [f"{moment:%Y-%m-%d}" for moment in local],
        "Lcl Time": [f"{moment:%H:%M:%S}" for moment in local],
        "UTCOfst": offset,
        "Latitude": 0.0,
        "Longitude": (10 + seconds / 2160).round(7),
        **{"AltB": 5000, "BaroA": 30.42, "AltMSL": 5100, "OAT": 5, "IAS": 90, "GndSpd": 100},
        **{"NormAc": 0.01, "HDG": 75, "TRK": 80, "AltGPS": 5250, "TAS": 98, "MagVar": 10},
        **{"VSpdG": 600, "GPSfix": "3D", "VPLwas": 12},
    } | changes
    columns = {k: np.broadcast_to(v, len(seconds)) for k, v in columns.items() if v is not None}
    rows = [columns, *zip(*columns.values(), strict=True)]
    lines = [",".join(f"{cell!s:>11}" for cell in row) for row in rows]
    return "\n".join(['#airframe_info, log_version="1.00"', "#yyy-mm-dd, hh:mm:ss", *lines, ""])
