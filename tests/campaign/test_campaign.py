"""Whole campaigns. They keep one shape, so that one compilation serves them all."""

import json

import numpy as np
import pytest
import xarray as xr

import jaxnav
from jaxnav.campaign._statistics import horizontal
from jaxnav.simulation import load_scenario
from tests.campaign.cheap import BLOCK
from tests.support import ONE_SHAPE

BOTH = ("covariance-free", "ins")
METHODS = (*BOTH, "dead-reckoning")


def fly(changes=None, methods=BOTH[:1], **options):
    scenario = load_scenario("thesis", changes)
    return jaxnav.montecarlo(scenario, members=32, methods=methods, **ONE_SHAPE, **options)


def rms(values):
    return float(np.sqrt((values**2).mean()))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("campaign")


@pytest.fixture(scope="module")
def run(folder):
    return fly(methods=METHODS, duration=1000, deny=["200:260", "320:920"], out=folder)


def test_the_model_drifts_with_the_wind_and_the_ins_far_more(run):
    model, ins = (run.summary["methods"][name] for name in BOTH)
    ideal = run.summary["ideal_wind_drift"]
    assert run.summary["outage"] == {"start_s": 320, "end_s": 920}
    assert model["failed_members"] == ins["failed_members"] == 0
    assert ideal["cep_nm_per_h"] == pytest.approx(ideal["closed_form_cep_nm_per_h"], rel=0.3)
    end = run.data.sel(time=920)
    beyond_wind = horizontal(end["position_error"] - end["ideal_wind_drift"])
    assert rms(beyond_wind.sel(navigator=BOTH[0])) < 0.5 * rms(horizontal(end["ideal_wind_drift"]))
    assert ins["cep_m"] > 3 * model["cep_m"]
    assert model["errors_95"]["tilt_deg"] < 1
    assert model["errors_95"]["height_m"] < 10


def test_the_add_on_radius_holds_most_members_and_its_time_runs_out(run):
    model = run.data.sel(navigator=BOTH[0], time=slice(330, 920))
    assert 0.88 < (horizontal(model["position_error"]) < model["radius_95"]).mean() < 0.995
    left = model["rnav5_time_left"].median("member")
    assert left[0] - left[-1] == pytest.approx(590, rel=0.15)


def test_the_solution_is_identical_without_the_add_on_covariance(run):
    bare = fly({"navigation": {"add_on_covariance": False}}, duration=350, deny=["200:260", 320])
    errors = [name for name in bare.data if name.endswith("_error")]
    same = run.data[errors].sel(time=bare.data["time"], navigator=bare.data["navigator"])
    xr.testing.assert_equal(bare.data[errors], same)
    assert bare.data["radius_95"].sel(navigator=BOTH[0]).isnull().all()


def test_dead_reckoning_drifts_with_the_wind(run):
    end = run.data.sel(time=920, navigator="dead-reckoning")
    beyond_wind = horizontal(end["position_error"] - end["ideal_wind_drift"])
    assert rms(beyond_wind) < 0.5 * rms(horizontal(end["ideal_wind_drift"]))


def test_the_coasting_ins_drifts_in_no_direction_more_than_another(run):
    errors = run.data["position_error"].sel(navigator="ins", time=920, axis=["north", "east"])
    assert (abs(errors.mean("member")) < 3 * errors.std("member") / np.sqrt(32)).all()


def test_all_methods_are_accurate_with_gnss_and_recover_after_each_outage(run):
    for time in (195, 300, 1000):
        for name in METHODS:
            now = run.data.sel(time=time, navigator=name)
            assert rms(now["position_error"]) < 3
            assert rms(now["velocity_error"]) < 0.1
            assert rms(now["attitude_error"]) < 0.3


def test_the_files_hold_the_results_with_units_and_the_scenario(run, folder):
    stored = xr.load_dataset(folder / "results.nc")
    xr.testing.assert_identical(stored, run.data)
    assert all("units" in variable.attrs for variable in stored.values())
    assert "start_s = 320" in stored.attrs["scenario"]
    assert json.loads((folder / "summary.json").read_text()) == run.summary
    assert (folder / "report.html").read_text(encoding="utf-8").count("data:image/png") == 7


@pytest.mark.slow
def test_members_differ_and_do_not_depend_on_blocks_workers_or_methods(run):
    # Seven members leave one spare member in the second block.
    options = {"duration": 220, "deny": 200, "workers": 2, "block_size": BLOCK}
    few = jaxnav.montecarlo(members=7, methods=["ins"], **options).data
    same = run.data.sel(member=few["member"], time=few["time"], navigator=["ins"])
    xr.testing.assert_allclose(few, same, rtol=1e-5, atol=1e-4)
    assert len(np.unique(few["latitude"][:, -1])) == 7


def test_a_held_wind_beats_a_decaying_one_in_a_steady_wind():
    wind = {"steady_m_s": [10, -8, 0], "horizontal_sigma_m_s": 0}
    day = {"temperature_offset_k": 20, "pressure_offset_pa": -2000, "temperature_sigma_k": 5}
    changes = {"wind": wind, "atmosphere": day}
    held = fly(changes | {"navigation": {"wind_in_outage": "hold"}}, duration=400, deny=100)
    with pytest.warns(jaxnav.InputWarning, match="steady part"):
        decayed = fly(changes, duration=400, deny=100)
    lost = decayed.data["position_error"] - held.data["position_error"]
    expected = np.array([10, -8]) * (295 - 400 * (1 - np.exp(-295 / 400)))
    assert lost[0, :, -1, :2].mean("member").values == pytest.approx(expected, rel=0.05)
    assert held.summary["methods"][BOTH[0]]["cep_m"] < 500
    # Taking this hot day for a standard one would cost 2.4 m/s.
    assert abs(held.data["airspeed_error"][0, :, 20:].mean()) < 0.7


@pytest.mark.parametrize("latitude", [-45.0, -0.02])
def test_a_route_across_180_degrees_and_south_of_the_equator(latitude):
    ends = [(latitude, 179.9), (latitude + 0.1, -179.7)]
    points = [{"latitude_deg": a, "longitude_deg": b, "height_m": 1500} for a, b in ends]
    run = fly({"route": {"waypoints": points}}, METHODS, duration=260, deny="80:200")
    assert (run.data["longitude"][:, 0] > 179).all()
    assert (run.data["longitude"][:, -1] < -179).all()
    figures = run.summary["methods"][BOTH[0]]
    assert figures["failed_members"] == 0
    assert figures["r95_m"] < 1000
    assert horizontal(run.data["position_error"][:, :, -1]).max() < 10


def test_severe_turbulence_fails_no_member_and_the_models_airspeed_stays_bounded():
    run = fly({"turbulence": {"level": "severe"}}, duration=400, deny=60)
    assert run.data["wind"].sel(axis="down").std() > 6
    assert run.summary["methods"][BOTH[0]]["failed_members"] == 0
    modelled = run.data["airspeed"] - run.data["airspeed_error"]
    assert 45 < modelled.min() < modelled.max() < 100


def test_a_failed_member_is_flagged_with_its_time_and_cause():
    run = fly({"wind": {"steady_m_s": [0, 0, 30]}}, duration=60, deny=10)
    figures = run.summary["methods"][BOTH[0]]
    assert (figures["failed_members"], figures["cep_nm_per_h"]) == (32, None)
    assert figures["failures"][0]["cause"] == "true aircraft hit the ground"
    assert 800 / 35 < figures["failures"][0]["time_s"] < 800 / 15


def test_a_flight_that_ends_before_its_outage_says_so(tmp_path):
    with pytest.warns(jaxnav.InputWarning, match="No outage begins"):
        run = fly(methods=["ins"], duration=5, out=tmp_path)
    assert run.summary["methods"]["ins"]["cep_nm_per_h"] is None
