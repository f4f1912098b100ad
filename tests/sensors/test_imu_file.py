import warnings
from pathlib import Path

import allantools
import numpy as np
import pytest
from scipy import constants

import jaxnav
import sysid
from experiments.allan import simulated_by_jaxnav
from jaxnav import InputError, InputWarning
from jaxnav.sensors import datasheet_sensors, installed_sensors
from jaxnav.sensors._datasheet import UNITS
from jaxnav.sensors._imu_file import name_imu, resolve_imu
from tests.docs.pages import examples
from tests.support import ROOT

DEGREE, HOUR, G = constants.degree, constants.hour, constants.g
SI = {
    "deg_h": DEGREE / HOUR,
    "deg_s": DEGREE,
    "mdps": DEGREE / 1000,
    "rad_s": 1,
    "ug": G / 1e6,
    "mg": G / 1e3,
    "m_s2": 1,
    "deg_sqrt_h": DEGREE / HOUR**0.5,
    "m_s_sqrt_h": 1 / HOUR**0.5,
    "deg_h_sqrt_h": DEGREE / HOUR**1.5,
    "ug_sqrt_h": G / 1e6 / HOUR**0.5,
    "mg_sqrt_h": G / 1e3 / HOUR**0.5,
    "rad_s2": 1,
    "m_s3": 1,
    "ppm": 1e-6,
    "percent": 0.01,
    "mrad": 1e-3,
    "deg": DEGREE,
}
KALIBR = """\
accelerometer_noise_density: 2e-3
accelerometer_random_walk: 0.0001
gyroscope_noise_density: 0.0003
gyroscope_random_walk: 5.0e-06
"""
GYRO = "format_version = 1\n[gyro]\n"


@pytest.mark.parametrize("triad", UNITS)
def test_every_key_is_in_the_unit_that_it_names_and_in_the_manual(triad):
    as_bias = {"bias_instability": 1 / 0.388, "bias_random_walk": (300 / 3) ** 0.5 / 0.388}
    manual = (ROOT / "docs/how-to/sensors.md").read_text(encoding="utf-8")
    for quantity, units in UNITS[triad].items():
        for unit in units:
            sensors = datasheet_sensors({"extends": "ideal", triad: {f"{quantity}_{unit}": 3}})
            field = "bias" if quantity in as_bias else quantity
            expected = 3 * SI[unit.removesuffix("_sqrt_hz")] * as_bias.get(quantity, 1)
            errors = getattr(sensors, triad)
            assert getattr(errors, field) == pytest.approx(expected, rel=1e-3)
            assert np.count_nonzero(errors) == 1
            assert f"`{unit}`" in manual
            assert f"`{quantity}_`" in manual


def test_an_imu_simulated_from_a_datasheet_shows_its_floor():
    datasheet = {"extends": "ideal", "gyro": {"bias_instability_deg_h": 8}}
    log = simulated_by_jaxnav(datasheet, seconds=100_000, rate=1, seed=0)
    for axis in "xyz":
        floor = allantools.oadev(log[f"gyro_{axis}_rad_s"].to_numpy(), 1.0, "freq", [10, 30, 100])
        np.testing.assert_allclose(floor[1], 8 * DEGREE / HOUR, rtol=0.08)


@pytest.mark.parametrize("imu", ["low", {"gyro": {"bias_deg_h": 7}}, {"gyro": 3}, 3, None])
def test_what_scenarios_took_before_passes_unchanged_and_in_silence(imu):
    with warnings.catch_warnings(action="error"):
        assert resolve_imu(imu, Path()) == (imu, None)


def test_a_scenarios_table_stays_partial_and_says_what_it_inherits():
    with pytest.warns(InputWarning, match="does not give gyro.turn_on_bias_deg_h, gyro.bias_deg_h"):
        tables, _ = resolve_imu({"gyro": {"noise_mdps_sqrt_hz": 5}}, Path())
    assert tables == {"gyro": {"noise_deg_sqrt_h": 0.3}}


def test_a_file_takes_what_it_omits_from_a_grade_and_says_so(tmp_path):
    (tmp_path / "imu.toml").write_text(GYRO + "noise_deg_sqrt_h = 3\nscale_factor_ppm = 0")
    with pytest.warns(InputWarning, match="consumer: .*accelerometer.bias_ug = 150"):
        tables, path = resolve_imu("imu.toml", tmp_path)
    assert list(tables["gyro"].values()) == [720, 31, 3, 0, 2]
    assert installed_sensors(tables).gyro.noise == pytest.approx(3 * DEGREE / 60)
    assert (path, name_imu(path)) == (tmp_path / "imu.toml", "imu.toml")


def test_the_manuals_file_is_complete(tmp_path):
    (tmp_path / "imu.toml").write_text(examples("how-to/sensors.md", "toml")[0], encoding="utf-8")
    with warnings.catch_warnings(action="error"):
        assert datasheet_sensors(tmp_path / "imu.toml").gyro.scale_factor == pytest.approx(0.003)


@pytest.mark.filterwarnings("ignore:.*taken from the grade")
def test_kalibrs_file_is_known_by_its_content_and_its_first_imu_counts(tmp_path):
    indented = "".join(f"  {line}\n" for line in KALIBR.splitlines())
    (tmp_path / "flat.txt").write_text(KALIBR)
    (tmp_path / "two.yaml").write_text(
        f"%YAML:1.0 # OpenCV\n---\nimu1:\n{indented.replace('3', '4')}imu0:\n{indented}"
    )
    with pytest.warns(InputWarning, match="Only imu0"):
        assert resolve_imu("two.yaml", tmp_path)[0] == resolve_imu("flat.txt", tmp_path)[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GYRO + "noise_deg_sqrt_h = 1\nnoise_mdps_sqrt_hz = 1", "the same error. Keep one"),
        (GYRO + "bias_deg_h = 1\nbias_instability_deg_h = 1", "the same error"),
        (GYRO + "bias_random_walk_deg_h_sqrt_h = 1\nbias_deg_s = 1", "the same error"),
        (GYRO + "angle_random_walk = 1", "your unit: noise_deg_sqrt_h, "),
        (GYRO + "bias_instability_deg_h = -1", "gyro.bias_instability_deg_h: .* 0, not -1"),
        (GYRO + "bias_instability_deg_h = nan", "finite"),
        (GYRO + "bias_instability_deg_h = true", "not True"),
        (GYRO + "bias_instability_deg_h = [1, 1, 2]", "the worst axis"),
        (GYRO + "noise_deg_sqrt_h = '1'", "gyro.noise_deg_sqrt_h: "),
        (GYRO + "[accel]", "Choose from: gyro, accelerometer"),
        ("extends = 'lo'\n" + GYRO, "Did you mean 'low'"),
        ("format_version = 1\nduration_s = 3", "neither .gyro. nor"),
        (KALIBR.replace("gyroscope_random", "gyro_random"), "gyroscope_random_walk: is missing"),
        (KALIBR.replace("2e-3", "0,002"), "accelerometer_noise_density: must be a number"),
        (KALIBR.replace("2e-3", "0"), "above 0"),
        (KALIBR + "gyroscope_random_walk: 1", "given twice"),
        (KALIBR + "a: [", "line 5: not valid YAML"),
        (KALIBR + "a: !!python/object:os.stat_result {}", "not valid YAML"),
        (KALIBR + "a: &a [1]\nb: [" + "*a, " * 11 + "]", "limit of 10 aliases"),
        (KALIBR + "a: " + "[" * 5000, "20 levels"),
        (KALIBR + "#" * 70_000, "limit of 64 KiB"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_bad_file_is_refused_by_name(text, message, tmp_path):
    (tmp_path / "mine").write_text(text)
    with pytest.raises(InputError, match=f"^--imu: .*mine.*{message}"):
        datasheet_sensors(tmp_path / "mine")


def test_a_missing_file_is_not_called_an_unknown_grade():
    with pytest.raises(InputError, match=r"'absent\.toml' is neither a file nor a grade"):
        datasheet_sensors("absent.toml")


def test_no_command_writes_over_it(tmp_path):
    path = tmp_path / "summary.json"
    path.write_text("extends = 'low'\n" + GYRO)
    with pytest.raises(InputError, match="would overwrite an input"):
        jaxnav.navigate_flights(["a", "b"], imu=path, out=tmp_path)
    with pytest.raises(InputError, match="would overwrite an input"):
        sysid.validate("twin", "log", imu=path, out=tmp_path)
    with pytest.raises(InputError, match="would overwrite an input"):
        jaxnav.montecarlo(imu=path, out=tmp_path)


@pytest.mark.filterwarnings("ignore:sensors.imu does not give")
def test_a_scenario_converts_before_it_merges_and_finds_a_file_beside_it(tmp_path):
    (tmp_path / "imu.toml").write_text("extends = 'high'\n" + GYRO + "bias_deg_h = 7")
    (tmp_path / "base.toml").write_text("format_version = 1\nsensors.imu = 'imu.toml'")
    (tmp_path / "mine.toml").write_text(
        "format_version = 1\nextends = 'base.toml'\nsensors.imu.gyro.noise_mdps_sqrt_hz = 5"
    )
    gyro = jaxnav.load_scenario(tmp_path / "mine.toml").file.sensors.imu.gyro
    assert (gyro.noise_deg_sqrt_h, gyro.bias_deg_h, gyro.scale_factor_ppm) == (0.3, 7, 100)
