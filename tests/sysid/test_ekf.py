import copy

import jax
import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import jaxnav
import sysid
from jaxnav.aircraft import DELTA_NAMES, load_aircraft
from jaxnav.aircraft._uncertainty import read_uncertainty
from jaxnav.flights import read_measurements
from jaxnav.simulation import load_scenario
from sysid.cli import _app
from sysid.estimators import DeltaEkf
from sysid.models import Model, Prior
from sysid.uncertainty import SimulatedIdentification, Status, _command, expected_air
from tests.compatibility.outputs import assert_nothing_is_lost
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
    assert_nothing_is_lost("failed-uncertainty", tmp_path)
    with pytest.raises(jaxnav.InputError, match="not an uncertainty file"):
        read_uncertainty(tmp_path / "model.failed-2.nc")


@pytest.mark.slow
def test_another_aircraft_from_the_command_line_to_a_campaign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_command, "_LARGEST_BLOCK", 2)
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
        identify("ekf", short_test(wind={"steady_m_s": [0, 0, 20]}))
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


@pytest.mark.slow
def test_any_model_is_identified_from_a_log(tmp_path):
    scenario = short_test(duration_s=100, sensors={"gnss_rate_hz": 1})
    simulator = scenario.simulator()
    table, _ = jaxnav.simulate(scenario)
    # Its fixes then fall inside the filter's windows.
    log = read_measurements(table[20:], aircraft=simulator.aircraft, imu="high", date="2026-07-01")
    wrong = {"roll.p": Prior(-0.45, 0.1), "yaw.beta": Prior(0.17, 0.03), "lift.alpha": Prior(4, 1)}
    model = Model.of(simulator.aircraft, wrong | {"lift.zero": Prior(sigma=0.0)})
    ekf = DeltaEkf(simulator.instruments.sensors, log.magnetic, expected_air(simulator))
    estimate = ekf.identify(model, log.guess, log.measurements)

    assert estimate.converged
    for name, true in {"roll.p": -0.551, "yaw.beta": 0.1444, "lift.alpha": 4.58}.items():
        value, sigma = estimate[name]
        assert abs(value - true) < 4 * sigma < 0.03 * abs(true)
    assert estimate["lift.zero"] == (0.288, 0.0)
    assert estimate.sigma_history[0, 0] == pytest.approx(0.1)
    (fit,) = estimate.flights
    assert np.nanstd(fit.residuals[:, 2]) < 0.05 * np.nanstd(fit.predictions[:, 2])


def test_what_the_filter_cannot_take_is_refused():
    trial = SimulatedIdentification.of(short_test())
    ekf, model, key = trial.estimator, trial.model, jax.random.key(0)
    guess, measurements, *_ = jaxnav.simulate_measurements(trial.simulator, key, 30)
    brief = jax.tree.map(lambda part: part[:100], measurements)
    stack = jax.tree.map(lambda part: np.asarray(part)[None], measurements)
    single = Model.of(load_aircraft("navion"), {"lift.alpha": Prior()})
    plain = DeltaEkf(ekf.sensors, ekf.magnetic)
    for estimator, free, frames, message in [
        (ekf, model, brief, "10 s is too short"),
        (ekf, model, stack, "jax.vmap"),
        (ekf, single, measurements, r"no parameter 'mass\[0\]'"),
        (plain, single, measurements, "2 throttle"),
    ]:
        with pytest.raises(jaxnav.InputError, match=message):
            estimator.identify(free, guess, frames)


@pytest.mark.long
def test_stored_measurements_give_the_same_estimates_under_vmap():
    trial = SimulatedIdentification.of(short_test(), plant=True)

    def both(key):
        member = trial.draw(key)
        guess, measurements, *_ = jaxnav.simulate_measurements(member.simulator, key, trial.seconds)
        return trial.estimator.identify(member.model, guess, measurements), trial.identify(member)[
            0
        ]

    stored, streamed = jax.jit(jax.vmap(both))(jax.random.split(jax.random.key(0), 2))
    assert (abs(stored.values - streamed.values) < 1e-3 * streamed.sigma).all()


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
@pytest.mark.parametrize("aircraft", ["twin", "navion", "beaver", "ultra-stick-25e"])
def test_the_bounds_hold_on_every_aircraft(aircraft):
    data = sysid.uncertainty(scenario=short_test(), aircraft=aircraft, plant=True, members=128).data
    errors = data["samples"] / data["reported_sigma"]
    assert 0.90 < (abs(errors) < 1.96).mean() < 0.99
    assert abs(errors.mean("member")).max() < 0.5
