"""The error budget and the drift's gradient. One cheap navigator shares its compilations."""

import json
import math
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import jaxnav
from jaxnav.aircraft import DELTA_NAMES
from jaxnav.campaign._campaign import Campaign
from jaxnav.campaign.gradients._budget import summarise_budget
from jaxnav.cli._app import app
from jaxnav.earth import local_earth
from jaxnav.navigators import Navigator, Solution
from jaxnav.report._budget import budget_report
from jaxnav.simulation import load_scenario
from jaxnav.simulation._random import START, RandomStreams, Stream
from tests.campaign.finite_differences import differences
from tests.compatibility.outputs import assert_nothing_is_lost

pytestmark = [pytest.mark.filterwarnings("ignore::jaxnav.InputWarning"), pytest.mark.slow]
SECONDS, MEMBERS = 4, 3
WEIGHTS = np.arange(1.0, 25.0)
CHANGES = {
    "duration_s": SECONDS,
    "outages": [{"start_s": 2.5}],
    "wind": {"steady_m_s": [3.0, -2.0, 0.0]},
    "gusts": {"per_hour": 1e4},
    "turbulence": {"level": "light"},
    "atmosphere": {"temperature_sigma_k": 5.0, "pressure_sigma_pa": 500.0},
    "sensors": {"imu": "consumer"},
    "navigation": {"wind_in_outage": "decay"},
}


class Blender(Navigator):
    """Everything that it is given pushes it north, and its model and settings push it east."""

    name: ClassVar[str] = "blender"
    needs: ClassVar[frozenset[str]] = frozenset({"controls"})

    def init(self, guess):
        return guess.navigation

    def step(self, state, measured):
        north = (
            state.velocity_n[0]
            + 10 * state.q_nb.sum(axis=0)
            + sum(fast[-1].sum(axis=0) for fast in (*measured.imu, 100 * measured.controls))
            + 1e5 * measured.magnetic_field_b.value[0]
            + 0.1 * (measured.pressure_altitude.value[0] + measured.true_airspeed.value[0])
            + (measured.gnss.value * np.array([[1e3, 0, 0.1, 1, 0, 0]]).T).sum(axis=0)
        )
        model = WEIGHTS @ self.aircraft.delta.values + self.aircraft.weight_and_balance.moments[0]
        east = 0.01 * model + 1e3 * self.settings.wind_decay_rate + self.settings.heading_time
        velocity_n = jnp.stack([north, east, 0 * east])
        rate = local_earth(state.position).position_rate(velocity_n)
        return state.replace(position=state.position + rate * measured.duration)

    def solution(self, state):
        never = state.height != state.height
        return Solution(state, 0 * state.velocity_n, state.velocity_n, never, never)


def scenario(*keys, factor=1.0):
    """With the values at these dotted keys scaled."""
    content = load_scenario("thesis", CHANGES).file.model_dump()
    for key in keys:
        *tables, last = key.split(".")
        table = content
        for name in tables:
            table = table[name]
        table[last] = np.multiply(table[last], factor).tolist()
    return load_scenario("thesis", {name: content[name] for name in (*CHANGES, "initial_errors")})


def budget(flown, **options):
    return jaxnav.budget(flown, method=Blender, members=MEMBERS, workers=1, **options)


def gradient(keys, **settings):
    return jaxnav.drift_gradient(
        keys, scenario(), method=Blender, members=MEMBERS, settings=settings
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("budget")


@pytest.fixture(scope="module")
def run(folder):
    return budget(scenario(), out=folder)


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        ("wind.horizontal", "wind.horizontal_sigma_m_s"),
        ("wind.vertical", "wind.vertical_sigma_m_s"),
        ("wind.steady", "wind.steady_m_s"),
        ("rough_air.gusts", "gusts.horizontal_sigma_m_s gusts.vertical_sigma_m_s"),
        ("atmosphere.temperature", "atmosphere.temperature_sigma_k"),
        ("atmosphere.pressure", "atmosphere.pressure_sigma_pa"),
        ("gyro.turn_on_bias", "sensors.imu.gyro.turn_on_bias_deg_h"),
        ("accelerometer.misalignment", "sensors.imu.accelerometer.misalignment_mrad"),
        ("barometer.flicker", "sensors.barometer_m.flicker"),
        ("surface.white", "sensors.surface_deg.white"),
        ("gnss_velocity.white", "sensors.gnss_velocity_m_s.white"),
        ("initial.velocity", "initial_errors.velocity_m_s"),
        ("initial.tilt", "initial_errors.tilt_deg"),
        ("initial.heading", "initial_errors.heading_deg"),
    ],
)
def test_a_contribution_is_what_a_change_of_the_scenario_does(run, source, keys):
    step, tolerance = 1e-3, 2e-3
    changed = budget(scenario(*keys.split(), factor=1 + step)).data["position_error"]
    expected = ((changed - run.data["position_error"]) / step).values
    assert np.abs(expected).max() > 1e-3
    gap = run.data["contribution"].sel(source=source).values - expected
    assert np.abs(gap).max() < tolerance * np.abs(expected).max()


def test_turbulence_contributes_what_calm_air_takes_away(run):
    calm = load_scenario("thesis", CHANGES | {"turbulence": {"level": "none"}})
    flown = jaxnav.montecarlo(calm, methods=[Blender], members=MEMBERS, workers=1).data
    left = flown["position_error"].sel(navigator="blender", time=SECONDS, axis=["north", "east"])
    expected = run.data["position_error"].values - left.values
    gap = run.data["contribution"].sel(source="rough_air.turbulence").values - expected
    assert np.abs(gap).max() < 0.2 * np.abs(expected).max()


def test_each_coefficient_and_mass_contributes_its_closed_form(run):
    flown, streams = scenario(), RandomStreams.of(0, np.arange(MEMBERS))
    campaign, points = Campaign.of(flown, [Blender]), flown.aircraft.mass.points
    kilograms = (
        streams.normal(Stream.MASS, START, len(points)) * campaign.uncertainty.mass_sigmas[:, None]
    )
    mean, root = campaign.uncertainty.coefficients
    deltas = mean[:, None] + root @ streams.normal(Stream.COEFFICIENTS, START, len(mean))
    pushes = [*WEIGHTS[:, None] * deltas, *kilograms]
    names = [f"coefficients.{name}" for name in DELTA_NAMES] + [f"masses.{p.name}" for p in points]
    east = run.data["contribution"].sel(source=names, axis="east")
    np.testing.assert_allclose(east, -0.01 * SECONDS * np.array(pushes), rtol=2e-3)


def test_it_flies_the_members_of_the_campaign(run):
    flown = jaxnav.montecarlo(scenario(), methods=[Blender], members=MEMBERS, workers=1).data
    end = flown.sel(navigator="blender", time=SECONDS, axis=["north", "east"])
    for name in ("position_error", "ideal_wind_drift"):
        np.testing.assert_allclose(run.data[name], end[name], rtol=1e-5)


def test_the_files_rank_the_sources_and_own_up_to_what_is_unexplained(run, folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert summary == run.summary
    xr.testing.assert_equal(xr.load_dataset(folder / "results.nc"), run.data)
    sizes = [row["rms_m"] for row in summary["sources"]]
    assert sizes == sorted(sizes, reverse=True)
    assert min(sizes) > 0
    for rows in (summary["sources"], summary["groups"]):
        assert sum(row["share"] for row in [*rows, summary["unexplained"]]) == pytest.approx(1)
    # This navigator is wrong with no source at all.
    assert any("miss the actual errors" in warning for warning in summary["warnings"])
    assert summary["sources"][0]["source"] in (folder / "report.html").read_text(encoding="utf-8")


def summary_of(results):
    return summarise_budget(results, scenario(), scenario().outages[0]) | {"warnings": []}


def test_sources_that_cancel_are_large_alone_and_small_together(run):
    results = run.data.sel(source=["coefficients.lift_zero", "coefficients.lift_alpha"]).copy(True)
    results["contribution"][:] = np.array([[[3.0, 4.0]], [[-3.0, -4.0]]])
    summary = summary_of(results)
    assert [row["rms_m"] for row in summary["sources"]] == [5, 5]
    (group,) = summary["groups"]
    assert (group["rms_m"], group["root_sum_square_m"]) == (0, pytest.approx(math.sqrt(50)))


def test_failed_members_and_missing_derivatives_are_listed_and_left_out(run):
    results = run.data.copy(deep=True)
    results["failure"][0], results["failure_time"][0], results["contribution"][5, 2] = 3, 2, np.nan
    summary = summary_of(results)
    assert summary["failures"] == [
        {"member": 0, "time_s": 2, "cause": "solution out of limits"},
        {"member": 2, "time_s": None, "cause": "derivative not finite"},
    ]
    assert summary["rms_m"] == pytest.approx(np.hypot(*results["position_error"].values[1]))
    assert "2 of 3 members failed" in budget_report(summary, scenario())


def test_a_budget_in_which_all_members_fail_says_so(tmp_path):
    with pytest.warns(jaxnav.InputWarning, match="3 of 3 members failed"):
        summary = budget(scenario("initial_errors.velocity_m_s", factor=1e6), out=tmp_path).summary
    assert summary["rms_m"] is None
    assert "there is no budget" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_gradient_agrees_with_differences_and_compiles_once(run, caplog):
    at = {"wind_decay_s": 400.0, "heading_time_s": 30.0, "gate_sigmas": 5.0}
    with pytest.warns(jaxnav.InputWarning, match="no slope in 'gate_sigmas'"):
        rms, slopes = gradient(list(at))
    assert rms == pytest.approx(run.summary["rms_m"])
    with jax.log_compiles():
        for key, value in at.items():
            more, less = (gradient(list(at), **{key: value * f})[0] for f in (1.001, 0.999))
            assert slopes[key] == pytest.approx((more - less) / (0.002 * value), rel=1e-4)
    assert "Compiling" not in caplog.text
    with pytest.warns(jaxnav.InputWarning, match="3 of 3 members failed"):
        rms, slopes = jaxnav.drift_gradient(
            list(at),
            scenario("initial_errors.velocity_m_s", factor=1e6),
            method=Blender,
            members=MEMBERS,
        )
    assert rms == math.inf
    assert np.isnan(list(slopes.values())).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ([], "at least one"),
        (["heading_time"], "Did you mean 'heading_time_s'"),
        (["tilt_period_s"], "Give it a number"),
        (["turns"], "vary smoothly"),
        (["trim_calibration"], "vary smoothly"),
        (["filter_interval_s"], "vary smoothly"),
    ],
)
def test_keys_without_a_gradient_are_refused(keys, message):
    with pytest.raises(jaxnav.InputError, match=message):
        gradient(keys, filter_interval_s=0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--duration", "60"], "no drift to differentiate"),
        (["--members", "0"], "--members is 0"),
        (["--method", "inz"], "Did you mean 'ins'"),
        (["--set", "turn=ignore"], "Did you mean 'turns'"),
    ],
)
def test_bad_input_exits_with_2(arguments, message, tmp_path):
    result = CliRunner().invoke(app, ["budget", *arguments, "--out", str(tmp_path / "out")])
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr


@pytest.mark.long
def test_the_budget_of_covariance_free_agrees_with_finite_differences():
    results = jaxnav.budget(duration=120, deny=60, workers=1).data
    references = differences(results)
    assert len(references) == 4
    for source, expected in references.items():
        gap = results["contribution"].sel(source=source).values - expected
        assert np.abs(gap).max() < 1e-3 * np.abs(expected).max()


def test_the_files_keep_their_format(run, folder):
    assert_nothing_is_lost("budget", folder)
