import json

import allantools
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from typer.testing import CliRunner

import jaxnav
from experiments.allan import (
    Case,
    at_rest,
    flicker,
    gauss_markov,
    measure,
    truth_of,
    walking_flicker,
)
from jaxnav import InputError, InputWarning
from jaxnav.analysis import allan_deviation, fit_allan_curve
from jaxnav.cli._app import app
from jaxnav.sensors import datasheet_sensors
from tests.compatibility.outputs import assert_nothing_is_lost
from tests.support import shared_flight

TRUTH = truth_of("consumer")
AXIS = "gyro_x_rad_s"


@pytest.fixture(scope="module")
def log():
    return at_rest(TRUTH, flicker, seconds=1300, rate=50, seed=0)


def assert_recovered(times, samples):
    fit = fit_allan_curve(allan_deviation(times, samples))
    assert fit.noise.value == pytest.approx(TRUTH["gyro"][0], rel=0.05)
    assert fit.instability.value == pytest.approx(TRUTH["gyro"][1], rel=0.15)


def test_the_curve_is_that_of_allantools(log):
    curve = allan_deviation(log["time_s"] + 1.7e9, log["accel_z_m_s2"])
    taus, theirs, *_ = allantools.oadev(log["accel_z_m_s2"].to_numpy(), 50.0, "freq", curve.tau)
    np.testing.assert_allclose(curve.tau, taus, rtol=1e-6)
    np.testing.assert_allclose(curve.deviation, theirs, rtol=1e-6)


@pytest.mark.parametrize("bias", [flicker, gauss_markov(100), None], ids=["1/f", "markov", "own"])
def test_noise_and_instability_are_recovered_on_every_axis(bias):
    errors = pd.DataFrame(measure(Case("", "low", 3, 10, bias), 3 * 3600, seed=0))
    assert len(errors) == 16
    assert (errors["error"] < np.where(errors["is_noise"], 0.1, 0.3)).all()


def test_a_walk_is_told_from_the_floor():
    random = np.random.default_rng(0)
    samples = walking_flicker(random, 150_000, 1.0) + random.standard_normal(150_000)
    fit = fit_allan_curve(allan_deviation(np.arange(150_000), samples))
    assert fit.instability.value == pytest.approx(1, rel=0.1)
    assert fit.random_walk.low < 0.1 < fit.random_walk.high < 0.13


def test_jitter_bursts_and_a_coarse_clock_do_no_harm(log):
    times, rows = log["time_s"].to_numpy(), np.arange(len(log))
    jitter = np.random.default_rng(0).uniform(-0.009, 0.009, len(log))
    bursts = times[rows // 10 * 10] + 1e-5 * (rows % 10)
    for stamps in (times + jitter, bursts, np.round(times * 60) / 60):
        assert_recovered(stamps, log[AXIS])


def test_lost_samples_and_a_bias_that_changes_in_a_gap_do_no_harm(log):
    kept = np.random.default_rng(0).random(len(log)) > 0.3
    assert_recovered(log["time_s"], log[AXIS].where(kept))
    late = log["time_s"] > 600
    assert_recovered(log["time_s"] + 3600 * late, log[AXIS] + 0.01 * late)


def test_a_sensors_low_pass_filter_does_no_harm(log):
    assert_recovered(log["time_s"], signal.lfilter(*signal.butter(2, 3, fs=50), log[AXIS]))


def test_only_the_longest_rest_is_used(log):
    tilted = log.assign(accel_x_m_s2=log["accel_x_m_s2"] + 0.1 * (log["time_s"] > 50))
    with pytest.warns(InputWarning, match="the IMU moves.* from 53 to 1300 s"):
        found = jaxnav.allan(tilted).summary["accelerometer"]["axes"]["x"]
    assert found["bias_instability_ug"]["value"] == pytest.approx(0.388 * 150, rel=0.15)


def test_a_flight_is_refused():
    with pytest.raises(InputError, match=r"thor_75.*never at rest"):
        jaxnav.allan(shared_flight("thor_75.csv.gz"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda log: log[:500], "lasts only 9.98 s"),
        (lambda log: log.assign(gyro_z_rad_s=0.2 * np.sin(log["time_s"])), "never at rest"),
        (lambda log: log.assign(gnss_vn_m_s=20.0), "never at rest"),
        (lambda log: log[["time_s"]].assign(baro_altitude_m=1.0), "no gyro or accelerometer"),
        (lambda log: log[["time_s"]].assign(gyro_x_rad_s=0.0), "none that change"),
    ],
)
def test_an_unusable_log_is_refused(log, change, message):
    with pytest.raises(InputError, match=message):
        jaxnav.allan(change(log))


@pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
def test_a_short_log_gives_an_upper_limit_and_says_so(tmp_path):
    short = at_rest({"accelerometer": (1e-3, 0), "gyro": (1e-4, 1e-6)}, flicker, 100, 20, seed=0)
    short["accel_z_m_s2"] /= 9.81
    summary = jaxnav.allan(short.drop(columns="gyro_y_rad_s"), out=tmp_path).summary
    figure = summary["gyro"]["axes"]["all"]["bias_instability_deg_h"]
    assert figure["value"] is None
    assert figure["interval_95"][1] > np.degrees(1e-6) * 3600
    for words in ("too short to show the gyro's", "never change: gyro_y_rad_s", "not gravity"):
        assert words in " ".join(summary["warnings"])
    assert "# an upper limit" in (tmp_path / "imu.toml").read_text()


def test_warming_up_is_warned_of(log):
    warming = log[["time_s"]].assign(**{AXIS: log[AXIS] + 1e-5 * log["time_s"]})
    with pytest.warns(InputWarning) as caught:
        jaxnav.allan(warming)
    assert any("bias drifts" in str(each.message) for each in caught)


def test_the_command_reads_by_a_map_and_writes_a_file_for_imu(log, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = log.assign(**{AXIS: np.degrees(log[AXIS])}).rename(columns={AXIS: "wx"})
    own.to_csv("rest&<b.csv", index=False, float_format="%.8g")
    mapped = f'format_version = 1\n[columns]\n{AXIS} = {{ name = "wx", unit = "deg/s" }}\n'
    (tmp_path / "map.toml").write_text(mapped)
    result = CliRunner().invoke(app, ["allan", "rest&<b.csv", "--map", "map.toml", "--out", "out"])
    assert result.exit_code == 0, result.output
    assert result.stdout.startswith("The gyros have a white noise of 0.")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    figures = summary["gyro"]["axes"]["x"]
    ieee = figures["ieee_bias_instability_deg_h"]["value"]
    assert 0.664 * ieee == pytest.approx(figures["bias_instability_deg_h"]["value"], rel=1e-3)
    assert summary["warnings"] == []
    assert_nothing_is_lost("allan", tmp_path / "out")
    assert "rest&amp;&lt;b.csv" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    with pytest.warns(InputWarning, match="gyro.turn_on_bias_deg_h = 720"):
        measured = datasheet_sensors("out/imu.toml")
    true = datasheet_sensors("consumer")
    np.testing.assert_allclose(measured.gyro, true.gyro, rtol=0.1)
    np.testing.assert_allclose(measured.accelerometer, true.accelerometer, rtol=0.1)


def test_it_overwrites_neither_its_log_nor_a_users_imu_file(log, tmp_path):
    (tmp_path / "allan.csv").write_text("time_s\n0\n")
    with pytest.raises(InputError, match="would overwrite an input"):
        jaxnav.allan(tmp_path / "allan.csv", out=tmp_path)
    (tmp_path / "imu.toml").write_text("format_version = 1\n")
    with pytest.raises(InputError, match="was not written by this command"):
        jaxnav.allan(log, out=tmp_path)
