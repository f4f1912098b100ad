"""Simulated wind information against closed forms, and the wind files of a scenario."""

import hashlib
import math

import jax
import numpy as np
import pytest

from jaxnav import InputError
from jaxnav.campaign._campaign import Campaign
from jaxnav.commands._settings import with_settings
from jaxnav.navigators import AirStatistics, Ins
from jaxnav.navigators._methods import add_wrappers
from jaxnav.simulation import load_scenario
from jaxnav.simulation._random import RandomStreams, Stream
from jaxnav.simulation.scenarios._build import _wind_information, build_weather
from jaxnav.simulation.weather._wind import WIND_DRAWS
from tests.flights.forecasts import forecast, saved

SERIES = "time_s,wind_n_m_s,wind_e_m_s\n0,1,2\n4000,3,4\n"


def told_and_missed(**keys):
    """Once a second for 200 s, and what the filters expect to be missed."""
    wind = {"steady_m_s": [8, -3, 0], "correlation_time_s": 40}
    scenario = load_scenario("thesis", {"wind": wind, "gusts": {"per_hour": 0}, "navigation": keys})
    weather, wind_information = build_weather(scenario.file), _wind_information(scenario.file)
    streams = RandomStreams.of(0, np.arange(1500))

    def step(carry, frame):
        state, air = carry
        wind = weather.wind.step(air.wind, streams.normal(Stream.WIND, frame, WIND_DRAWS), 0.1)
        air = air._replace(wind=wind, motion=air.motion.at[:3].set(weather.wind.velocity_n(wind)))
        state, told = wind_information.step(state, weather, air, streams, frame)
        return (state, air), (told, air.motion[:2] - told)

    @jax.jit
    def run():
        air = weather.init(streams, None)
        return jax.lax.scan(
            step, (wind_information.init(weather, air, streams), air), np.arange(2000)
        )[1]

    sensors, air = scenario.file.sensors.build(), scenario.file.wind
    told = AirStatistics(wind_sigma=air.horizontal_sigma_m_s, wind_time=air.correlation_time_s)
    expected = scenario.file.navigation.build(sensors, air=told, simulated=True).expected.air
    return *(np.asarray(part)[::10] for part in run()), expected


def test_the_low_pass_starts_in_its_steady_state():
    told, missed, expected = told_and_missed(wind_information="low-pass", wind_low_pass_s=100)
    for second in (0, -1):
        assert told[second].mean(axis=1) == pytest.approx([8, -3], abs=0.25)
        assert missed[second].std() == pytest.approx(5 * math.sqrt(100 / 140), rel=0.04)
    assert missed.std() == pytest.approx(expected.wind_sigma, rel=0.02)
    # What it misses adds up to the time constant times the change of its output.
    lagged = (100 * math.exp(-2) - 40 * math.exp(-5)) / 60
    drift = 100 * 5 * math.sqrt(2 * 40 / 140 * (1 - lagged))
    assert missed.sum(axis=0).std() == pytest.approx(drift, rel=0.04)


def test_reports_explain_as_much_as_their_age_and_error_allow():
    keys = {"wind_report_age_s": 600, "wind_report_error_m_s": 2}
    told, missed, expected = told_and_missed(wind_information="reports", **keys)
    covariance = 25 * math.exp(-600 / 1800)
    assert missed.var() == pytest.approx(25 - covariance**2 / (25 + 4), rel=0.04)
    assert missed.std() == pytest.approx(expected.wind_sigma, rel=0.02)
    assert (missed * (told - [[8], [-3]])).mean() == pytest.approx(0, abs=0.4)
    assert (missed[40:] * missed[:-40]).mean() / missed.var() == pytest.approx(1 / math.e, abs=0.03)


def test_files_count_from_the_scenarios_folder_and_are_pinned(tmp_path):
    for name in ("true.csv", "told.csv"):
        (tmp_path / name).write_text(SERIES)
    text = 'format_version = 1\nstart_utc = 09:30:00\nwind.file = "true.csv"\n'
    (tmp_path / "base.toml").write_text(text + 'navigation.wind_file = "told.csv"\n')
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "mine.toml").write_text('format_version = 1\nextends = "../base.toml"\n')
    scenario = load_scenario(tmp_path / "sub" / "mine.toml")
    file, checksum = scenario.file, hashlib.sha256(SERIES.encode()).hexdigest()
    assert (file.wind.file_sha256, file.navigation.wind_file_sha256) == (checksum, checksum)
    assert file.navigation.wind_information == "series"
    (tmp_path / "stored.toml").write_text(scenario.as_toml()[0])
    assert load_scenario(tmp_path / "stored.toml").file == file

    without = with_settings(scenario, {"wind_information": "none"})
    assert type(add_wrappers(without.navigator(Ins))) is Ins
    (tmp_path / "told.csv").write_text(SERIES + "5000,0,0\n")
    with pytest.raises(InputError, match=r"navigation\.wind_file: .* is not the file"):
        load_scenario(tmp_path / "stored.toml")
    other = with_settings(without, {"wind_file": str(tmp_path / "told.csv")})
    assert Campaign.of(other, [Ins]).navigators[0].settings.wind_source.field.times[-2] == 5000


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start_utc": None}, "Give start_utc"),
        ({"start_utc": "9.30"}, "like 09:30:00"),
        ({"start_utc": "11:30"}, "only from 0 to 1800 s of its 3600 s"),
        ({"wind": {"file": "east.nc"}}, "has no wind at the first waypoint"),
        ({"wind": {"file": "nowhere.nc"}}, "wind.file: nowhere.nc: cannot be read"),
        ({"navigation": {"wind_information": "series"}}, 'this file holds "forecast"'),
        ({"wind": {}, "navigation": {"wind_information": "forecast"}}, "needs a file"),
    ],
)
def test_a_file_that_does_not_suit_the_flight_is_refused(changes, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, west in (("wind.nc", 11), ("east.nc", 11.5)):
        saved(forecast([48, 50], [west, 15], lambda *_: (1, 2)), name)
    changes = {"start_utc": "09:30", "wind": {"file": "wind.nc"}} | changes
    with pytest.raises(InputError, match=message):
        Campaign.of(load_scenario("thesis", changes), [Ins])
