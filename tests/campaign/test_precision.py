"""Float32 against float64, and one member flown again alone."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from typer.testing import CliRunner

import jaxnav
from jaxnav.cli._app import app
from jaxnav.kernels._precision import accumulate, working_precision
from jaxnav.simulation import load_scenario
from tests.campaign.cheap import OPTIONS, fly

FLIGHT = {"duration": 600, "deny": 60, "settings": {"add_on_covariance": False}}


def test_float32_steps_far_below_a_latitudes_rounding_are_not_lost():
    def step(_, __, total, start, end):
        assert total.dtype == jnp.float32
        return total + (start + end) / 2, None

    with working_precision("float32"):
        moved, _ = accumulate(step, (), jnp.full((1, 4), 0.84), jnp.full((11, 1), 1e-9))
    np.testing.assert_allclose(moved - 0.84, 1e-8, rtol=1e-6)


@pytest.mark.slow
def test_float32_gives_each_member_the_same_drift():
    double, single = (
        jaxnav.montecarlo(members=4, seed=3, precision=each, **FLIGHT)
        for each in ("float64", "float32")
    )
    assert single.summary["precision"] == "float32"
    errors = double.data["position_error"]
    assert abs(errors).max() > 500
    assert 0 < abs(single.data["position_error"] - errors).max() < 1


def test_precisions_are_never_mixed_in_one_folder(tmp_path):
    fly(out=tmp_path)
    with pytest.raises(jaxnav.InputError, match="--precision is float64 there and float32 here"):
        fly(out=tmp_path, precision="float32")
    with pytest.raises(jaxnav.InputError, match="Unknown precision 'float16'"):
        fly(precision="float16")


@pytest.mark.slow
def test_a_member_flown_alone_is_that_of_the_campaign():
    member = jaxnav.montecarlo(members=4, seed=3, **FLIGHT).data.isel(member=2, navigator=0)
    flight, track = jaxnav.simulate(seed=3, member=2, method="covariance-free", **FLIGHT)
    assert (len(flight), len(track)) == (60_001, 6000)
    recorded = track.set_index("time_s").loc[member["time"].values[1:]]
    np.testing.assert_allclose(recorded["latitude_deg"], member["latitude"][1:], atol=1e-9)
    errors = recorded[["error_n_m", "error_e_m", "error_d_m"]]
    np.testing.assert_allclose(errors, member["position_error"][1:], atol=1e-3)


@pytest.mark.parametrize(
    ("option", "cure"), [("--method=ins", "--truth"), ("--deny=5", "--method")]
)
def test_an_option_of_simulate_that_would_do_nothing_is_refused(option, cure):
    result = CliRunner().invoke(app, ["simulate", option])
    assert (result.exit_code, f"Give {cure}" in result.output) == (2, True)


def test_new_seeds_and_numbers_compile_nothing():
    fly()
    compiled = []

    def listen(event, *_, **__):
        compiled.extend([event] if event.endswith("backend_compile_duration") else [])

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        longer = OPTIONS["duration"] + 7
        fly(seed=1, members=9, imu="high", duration=longer, deny=5)
        fly(scenario=load_scenario("smooth-air", {"wind": {"horizontal_sigma_m_s": 2.0}}))
        assert not compiled
        jax.jit(lambda x: x + 1)(1.0)
        assert compiled
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
