import datetime

import numpy as np
import pytest
from ambiance import Atmosphere
from numpy.testing import assert_allclose

from jaxnav._errors import InputError
from jaxnav.flights._columns import ACCELEROMETER, GNSS, MAGNETOMETER
from jaxnav.flights.readers.px4 import _log as _px4
from tests.flights.avionics_logs import (
    BOOT,
    array_of,
    assert_controls,
    clock,
    commands,
    ulog,
    ulog_record,
)

pytestmark = pytest.mark.filterwarnings("error")

T = clock(10)
ROLL, PITCH, YAW, THRUST = commands(T)
IMU = array_of("gyro_rad", 0.1, 0.2, 0.3) | array_of("accelerometer_m_s2", 1, 2, -9)
SURFACES = {
    "left aileron": (1, -0.5, 0, 0),
    "right aileron": (2, 0.5, 0, 0),
    "elevator": (3, 0, 1, 0),
    "rudder": (4, 0, 0, 1),
    "left elevon": (5, -0.5, 0.5, 0),
    "right elevon": (6, 0.5, 0.5, 0),
    "left V": (7, 0, 0.5, 0.5),
    "right V": (8, 0, 0.5, -0.5),
    "flap": (9, 0, 0, 0),
    "left tailsitter elevon": (5, 0, 0.5, 0.5),
    "right tailsitter elevon": (6, 0, 0.5, -0.5),
}


@pytest.fixture
def read(tmp_path):
    def read(topics, version=None, **parameters):
        path = tmp_path / "log.ulg"
        topics = {"sensor_combined": (clock(50), IMU)} | topics
        path.write_bytes(ulog(topics, {"MAV_TYPE": 1} | parameters, version))
        assert _px4.recognises(path.read_bytes())
        return _px4.read(path)

    return read


def allocation(*surfaces):
    parameters = {"CA_SV_CS_COUNT": len(surfaces)}
    for i, surface in enumerate(surfaces):
        keys = (f"CA_SV_CS{i}_{key}" for key in ("TYPE", "TRQ_R", "TRQ_P", "TRQ_Y"))
        parameters |= dict(zip(keys, SURFACES[surface], strict=True))
    return parameters


def actuators(servos, motors=(THRUST,)):
    return {
        "actuator_servos": (T, array_of("control", *servos)),
        "actuator_motors": (T, array_of("control", *motors)),
    }


OLD_VELOCITY = {"vel_n_m_s": 1, "vel_e_m_s": 2, "vel_d_m_s": 3}
INTEGERS = {"lat": 475e6, "lon": -85e6, "alt": 600e3, **OLD_VELOCITY}
DEGREES = {"latitude_deg": 47.5, "longitude_deg": -8.5, "altitude_msl_m": 600, **OLD_VELOCITY}
NEWEST = {"latitude": 47.5, "longitude": -8.5, "altitude_msl": 600}
NEWEST |= {"vel_north": 1, "vel_east": 2, "vel_down": 3}


@pytest.mark.parametrize(
    ("topic", "nest", "fields", "antenna"),
    [
        ("vehicle_gps_position", "", INTEGERS, "EKF2_GPS_POS_X"),
        ("sensor_gps", "", INTEGERS, "EKF2_GPS_POS_X"),
        ("vehicle_gps_position", "", DEGREES, "SENS_GPS0_OFFX"),
        ("sensor_gnss", "", NEWEST, "SENS_GNSS0_OFFX"),
        ("vehicle_gnss", "receiver.", NEWEST, "SENS_GNSS0_OFFX"),
    ],
)
def test_every_generation_of_gnss_names(read, topic, nest, fields, antenna):
    fields = fields | {
        "fix_type": [0, 2, 3, 6, 8],
        "vel_ned_valid": [0, 0, 0, 1, 1],
        "time_utc_usec": 1.7e15,
    }
    topics = {topic: (T[:5], {nest + name: value for name, value in fields.items()})}
    recording = read(topics, **{antenna: 0.5, "EKF2_IMU_POS_X": 0.25})
    assert_allclose(
        [recording.columns[name].values[0] for name in GNSS], [47.5, -8.5, 600, 1, 2, 3]
    )
    assert_allclose(recording.columns["gnss_height_m"].times, T[2:4])
    assert_allclose(recording.columns["gnss_vn_m_s"].times, T[3:4])
    assert recording.facts.date == datetime.date(2023, 11, 14)
    assert recording.facts.antenna_b == (0.25, 0, 0)


def receiver(**fields):
    return T, DEGREES | {"fix_type": 3} | fields


def antenna_fields(x, y, z):
    return {"antenna_offset_x": x, "antenna_offset_y": y, "antenna_offset_z": z}


def test_the_antenna_is_that_of_the_receiver_that_px4_selected(read):
    slots = {"SENS_GPS0_OFFX": 0.5, "SENS_GPS1_OFFX": -0.25, "EKF2_IMU_POS_Z": 0.125}
    selected = {"vehicle_gps_position": receiver(**antenna_fields(-0.25, 0.75, 0))}
    assert read(selected, **slots).facts.antenna_b == (-0.25, 0.75, -0.125)
    # A driver's own topic has the same fields, and leaves them zero.
    driver = {"sensor_gps": receiver(**antenna_fields(0, 0, 0), device_id=77)}
    assert read(driver, **slots).facts.antenna_b == (0.5, 0, -0.125)
    assert read(driver, **slots, SENS_GPS1_ID=77).facts.antenna_b == (-0.25, 0, -0.125)
    assert read(driver, **slots, SENS_GPS0_ID=78).facts.antenna_b == (0, 0, -0.125)


@pytest.mark.parametrize(("fix_type", "stale"), [(3, T < 0.25), (np.where(T < 1.5, 0, 3), T < 1.5)])
def test_the_date_is_not_that_of_a_stale_first_fix(read, fix_type, stale):
    utc = 1e6 * (np.where(stale, 1.6e9, 1.7e9) + T)
    recording = read({"vehicle_gps_position": receiver(fix_type=fix_type, time_utc_usec=utc)})
    assert recording.facts.date == datetime.date(2023, 11, 14)


def test_a_topic_that_is_subscribed_to_again_is_kept(read):
    topics = {"airspeed": (T[:8], {"indicated_airspeed_m_s": 20 + T[:8]})}
    topics["airspeed again"] = (T[8:], {"indicated_airspeed_m_s": 20 + T[8:]})
    assert_allclose(read(topics).columns["indicated_airspeed_m_s"][:2], [T, 20 + T])


@pytest.mark.parametrize("height", [-300, 2000, 15000])
def test_pressure_becomes_pressure_altitude(read, height):
    air = Atmosphere(height)
    recording = read({"vehicle_air_data": (T, {"baro_pressure_pa": air.pressure[0]})})
    assert_allclose(recording.columns["baro_altitude_m"].values, air.H[0], atol=0.05)


def test_slow_sensors_inside_an_old_sensor_combined_count_once(read):
    age = -20000 * (np.arange(100) % 5)
    fields = IMU | array_of("magnetometer_ga", 0.2, 0, 0.4) | {"baro_alt_meter": 0}
    fields |= {"magnetometer_timestamp_relative": age}
    fields |= {"baro_timestamp_relative": np.where(clock(50) < 1, 0x7FFFFFFF, age)}
    columns = read({"sensor_combined": (clock(50), fields)}, SENS_BARO_QNH=1000.0).columns
    assert_allclose(columns["mag_x_nT"].times, T)
    assert_allclose([columns[name].values[0] for name in MAGNETOMETER], [20000, 0, 40000])
    assert_allclose(columns["baro_altitude_m"].times, T[10:])
    assert_allclose(columns["baro_altitude_m"].values, 110.9, atol=0.1)


@pytest.mark.parametrize("field", ["airspeed_source", "selected_airspeed_index"])
def test_only_a_pitots_airspeed_is_read(read, field):
    fields = {"indicated_airspeed_m_s": [10, 11, 12, 13, 14], field: [-1, 0, 1, 2, 4]}
    columns = read({"airspeed_validated": (T[:5], fields)}).columns
    assert list(columns["indicated_airspeed_m_s"].values) == [12, 13]


def test_stale_zero_and_wild_stamps_do_not_move_the_clock(read):
    times = np.concatenate([[-BOOT, -40], clock(50, 8), [5000]])
    times[100] = 4000
    found = read({"sensor_combined": (times, IMU)}).columns["gyro_x_rad_s"].times
    assert_allclose(found, np.delete(clock(50, 8), 98))


def test_old_mixers(read):
    group = {"actuator_controls_0": (T, array_of("control", ROLL, PITCH, YAW, THRUST, T // 1))}
    usual = {"aileron": ROLL, "elevator": PITCH, "throttle": THRUST}
    assert_controls(read(group, SYS_AUTOSTART=2100), **usual, rudder=YAW, flap=T // 1)
    assert_controls(read(group, SYS_AUTOSTART=3000), **usual)
    copter = read(group, MAV_TYPE=2)
    assert copter.facts.other_vehicle == "multicopter"
    assert_controls(copter)


def test_two_ailerons_a_v_tail_flaps_and_two_motors(read):
    topics = actuators([-ROLL, ROLL, PITCH + YAW, PITCH - YAW, 0.5], [THRUST, np.nan])
    parameters = allocation("left aileron", "right aileron", "left V", "right V", "flap")
    expected = {"aileron": ROLL, "elevator": PITCH, "rudder": YAW, "flap": 0.75}
    recording = read(topics, **parameters, CA_ROTOR_COUNT=2)
    assert_controls(recording, **expected, throttle_1=THRUST, throttle_2=0)


def test_flaperons(read):
    parameters = allocation("left aileron", "right aileron")
    parameters |= {"CA_SV_CS0_FLAP": -0.5, "CA_SV_CS1_FLAP": -0.5}
    recording = read(actuators([-ROLL - 0.25, ROLL - 0.25]), **parameters)
    assert_controls(recording, aileron=ROLL, flap=0.25, throttle=THRUST)


def test_elevons_from_reversed_pins(read):
    pulses = 1500 + 400 * (PITCH + ROLL), 1000 + 1000 * THRUST, 1500 - 500 * (PITCH - ROLL)
    topics = {
        "actuator_outputs": (T, array_of("output", 0, 0, 0)),
        "actuator_outputs[1]": (T, array_of("output", *pulses)),
    }
    pins = {"FUNC1": 202, "FUNC2": 101, "FUNC3": 201, "REV": 4, "MIN1": 1100, "MAX1": 1900}
    parameters = {f"PWM_AUX_{key}": value for key, value in pins.items()}
    recording = read(topics, **allocation("left elevon", "right elevon"), **parameters)
    assert_controls(recording, aileron=ROLL, elevator=PITCH, throttle=THRUST)


def test_the_faster_demand_is_taken_only_where_the_servos_follow_it(read):
    roll, pitch, yaw, _ = commands(clock(50))
    topics = actuators([-ROLL, ROLL, PITCH + 0.125, np.clip(YAW, -0.05, 0.05)])
    topics["vehicle_torque_setpoint"] = (clock(50), array_of("xyz", roll, pitch, yaw))
    parameters = allocation("left aileron", "right aileron", "elevator", "rudder")
    expected = {"aileron": roll, "elevator": pitch + 0.125, "rudder": np.clip(YAW, -0.05, 0.05)}
    assert_controls(read(topics, **parameters, CA_SV_CS2_TRIM=0.125), **expected, throttle=THRUST)


def test_a_vtol_has_controls_only_on_its_wings(read):
    topics = actuators([PITCH], [0.9, THRUST])
    status = {"vehicle_type": [1, 2, 2], "in_transition_mode": [0, 1, 0]}
    topics["vehicle_status"] = ([0, 0.5, 1], status)
    rotors = {"CA_ROTOR_COUNT": 2, "CA_ROTOR0_AZ": -1.0, "CA_ROTOR1_AX": 1.0}
    recording = read(topics, **allocation("elevator"), **rotors, MAV_TYPE=22, CA_AIRFRAME=2)
    assert recording.facts.other_vehicle is None
    assert_controls(recording, elevator=PITCH[10:], throttle=THRUST[10:])


def test_a_tailsitter_is_turned_into_the_axes_of_its_wing(read):
    parameters = allocation("left tailsitter elevon", "right tailsitter elevon")
    recording = read(actuators([PITCH - ROLL, PITCH + ROLL]), **parameters, MAV_TYPE=19, VT_TYPE=0)
    assert [recording.columns[name].values[0] for name in ACCELEROMETER] == [9, 2, 1]
    assert_controls(recording, aileron=ROLL, elevator=PITCH, throttle=THRUST)


@pytest.mark.parametrize(
    "definitions",
    [
        b"",
        ulog_record("F", b"a:float[60000] x;") + ulog_record("F", b"b:a[60000] x;"),
        ulog_record("F", b"a:a x;"),
        ulog_record("F", b"a:float x;") + b"\x20\x4e?",
    ],
    ids=["empty", "nested arrays", "circular type", "broken off"],
)
def test_definitions_that_would_never_end_are_refused(tmp_path, definitions):
    (tmp_path / "log.ulg").write_bytes(ulog({}, {}) + definitions)
    with pytest.raises(InputError, match=r"log\.ulg: .* again"):
        _px4.read(tmp_path / "log.ulg")
