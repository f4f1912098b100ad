"""MAVLink telemetry logs of ArduPilot and PX4."""

import datetime
import gzip
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jaxnav._errors import InputError, InputWarning
from jaxnav.flights._columns import ACCELEROMETER, GNSS, GYRO, MAGNETOMETER
from jaxnav.flights._log import read_log
from jaxnav.flights.readers.ardupilot import _log as _ardupilot
from jaxnav.flights.readers.tlog import _log as _tlog
from tests.flights.avionics_logs import assert_controls, clock, dataflash, garmin, recorded, ulog
from tests.flights.telemetry_logs import GROUND_CLOCK, parameters, records, stream
from tests.flights.test_ardupilot import PITCH, ROLL, THRUST, YAW, T, angle, servos, travel
from tests.flights.test_px4 import allocation

pytestmark = pytest.mark.filterwarnings("error")

ARDUPILOT, PX4, NO_AUTOPILOT = 3, 12, 8
AIRSPEED, PITOT = "indicated_airspeed_m_s", 16
USUAL = {"aileron": ROLL, "elevator": PITCH, "rudder": YAW, "throttle": THRUST}
SENSORS = (*ACCELEROMETER, *GYRO, *MAGNETOMETER, *GNSS[:5], "baro_altitude_m", AIRSPEED)
VALUES = (0.980665, 1.96133, -9.80665, 0.1, 0.2, 0.3, 2e4, -1e3, 4e4)
VALUES += (47.5, -8.5, 600, -10, 17.3205, 1000, 18)
IMU_FIELDS = [axis + quantity for quantity in ("acc", "gyro", "mag") for axis in "xyz"]
SCALED = dict(zip(IMU_FIELDS, (100, 200, -1000, 100, 200, 300, 200, -10, 400), strict=True))
HIGHRES = dict(zip(IMU_FIELDS, (*VALUES[:6], 0.2, -0.01, 0.4), strict=True))
FIX = {"fix_type": 3, "lat": 475e6, "lon": -85e6, "alt": 600e3, "vel": 2000, "cog": 12000}


def heartbeats(autopilot, kind=1, times=(0, 1), **fields):
    return stream("HEARTBEAT", times, autopilot=autopilot, type=kind, **fields)


def pitot(present=PITOT, health=PITOT, times=(0.5,)):
    flags = {"onboard_control_sensors_present": present, "onboard_control_sensors_health": health}
    return stream("SYS_STATUS", times, **flags)


def pulses(*values, **options):
    fields = {f"servo{n}_raw": value for n, value in enumerate(values, start=1)}
    return stream("SERVO_OUTPUT_RAW", T, **fields, **options)


def ardupilot_sensors(times=T, **options):
    return [
        *stream("RAW_IMU", times, **SCALED, **options),
        *stream("SCALED_PRESSURE", times, press_abs=898.746, press_diff=2, **options),
        *stream("GPS_RAW_INT", times, **FIX, **options),
        *stream("VFR_HUD", times, airspeed=18, throttle=40, **options),
    ]


GROUND = [
    *heartbeats(NO_AUTOPILOT, 6, clock(20), sender=(255, 190)),
    *stream("GPS_RAW_INT", clock(90), sender=(255, 190), **FIX | {"lat": 0}),
    *stream("RADIO_STATUS", T, sender=(51, 68)),
    *heartbeats(NO_AUTOPILOT, 26, sender=(1, 154)),
    *stream("RAW_IMU", clock(90), sender=(1, 154)),
]
SURFACES = pulses(angle(ROLL), angle(-PITCH), travel(THRUST), angle(YAW))
SERVOS = servos(4, 19, 70, 21) | {"SERVO2_REVERSED": 1, "GPS_POS1_X": 0.5}
PLANE = [*heartbeats(ARDUPILOT), *ardupilot_sensors(), *pitot(), *SURFACES, *parameters(SERVOS)]

PINS = {f"PWM_MAIN_FUNC{pin}": f for pin, f in enumerate((201, 202, 101, 203), start=1)}
PINS |= {"PWM_MAIN_REV": 2, "SENS_GPS0_OFFX": 0.5}
PX4_SENSORS = [
    *stream("HIGHRES_IMU", T, **HIGHRES, abs_pressure=89874.6),
    *stream("ATTITUDE", T),
    *stream("GPS_RAW_INT", T, boot=GROUND_CLOCK + 3, **FIX),
    *stream("VFR_HUD", T, airspeed=18),
    *pitot(),
]
PX4_PLANE = [
    *heartbeats(PX4),
    *PX4_SENSORS,
    *pulses(1500 + 500 * ROLL, 1500 - 500 * PITCH, 1000 + 1000 * THRUST, 1500 + 500 * YAW),
    *parameters(allocation("right aileron", "elevator", "rudder") | PINS, bytewise=True),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "flight.tlog"


@pytest.fixture
def read(path):
    def read(packets, change=bytes, **options):
        data = b"".join(records(packets, **options))
        assert _tlog.recognises(data[:4096])
        path.write_bytes(change(data))
        return _tlog.read(path)

    return read


def assert_sensors(recording, times=T):
    for name, value in zip(SENSORS, VALUES, strict=True):
        assert_allclose(recording.columns[name].values, value, rtol=1e-5, err_msg=name)
        assert_allclose(recording.columns[name].times, times, atol=1e-5, err_msg=name)


@pytest.mark.parametrize("aircraft", [PLANE, PX4_PLANE], ids=["ArduPilot", "PX4"])
@pytest.mark.parametrize("form", [{}, {"version": 1}, {"signed": True}, {"change": gzip.compress}])
def test_an_aircraft_among_other_senders(read, aircraft, form):
    recording = read(GROUND + aircraft, **form)
    assert_sensors(recording)
    assert_controls(recording, **USUAL)
    assert recording.columns["aileron_rad"].origin == "SERVO_OUTPUT_RAW.servo1_raw"
    assert recording.facts.date == datetime.date(2023, 11, 14)
    assert recording.facts.antenna_b == (0.5, 0, 0)


def test_it_becomes_a_flight_table_that_a_map_can_change(read, path):
    read(PLANE + stream("NAMED_VALUE_FLOAT", T, name=[b"OAT", b"RPM"] * 10, value=[5, 900] * 10))
    line = 'air_temperature_k = { name = "NAMED_VALUE_FLOAT[OAT].value", offset = 273 }'
    path.with_name("map.toml").write_text(f"format_version = 1\n[columns]\n{line}\n")
    log = read_log(path, path.with_name("map.toml"))
    assert log.facts.format == "MAVLink telemetry"
    assert_allclose(log.table["air_temperature_k"].dropna(), [278] * 10)
    assert_allclose(log.table["throttle"], THRUST, atol=3e-3)


def test_every_field_equals_that_of_pymavlinks_reader(read, path):
    from pymavlink.dialects.v20 import ardupilotmega as mavlink

    random, packets = np.random.default_rng(0), []
    for kind in mavlink.mavlink_map.values():
        if kind.msgname != "HEARTBEAT" and not kind.instance_field:
            scalars = set(kind.fieldnames) - {"time_usec", "time_boot_ms", "group_mlx", "port"}
            scalars -= {kind.ordered_fieldnames[i] for i in np.flatnonzero(kind.array_lengths)}
            fields = {field: random.integers(3) * random.integers(60) for field in sorted(scalars)}
            packets += stream(kind.msgname, [1.0], **fields)
    signals = read(heartbeats(PX4) + packets).signals
    expected = {
        f"{message.get_type()}.{field}": value
        for record in records(packets)
        for message in mavlink.MAVLink(None).parse_buffer(record[8:])
        for field, value in message.to_dict().items()
        if isinstance(value, int | float)
    }
    assert len(expected) > 1000
    assert {name: signals[name].values[0] for name in expected} == expected


def test_other_formats_are_not_taken_for_telemetry():
    noise = np.random.default_rng(0).bytes(4096)
    for head in (ulog({}, SERVOS), dataflash({}, SERVOS), garmin(range(9)).encode(), noise):
        assert not _tlog.recognises(head[:4096])
    assert not _tlog.recognises(bytes(4096))


@pytest.mark.parametrize("aircraft", [PLANE, PX4_PLANE], ids=["ArduPilot", "PX4"])
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=10)
@given(seed=st.integers(0, 2**32))
def test_the_radios_delays_do_not_reach_the_times(read, aircraft, seed):
    delays = np.random.default_rng(seed).exponential(0.2, len(aircraft))
    columns = read(aircraft, delays=delays).columns
    for name in ("gyro_x_rad_s", "gnss_latitude_deg", "aileron_rad"):
        assert_allclose(np.diff(columns[name].times), 0.1, atol=1e-5, err_msg=name)
    # The airspeed has no stamp, and lies between the stamped messages around it.
    late = columns[AIRSPEED].times[:-1] - columns["gyro_x_rad_s"].times[0]
    assert len(late) >= 10
    assert abs(late[:, None] - T).min(axis=1).max() <= 0.05 + 1e-5


def test_stamps_that_wrap_after_71_minutes(read):
    boot = {"boot": 2**32 / 1e6 - 1}
    packets = heartbeats(ARDUPILOT) + parameters(servos(4)) + pulses(angle(ROLL), **boot)
    recording = read(packets + ardupilot_sensors(**boot))
    assert_allclose(recording.columns["aileron_rad"].times, T, atol=1e-3)


def test_both_sides_of_a_reboot_are_kept_with_the_gap_between_them(read):
    packets = heartbeats(ARDUPILOT) + ardupilot_sensors() + ardupilot_sensors(60 + T, boot=-55)
    assert_sensors(read(packets), np.append(T, 60 + T))


def test_a_slower_second_link_is_no_reboot(read):
    times = clock(10, 20)
    again = stream("RAW_IMU", times[80:], boot=92, **SCALED) + stream(
        "SCALED_PRESSURE", times[80:], boot=92, press_abs=898.746
    )
    assert_sensors(read(heartbeats(ARDUPILOT) + ardupilot_sensors(times) + again), times)


def test_without_stamps_the_arrivals_give_the_times(read):
    fixes = stream("GPS_RAW_INT", T, time_usec=0, **FIX)
    assert_allclose(read(heartbeats(ARDUPILOT) + fixes).columns[GNSS[0]].times, T, atol=1e-5)


def test_the_date_is_the_autopilots_and_not_a_stale_one(read):
    unix = 1e6 * (np.where(T < 0.3, 1.5e9, 1.6e9) + T)
    recording = read(PLANE + stream("SYSTEM_TIME", T, time_unix_usec=unix))
    assert recording.facts.date == datetime.date(2020, 9, 13)


def test_fixes_without_a_height_or_a_course_are_left_out(read):
    fields = FIX | {"fix_type": [2, 3, 3, 8], "cog": [0, 65535, 0, 0]}
    columns = read(heartbeats(PX4) + stream("GPS_RAW_INT", T[:4], **fields)).columns
    assert_allclose(columns[GNSS[0]].times, T[1:3])
    assert_allclose(columns[GNSS[3]].times, T[2:3])


def test_estimates_are_not_taken_for_sensors(read):
    packets = heartbeats(ARDUPILOT) + stream("VFR_HUD", T, airspeed=18)
    assert AIRSPEED not in read(packets + pitot(present=1)).columns
    assert AIRSPEED not in read(packets + parameters({"ARSPD_TYPE": 0})).columns
    failing = pitot(health=[PITOT, 0], times=[0.5, 0.95])
    assert_allclose(read(packets + failing).columns[AIRSPEED].times, T[:10], atol=1e-5)
    with pytest.warns(InputWarning, match="whether VFR_HUD.airspeed comes from a pitot"):
        read(packets)
    with pytest.warns(InputWarning, match="GLOBAL_POSITION_INT is the autopilot's estimate"):
        recording = read(packets + pitot() + stream("GLOBAL_POSITION_INT", T, lat=475e6))
    assert GNSS[0] not in recording.columns


def test_px4s_uncalibrated_magnetometer_is_not_read(read):
    columns = read(heartbeats(PX4) + stream("SCALED_IMU", T, **SCALED)).columns
    assert set(columns) == {*ACCELEROMETER, *GYRO}


def test_another_autopilots_raw_values_are_named_and_left_out(read):
    with pytest.warns(InputWarning) as caught:
        recording = read(heartbeats(0) + ardupilot_sensors() + SURFACES)
    assert ["ArduPilot or PX4" in str(each.message) for each in caught] == [True, False]
    assert "RAW_IMU has known units only" in str(caught[1].message)
    assert set(recording.columns) == set(SENSORS[9:])


def test_of_several_aircraft_the_busiest_plane_is_read(read):
    def other(kind):
        sensors = stream("RAW_IMU", clock(100 if kind == 2 else 5), sender=(2, 1))
        return heartbeats(ARDUPILOT, kind, sender=(2, 1)) + sensors

    assert_sensors(read(PLANE + other(2)))
    assert read(other(2)).facts.other_vehicle == "multicopter"
    with pytest.warns(InputWarning, match="System 1 sent the most.*--source-system 2"):
        assert_sensors(read(PLANE + other(1)))


def test_a_log_without_an_aircraft_is_named_for_what_it_is(read):
    with pytest.raises(
        InputError, match=r"no autopilot sends its sensors \(system ids: 1, 51, 255"
    ):
        read(GROUND)


def test_without_parameters_the_outputs_are_named_and_not_guessed(read):
    with pytest.warns(InputWarning, match='aileron_rad = { name = "SERVO_OUTPUT_RAW.servo1_raw"'):
        assert_controls(read(heartbeats(ARDUPILOT) + ardupilot_sensors() + SURFACES), throttle=0.4)
    with pytest.warns(InputWarning, match='aileron_rad = { name = "SERVO_OUTPUT_RAW.servo1_raw"'):
        assert_controls(read(heartbeats(PX4) + PX4_SENSORS + SURFACES))


def test_lost_parameters_are_counted(read):
    packets = heartbeats(ARDUPILOT) + ardupilot_sensors() + SURFACES
    with pytest.warns(InputWarning, match="3 of the autopilot's parameters are not in the log"):
        read(packets + parameters(SERVOS, count=len(SERVOS) + 3))


def test_parameters_that_mavproxy_fetched_by_ftp_count_and_a_gimbals_do_not(read):
    packets = heartbeats(ARDUPILOT) + ardupilot_sensors() + SURFACES
    packets += parameters({"SERVO1_REVERSED": 1}, sender=(1, 154))
    packets += parameters({"STAT_RUNTIME": 60}, count=len(SERVOS))
    assert_controls(read(packets + parameters(SERVOS, sender=(1, 190))), **USUAL)


def test_parameters_are_those_at_arming(read):
    packets = heartbeats(ARDUPILOT, base_mode=[0, 128]) + ardupilot_sensors() + SURFACES
    for time, is_reversed in ((0, 0), (0.5, 1), (1.5, 0)):
        packets += parameters(SERVOS | {"SERVO2_REVERSED": is_reversed}, time)
    assert_controls(read(packets), **USUAL)


def test_a_quadplane_has_controls_only_on_its_wings(read):
    packets = heartbeats(ARDUPILOT, 2, [0, 1.45], custom_mode=[10, 19]) + ardupilot_sensors()
    packets += pulses(angle(ROLL), 1000 + 1000 * THRUST) + pulses(1500, port=1)
    tilting = {"Q_ENABLE": 1, "Q_TILT_MASK": 1, "Q_M_PWM_MIN": 1000, "Q_M_PWM_MAX": 2000}
    packets += parameters(servos(4, 33) | tilting)
    with pytest.warns(InputWarning, match="hovering cannot be told.*valid = "):
        read(packets)
    recording = read(packets + stream("EXTENDED_SYS_STATE", [0, 0.45], vtol_state=[3, 4]))
    assert_controls(recording, aileron=ROLL[5:15], throttle=THRUST[5:15])


def test_a_px4_tailsitter_with_mixers(read):
    packets = heartbeats(PX4, 19) + PX4_SENSORS
    packets += stream("EXTENDED_SYS_STATE", [0, 0.95], vtol_state=[3, 4])
    packets += stream("AUTOPILOT_VERSION", [0], flight_sw_version=0x010802FF)
    for group, demands in enumerate(([0, 0, 0, THRUST], [-ROLL, PITCH, 0, 0])):
        rows = np.transpose(np.broadcast_arrays(*demands, 0, 0, 0, 0)).tolist()
        packets += stream("ACTUATOR_CONTROL_TARGET", T, group_mlx=group, controls=rows)
    recording = read(packets)
    assert_controls(recording, aileron=ROLL[10:], elevator=PITCH[10:], throttle=THRUST[10:])
    assert_allclose([recording.columns[name].values[0] for name in GYRO], [-0.3, 0.2, 0.1])


@pytest.mark.parametrize("end", [lambda d: d[:-5], lambda d: d[:-20] + bytes(9000)])
def test_a_cut_or_padded_end_is_usual(read, end):
    assert_sensors(read(PLANE, change=end))


def test_messages_of_another_dialect_are_passed_over(read):
    assert_sensors(read(PLANE + stream("AVSS_PRS_SYS_STATUS", T)))


@pytest.mark.parametrize("signed", [False, True])
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=30)
@given(data=st.data())
def test_damage_costs_only_the_packets_that_it_touches(path, signed, data):
    essential = [packet for packet in PLANE if packet[2].get_type() in ("HEARTBEAT", "SYS_STATUS")]
    parts = records(essential + ardupilot_sensors(), signed=signed)
    hit = data.draw(st.integers(1, len(parts) - 20).filter(lambda i: parts[i][15] != 1))
    cut = data.draw(st.integers(9, 19))
    parts[hit] = parts[hit][:cut] + b"\x55" * data.draw(st.integers(0, 400))
    path.write_bytes(b"".join(parts))
    with pytest.warns(InputWarning, match=r"flight\.tlog: \d+ damaged bytes"):
        columns = _tlog.read(path).columns
    for name, value in zip(SENSORS, VALUES, strict=True):
        assert len(columns[name].values) >= len(T) - 1
        assert_allclose(columns[name].values, value, rtol=1e-5)


def test_a_damaged_start_is_still_recognised():
    assert _tlog.recognises(b"\x55" * 100 + b"".join(records(PLANE))[30:3000])


def test_without_pymavlink_the_install_command_is_given(read, path, monkeypatch):
    read(PLANE)
    monkeypatch.setitem(sys.modules, "pymavlink.dialects.v20.ardupilotmega", None)
    with pytest.raises(InputError, match=r'pip install "\.\[ardupilot\]"'):
        _tlog.read(path)


def test_the_telemetry_of_a_recorded_flight_agrees_with_its_dataflash_log(read):
    onboard = _ardupilot.read(recorded("ardupilot/plane_sitl.bin"))

    def sent(name, **sources):
        signals = {field: (onboard.signals[s], scale) for field, (s, scale) in sources.items()}
        times = next(iter(signals.values()))[0].times
        return stream(name, times, **{f: s.values * scale for f, (s, scale) in signals.items()})

    gps = {"lat": ("GPS.Lat", 1e7), "lon": ("GPS.Lng", 1e7), "alt": ("GPS.Alt", 1e3)}
    gps |= {"vel": ("GPS.Spd", 100), "cog": ("GPS.GCrs", 100), "fix_type": ("GPS.Status", 1)}
    imu = {f"{a}acc": (f"IMU.Acc{a.upper()}", 1000 / 9.80665) for a in "xyz"}
    imu |= {f"{a}gyro": (f"IMU.Gyr{a.upper()}", 1000) for a in "xyz"}
    packets = heartbeats(ARDUPILOT) + sent("GPS_RAW_INT", **gps) + sent("RAW_IMU", **imu)
    packets += sent("SCALED_PRESSURE", press_abs=("BARO.Press", 0.01))
    delays = np.random.default_rng(0).exponential(0.05, len(packets))
    columns = read(packets, delays=delays).columns
    assert len(columns) == 12
    shift = columns[GYRO[0]].times[0] - onboard.columns[GYRO[0]].times[0]
    for name, (times, values, _) in columns.items():
        assert_allclose(times - shift, onboard.columns[name].times, atol=1e-3, err_msg=name)
        assert_allclose(values, onboard.columns[name].values, atol=0.01, err_msg=name)
