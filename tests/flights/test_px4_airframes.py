"""PX4's airframes, from logs that hold what its VTOL module and control allocator publish."""

import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jaxnav._errors import InputWarning
from jaxnav.flights._columns import ACCELEROMETER, GYRO
from jaxnav.flights.readers.px4 import _log as _px4
from tests.flights.avionics_logs import array_of, assert_controls, clock, commands, ulog
from tests.flights.test_px4 import IMU, PITCH, ROLL, THRUST, YAW, T, actuators, allocation

pytestmark = pytest.mark.filterwarnings("error")

FLAPS = np.clip(T - 0.5, 0, 1)
USUAL = {"aileron": ROLL, "elevator": PITCH, "rudder": YAW}
ON_WINGS = {"vehicle_status": (T, {"vehicle_type": 2, "in_transition_mode": 0})}
TAILSITTER = {"MAV_TYPE": 19, "VT_TYPE": 0}
TILTROTOR = {"MAV_TYPE": 21, "VT_TYPE": 1}
STANDARD = {"MAV_TYPE": 22, "VT_TYPE": 2}


@pytest.fixture
def read(tmp_path):
    def read(topics, parameters, version=None):
        topics = {"sensor_combined": (clock(50), IMU)} | topics
        (tmp_path / "log.ulg").write_bytes(ulog(topics, parameters, version))
        return _px4.read(tmp_path / "log.ulg")

    return read


def groups(hover_thrust, *wing):
    return ON_WINGS | {
        "actuator_controls_0": (T, array_of("control", 0, 0, 0, hover_thrust, 0)),
        "actuator_controls_1": (T, array_of("control", *wing)),
    }


@pytest.mark.parametrize("parameters", [TILTROTOR, {"MAV_TYPE": 21}, TILTROTOR | {"MAV_TYPE": 20}])
def test_a_tiltrotor_with_mixers_has_its_thrust_in_the_hover_group_and_no_flap(read, parameters):
    topics = groups(0.6, ROLL, PITCH, YAW, 0, np.minimum(0.9 + T, 1))
    assert_controls(read(topics, parameters), **USUAL, throttle=0.6)


def test_a_tiltrotor_has_flaps_once_the_tilt_has_a_place_of_its_own(read):
    topics = groups(THRUST, ROLL, PITCH, YAW, 0, FLAPS, 0, 0, 0, 1)
    assert_controls(read(topics, TILTROTOR, (1, 13)), **USUAL, flap=FLAPS, throttle=THRUST)


def test_a_standard_vtol_with_mixers_has_its_pusher_and_flaps_in_the_wing_group(read):
    topics = groups(0, ROLL, PITCH, YAW, THRUST, FLAPS)
    assert_controls(read(topics, STANDARD, (1, 11)), **USUAL, flap=FLAPS, throttle=THRUST)


def test_a_tailsitter_with_mixers_turns_its_sensors_but_not_its_demands(read):
    recording = read(groups(THRUST, ROLL, PITCH, 0, 0, 0), TAILSITTER | {"EKF2_GPS_POS_Z": -0.5})
    assert_controls(recording, aileron=ROLL, elevator=PITCH, throttle=THRUST)
    sensors = [recording.columns[name].values[0] for name in GYRO + ACCELEROMETER]
    assert_allclose(sensors, [-0.3, 0.2, 0.1, 9, 2, 1])
    assert recording.facts.antenna_b == (0.5, 0, 0)


@pytest.mark.parametrize("airframe", [TAILSITTER, TILTROTOR, STANDARD])
@pytest.mark.parametrize(
    ("version", "marks", "sign"),
    [((1, 7), {}, -1), ((1, 8), {}, -1), ((1, 8), {"V19_VT_ROLLDIR": 0}, 1), ((1, 9), {}, 1)],
)
def test_a_vtols_roll_demand_is_negated_before_1_9(read, airframe, version, marks, sign):
    topics = groups(THRUST, sign * ROLL, PITCH, YAW, THRUST, 0)
    assert_controls(read(topics, airframe | marks, version), **USUAL, throttle=THRUST)


def test_a_planes_roll_demand_was_never_negated(read):
    topics = {"actuator_controls_0": (T, array_of("control", ROLL, PITCH, YAW, THRUST, 0))}
    assert_controls(read(topics, {"MAV_TYPE": 1}, (1, 8)), **USUAL, throttle=THRUST)


def test_without_a_version_old_topics_tell_the_sign_and_the_user_is_told(read):
    topics = groups(0, -ROLL, PITCH, YAW, THRUST, 0)
    topics["vehicle_status"] = (T, {"is_rotary_wing": 0})
    with pytest.warns(InputWarning, match=re.escape("aileron_rad = { scale = -1 }")):
        assert_controls(read(topics, STANDARD), **USUAL, throttle=THRUST)


def test_a_thrust_that_cannot_be_found_is_left_out_and_named(read):
    topics = groups(THRUST, ROLL, PITCH, YAW, 0, FLAPS)
    with pytest.warns(InputWarning, match="without VT_TYPE.*set 'throttle'"):
        assert_controls(read(topics, {"MAV_TYPE": 25}), **USUAL)
    del topics["actuator_controls_0"]
    with pytest.warns(InputWarning, match="actuator_controls_0 holds.*set 'throttle'"):
        assert_controls(read(topics, TILTROTOR), **USUAL)


def test_the_status_tells_a_vtol_whose_type_says_otherwise(read):
    topics = groups(THRUST, ROLL, PITCH, YAW, 0, 1)
    topics["vehicle_status"] = (T, {"vehicle_type": 2, "is_vtol": 1})
    assert_controls(read(topics, TILTROTOR | {"MAV_TYPE": 2}), **USUAL, throttle=THRUST)


def test_hover_and_both_transitions_have_no_controls(read):
    topics = groups(0, ROLL, PITCH, YAW, THRUST, 0)
    topics["vtol_vehicle_status"] = (T[::4], {"vehicle_vtol_state": [3, 1, 4, 2, 3]})
    expected = {name: values[8:12] for name, values in (USUAL | {"throttle": THRUST}).items()}
    assert_controls(read(topics, STANDARD), **expected)
    topics["vtol_vehicle_status"] = (T, {"vehicle_vtol_state": 3})
    with pytest.warns(InputWarning, match="vehicle_vtol_state, the aircraft never flies on its"):
        read(topics, STANDARD)


def test_an_allocated_tiltrotor_pulls_with_the_rotors_that_tilt(read):
    topics = ON_WINGS | actuators([ROLL, PITCH, 1, 0.9 + YAW], [THRUST, np.nan, THRUST, np.nan])
    rotors = {"CA_ROTOR_COUNT": 4, "CA_ROTOR0_TILT": 1, "CA_ROTOR2_TILT": 2, "CA_SV_TL_COUNT": 2}
    left_over = {"CA_SV_CS2_TYPE": 9, "CA_SV_CS3_TYPE": 4, "CA_SV_CS3_TRQ_Y": 1.0}
    parameters = TILTROTOR | allocation("right aileron", "elevator") | rotors | left_over
    motors = {"throttle_1": THRUST, "throttle_2": THRUST}
    assert_controls(read(topics, parameters), aileron=ROLL, elevator=PITCH, **motors)


def test_an_allocated_vtol_without_a_forward_motor_is_named(read):
    parameters = STANDARD | allocation("elevator") | {"CA_ROTOR0_AZ": -1.0}
    with pytest.warns(InputWarning, match="no motor of this VTOL points or tilts forward"):
        assert_controls(read(ON_WINGS | actuators([PITCH]), parameters), elevator=PITCH)


def test_a_tailsitters_faster_demand_is_turned_too(read):
    roll, pitch, yaw, _ = commands(clock(50))
    topics = ON_WINGS | actuators([PITCH - ROLL, PITCH + ROLL])
    topics["vehicle_torque_setpoint[1]"] = (clock(50), array_of("xyz", yaw, pitch, -roll))
    parameters = TAILSITTER | allocation("left tailsitter elevon", "right tailsitter elevon")
    assert_controls(read(topics, parameters), aileron=roll, elevator=pitch, throttle=THRUST)


def test_a_tailsitter_without_surfaces_has_its_motors(read):
    topics = ON_WINGS | {"actuator_motors": (T, array_of("control", THRUST, 0.5))}
    recording = read(topics, TAILSITTER | {"CA_SV_CS_COUNT": 0, "CA_ROTOR_COUNT": 2})
    assert_controls(recording, throttle_1=THRUST, throttle_2=0.5)


@pytest.mark.parametrize("kind", [11, 16, 17, 18], ids=["airbrake", "wheel", "left", "right"])
def test_wheels_airbrakes_and_spoilers_give_no_roll_pitch_or_yaw(read, kind):
    left_over = {f"CA_SV_CS3_TRQ_{axis}": 1.0 for axis in "RPY"} | {"CA_SV_CS3_FLAP": 1.0}
    parameters = allocation("right aileron", "elevator", "rudder", "rudder") | left_over
    recording = read(actuators([ROLL, PITCH, YAW, FLAPS]), parameters | {"CA_SV_CS3_TYPE": kind})
    assert_controls(recording, **USUAL, throttle=THRUST)


@pytest.mark.parametrize(
    ("version", "has_offset"),
    [((1, 14), True), ((1, 16), True), ((1, 18), False)]
    + [(version, has_offset) for version in ((1, 17), None) for has_offset in (True, False)],
)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=5)
@given(scale=st.sampled_from([-0.375, -0.25, 0.125]), trim=st.sampled_from([-0.125, 0.0, 0.125]))
def test_retracted_flaperons_read_zero(read, version, has_offset, scale, trim):
    common = trim + scale * (2 * FLAPS - 1 if has_offset else FLAPS)
    parameters = allocation("left aileron", "right aileron")
    for servo in range(2):
        parameters |= {f"CA_SV_CS{servo}_FLAP": scale, f"CA_SV_CS{servo}_TRIM": trim}
    recording = read(actuators([common - ROLL, common + ROLL]), parameters, version)
    assert_controls(recording, aileron=ROLL, flap=abs(scale) * FLAPS, throttle=THRUST)


def test_flaps_with_opposite_scales_do_not_cancel(read):
    parameters = allocation("flap", "flap") | {"CA_SV_CS0_FLAP": 1.0, "CA_SV_CS1_FLAP": -1.0}
    recording = read(actuators([2 * FLAPS - 1, 1 - 2 * FLAPS]), parameters, (1, 15))
    assert_controls(recording, flap=FLAPS, throttle=THRUST)
    recording = read(actuators([FLAPS, -FLAPS]), allocation("flap", "flap"), (1, 13))
    assert_controls(recording, flap=FLAPS, throttle=THRUST)


def test_a_lone_aileron_is_no_flap_and_its_yaw_is_no_rudder(read):
    parameters = allocation("right aileron") | {"CA_SV_CS0_FLAP": -0.5, "CA_SV_CS0_TRQ_Y": -0.125}
    assert_controls(read(actuators([ROLL]), parameters), aileron=ROLL, throttle=THRUST)


def pins(*pulses):
    return {"actuator_outputs": (T, array_of("output", *pulses))}


def main(**settings):
    return {f"PWM_MAIN_{key}": value for key, value in settings.items()}


def test_each_pin_has_its_own_range_and_centre(read):
    elevator = 1400 + np.where(PITCH > 0, 600, 400) * PITCH
    parameters = allocation("elevator") | main(FUNC1=201, CENT1=1400, FUNC2=101)
    recording = read(pins(elevator, 1100 + 700 * THRUST), parameters | main(MIN2=1100, MAX2=1800))
    assert_controls(recording, elevator=PITCH, throttle=THRUST)
    reversible = read(pins(elevator, 1500 + 500 * THRUST), parameters | {"CA_R_REV": 1})
    assert_controls(reversible, elevator=PITCH, throttle=THRUST)


def test_dshot_values_are_not_taken_for_pulses(read):
    parameters = allocation("elevator") | main(FUNC1=201, FUNC2=101, TIM1=-3)
    with pytest.warns(InputWarning, match="set 'throttle' under"):
        assert_controls(read(pins(1500 + 500 * PITCH, 2000 * THRUST), parameters), elevator=PITCH)


def test_one_elevon_of_two_is_neither_aileron_nor_elevator(read):
    parameters = allocation("left elevon", "right elevon") | main(FUNC1=201, FUNC2=101)
    topics = pins(1500 + 500 * (PITCH - ROLL), 1000 + 1000 * THRUST)
    with pytest.warns(InputWarning, match="set 'aileron_rad', 'elevator_rad' under"):
        assert_controls(read(topics, parameters), throttle=THRUST)


def test_flaps_that_the_radio_moves_directly_are_named(read):
    topics = actuators([PITCH]) | pins(1000 + 1000 * FLAPS)
    with pytest.warns(InputWarning, match="PWM_MAIN_FUNC1 passes a stick.*set 'flap_rad'"):
        read(topics, allocation("elevator") | main(FUNC1=406))
