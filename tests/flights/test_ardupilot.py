import datetime
import gzip
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxnav._errors import InputError, InputWarning
from jaxnav.flights._columns import ACCELEROMETER, GNSS, GYRO, MAGNETOMETER
from jaxnav.flights.readers.ardupilot import _log as _ardupilot
from tests.flights.avionics_logs import BOOT, assert_controls, clock, commands, dataflash

pytestmark = pytest.mark.filterwarnings("error")

T = clock(10)
US, MS = {"TimeUS": (BOOT + T) * 1e6}, {"TimeMS": (BOOT + T) * 1e3}
ROLL, PITCH, YAW, THRUST = commands(T)
IMU = {"GyrX": 0.1, "GyrY": 0.2, "GyrZ": 0.3, "AccX": 1, "AccY": 2, "AccZ": -9}
MAG = {"MagX": 200, "MagY": -10, "MagZ": 400}
FIX = {"Status": np.where(T < 1, 2, 3), "Lat": 47.5, "Lng": -8.5, "Alt": 600}
FIX |= {"Spd": 20, "GCrs": 120, "VZ": 3}
BOTH = {"TimeUS": np.repeat(US["TimeUS"], 2), "I": [0, 1] * len(T)}
LAYOUTS = {
    "milliseconds": {
        "IMU": ("Iffffff", MS | IMU),
        "IMU2": ("Iffffff", MS | IMU | {"AccX": 5}),
        "MAG": ("Ihhh", MS | MAG),
        "BARO": ("If", MS | {"Press": 89874.6}),
        "ARSP": ("If", MS | {"Airspeed": 18}),
        "GPS": ("BLLeeefIHI", FIX | {"TimeMS": 2e8, "Week": 2288, "T": MS["TimeMS"]}),
    },
    "instances": {
        "IMU": ("QBffffff", BOTH | IMU | {"AccX": [1, 5] * len(T)}),
        "MAG": ("QBhhhB", BOTH | MAG | {"MagX": [0, 200] * len(T), "Health": BOTH["I"]}),
        "BARO": ("QBf", BOTH | {"Press": 89874.6}),
        "ARSP": ("QBf", BOTH | {"Airspeed": [18, 0] * len(T)}),
        "GPS": ("QBBLLefffIH", US | {"I": 0} | FIX | {"GMS": 2e8, "GWk": 2288}),
    },
}


@pytest.fixture
def read(tmp_path):
    def read(messages, parameters=None, change=bytes, **options):
        data = dataflash({"IMU": ("Qffffff", US | IMU)} | messages, parameters or {}, **options)
        assert _ardupilot.recognises(data[:4096])
        (tmp_path / "log.bin").write_bytes(change(data))
        return _ardupilot.read(tmp_path / "log.bin")

    return read


def servos(*functions):
    return {f"SERVO{n}_FUNCTION": function for n, function in enumerate(functions, start=1)}


def outputs(*pulses, name="C"):
    fields = {f"{name}{n}": pulse for n, pulse in enumerate(pulses, start=1)}
    return {"RCOU": ("Q" + "H" * len(pulses), US | fields)}


def angle(share):
    return 1500 + 400 * share


def travel(share):
    return 1100 + 800 * share


@pytest.mark.parametrize("form", [{}, {"text": True}, {"change": gzip.compress}])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_sensors_in_every_layout(read, layout, form):
    recording = read(LAYOUTS[layout], {"GPS_POS1_Z": -0.5, "INS_POS1_X": 0.25}, **form)
    names = [*GYRO, *ACCELEROMETER, *MAGNETOMETER, *GNSS, "indicated_airspeed_m_s"]
    expected = [*IMU.values(), 20000, -1000, 40000, 47.5, -8.5, 600, -10, 17.3205, 3, 18]
    for name, value in zip([*names, "baro_altitude_m"], [*expected, 1000], strict=True):
        assert_allclose(recording.columns[name].values, value, rtol=1e-5, err_msg=name)
        assert_allclose(recording.columns[name].times, T[10:] if name in GNSS else T)
    assert recording.facts.date == datetime.date(2023, 11, 14)
    assert recording.facts.antenna_b == (-0.25, 0, -0.5)
    assert_allclose(
        recording.signals["IMU[1].AccX" if layout == "instances" else "IMU2.AccX"][1], 5
    )


def fixes(week, seconds):
    fields = US | FIX | {"Status": 3, "GMS": 1000 * seconds, "GWk": week}
    return {"GPS": ("QBLLefffIH", fields)}


@pytest.mark.parametrize("stale_week", [0, 1264, 2287, 2400])
def test_the_date_is_not_that_of_a_stale_first_fix(read, stale_week):
    recording = read(fixes(np.where(T < 0.25, stale_week, 2288), 2e5 + T))
    assert recording.facts.date == datetime.date(2023, 11, 14)


@pytest.mark.parametrize(("past_midnight", "day"), [(10, 13), (17.5, 13), (18.5, 14)])
def test_the_date_is_that_of_utc_which_gps_time_leads_by_18_seconds(read, past_midnight, day):
    recording = read(fixes(2288, 2 * 86400 + past_midnight + T))
    assert recording.facts.date == datetime.date(2023, 11, day)


@pytest.mark.parametrize("text", [False, True])
def test_a_message_that_is_defined_again_is_kept(read, text):
    early, late = ({"TimeUS": stamps} for stamps in np.split(US["TimeUS"], [8]))
    messages = {
        "IMU": ("Qffffff", early | IMU | {"GyrX": T[:8]}),
        "RCOU": ("QH", early | {"C1": angle(ROLL[:8])}),
        "IMU with more fields": ("QBffffffB", late | {"I": 0} | IMU | {"GyrX": T[8:], "GH": 1}),
        "RCOU again": ("QH", late | {"C1": angle(ROLL[8:])}),
        "PARM again": ("Nf", {"Name": ["SERVO1_FUNCTION", "SERVO1_REVERSED"], "Value": [19, 1]}),
    }
    recording = read(messages, servos(4), text=text)
    assert_allclose(recording.columns["gyro_x_rad_s"][:2], [T, T], atol=1e-6)
    assert_allclose(recording.signals["IMU.GH"].values, np.where(T < 0.8, np.nan, 1))
    assert_controls(recording, aileron=-ROLL)


def test_reversed_servos_with_their_own_limits(read):
    parameters = servos(70, 4, 4, 19, 21, 2) | {"SERVO1_REVERSED": 1, "SERVO3_REVERSED": 1}
    parameters |= {"SERVO4_MIN": 1000, "SERVO4_TRIM": 1400, "SERVO4_MAX": 2000}
    pulses = travel(1 - THRUST), angle(ROLL), angle(-ROLL), 1400 + 500 * PITCH, angle(YAW), 1300
    expected = {"aileron": ROLL, "elevator": PITCH, "rudder": YAW, "flap": 0.25}
    assert_controls(read(outputs(*pulses), parameters), **expected, throttle=THRUST)


@pytest.mark.parametrize("functions", [(77, 78), (16, 17)])
def test_a_flying_wing_with_two_motors_has_no_rudder(read, functions):
    pulses = angle(PITCH - ROLL), angle(PITCH + ROLL), travel(THRUST), 0
    recording = read(outputs(*pulses), servos(*functions, 73, 74))
    assert_controls(recording, aileron=ROLL, elevator=PITCH, throttle_1=THRUST, throttle_2=0)


def test_a_v_tail_flaperons_and_reverse_thrust(read):
    shares = PITCH + YAW, PITCH - YAW, ROLL + 0.25, ROLL - 0.25, PITCH
    recording = read(outputs(*map(angle, shares)), servos(79, 80, 24, 25, 70) | {"THR_MIN": -50})
    expected = {"aileron": ROLL, "elevator": PITCH, "rudder": YAW, "flap": 0.25}
    assert_controls(recording, **expected, throttle=np.maximum(PITCH, 0))


def old_mixer(mode, first, second):
    low, high = (first - second) / 2, (first + second) / 2
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)][(mode - 1) % 4]
    pair = angle(signs[0] * low), angle(signs[1] * high)
    return pair[::-1] if mode > 4 else pair


@pytest.mark.parametrize("mode", range(1, 9))
def test_old_output_mixers(read, mode):
    usual = {"aileron": ROLL, "elevator": PITCH, "throttle": THRUST}
    second, first = old_mixer(mode, PITCH, -ROLL)
    messages = outputs(first, second, travel(THRUST), angle(YAW), name="Ch")
    assert_controls(read(messages, {"RC1_REV": -1, "ELEVON_OUTPUT": mode}), **usual)
    second, fourth = old_mixer(mode, PITCH, YAW)
    messages = outputs(angle(ROLL), second, travel(THRUST), fourth, name="Chan")
    assert_controls(read(messages, {"RC1_REV": 1, "VTAIL_OUTPUT": mode}), **usual, rudder=YAW)


def test_demands_stand_in_for_missing_outputs(read):
    fields = {"Ail": 4500 * ROLL, "Elev": 4500 * PITCH, "Thr": 100 * THRUST, "Rudd": 4500 * YAW}
    demands = {"AETR": ("Qfffff", US | fields | {"Flap": 0})}
    usual = {"aileron": ROLL, "elevator": PITCH, "throttle": THRUST}
    assert_controls(read(demands), **usual, rudder=YAW)
    assert_controls(read(demands, servos(77, 78, 70)), **usual)


def test_a_trim_that_moves_in_flight_does_not_move_the_zero(read):
    names = ["SERVO1_FUNCTION", "SERVO1_TRIM", "SERVO1_TRIM"]
    history = {"PARM": ("Nf", {"Name": names, "Value": [4, 1500, 1600]})}
    assert_controls(read(history | outputs(angle(ROLL))), aileron=ROLL)


def test_a_quadplane_has_controls_only_on_its_wings(read):
    messages = outputs(angle(ROLL), travel(THRUST), np.where(T < 1, 1500, 1000))
    messages["MODE"] = ("QB", {"TimeUS": US["TimeUS"][[0, 15]], "ModeNum": [10, 19]})
    recording = read(messages, servos(4, 70, 33) | {"Q_ENABLE": 1})
    assert_controls(recording, aileron=ROLL[10:15], throttle=THRUST[10:15])


def test_a_tiltrotor_pulls_with_its_hover_motors(read):
    messages = outputs(angle(ROLL), travel(THRUST)) | {"QTUN": ("Q", {"TimeUS": US["TimeUS"][:6]})}
    recording = read(messages, servos(4, 33) | {"Q_ENABLE": 1, "Q_TILT_MASK": 1})
    assert_controls(recording, aileron=ROLL[10:], throttle=THRUST[10:])


@pytest.mark.parametrize(
    ("firmware", "parameters", "vehicle"),
    [
        ("ArduPlane V3.4.0", {}, None),
        ("APM:Copter V3.3", {}, "copter"),
        ("ArduRover V4.5.0", {}, "rover"),
        ("Custom", {"ATC_RAT_RLL_P": 0.1}, "copter"),
    ],
)
def test_the_vehicle_is_named(read, firmware, parameters, vehicle):
    recording = read({}, parameters, firmware=firmware)
    assert recording.facts.other_vehicle == vehicle
    assert "gyro_x_rad_s" in recording.columns


def test_reading_goes_on_after_damage(read):
    with pytest.warns(InputWarning, match=r"log\.bin, from byte \d+: \d+ damaged bytes"):
        recording = read(LAYOUTS["instances"], change=lambda d: d[:900] + b"\0" * 99 + d[950:])
    assert 15 < len(recording.columns["gyro_x_rad_s"].times) < 20
    assert len(recording.columns["baro_altitude_m"].times) == 20


def test_a_cut_or_padded_end_is_usual(read):
    assert len(read({}, change=lambda data: data[:-9]).columns["gyro_x_rad_s"].times) == 19
    assert len(read({}, change=lambda data: data + b"\xff" * 9000).columns["gyro_x_rad_s"][0]) >= 19


def test_without_pymavlink_the_install_command_is_given(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymavlink.DFReader", None)
    with pytest.raises(InputError, match=r'pip install "\.\[ardupilot\]"'):
        read({})
