"""The stored outputs and scenarios keep their meaning. Never edit those files."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import jaxnav
import sysid
from jaxnav.aircraft import load_aircraft, trim
from jaxnav.campaign import build_corridor, summarise_mission
from jaxnav.report import write_corridor
from jaxnav.sensors import datasheet_sensors
from tests.compatibility.outputs import OUTPUTS, assert_nothing_is_lost, layout_of
from tests.compatibility.surface import STORED

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
SCENARIOS = Path(__file__).with_name("scenarios-1")


def read_json(name):
    return json.loads((OUTPUTS / name).read_text(encoding="utf-8"))


def test_a_lost_key_is_noticed(tmp_path):
    summary = read_json("validate/summary.json")
    del summary["outputs"]["roll rate"]["theil"]
    (tmp_path / "summary.json").write_text(json.dumps(summary), encoding="utf-8")
    with pytest.raises(AssertionError, match="summary"):
        assert_nothing_is_lost("validate", tmp_path)


def test_a_scenario_with_a_mission_and_jammed_areas():
    file = jaxnav.load_scenario(SCENARIOS / "survey.toml").file
    assert [(area.start_s, area.end_s) for area in file.jammed_areas] == [(10, None), (0, 50)]
    assert (10.99, 48.005) in file.jammed_areas[0].rings[0]
    assert (file.outages, file.steer_by, file.mission.on_gnss_loss) == ((), "first", "return")
    assert [area.radius_m for area in file.mission.keep_in + file.mission.keep_out] == [5000, 400]
    assert file.route.waypoints[1].loiter.turns == 2
    assert (file.position_fixes.interval_s, file.redundancy.barometer) == (15, 3)
    assert file.sensors.imu.gyro.turn_on_bias_deg_h == pytest.approx(720)


def test_a_missions_results_give_its_figures_and_its_corridor_again(tmp_path):
    results = xr.load_dataset(OUTPUTS / "mission/results.nc", decode_timedelta=False)
    (tmp_path / "flown.toml").write_text(results.attrs["scenario"], encoding="utf-8")
    scenario = jaxnav.load_scenario(tmp_path / "flown.toml")
    corridor = build_corridor(results, scenario)
    figures = summarise_mission(results, scenario, corridor)
    stored = read_json("mission/summary.json")["mission"]
    assert figures["gets_home"]["members"] == stored["gets_home"]["members"]
    assert figures["home_miss_m"]["median"] == pytest.approx(stored["home_miss_m"]["median"])
    for name in ("corridor.geojson", "corridor.kml"):
        write_corridor(tmp_path / name, corridor, figures, scenario)
        assert layout_of(OUTPUTS / "mission" / name) <= layout_of(tmp_path / name)
    old, new = (
        shapely.from_geojson((folder / "corridor.geojson").read_text(encoding="utf-8"))
        for folder in (OUTPUTS / "mission", tmp_path)
    )
    assert new.bounds == pytest.approx(old.bounds, abs=1e-4)


def test_a_budgets_results_give_the_figure_in_its_summary():
    results = xr.load_dataset(OUTPUTS / "budget/results.nc", decode_timedelta=False)
    first = read_json("budget/summary.json")["sources"][0]
    squares = (results["contribution"].sel(source=first["source"]) ** 2).sum("axis")
    assert math.sqrt(squares.mean()) == pytest.approx(first["rms_m"])


def test_a_fitted_aircraft_trims_and_has_its_covariance():
    aircraft = load_aircraft(OUTPUTS / "fit/mine.toml")
    assert aircraft.span == 11.247
    assert aircraft.surface_delay == pytest.approx(0.12, abs=0.02)
    assert np.linalg.matrix_rank(aircraft.delta_root) > 15
    assert 0.1 < trim(aircraft, 70.0, 1000.0).controls[-1] < 1


def test_a_guessed_aircraft(tmp_path):
    aircraft = load_aircraft(OUTPUTS / "guess/guessed.toml")
    assert (aircraft.span, aircraft.weight_and_balance.after(0.0).mass) == (1.3, 2.0)
    sysid.guess(mass=2, span=1.3, wing_area=0.3, cruise_speed=18, out=tmp_path / "guessed.toml")
    assert_nothing_is_lost("guess", tmp_path)


def test_the_exports(tmp_path):
    aircraft = STORED / "aircraft.toml"
    for suffix in ("json", "mat", "npz"):
        sysid.export_aircraft(aircraft, format="state-space", out=tmp_path / f"linear.{suffix}")
    sysid.export_aircraft(aircraft, format="jsbsim", out=tmp_path / "trainer")
    assert_nothing_is_lost("export", tmp_path)
    with np.load(tmp_path / "linear.npz") as new:
        for name in "ABCD":
            np.testing.assert_allclose(new[name], read_json("export/linear.json")[name], atol=1e-3)


def test_a_designed_flight_test():
    scenario = jaxnav.load_scenario(OUTPUTS / "design/out/scenario.toml")
    assert (scenario.duration, scenario.file.controls.relative_to_trim) == (25, True)
    assert OUTPUTS / "design/out/inputs.csv" in scenario.input_paths


def test_the_imu_file_from_an_allan_curve():
    noise = read_json("allan/summary.json")["gyro"]["axes"]["all"]["noise_deg_sqrt_h"]["value"]
    sensors = datasheet_sensors(OUTPUTS / "allan/imu.toml")
    assert sensors.gyro.noise == pytest.approx(math.radians(noise) / 60, rel=0.01)


def test_the_calibration_of_a_pooled_run():
    calibration = jaxnav.RadiusCalibration.load(OUTPUTS / "pooled/calibration.toml")
    # GNSS counts as denied 5 s after its last fix, so the last row is 60 s from that fix.
    track = pd.DataFrame({"time_s": [0.0, 1.0, 56.0], "gnss_denied": [0, 1, 1]})
    assert calibration.apply(track, "dead-reckoning")["radius_95_m"][2] == pytest.approx(47.5)
