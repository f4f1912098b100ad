"""`trim` under JAX's transformations."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxnav import InputError
from jaxnav.aircraft import DeltaModel, linear_model, linearise, load_aircraft, trim
from jaxnav.earth import STANDARD_GRAVITY, Atmosphere
from tests.support import aircraft_file

NAVION = load_aircraft("navion")


def numbers(condition):
    return jnp.hstack(jax.tree.leaves(condition))


trim_at_speeds = jax.jit(jax.vmap(lambda *given: numbers(trim(*given, 500.0)), (None, 0)))


def trim_or_nan(aircraft, airspeed):
    try:
        return np.hstack(jax.tree.leaves(trim(aircraft, airspeed, 500.0)))
    except InputError:
        return np.full(9 + len(aircraft.engines), np.nan)


@pytest.mark.parametrize(
    "name",
    ["twin", *(pytest.param(x, marks=pytest.mark.slow) for x in ("beaver", "ultra-stick-25e"))],
)
def test_it_agrees_with_scipy_and_is_nan_where_that_fails(name):
    aircraft = load_aircraft(name)
    speeds = aircraft.cruise_airspeed * np.linspace(0.3, 1.9, 33)
    expected = np.array([trim_or_nan(aircraft, speed) for speed in speeds])
    assert np.isnan(expected[[0, -1]]).all()
    assert np.isfinite(expected[14]).all()
    np.testing.assert_allclose(trim_at_speeds(aircraft, speeds), expected, atol=1e-10)


def test_a_surface_beyond_its_limit_or_a_moment_without_balance_gives_nan():
    def trim_with(**delta):
        return jax.jit(trim)(NAVION.with_delta(DeltaModel.of(**delta)), 54.0, 0.0)

    assert np.isfinite(numbers(trim_with(pitch_zero=0.1))).all()
    assert np.isnan(numbers(trim_with(pitch_zero=0.6))).all()
    yaw = NAVION.aerodynamics.yaw
    cancelled = {
        f"yaw_{name}": -yaw.coefficients[yaw.terms.index((name,))] for name in ("beta", "rudder")
    }
    assert np.isnan(numbers(trim_with(yaw_zero=0.01, **cancelled))).all()


@pytest.mark.slow
def test_derivatives_by_every_leaf_agree_with_central_differences():
    lopsided = load_aircraft("twin").with_delta(DeltaModel.of(roll_zero=0.002, yaw_zero=0.001))
    values, structure = jax.tree.flatten((lopsided, 65.0, 1200.0, 0.02, Atmosphere(8.0, -900.0)))
    random = np.random.default_rng(0)
    directions = [(abs(x) + 0.01) * random.uniform(0.5, 1, np.shape(x)) for x in values]

    def outcome(changes):
        leaves = [x + dx * size for x, dx, size in zip(values, directions, changes, strict=True)]
        return numbers(trim(*jax.tree.unflatten(structure, leaves)))

    zero = np.zeros(len(values))
    forward, reverse = (jax.jit(mode(outcome))(zero) for mode in (jax.jacfwd, jax.jacrev))
    differences = [(outcome(step) - outcome(-step)) / 2e-5 for step in 1e-5 * np.eye(len(values))]
    np.testing.assert_allclose(forward, np.transpose(differences), rtol=1e-5, atol=1e-8)
    np.testing.assert_allclose(reverse, forward, rtol=1e-9, atol=1e-12)
    assert np.abs(forward[:, -5:]).max(axis=0).min() > 1e-4


@pytest.mark.parametrize(("x64", "tolerance"), [(True, 1e-9), (False, 1e-3)])
def test_the_elevator_follows_the_closed_form_in_either_precision(tmp_path, x64, tolerance):
    """At zero angle of attack, thrust has no part in lift, and two linear equations remain."""

    def simplify(content):
        content["aerodynamics"].update(
            induced_drag=0.0,
            drag={"zero": 0.04},
            lift={"zero": 0.4, "alpha": 4.5, "elevator": 0.3},
            pitch={"alpha": -0.7, "elevator": -0.9},
        )

    aircraft = load_aircraft(aircraft_file(tmp_path, "navion", simplify))
    weight = aircraft.weight_and_balance.moments[0] * STANDARD_GRAVITY
    speed = float(np.sqrt(2 * weight / (Atmosphere().at(0.0).density * aircraft.wing_area * 0.4)))
    # As α grows, thrust, which equals drag, adds to the slope of lift.
    expected = np.linalg.solve([[4.5 + 0.04, 0.3], [-0.7, -0.9]], [-2 * 0.4 / speed, 0])[1]
    with jax.enable_x64(x64):
        assert trim(aircraft, speed, 0.0).alpha == pytest.approx(0, abs=1e-10)
        slope = jax.grad(lambda speed: trim(aircraft, speed, 0.0).controls[1])
        assert slope(speed) == pytest.approx(expected, rel=tolerance)
        assert np.isnan(slope(10.0))


def test_without_a_rudder_sideslip_balances_the_yawing_moment(tmp_path):
    def change(content):
        terms = content["aerodynamics"]
        for axis in ("side", "roll"):
            terms[axis].pop("rudder", None)
        terms["yaw"] = {"beta": 0.1, "r": -0.1}

    aircraft = load_aircraft(aircraft_file(tmp_path, "navion", change))

    def sideslip_and_rudder(moment):
        found = trim(aircraft.with_delta(DeltaModel.of(yaw_zero=moment)), 54.0, 1000.0)
        return jnp.array([found.beta, found.controls[2]])

    found, slope = jax.jvp(sideslip_and_rudder, (0.001,), (1.0,))
    np.testing.assert_allclose([found, slope], [[-0.01, 0], [-10, 0]], atol=1e-10)


def test_plain_numbers_give_numpy_float64_without_x64():
    with jax.enable_x64(False):
        found = trim(NAVION, 50, 1000)
        results = found, found.state, linearise(NAVION, found), linear_model(NAVION, found)
    for leaf in jax.tree.leaves(results):
        assert isinstance(leaf, np.ndarray | np.generic)
        assert leaf.dtype == np.float64


@pytest.mark.slow
def test_linear_models_follow_a_traced_trim():
    def outcome(airspeed):
        found = trim(NAVION, airspeed, 1000.0)
        linear = linear_model(NAVION, found).applied_to(NAVION)
        return linearise(linear, found)[0]

    difference = (outcome(50.001) - outcome(49.999)) / 0.002
    np.testing.assert_allclose(jax.jit(jax.jacfwd(outcome))(50.0), difference, atol=1e-7)


def test_plain_numbers_can_be_trimmed_inside_jit():
    scaled = jax.jit(lambda x: x * trim(NAVION, 50, 1000).alpha)(2.0)
    assert scaled == pytest.approx(2 * trim(NAVION, 50, 1000).alpha)
