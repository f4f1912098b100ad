"""What users have written or stored keeps working. Never edit the files in `version-1`."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jaxnav
from jaxnav.aircraft import DELTA_NAMES, load_aircraft
from jaxnav.aircraft._uncertainty import read_uncertainty
from jaxnav.campaign._identity import Identity
from jaxnav.campaign._statistics import summarise
from jaxnav.flights import read_flight
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind._tables import read_reports, read_series
from jaxnav.simulation import load_scenario
from tests.compatibility.surface import PROMISED, STORED, surface


def test_the_public_surface_is_the_promised_one():
    promised, present = set(PROMISED.read_text(encoding="utf-8").splitlines()), surface()
    assert not promised - present, "users' programs would break"
    assert not present - promised, "make it private, or run `python -m tests.compatibility.surface`"


def test_an_aircraft():
    aircraft = load_aircraft(STORED / "aircraft.toml")
    assert (aircraft.span, aircraft.surface_delay, aircraft.engine_lag) == (10.18, 0.1, 0.5)
    assert aircraft.weight_and_balance.after(5.0).mass == pytest.approx(1100 + 80 + 60 - 5)
    uncertain = [DELTA_NAMES.index(name) for name in ("drag_zero", "lift_alpha")]
    covariance = (aircraft.delta_root @ aircraft.delta_root.T)[np.ix_(uncertain, uncertain)]
    np.testing.assert_allclose(covariance, [[1e-6, 5e-5], [5e-5, 1e-2]])


def test_a_scenario():
    scenario = load_scenario(STORED / "scenario.toml")
    assert (scenario.duration, list(scenario.outages)) == (20, [(5, 8), (10, 20)])
    assert scenario.file.faults[0].offset_m == (3, 0, 0)
    assert scenario.file.navigation.wind_in_outage == "hold"


def test_a_channel_map():
    table = read_flight(STORED / "log.csv", STORED / "map.toml")
    expected = {"time_s": [0, 0.5], "baro_altitude_m": [304.8, 609.6], "throttle": [0.5, np.nan]}
    np.testing.assert_allclose(table[list(expected)].T, list(expected.values()))


def test_a_series_of_winds_and_a_track_as_reports():
    there = np.array([np.radians(48.04), np.radians(11.06), 1200.0])
    series = read_series(STORED / "wind.csv", Reach())
    np.testing.assert_allclose(series.at(200.0, there)[0][:2], [0, 10], atol=1e-9)
    reports = read_reports(STORED / "track.csv", Reach(), 1800.0, 30_000.0)
    np.testing.assert_allclose(reports.at(140.0, there)[0][:2], [6.34, -3.97], atol=0.1)


def test_an_uncertainty_model():
    model = read_uncertainty(STORED / "uncertainty.nc")
    samples = xr.load_dataset(STORED / "uncertainty.nc")["samples"].values
    np.testing.assert_allclose(model.mean, samples.mean(axis=0))
    np.testing.assert_allclose(model.covariance, np.cov(samples.T))


def test_a_calibration_of_the_radius():
    calibration = jaxnav.RadiusCalibration.load(STORED / "calibration.toml")
    assert (calibration.aircraft, calibration.flights) == ("twin", ("monday", "tuesday"))
    calibration.check("covariance-free", imu="consumer", settings={"wind_in_outage": "decay"})
    track = pd.DataFrame({"time_s": [0.0, 1.0, 56.0], "gnss_denied": [0, 1, 1]})
    assert calibration.apply(track, "dead-reckoning")["radius_95_m"][2] == pytest.approx(240)
    scaled = calibration.apply(track.assign(radius_95_m=100.0), "covariance-free")
    assert scaled["radius_95_m"][2] == pytest.approx(60)


def test_results_give_their_summary_and_their_scenario_again(tmp_path):
    results = xr.load_dataset(STORED / "results.nc", decode_timedelta=False)
    (tmp_path / "flown.toml").write_text(results.attrs["scenario"], encoding="utf-8")
    summary = summarise(results, load_scenario(tmp_path / "flown.toml"))
    stored = json.loads((STORED / "summary.json").read_text(encoding="utf-8"))
    assert stored.keys() - summary.keys() == {"warnings"}
    assert stored["methods"]["ins"].keys() <= summary["methods"]["ins"].keys()
    assert summary["methods"]["ins"]["cep_m"] == pytest.approx(stored["methods"]["ins"]["cep_m"])
    assert Identity.of(results)[:3] == (7, ["ins"], "float64")


def test_results_are_not_overwritten_by_another_campaign_or_a_budget(tmp_path):
    shutil.copy(STORED / "results.nc", tmp_path)
    with pytest.raises(jaxnav.InputError, match="seed is 7 there and 0 here"):
        jaxnav.montecarlo(STORED / "scenario.toml", methods=["ins"], members=3, out=tmp_path)
    with pytest.raises(jaxnav.InputError, match="holds the results of a campaign"):
        jaxnav.budget(STORED / "scenario.toml", method="ins", out=tmp_path)


def test_an_unfinished_campaign_is_refused_with_the_cure_and_left_whole(tmp_path):
    """A block is a result file of some members."""
    (tmp_path / "blocks").mkdir()
    block = shutil.copy(STORED / "results.nc", tmp_path / "blocks" / "members-000000-000002.nc")
    options = {"methods": ["ins"], "members": 6, "seed": 7, "out": tmp_path}
    with pytest.raises(jaxnav.InputError, match=r"another version of jaxnav.*--overwrite"):
        jaxnav.montecarlo(STORED / "scenario.toml", **options)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [block]
    assert block.read_bytes() == (STORED / "results.nc").read_bytes()


_EXAMPLES = re.findall(
    r"## ([^\n]*)\n\n```python\n(.*?)```", (STORED / "examples.md").read_text("utf-8"), re.DOTALL
)


@pytest.mark.slow
@pytest.mark.parametrize("code", [pytest.param(code, id=name) for name, code in _EXAMPLES])
def test_the_examples_of_the_released_manual(code, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert re.search(r"\d\.\d", printed)
    assert not re.search(r"\b(nan|inf|None)\b", printed)
