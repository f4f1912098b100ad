"""`validate`, on simulated flights of the twin and on bad input."""

import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

import jaxnav
import sysid
from experiments._flight_tests import build_flight_test
from sysid.cli import _app
from tests.compatibility.outputs import assert_nothing_is_lost
from tests.sysid.validation.flights import fly, rigged, scaled

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")


@pytest.mark.long
def test_the_true_aircraft_predicts_calm_flight_and_the_logs_zeros_are_found():
    twin, flight = fly("calm air")
    summary = sysid.validate(twin, rigged(flight, zero_deg=[1.0, -0.5, 0.0])).summary
    assert (summary["grade"], summary["reversed"], summary["warnings"]) == ("good", [], [])
    assert all(summary["outputs"][f"{x} rate"]["theil"] < 0.05 for x in ("roll", "pitch", "yaw"))
    trims = [summary["offsets"][f"trim.{x}"]["value"] for x in ("aileron", "elevator", "rudder")]
    assert np.degrees(trims) == pytest.approx([-1.0, 0.5, 0.0], abs=0.1)


@pytest.mark.long
def test_a_wrong_mass_shows_in_the_normal_force():
    twin, flight = fly("calm air")
    right, wrong = (sysid.validate(twin, flight, mass=x).summary for x in (2086.5, 2600))
    assert wrong["offsets"]["added_mass"]["value"] == pytest.approx(513.5, abs=1)
    errors = [each["outputs"]["specific force z"]["rms"] for each in (right, wrong)]
    assert errors[1] > 3 * errors[0]


@pytest.mark.long
def test_under_an_autopilot_in_turbulence_only_a_wrong_model_is_blamed():
    twin, flight = fly("closed loop")
    true = sysid.validate(twin, flight).summary
    assert (true["grade"], true["reversed"]) == ("disturbed", [])
    assert 0.5 < true["gusts_m_s"]["vertical"] < 4
    shares = {
        k: [x["share_outside"] for x in rows.values()] for k, rows in true["whiteness"].items()
    }
    assert np.mean(shares["residuals"]) < 0.15 < 0.7 < np.mean(shares["free_flight"])
    wrong = sysid.validate(scaled(twin, {"roll.aileron": 1.7, "yaw.beta": 0.5}), flight).summary
    assert wrong["verdict"].startswith("The model predicts this flight badly, above all its roll")


@pytest.mark.long
def test_the_command_names_a_reversed_control_first_and_writes_its_files(tmp_path):
    scenario = build_flight_test("twin", "closed loop")
    table, _ = jaxnav.simulate(scenario, seed=0)
    table.assign(rudder_rad=0.02 - table["rudder_rad"]).to_csv(
        log := tmp_path / "<b>.csv", index=False
    )
    options = ["--imu=low", f"--date={scenario.file.date}", f"--out={tmp_path}"]
    result = CliRunner().invoke(
        _app, ["validate", "twin", str(log), *options], env={"COLUMNS": "200"}
    )
    assert result.stdout.startswith("The rudder acts the other way in this log")
    assert max(map(len, result.stdout.splitlines()[:-2])) <= 80
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert (summary["reversed"], summary["grade"]) == (["rudder"], "disturbed")
    assert "scale = -1" in summary["warnings"][0]
    assert_nothing_is_lost("validate", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;.csv" in page
    assert "Elevator manoeuvres" in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("twni LOG", "Did you mean 'twin'"),
        ("twin absent.csv", "absent.csv"),
        ("twin LOG --mass 2", "--mass is 2.0, but 'twin' has 208"),
        ("twin LOG --mass nan", "--mass is nan"),
        ("twin LOG --horizon 0", "--horizon is 0"),
        ("twin LOG --out FOLDER", "overwrite an input"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(options, message, tmp_path):
    (log := tmp_path / "summary.json").write_text("time_s\n0\n1\n")
    words = ["validate", "--out", str(tmp_path / "out"), *options.split()]
    places = {"LOG": str(log), "FOLDER": str(tmp_path)}
    result = CliRunner().invoke(_app, [places.get(word, word) for word in words])
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [log])
    assert re.search(message, result.stderr)
