"""What the analyses accept and refuse, and the precision they work in."""

import dataclasses

import jax
import numpy as np
import pytest

from jaxnav import InputError
from jaxnav.aircraft import load_aircraft, trim
from jaxnav.analysis import (
    dead_reckoning_error_dynamics,
    dead_reckoning_errors,
    ins_error_dynamics,
    ins_errors,
    modes,
)
from tests.analysis.tracks import level_track

TRACK = level_track(np.arange(5.0), 0.3)
STATE = {"position": [0.8, 0.2, 1500], "velocity_n": [70, 0, 0], "attitude": [0, 0, 0]}


def test_results_are_float64_numpy_whatever_mode_jax_is_in():
    def results():
        dynamics = ins_error_dynamics(**STATE, specific_force_b=[0, 0, -9.8])
        return dynamics.system_matrix, dead_reckoning_errors(TRACK, errors={"heading": 0.01}).mean

    with jax.enable_x64(False):
        found = results()
    for single, double in zip(found, results(), strict=True):
        assert type(single) is np.ndarray
        np.testing.assert_array_equal(single, double, strict=True)


def test_a_name_overrides_its_group_and_both_override_the_grade():
    found = ins_errors(TRACK, sigmas={"gyro_z": 3e-3, "gyro": 1e-3})
    assert [found.sigma(f"gyro_{axis}")[0] for axis in "xyz"] == [1e-3, 1e-3, 3e-3]


def test_errors_without_variance_have_no_correlation():
    assert not np.any(list(ins_errors(TRACK, "ideal").correlation("velocity_east").values()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"position": [48.1, 11.3, 1500]}, "latitude of 2755.93° is beyond the limit of 84°"),
        ({"position": [0.8, 0.2]}, "position: give 3 numbers"),
        ({"position": [0.8, [0.2, 1]]}, "position: give 3 numbers"),
        ({"velocity_n": [np.nan, 0, 0]}, "velocity_n: every value must be finite"),
        ({"velocity_n": [0, 0, 80]}, "needs forward flight"),
        ({"attitude": [0, 0, 270]}, "in radians"),
        ({"attitude": [0, np.pi / 2, 0]}, "pitch of 90°"),
        ({"airspeed": "70"}, "airspeed: give one number"),
        ({"airspeed": 1e200}, "airspeed"),
    ],
)
def test_a_bad_state_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        dead_reckoning_error_dynamics(**STATE | {"airspeed": 70} | change)


@pytest.mark.parametrize("analyse", [ins_errors, dead_reckoning_errors])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"track": "truth.csv"}, "not a pandas DataFrame"),
        ({"track": TRACK.drop(columns="roll_deg")}, "column named roll_deg.*jaxnav.simulate"),
        ({"track": TRACK[:1]}, "two rows"),
        ({"track": TRACK.assign(time_s=[0, 1, 1, 2, 3])}, "does not after 1 s"),
        ({"track": TRACK.assign(time_s=np.arange(5) * 1e9)}, "48 hours"),
        ({"track": TRACK.assign(vd_m_s=[0, 0, None, 0, 0])}, "vd_m_s is not a finite .* index 2"),
        ({"track": TRACK.assign(latitude_deg=89)}, "limit of 84°"),
        ({"sigmas": {"positon": 1}}, "Did you mean 'position'"),
        ({"sigmas": {"position": -1}}, "cannot be negative"),
        ({"sigmas": {"position": 1e200}}, "too large"),
        ({"sigmas": 1.0}, "give a dictionary"),
        ({"errors": {"position": np.ones(5)}}, "position_north: give one number, not"),
        ({"correlation_times": {"position": 10}}, "correlation_times: unknown error 'position'"),
    ],
)
def test_a_bad_track_or_source_is_refused(analyse, change, message):
    with pytest.raises(InputError, match=message):
        analyse(**{"track": TRACK} | change)


def test_other_slips_are_named():
    with pytest.raises(InputError, match=r"^imu: unknown IMU grade 'lo'\. Did you mean 'low'"):
        ins_errors(TRACK, "lo")
    with pytest.raises(InputError, match="gyro_x: give one number or 5 numbers"):
        ins_errors(TRACK, errors={"gyro": [1, 2, 3]})
    with pytest.raises(InputError, match="stays constant"):
        ins_errors(TRACK, correlation_times={"gyro": 0})
    with pytest.raises(InputError, match="Did you mean 'velocity_east'"):
        ins_errors(TRACK).correlation("velocity_e")


def test_modes_need_an_aircraft_and_its_own_trim():
    navion = load_aircraft("navion")
    level = trim(navion, 53.64, 0)
    with pytest.raises(InputError, match="load_aircraft"):
        modes("navion", level)
    with pytest.raises(InputError, match="trim for the aircraft 'twin'"):
        modes(load_aircraft("twin"), level)
    with pytest.raises(InputError, match="airspeed above zero"):
        modes(navion, dataclasses.replace(level, airspeed=np.array(0.0)))
