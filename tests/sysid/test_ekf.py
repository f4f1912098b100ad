import copy

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import jaxnav
import sysid
from jaxnav.aircraft import DELTA_NAMES
from jaxnav.aircraft._uncertainty import read_uncertainty
from jaxnav.simulation import load_scenario
from sysid.cli import _app
from sysid.estimators.delta._problem import Status
from tests.sysid import support
from tests.sysid.support import MEMBERS, identify, short_test


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("ekf")


@pytest.fixture(scope="module")
def planted(folder):
    return identify("ekf", short_test(), plant=True, out=folder / "mine.nc")


def test_planted_coefficients_are_recovered(planted):
    support.check_planted_are_recovered(planted)


def test_the_doubt_falls_when_a_control_first_moves(planted):
    sigma = planted.data["sigma_history"].sel(coefficient="yaw_rudder", member=0)
    assert sigma.sel(history_time=70) == pytest.approx(0.2 * 0.1152, rel=0.01)
    assert sigma.sel(history_time=80) < 0.3 * sigma.sel(history_time=70)


def test_uncertain_masses_widen_the_bounds(planted):
    weighed = identify("ekf", short_test(model_errors={"mass": "none"}), plant=True)
    ratio = planted.data["reported_sigma"] / weighed.data["reported_sigma"]
    # A weight on one wing looks like a rolling moment of the airframe.
    assert ratio.sel(coefficient="roll_zero").min() > 1.5
    assert ratio.min() > 0.8


def test_an_unused_rudder_is_named():
    support.check_an_unused_rudder_is_named(identify("ekf", short_test(rudder_deg=0.0), plant=True))


def test_the_file_serves_a_scenario_and_says_how_it_was_made(planted, folder):
    (folder / "trip.toml").write_text(
        'format_version = 1\n[model_errors]\ncoefficients = "mine.nc"'
    )
    model, stored = (
        load_scenario(folder / "trip.toml")._uncertainty,
        xr.load_dataset(folder / "mine.nc"),
    )
    np.testing.assert_allclose(model.covariance, np.cov(stored["samples"].T))
    np.testing.assert_allclose(model.root() @ model.root().T, model.covariance, rtol=1e-6)
    assert model.linear is None
    assert f"--members {MEMBERS} --seed 0 --plant" in stored.command
    assert "--scenario STORED_SCENARIO.toml" in stored.command
    assert "duration_s = 300" in stored.scenario
    report = (folder / "mine.html").read_text(encoding="utf-8")
    assert report.count("<img") == 3
    assert "rough and singular covariance" in report


@pytest.mark.slow
def test_a_linear_structure_fits_worse(planted, tmp_path):
    run = identify("ekf", short_test(), "conservative", out=tmp_path / "linear.nc")
    along = {"channel": "specific force x", "time": slice(200, None)}
    assert run.data["residuals"].sel(along).std() > 3 * planted.data["residuals"].sel(along).std()
    assert run.summary["within_3_sigma"] is None
    assert not {"yaw_rudder", "roll_aileron"} & set(run.summary["undetermined"])
    assert read_uncertainty(tmp_path / "linear.nc").linear is not None


def test_a_diverged_fit_says_so_and_overwrites_nothing(tmp_path):
    rough = short_test(turbulence={"level": "moderate"})
    (tmp_path / "rough.toml").write_text(rough.as_toml()[0], encoding="utf-8")
    precious = [tmp_path / name for name in ("model.nc", "model.html", "model.failed-1.html")]
    for path in precious:
        path.write_text("precious")
    options = ["--scenario", tmp_path / "rough.toml", "--members", MEMBERS, "--out", precious[0]]
    result = CliRunner().invoke(_app, ["uncertainty", *map(str, options)])
    assert result.exit_code == 1
    assert "expect calm air" in result.output
    assert f"{MEMBERS} of {MEMBERS} fits failed" in result.output
    assert [path.read_text() for path in precious] == ["precious"] * 3
    assert "diverged" in (tmp_path / "model.failed-2.html").read_text(encoding="utf-8")
    assert xr.load_dataset(tmp_path / "model.failed-2.nc")["status"].median() == Status.DIVERGED
    with pytest.raises(jaxnav.InputError, match="not an uncertainty file"):
        read_uncertainty(tmp_path / "model.failed-2.nc")


@pytest.mark.slow
def test_another_aircraft_from_the_command_line_to_a_campaign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sysid.uncertainty._command._LARGEST_BLOCK", 2)
    own = short_test(sensors={"gnss_rate_hz": 1, "pitot": False}).as_toml()[0]
    (tmp_path / "test.toml").write_text(own.replace('"exact"', '"navion.nc"'), encoding="utf-8")
    options = "--scenario test.toml --aircraft navion --members 3 --duration 260 --out navion.nc"
    result = CliRunner().invoke(_app, ["uncertainty", *options.split()], catch_exceptions=False)
    assert "1 of the 7 manoeuvres begin after" in result.stderr
    assert "no uncertain masses" in result.stderr
    assert "All 3 fits converged" in result.stdout
    model = load_scenario("test.toml", {"aircraft": "navion"})._uncertainty
    roll_damping = DELTA_NAMES.index("roll_p")
    assert 0 < np.hypot(model.mean, model.sigma)[roll_damping] < 0.05 * 0.41


def test_a_crash_is_blamed_on_the_flight():
    with pytest.raises(sysid.FitError, match=r"true aircraft.*gentler") as caught:
        identify("ekf", short_test(rudder_deg=45.0))
    assert copy.copy(caught.value).run.summary["failures"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "optimist"}, "Did you mean 'optimistic'"),
        ({"estimator": "output"}, "Did you mean 'output-error'"),
        ({"members": 1}, "--members is 1"),
        ({"duration": 30}, "at least 60 s"),
        ({"aircraft": "navian"}, "Did you mean 'navion'"),
        ({"out": "model.html"}, r"ends in \.nc"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(jaxnav.InputError, match=message):
        sysid.uncertainty(**options)
