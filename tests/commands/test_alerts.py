"""Alerts reach the files, the terminal and the warnings."""

import json

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import jaxnav
from jaxnav.campaign._campaign import Campaign
from jaxnav.cli._app import app
from jaxnav.navigators import Ins
from jaxnav.navigators._methods import BUILTIN
from jaxnav.simulation import load_scenario
from tests.commands.test_comparison import LastFix, navigate, write_log

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")


class Alerting(LastFix):
    """Member i of the first three falls back from 3 + 2 i to 12 s after the last fix."""

    name = "alerting"
    heights = (0.0,)
    """A member is known by its first guess of the height, which it keeps."""

    def solution(self, state):
        member = jnp.abs(np.vstack(self.heights) - state.navigation.height).argmin(axis=0)
        falls = (state.age > 2.95 + 2 * member) & (state.age < 12.05) & (member < 3)
        return super().solution(state)._replace(alerts={"fallback": falls, "spoofing": False})


def test_a_campaign_keeps_the_first_time_of_each_member(tmp_path, monkeypatch):
    for kind in (Alerting, LastFix):
        monkeypatch.setitem(BUILTIN, kind.name, kind)
    campaign = Campaign.of(load_scenario("thesis"), [Ins])
    (first,) = campaign.start(np.int64(0), np.arange(4))[0].flight.navigation
    monkeypatch.setattr(Alerting, "heights", np.asarray(first.inertial.navigation.height))
    options = ["--method=alerting", "--method=last-fix", "--members=4", "--duration=30"]
    result = CliRunner().invoke(app, ["montecarlo", *options, "--deny=10.5", f"--out={tmp_path}"])
    assert "alerting raised 'fallback' in 3 of 4 members" in result.stdout

    results = xr.load_dataset(tmp_path / "results.nc", decode_timedelta=False)
    times = results["alert_time"].sel(navigator="alerting", alert="fallback")
    np.testing.assert_array_equal(times, [13, 15, 17, np.nan])
    assert results["alert_time"].count() == 3
    assert results["alert_armed"].values.tolist() == [[True, False, True], [False] * 3]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["methods"]["last-fix"]["alerts"] == {}
    assert summary["methods"]["alerting"]["alerts"] == {
        "spoofing": {"members": 0, "first_s": None, "median_s": None},
        "fallback": {"members": 3, "first_s": 13, "median_s": 15},
    }
    (warning,) = summary["warnings"]
    assert "'fallback' was raised in 3 of 4 members with alerting" in warning
    assert "<td>fallback</td><td>3</td><td>13</td>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_flight_has_a_column_and_the_spans_of_each(tmp_path):
    deny = [(100.5, 130), (200.5, 205.5)]
    run = navigate(write_log(tmp_path / "log.csv"), [Alerting, LastFix], deny, out=tmp_path)
    assert run.summary["alerts"] == {
        "spoofing": [],
        "fallback": [{"start_s": 103, "end_s": 112}, {"start_s": 203, "end_s": 205.9}],
    }
    track = pd.read_csv(tmp_path / "track.csv")
    assert (track["fallback"].sum(), track["spoofing"].sum()) == (91 + 30, 0)
    assert set(run.data) - set(run.tracks["last-fix"]) == {"fallback", "spoofing"}
    (warning,) = (text for text in run.summary["warnings"] if "raised" in text)
    assert warning.startswith("For alerting: The alert 'fallback' was raised at 103.0 s.")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<td>fallback</td><td>from 103 to 112 s, from 203 to 205.9 s</td>" in page


def test_a_misspelt_alert_is_refused(tmp_path):
    class Misspelt(LastFix):
        def solution(self, state):
            return super().solution(state)._replace(alerts={"spoofed": True})

    with pytest.raises(jaxnav.InputError, match="Did you mean 'spoofing'"):
        navigate(write_log(tmp_path / "log.csv"), [Misspelt])
