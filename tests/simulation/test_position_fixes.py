"""Simulated position fixes, against the true track."""

import jax
import numpy as np
import pandas as pd
import pytest

import jaxnav
from jaxnav import InputError
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.flights import read_flight
from jaxnav.simulation import load_scenario
from jaxnav.simulation._random import RandomStreams


def scenario_with(settings=None, **keys):
    return load_scenario("thesis", {"position_fixes": keys, "navigation": settings or {}})


def errors_of(told, true):
    """In metres north and east, from radians."""
    told, true = (np.c_[each, np.full(len(each), 1200.0)].T for each in (told, true))
    return np.asarray(position_error_n(told, true))[:2].T


def test_they_tell_where_the_aircraft_was_and_change_nothing_else():
    wrong = [{"time_s": 12.0, "offset_m": [300.0, -400.0]}]
    keys = {"interval_s": 5.0, "start_s": 2.0, "end_s": 17.0, "times_s": [3.3, 55.0]}
    scenario = scenario_with(sigma_m=0.01, delay_s=12.4, wrong=wrong, **keys)
    table, truth = jaxnav.simulate(scenario, duration=60)
    plain = jaxnav.simulate(duration=60)[0]
    pd.testing.assert_frame_equal(table[plain.columns], plain)
    fixes = read_flight(table).dropna(subset="fix_sigma_m")
    true_at = fixes["time_s"] - fixes["fix_age_s"]
    np.testing.assert_allclose(true_at, [2, 3.3, 7, 12, 17])
    names = ["latitude_deg", "longitude_deg"]
    true = np.transpose([np.interp(true_at, truth["time_s"], truth[name]) for name in names])
    errors = errors_of(np.radians(fixes[[f"fix_{name}" for name in names]]), np.radians(true))
    np.testing.assert_allclose(errors, np.outer([0, 0, 0, 1, 0], [300, -400]), atol=0.1)


def test_their_errors_have_the_stated_sigma_and_share():
    keys = {"sigma_m": 50, "interval_s": 0.1, "wrong_share": 0.2, "wrong_distance_m": 5000}
    fixes, place = scenario_with(**keys).simulator().position_fixes, np.array([0.8, 0.2, 1200])

    def second(frame):
        streams = RandomStreams.of(0, 0)
        return fixes.step(fixes.init(place), np.tile(place, (10, 1)), streams, frame)[1].value

    told = jax.jit(jax.vmap(second))(10 * np.arange(400)).reshape(-1, 4)[:, :2]
    errors = errors_of(told, np.tile(place[:2], (len(told), 1)))
    wrong = np.hypot(*errors.T) > 2500
    assert wrong.mean() == pytest.approx(0.2, abs=0.02)
    np.testing.assert_allclose(errors[~wrong].std(axis=0), 50, rtol=0.05)
    np.testing.assert_allclose(errors[wrong].std(axis=0), 5000 / 2**0.5, rtol=0.05)


def test_navigators_take_them_unless_told_not_to():
    keys = {"sigma_m": 50, "interval_s": 60}
    assert scenario_with(**keys).navigator("ins").settings.takes_fixes
    assert not scenario_with({"position_fixes": False}, **keys).navigator().settings.takes_fixes
    assert not load_scenario().navigator().settings.takes_fixes
    assert "position_fixes" not in load_scenario().as_toml()[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "Add interval_s or times_s"),
        ({"interval_s": 0.25}, "between two frames"),
        ({"interval_s": 9, "delay_s": 121}, "delay_s"),
        ({"interval_s": 9, "start_s": 50, "end_s": 20}, "before the first fix"),
        ({"times_s": [9], "start_s": 5}, "belong to an interval_s"),
        ({"interval_s": 9, "wrong": [{"time_s": 10, "offset_m": [1, 1]}]}, "no fix is taken at 10"),
        ({"interval_s": 9, "wrong_share": 0.1}, "needs wrong_distance_m"),
    ],
)
def test_a_wrong_table_is_refused(keys, message):
    with pytest.raises(InputError, match=f"position_fixes.*{message}"):
        scenario_with(sigma_m=50, **keys)
