"""The deviation that comes with a series or with reports, and how it reaches a method."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from jaxnav import InputError, load_scenario
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind._tables import read_reports, read_series
from jaxnav.navigators import Navigator
from jaxnav.navigators._member_axis import _example_inputs
from jaxnav.navigators._methods import find_method
from jaxnav.navigators._outside_wind import WithOutsideWind
from jaxnav.sensors._wind_fields import WindReports

HERE = np.array([np.radians(48.0), np.radians(11.0), 1000.0])
SERIES = pd.DataFrame({"time_s": [0.0, 50, 100], "wind_n_m_s": 1.0, "wind_e_m_s": 2.0})
look_up = jax.jit(lambda field, time: (field.at(time, HERE)[0], field.sigma_at(time, HERE)))


def test_a_series_has_the_deviation_of_its_column_or_none():
    stated = read_series(SERIES.assign(wind_sigma_m_s=[1, None, 3]), Reach())
    assert look_up(stated, 75.0)[1] == pytest.approx(2.5)
    assert read_series(SERIES, Reach()).sigmas is None
    with pytest.raises(InputError, match="'wind_sigma_m_s': -1 is not possible"):
        read_series(SERIES.assign(wind_sigma_m_s=-1), Reach())


def test_a_report_that_states_a_large_error_counts_for_less():
    place = {"latitude_deg": [48.05, 47.95], "longitude_deg": 11, "height_m": 1000}
    table = pd.DataFrame({"time_s": 0, **place, "wind_n_m_s": [10, 0], "wind_e_m_s": 0})
    field = read_reports(table.assign(wind_sigma_m_s=[5, None]), Reach(), 1e9, 30e3)
    explained = np.exp(-2 * 5560 / 30e3)
    weights = explained / (1 + np.array([1, 0.04]) - explained)
    assert look_up(field, 60.0)[0][0] == pytest.approx(10 * weights[0] / weights.sum(), rel=1e-3)


@pytest.mark.parametrize(("count", "distance"), [(1, 5e3), (12, 10e3), (12, 40e3)])
def test_the_deviation_of_reports_holds_the_error_in_a_random_wind(count, distance):
    """The wind is a Gaussian field with the correlation that the weights assume."""
    random, draws = np.random.default_rng(0), 2000
    places = np.c_[np.zeros(2), random.uniform(-distance, distance, (2, count))]
    ages = np.r_[0, random.uniform(30, 900, count)]
    apart = np.linalg.norm(places[:, None] - places[..., None], axis=0)
    correlation = np.exp(-apart / 30e3 - np.abs(ages - ages[:, None]) / 1800)
    winds = random.multivariate_normal(0 * ages, 25 * correlation, (draws, 2))
    offsets = np.r_[places[:, 1:] / 6371e3 / [[1], [np.cos(HERE[0])]], np.zeros((1, count))]

    def estimate(reported):
        positions = HERE[:, None] + offsets
        return look_up(WindReports(-ages[1:], positions, reported, 1800, 30e3, np.ones(count)), 0.0)

    found, sigmas = jax.vmap(estimate)(winds[..., 1:] + random.normal(size=(draws, 2, count)))
    held = np.linalg.norm(found[:, :2] - winds[..., 0], axis=1) < 2.448 * sigmas
    assert 0.93 < held.mean() < 0.995


class Listening(Navigator):
    """Its state is its first guess, and the deviation that came last."""

    def init(self, guess):
        return guess, None

    def step(self, state, measurements):
        return state[0], measurements.outside_wind_sigma

    def solution(self, state):
        method = find_method("last-fix")(self.aircraft, self.sensors, self.magnetic, self.settings)
        return method.solution(method.init(state[0]))


def test_a_method_gets_the_deviation_with_its_measurements(tmp_path):
    SERIES.assign(wind_sigma_m_s=1.5).to_csv(tmp_path / "wind.csv", index=False)
    scenario = load_scenario("thesis", {"navigation": {"wind_file": str(tmp_path / "wind.csv")}})
    navigator = WithOutsideWind.around(scenario.navigator(Listening))
    guess, frame = jax.tree.map(jnp.asarray, _example_inputs(5))
    state = jax.jit(lambda: navigator.step(navigator.init(guess), frame))()
    assert state.inner[1] == pytest.approx(1.5)
