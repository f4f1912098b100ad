"""Dead-reckoning errors against (2-16) and its closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxnav.analysis import dead_reckoning_error_dynamics, dead_reckoning_errors
from tests.analysis.oracles import radii
from tests.analysis.tracks import level_track

angles, speeds = st.floats(-3.1, 3.1), st.floats(15, 250)


def equation_2_16(roll, heading, speed):
    along = np.array([np.cos(heading), np.sin(heading)])
    across = speed * np.array([-np.sin(heading), np.cos(heading)])
    return np.column_stack(
        [np.eye(2), along, across, -np.sin(roll) * across, np.cos(roll) * across]
    )


def position(history):
    return np.array([history.error("position_north"), history.error("position_east")])


@given(angles, angles, speeds)
def test_in_level_flight_the_input_matrix_is_the_thesis(roll, heading, speed):
    found = dead_reckoning_error_dynamics([0.8, 0, 900], [40, -20, 0], [roll, 0, heading], speed)
    np.testing.assert_allclose(found.input_matrix, equation_2_16(roll, heading, speed), atol=1e-12)


@given(angles, st.floats(-0.3, 0.3), angles, speeds)
def test_in_a_climb_the_thesis_neglects_the_cosine_of_its_angle(roll, climb, heading, speed):
    velocity_n = [40, -20, -speed * np.sin(climb)]
    found = dead_reckoning_error_dynamics([0.8, 0, 900], velocity_n, [roll, climb, heading], speed)
    # The vertical speed is known, so all of an airspeed error is horizontal.
    expected = equation_2_16(roll, heading, speed) * [1, 1, 1 / np.cos(climb), np.cos(climb), 1, 1]
    np.testing.assert_allclose(found.input_matrix, expected, atol=1e-11)


@pytest.mark.parametrize("latitude_deg", [0, 60, -84])
def test_the_thesis_neglects_that_a_north_error_scales_the_way_east(latitude_deg):
    place = np.array([np.radians(latitude_deg), 0, 0])
    found = dead_reckoning_error_dynamics(place, [50, 70, 0], [0, 0, 1], 80).system_matrix
    # At 60° this is the 2600 ppm for 10 km that 2.2.1.1 quotes, within 5 %.
    convergence = np.tan(place[0]) / radii(place)[1]
    np.testing.assert_allclose(found, [[0, 0], [70 * convergence, -50 * convergence]], 1e-9, 1e-18)


def test_constant_errors_grow_linearly_along_and_across_the_track():
    time, heading = np.array([0, 10, 250, 1000.0]), 0.7
    errors = {"position": 30, "wind_east": 2, "airspeed": -1.5, "heading": 0.02, "beta": 0.01}
    found = dead_reckoning_errors(level_track(time, heading), errors=errors)
    rate = equation_2_16(0, heading, 70) @ [0, 2, -1.5, 0.02, 0, 0.01]
    np.testing.assert_allclose(position(found), 30 + np.outer(rate, time), rtol=1e-12)
    assert not found.covariance.any()


def test_a_circle_cancels_constant_errors_and_rectifies_those_that_follow_it():
    time = np.linspace(0, 120, 241)
    heading = 2 * np.pi * time / 120
    track = level_track(time, heading)
    constant = dead_reckoning_errors(track, errors={"airspeed": 2}, sigmas={"heading": 0.02})
    np.testing.assert_allclose(position(constant)[:, 120], [0, 2 * 120 / np.pi], 1e-4, 1e-9)
    assert constant.sigma("position_north")[120] == pytest.approx(1.4 * 120 / np.pi, rel=1e-4)
    np.testing.assert_allclose(position(constant)[:, -1], 0, atol=1e-9)
    assert constant.sigma("position_north")[-1] < 1e-4
    following = dead_reckoning_errors(track, errors={"airspeed": 2 * np.cos(heading)})
    np.testing.assert_allclose(position(following)[:, -1], [120, 0], 1e-3, 1e-9)


@given(st.floats(0.01, 3000), st.lists(st.floats(1, 2000), min_size=1, max_size=4))
def test_a_gauss_markov_wind_gives_the_closed_form_at_any_spacing(correlation, steps):
    time = np.cumsum([0, *steps])
    found = dead_reckoning_errors(
        level_track(time, 0.0), sigmas={"wind": 5}, correlation_times={"wind": correlation}
    )
    variance = 2 * 25 * correlation * (time + correlation * np.expm1(-time / correlation))
    np.testing.assert_allclose(found.sigma("position_east") ** 2, variance, rtol=1e-8)
    np.testing.assert_allclose(found.sigma("wind_north"), 5, rtol=1e-9)


def test_an_hour_of_the_thesis_wind_gives_a_2drms_of_12_nautical_miles():
    track = level_track(np.array([0, 3600.0]), 1.0)
    found = dead_reckoning_errors(track, sigmas={"wind": 5}, correlation_times={"wind": 400})
    assert 2 * np.sqrt(np.trace(found.covariance[-1, :2, :2])) / 1852 == pytest.approx(
        12.2, abs=0.05
    )
