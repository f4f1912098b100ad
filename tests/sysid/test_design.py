"""Designed inputs: their shapes, their limits, what they predict, and the command's files."""

import dataclasses
import json
import shutil

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxnav
import sysid
from jaxnav import InputError
from jaxnav.aircraft import AirMotion
from jaxnav.aircraft._file import BUILTIN_FOLDER
from jaxnav.analysis import modes
from sysid import design
from sysid.cli import _app
from sysid.design import FlightTest, Information, Limits, Multisine, Multistep
from sysid.models import Model, Prior
from tests.compatibility.outputs import assert_nothing_is_lost

SECONDS = 15


@pytest.fixture(scope="module")
def stick():
    return FlightTest.of("ultra-stick-25e", SECONDS)


@pytest.fixture(scope="module")
def limits(stick):
    return Limits.of(stick.aircraft, stick.condition)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The command's folder, for an aircraft file that lies elsewhere and limits of a user's own."""
    folder = tmp_path_factory.mktemp("design")
    aircraft = shutil.copy(BUILTIN_FOLDER / "ultra-stick-25e.toml", folder / "mine.toml")
    options = [f"--duration={SECONDS}", "--max-load-factor=0.3", "--max-beta=3", "--max-surface=4"]
    result = CliRunner().invoke(_app, ["design", str(aircraft), *options, f"--out={folder}/out"])
    assert result.exit_code == 0, result.output
    return folder / "out"


def test_multisines_are_orthogonal_and_start_and_end_at_zero(stick):
    inputs = np.asarray(Multisine.of(stick, throttle=True).deflections())
    products = inputs.T @ inputs
    np.testing.assert_allclose(products, np.diag(products.diagonal()), atol=1e-12)
    assert products.diagonal().min() > 0.01
    quiet = (stick.time_s <= design.QUIET_S) | (stick.time_s >= design.QUIET_S + SECONDS)
    np.testing.assert_allclose(inputs[quiet], 0, atol=1e-15)


def test_steps_come_at_their_stated_times_on_one_surface_at_a_time(stick, limits):
    steps = Multistep.of(stick, limits, throttle=True).rounded()
    inputs, times = np.asarray(steps.deflections()), np.asarray(steps.times())
    np.testing.assert_allclose(times, times.round(1), atol=1e-6)
    assert np.diff(times)[1:].max() < 4 * steps.shortest + 1e-6
    assert (np.abs(inputs) > 1e-7).sum(axis=1).max() == 1
    for surface, size, own in zip(steps.surfaces, np.exp(steps.log_amplitudes), times, strict=True):
        reached = np.interp(own + steps.ramp, stick.time_s, inputs[:, surface])
        np.testing.assert_allclose(reached, size * np.array([1, -1, 1, -1, 0]), atol=1e-7)


def test_each_doublet_is_timed_to_its_mode_and_meets_a_limit(stick, limits):
    doublets = design.scale_to_limits(Multistep.doublets(stick, limits), stick, limits)
    named = modes(stick.aircraft, stick.condition).named
    frequencies = np.array([named[x].frequency for x in ("short period", *["Dutch roll"] * 2)])
    np.testing.assert_allclose(np.diff(doublets.times())[:, 0], 2.3 / frequencies, atol=0.02)

    def use(factors):
        flown = design.peak_shares(factors * np.asarray(doublets.deflections()), stick, limits)
        return np.max(flown / design.planned_shares(stick, limits))

    assert use(np.ones(4)) <= 1 + 1e-9
    assert all(use(1 + 0.03 * surface) > 1 for surface in np.eye(4)[:3])


def test_small_inputs_move_the_nonlinear_model_as_predicted(stick):
    inputs, idle = 0.1 * np.asarray(Multisine.of(stick, True).deflections()), np.zeros((1251, 4))
    flown = jax.tree.map(np.subtract, stick.fly(inputs), stick.fly(idle))
    for true, predicted in zip(flown, stick.predict(inputs), strict=True):
        assert (np.abs(true - predicted).max(axis=0) < 0.05 * np.abs(true).max(axis=0)).all()


def test_the_prediction_agrees_with_generalised_least_squares_in_time(stick):
    """In still air with exact controls, the bound is that of output error. Its sensitivities come
    here from differentiating a nonlinear flight."""
    names = ["pitch.q", "pitch.elevator", "lift.alpha", "roll.p", "roll.aileron", "yaw.beta"]
    # The constants are free, or the known start would tell of the slopes through the trim.
    model = Model.of(stick.aircraft, dict.fromkeys([*names, "pitch.zero", "lift.zero"], Prior()))
    sensors = jax.tree.map(np.zeros_like, stick.sensors)
    sensors = dataclasses.replace(
        sensors,
        gyro=sensors.gyro._replace(noise=1e-3),
        accelerometer=sensors.accelerometer._replace(noise=1e-2),
    )
    calm = dataclasses.replace(
        stick, sensors=sensors, has_pitot=False, gusts=design.Gusts(np.zeros(3), 0.0)
    )
    inputs = np.asarray(Multisine.of(stick).deflections())
    motion = stick.fly(inputs)
    predicted = np.sqrt(Information.of(model, calm).covariance(motion).diagonal())

    time, controls = stick.time_s, stick.condition.controls + motion.controls[:, [0, 1, 2, 0, 3]]
    controls[:, 3] = 0

    def outputs(values):
        aircraft = model.aircraft(values)
        mass, density = aircraft.weight_and_balance.after(), stick.condition.density

        def rates(state, controls):
            velocity, rate, gravity = state
            air = AirMotion(velocity, rate, 0 * rate, density)
            force, turning = aircraft.accelerations(mass, air, controls)
            changes = force + gravity - jnp.cross(rate, velocity), turning, jnp.cross(gravity, rate)
            return jnp.stack(changes), jnp.r_[force / 1e-2, rate / 1e-3]

        def midpoint(state, ends):
            change, reading = rates(state, ends[0])
            return state + time[1] * rates(state + time[1] / 2 * change, ends.mean(0))[0], reading

        pitch = stick.condition.pitch
        gravity = 9.80665 * np.array([-np.sin(pitch), 0, np.cos(pitch)])
        start = np.array([stick.condition.velocity_b, np.zeros(3), gravity])
        return jax.lax.scan(midpoint, start, np.stack([controls[:-1], controls[1:]], 1))[1].ravel()

    slopes = np.asarray(jax.jit(jax.jacfwd(outputs))(model.parameters.mean))
    expected = np.sqrt(np.linalg.inv(time[1] * slopes.T @ slopes).diagonal())
    np.testing.assert_allclose(predicted[:6], expected[:6], rtol=0.1)


def test_the_written_scenario_keeps_the_limits_in_its_wind(written):
    flight, truth = jaxnav.simulate(written / "scenario.toml", seed=5)
    surfaces = np.degrees(flight[["aileron_rad", "elevator_rad", "rudder_rad"]].dropna())
    assert 3 < (surfaces - surfaces.iloc[0]).abs().max().max() <= 4
    assert 0.25 < (flight["accel_z_m_s2"] / 9.80665 + 1).abs().max() <= 0.3
    assert 2 < truth["beta_deg"].abs().max() <= 3
    assert (truth["true_airspeed_m_s"] - 17).abs().max() <= 1.7


def test_the_card_states_the_inputs_of_the_table_and_halves_sigma(written):
    summary = json.loads((written / "summary.json").read_text())
    table = pd.read_csv(written / "inputs.csv").query("5 <= time_s <= 20")
    for surface, own in summary["multisines"].items():
        angles = 2 * np.pi * np.outer(table["time_s"] - 5, own["frequency_hz"])
        stated = np.cos(angles + np.radians(own["phase_deg"])) @ own["amplitude"]
        np.testing.assert_allclose(np.degrees(table[f"{surface}_rad"]), stated, atol=1e-4)
    sigma = summary["mean_relative_sigma"]
    assert 2 * sigma["designed"] < sigma["doublets"] > sigma["repeated doublets"]
    card = (written / "card.html").read_text(encoding="utf-8")
    assert "Aileron (+ rolls left)" in card  # as the aircraft's file says
    assert "--max-beta 3" in card
    assert card.count("<img") == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": "multisin"}, "--shape.*multisine"),
        ({"goal": "best"}, "--goal"),
        ({"duration": 5}, "--duration is 5"),
        ({"duration": float("nan")}, "--duration is nan"),
        ({"airspeed": 3}, "cannot be trimmed at 3 m/s"),
        ({"height": -5}, "--height"),
        ({"imu": "cheap"}, "--imu"),
        ({"feedback": "me"}, "--feedback"),
        ({"max_alpha": 60}, "--max-alpha is 60.*left from trim"),
        ({"max_bank": 0}, "--max-bank is 0"),
    ],
)
def test_a_bad_option_is_named(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sysid.design_inputs("ultra-stick-25e", **{"duration": SECONDS} | options, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_it_does_not_overwrite_the_scenario_that_it_reads(written):
    with pytest.raises(InputError, match="would overwrite an input"):
        sysid.design_inputs(
            "ultra-stick-25e", duration=SECONDS, scenario=written / "scenario.toml", out=written
        )


@pytest.mark.long
def test_the_drift_is_that_of_navigators_with_drawn_models():
    scenario = design.drift_scenario("navion")
    simulator, navigator = scenario.simulator(), scenario.navigator()
    model = Model.of(
        simulator.aircraft, {"pitch.zero": Prior(sigma=1e-4), "yaw.zero": Prior(0, 1e-5)}
    )
    change = model.parameters.sigma * [1, -1]

    def track(values):
        own = navigator.with_aircraft(model.aircraft(values))
        flight = jaxnav.rollout(simulator, own, jaxnav.member_key(0, 0), scenario.duration, 30)
        return flight.position_error_n[4:, :2]

    moved = track(model.parameters.mean + change) - track(model.parameters.mean)
    expected = np.sqrt(np.mean(np.sum(moved**2, axis=1)))
    predicted = np.linalg.norm(design.drift_sensitivity(model, scenario) @ change)
    assert predicted == pytest.approx(expected, rel=0.05)


@pytest.mark.long
def test_multisteps_beat_doublets_for_each_goal_within_the_limits():
    own, other = (
        sysid.design_inputs("twin", shape="multistep", goal=goal, duration=30).summary
        for goal in ("derivatives", "drift")
    )
    sigma = own["mean_relative_sigma"]
    assert sigma["designed"] < min(other["mean_relative_sigma"]["designed"], sigma["doublets"] / 2)
    assert other["drift_m"]["designed"] < other["drift_m"]["repeated doublets"]
    assert other["multisteps"][0]["control"] == "throttle"
    for each in (*own["limits"].values(), *other["limits"].values()):
        assert max(-each["least"], each["greatest"]) < each["limit"]


def test_the_files_keep_their_format(written):
    assert_nothing_is_lost("design", written.parent)
