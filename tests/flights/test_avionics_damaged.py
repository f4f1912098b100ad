"""A damaged log gives sound columns or an InputError, and prints nothing."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from jaxnav._errors import InputError
from jaxnav.flights._columns import is_known
from jaxnav.flights._log import read_log
from jaxnav.flights.readers.ardupilot import _log as _ardupilot
from jaxnav.flights.readers.garmin import _log as _garmin
from jaxnav.flights.readers.px4 import _log as _px4
from jaxnav.flights.readers.tlog import _log as _tlog
from tests.flights import test_ardupilot as ardupilot
from tests.flights import test_px4 as px4
from tests.flights import test_tlog as tlog
from tests.flights.avionics_logs import array_of, dataflash, garmin, ulog
from tests.flights.telemetry_logs import records

TOPICS = px4.actuators([px4.ROLL, px4.PITCH]) | {
    "sensor_combined": (px4.T, px4.IMU),
    "vehicle_torque_setpoint": (px4.T, array_of("xyz", px4.ROLL, px4.PITCH, px4.YAW)),
    "vehicle_air_data": (px4.T, {"baro_pressure_pa": 9e4}),
    "vehicle_gps_position": (px4.T, px4.INTEGERS | {"fix_type": 3, "time_utc_usec": 1.7e15}),
}
OUTPUTS, SERVOS = ardupilot.outputs(1400, 1600, 1300), ardupilot.servos(77, 78, 70)
LOGS = {
    "ulog": (_px4, ulog(TOPICS, px4.allocation("left elevon", "right elevon"))),
    "dataflash": (_ardupilot, dataflash(ardupilot.LAYOUTS["instances"] | OUTPUTS, SERVOS)),
    "text": (_ardupilot, dataflash(ardupilot.LAYOUTS["milliseconds"] | OUTPUTS, SERVOS, text=True)),
    "ardupilot telemetry": (_tlog, b"".join(records(tlog.PLANE, version=1))),
    "px4 telemetry": (_tlog, b"".join(records(tlog.PX4_PLANE, signed=True))),
    "garmin": (_garmin, garmin(range(15)).encode()),
}
RUBBISH = st.sampled_from([b"", b"\0" * 40, b"\xff" * 8, b",", b"\n", b'"', b"9e99", b"-", b"inf"])


def damaged(data, random, rubbish):
    data = bytearray(data)
    for new in rubbish:
        at = random.randrange(len(data))
        data[at : at + random.choice([len(new), len(new), 30])] = new
    return data[: random.choice([len(data), len(data), random.randrange(len(data))])]


def assert_sound_or_refused(reader, path):
    try:
        recording = reader.read(path)
        table = read_log(path).table
    except InputError as error:
        assert str(path) in str(error)  # noqa: PT017
        return
    assert all(map(is_known, table))
    assert not np.isinf(table).any(axis=None)
    for times, _, _ in recording.columns.values():
        assert (np.diff(times, prepend=-1e-9) > 0).all()
    assert all(len(times) == len(values) for times, values, _ in recording.signals.values())


@pytest.mark.filterwarnings("error", "ignore::jaxnav._errors.InputWarning")
@pytest.mark.parametrize("kind", LOGS)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    random=st.randoms(use_true_random=True),
    rubbish=st.lists(RUBBISH | st.binary(min_size=1, max_size=8), max_size=12),
)
def test_damage(tmp_path, capfd, kind, random, rubbish):
    reader, data = LOGS[kind]
    (tmp_path / "log").write_bytes(damaged(data, random, rubbish))
    assert_sound_or_refused(reader, tmp_path / "log")
    assert capfd.readouterr() == ("", "")
