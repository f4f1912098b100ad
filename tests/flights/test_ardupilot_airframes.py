"""ArduPlane's airframes, from logs that hold what its servo and motor mixers write."""

import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jaxnav._errors import InputWarning
from jaxnav.flights._log import read_log
from jaxnav.flights._unknown_columns import settled_by_map
from jaxnav.flights.readers.ardupilot import _log as _ardupilot
from tests.flights.avionics_logs import assert_controls, dataflash
from tests.flights.test_ardupilot import (
    IMU,
    PITCH,
    ROLL,
    THRUST,
    US,
    YAW,
    T,
    angle,
    outputs,
    servos,
    travel,
)

pytestmark = pytest.mark.filterwarnings("error")

USUAL = {"aileron": ROLL, "elevator": PITCH, "rudder": YAW}
QUADPLANE = {"Q_ENABLE": 1, "Q_FRAME_CLASS": 1, "Q_M_PWM_MIN": 1000, "Q_M_PWM_MAX": 2000}
FBWA, AUTO, QLOITER, QRTL = 5, 10, 19, 21


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.bin"


@pytest.fixture
def read(path):
    def read(pulses, parameters, mode=FBWA, **messages):
        """`pulses` gives, by function, the outputs beside the aileron, elevator and rudder."""
        pulses = {4: angle(ROLL), 19: angle(PITCH), 21: angle(YAW)} | pulses
        pulses = {function: pulse for function, pulse in pulses.items() if pulse is not None}
        messages |= {"IMU": ("Qffffff", US | IMU), "MODE": ("QB", US | {"ModeNum": mode})}
        messages |= outputs(*pulses.values())
        path.write_bytes(dataflash(messages, servos(*pulses) | parameters))
        return _ardupilot.read(path)

    return read


def from_sample(first, **controls):
    return {name: values[first:] for name, values in controls.items()}


def test_a_tricopters_yaw_servo_is_no_motor(read):
    pulses = {70: travel(0.6), 33: 1000, 34: 1000, 36: 1000, 39: 1500}
    assert_controls(read(pulses, QUADPLANE | {"Q_FRAME_CLASS": 7}), **USUAL, throttle=0.6)


def test_an_octocopters_seventh_motor_is_one(read):
    recording = read(
        {70: travel(THRUST), 39: np.where(T < 1, 1500, 1000)}, QUADPLANE | {"Q_FRAME_CLASS": 3}
    )
    assert_controls(recording, **from_sample(10, **USUAL, throttle=THRUST))


def test_tilting_motors_have_their_own_range(read):
    recording = read({33: 1250, 34: 1000, 35: 1250, 36: 1000}, QUADPLANE | {"Q_TILT_MASK": 5})
    assert_controls(recording, **USUAL, throttle_1=0.25, throttle_2=0.25)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=30)
@given(
    frame=st.sampled_from([(1, [0, 1, 2, 3]), (2, range(6)), (7, [0, 1, 3]), (14, range(10))]),
    mask_name=st.sampled_from(["Q_TILT_MASK", "Q_TAILSIT_MOTMX"]),
    range_names=st.sampled_from(
        [("Q_M_PWM_MIN", "Q_M_PWM_MAX"), ("Q_THR_MIN_PWM", "Q_THR_MAX_PWM")]
    ),
    limits=st.tuples(st.integers(900, 1200), st.integers(1800, 2100)),
    channel_reversed=st.booleans(),
    data=st.data(),
)
def test_any_frame_pulls_with_the_motors_of_its_mask(
    read, frame, mask_name, range_names, limits, channel_reversed, data
):
    frame_class, motors = frame
    forward = data.draw(st.sets(st.sampled_from(motors), min_size=2, max_size=len(motors) - 1))
    pulses = {}
    for motor in motors:
        share = np.where(T < 0.5, 0.5, THRUST - motor / 50 if motor in forward else 0)
        pulses[33 + motor if motor < 8 else 74 + motor] = np.interp(share, [0, 1], limits)
    pulses |= {41: travel(T / 2), 75: angle(PITCH)}  # tilt servos
    parameters = QUADPLANE | {"Q_M_PWM_MIN": 0, "Q_M_PWM_MAX": 0, "Q_FRAME_CLASS": frame_class}
    parameters |= dict(zip(range_names, limits, strict=True))
    parameters |= {mask_name: sum(1 << motor for motor in forward), "THR_MIN": -20}
    parameters |= {"SERVO4_REVERSED": channel_reversed}
    throttles = {f"throttle_{i + 1}": THRUST - m / 50 for i, m in enumerate(sorted(forward))}
    assert_controls(read(pulses, parameters, AUTO), **from_sample(5, **USUAL, **throttles))


def test_scaled_motor_outputs_use_the_range_of_their_channels(read):
    parameters = QUADPLANE | {"Q_TILT_MASK": 1, "Q_M_PWM_TYPE": 8}
    assert_controls(read({33: travel(THRUST), 34: travel(0)}, parameters), **USUAL, throttle=THRUST)


def test_the_mask_of_a_tilt_that_is_switched_off_is_ignored(read):
    parameters = QUADPLANE | {"Q_TILT_ENABLE": 0, "Q_TILT_MASK": 1}
    recording = read({70: travel(THRUST), 33: np.where(T < 1, 1500, 1000)}, parameters)
    assert_controls(recording, **from_sample(10, **USUAL, throttle=THRUST))


def test_a_tailsitter_logs_in_the_axes_of_its_wing_and_hovers_while_qtun_is_written(read):
    pulses = dict.fromkeys((4, 19, 21)) | {77: angle(PITCH - ROLL), 78: angle(PITCH + ROLL)}
    pulses |= {73: travel(THRUST + YAW), 74: travel(THRUST - YAW), 75: angle(PITCH)}
    tuning = ("Q", {"TimeUS": US["TimeUS"][:4]})
    recording = read(pulses, QUADPLANE | {"Q_FRAME_CLASS": 10}, AUTO, QTUN=tuning)
    motors = {"throttle_1": THRUST + YAW, "throttle_2": THRUST - YAW}
    assert_controls(recording, **from_sample(8, aileron=ROLL, elevator=PITCH, **motors))
    assert_allclose(recording.columns["accel_z_m_s2"].values, -9)


def test_qrtl_flies_home_on_the_wings(read):
    recording = read({70: travel(THRUST), 33: np.where(T < 1, 1500, 1000)}, QUADPLANE, QRTL)
    assert_controls(recording, **from_sample(10, **USUAL, throttle=THRUST))


@pytest.mark.parametrize(("lift", "mode", "sign"), [(1500, AUTO, "RCOU.C5"), (0, QLOITER, "MODE")])
def test_a_flight_that_only_hovers_says_why_it_has_no_controls(read, lift, mode, sign):
    with pytest.warns(InputWarning, match=f"by {sign}, the aircraft never flies on its wings"):
        read({70: travel(THRUST), 33: lift}, QUADPLANE, mode)


def test_wheels_airbrakes_and_landing_gear_give_no_roll_pitch_or_yaw(read):
    pulses = {70: travel(THRUST), 26: angle(ROLL), 110: travel(T / 2), 29: travel(T // 1)}
    assert_controls(read(pulses, {}), **USUAL, throttle=THRUST)


def test_flaperons_count_from_their_trims(read):
    pulses = {4: None, 24: 1300 + 400 * (ROLL + T / 4), 25: 1700 + 400 * (ROLL - T / 4)}
    assert_controls(read(pulses, {"SERVO3_TRIM": 1300, "SERVO4_TRIM": 1700}), **USUAL, flap=T / 4)
    assert_controls(read({4: None, 24: angle(ROLL)}, {}), **USUAL)


def test_one_elevon_of_two_is_neither_aileron_nor_elevator(read):
    with pytest.warns(InputWarning, match="half of a mixed pair.*'aileron_rad', 'elevator_rad'"):
        assert_controls(read({4: None, 19: None, 77: angle(PITCH - ROLL)}, {}), rudder=YAW)


@pytest.mark.parametrize("function", [1, 56, 94])
def test_an_output_of_unknown_purpose_is_named_with_a_map_line_that_works(read, path, function):
    pulses = {70: travel(THRUST), function: 1000 + 500 * T}
    with pytest.warns(InputWarning, match=r"RCOU\.C5, whose purpose is not known") as caught:
        assert_controls(read(pulses, {}), **USUAL, throttle=THRUST)
    line = re.search(r"for example (.*)\.$", str(caught[0].message))[1]
    path.with_name("map.toml").write_text(f"format_version = 1\n[columns]\n{line}\n")
    with settled_by_map(["flap_rad"]):
        table = read_log(path, path.with_name("map.toml")).table
    assert_allclose(np.degrees(table["flap_rad"]), 12.5 * T, atol=0.03)


def test_an_output_of_unknown_purpose_that_stands_still_is_no_control(read):
    assert_controls(read({70: travel(THRUST), 1: 1500 + T}, {}), **USUAL, throttle=THRUST)


def test_outputs_without_parameters_are_named(path):
    path.write_bytes(dataflash(outputs(angle(ROLL), 1500, travel(THRUST)), {}))
    with pytest.warns(InputWarning, match=r"what RCOU\.C1, RCOU\.C3 drive.*'aileron_rad'"):
        assert_controls(_ardupilot.read(path))
