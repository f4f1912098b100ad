"""The options of `jaxnav navigate` that lead to several logs, a calibration and position fixes."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxnav
from jaxnav.cli._app import app
from tests.commands.test_dead_reckoning import DAY, POSITION, flight

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")


def run(*arguments):
    options = ["--method=dead-reckoning", "--deny=200", f"--date={DAY}"]
    return CliRunner().invoke(app, ["navigate", *map(str, arguments), *options])


def test_several_logs_give_a_calibration_that_a_later_run_loads(tmp_path):
    logs = [tmp_path / "calm.csv", tmp_path / "windy.csv"]
    for log, freshening in zip(logs, (0.002, 0.008), strict=True):
        flight(freshening)[:400].to_csv(log, index=False)
    pooled = run(*logs, "--sweep=12", "--out", tmp_path)
    assert pooled.exit_code == 0, pooled.output
    assert "calibration.toml" in pooled.stdout

    options = {"methods": ["dead-reckoning"], "deny": 200, "date": DAY, "sweep": 12}
    summary = jaxnav.navigate(logs[0], calibration=tmp_path / "calibration.toml", **options).summary
    assert summary["radius_calibration"] == {"flights": ["calm", "windy"]}
    # Dead reckoning has no radius of its own, and this one must hold the windy day too.
    (outage,) = summary["outages"]
    assert outage["reported_radius_95_m"] > 4 * outage["final_error_m"]
    last = summary["sweep"]["lengths"][-1]
    assert last["median_radius_95_m"] > 4 * last["cep_m"]

    refused = run(*logs, "--reference", logs[0])
    assert (refused.exit_code, "--reference is for one log" in refused.stderr) == (2, True)


def test_position_fixes_are_counted_and_a_wrong_one_is_named(tmp_path):
    table = flight()[:400].copy()
    fixes = table.loc[[100, 250, 300, 350], POSITION] + np.outer([0, 0, 0.2, 0], [1, 0])
    fixes.columns = ["fix_latitude_deg", "fix_longitude_deg"]
    table.join(fixes.assign(fix_sigma_m=50.0)).to_csv(tmp_path / "log.csv", index=False)
    result = run(tmp_path / "log.csv", "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    expected = {"count": 4, "accepted": 2, "rejected": 1, "rejected_s": [300]}
    assert summary["position_fixes"] == expected
    assert pd.read_csv(tmp_path / "track.csv")["fix_accepted"].sum() == 2
    assert "Position fixes" in result.stdout
    assert "<td>4</td><td>2</td><td>1</td><td>300 s</td>" in (tmp_path / "report.html").read_text(
        "utf-8"
    )
