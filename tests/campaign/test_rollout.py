"""The public core: `rollout`, its halves, and the members of a campaign."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxnav
from jaxnav.aircraft import Aerodynamics, DeltaModel, load_aircraft
from jaxnav.campaign import Failure, scan_seconds
from jaxnav.navigators import Navigator, Solution
from jaxnav.navigators._member_axis import needs_member_axis
from jaxnav.simulation import load_scenario

SECONDS, KEY = 30, jaxnav.member_key(0, 2)
SCENARIO = load_scenario("thesis", {"duration_s": SECONDS, "outages": [{"start_s": 20}]})


@pytest.fixture(scope="module")
def simulator():
    return SCENARIO.simulator()


@pytest.fixture(scope="module")
def ins():
    return SCENARIO.navigator("ins")


@pytest.fixture(scope="module")
def flight(simulator, ins):
    return jaxnav.rollout(simulator, ins, KEY, SECONDS)


def assert_close(tree, reference, tolerance=1e-7):
    for leaf, expected in zip(*map(jax.tree.leaves, (tree, reference)), strict=True):
        np.testing.assert_allclose(leaf, expected, rtol=tolerance, atol=tolerance)


def test_errors_are_true_minus_computed_by_an_independent_geodesy(flight):
    pymap3d = pytest.importorskip("pymap3d")
    true, computed = flight.truth.navigation, flight.solution.navigation
    expected = pymap3d.geodetic2ned(*true.position.T, *computed.position.T, deg=False)
    np.testing.assert_allclose(flight.position_error_n, np.transpose(expected), atol=0.01)
    np.testing.assert_allclose(flight.velocity_error_n, true.velocity_n - computed.velocity_n)
    np.testing.assert_array_equal(flight.time_s, np.arange(SECONDS + 1))
    assert not flight.failure.any()
    # The last fix is that of 19 s, and GNSS counts as denied five seconds after it.
    assert not flight.solution.denied[:24].any()
    assert flight.solution.denied[25:].all()


def test_a_member_is_the_same_alone_batched_and_in_a_campaign(simulator, ins, flight):
    keys = jaxnav.member_key(0, np.arange(4))
    batch = jax.jit(jax.vmap(lambda key: jaxnav.rollout(simulator, ins, key, SECONDS)))(keys)
    assert_close(jax.tree.map(lambda leaf: leaf[2], batch), flight)
    results = jaxnav.montecarlo(SCENARIO, methods=["ins"], members=4, workers=1).data
    recorded = batch.position_error_n[:, results["time"].values.astype(int)]
    np.testing.assert_allclose(results["position_error"][0], recorded, rtol=1e-5, atol=1e-5)


def test_the_halves_make_the_whole(simulator, ins, flight):
    sensed = jaxnav.simulate_measurements(simulator, KEY, SECONDS)
    assert_close(sensed.truth, flight.truth)
    fixes = (1 + np.flatnonzero(sensed.measurements.gnss.valid[:, 0])) / 10
    np.testing.assert_array_equal(fixes, np.arange(1, 20))
    track = jaxnav.run_navigator(ins, sensed.guess, sensed.measurements)
    assert_close((track.time_s, track.solution), (flight.time_s, flight.solution))


def test_other_intervals_record_the_same_flight(simulator):
    frozen = SCENARIO.navigator("last-fix")
    seconds, frames, sparse = (jaxnav.rollout(simulator, frozen, KEY, 30, x) for x in (1, 0.1, 15))
    assert_close(jax.tree.map(lambda leaf: leaf[::10], frames), seconds)
    assert_close(jax.tree.map(lambda leaf: leaf[::15], seconds), sparse)
    sensed = jaxnav.simulate_measurements(simulator, KEY, SECONDS)
    uneven = jax.tree.map(lambda leaf: leaf[:167], sensed.measurements)
    for interval, whole, count in (0.1, frames, 168), (1, seconds, 17), (15, sparse, 2):
        track = jaxnav.run_navigator(frozen, sensed.guess, uneven, interval)
        expected = jax.tree.map(lambda x, n=count: x[:n], (whole.time_s, whole.solution))
        assert_close((track.time_s, track.solution), expected)


def test_a_failure_is_kept_from_its_second_on(simulator, ins):
    fuel = eqx.tree_at(lambda x: x.aircraft.weight_and_balance.fuel_mass, simulator, np.array(0.2))
    failure = np.asarray(jaxnav.rollout(fuel, ins, KEY, SECONDS).failure)
    assert 2 < (first := failure.argmax()) < SECONDS
    assert set(failure[first:]) == {Failure.TRUE_AIRCRAFT_OUT_OF_FUEL}


def test_without_x64_it_still_computes_in_float64(simulator, ins, flight):
    with jax.enable_x64(False):
        narrow = jaxnav.rollout(simulator, ins, KEY, SECONDS)
        sensed = jaxnav.simulate_measurements(simulator, KEY, SECONDS)
        with pytest.raises(jaxnav.InputError, match="float32"):
            jax.jit(jaxnav.run_navigator)(ins, *jax.device_get(sensed[:2]))
    assert narrow.position_error_n.dtype == np.float32
    assert sensed.measurements.gnss.value.dtype == np.float64
    np.testing.assert_allclose(narrow.position_error_n, flight.position_error_n, atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((KEY, 0), "seconds is 0"),
        ((KEY, 2.5), "whole number"),
        ((KEY, 30, 7), "divides"),
        ((KEY, 30, 0.5), "Give 0.1"),
        ((3, 30), "no random key"),
        ((jax.random.split(KEY), 30), "jax.vmap"),
    ],
)
def test_bad_arguments_are_refused(simulator, ins, arguments, message):
    with pytest.raises(jaxnav.InputError, match=message):
        jaxnav.rollout(simulator, ins, *arguments)


def test_a_name_is_no_navigator(simulator):
    with pytest.raises(jaxnav.InputError, match=r"navigator: is a str.*scenario\.navigator\(\)"):
        jaxnav.rollout(simulator, "ins", KEY, 30)


def test_without_x64_a_scenario_serves_inside_jit_and_as_its_argument():
    def fly(simulator, key):
        return jaxnav.rollout(simulator, SCENARIO.navigator("last-fix"), key, 2).position_error_n

    with jax.enable_x64(False):
        simulator, key = SCENARIO.simulator(), jaxnav.member_key(2**32 - 1, 0)
        closed_over = jax.jit(lambda key: fly(simulator, key))
        np.testing.assert_allclose(closed_over(key), jax.jit(fly)(simulator, key), atol=1e-2)


def test_model_errors_add_to_a_delta_and_must_fit_the_aircraft():
    errors, twin = (
        jaxnav.draw_model_errors(SCENARIO.model_uncertainty(), KEY),
        load_aircraft("twin"),
    )
    both = errors.apply(twin.with_delta(DeltaModel.of(lift_zero=0.1)))
    assert both.delta["lift_zero"] == pytest.approx(0.1 + errors.delta["lift_zero"])
    with pytest.raises(jaxnav.InputError, match="point masses"):
        errors.apply(load_aircraft("ultra-stick-25e"))


@pytest.mark.parametrize(("seconds", "every"), [(7, 1), (700, 1), (1210, 2), (600, 200)])
def test_the_checkpointed_scan_has_the_closed_form_and_its_slope(seconds, every):
    def powers(factor):
        return scan_seconds(lambda x, _: (x * factor,) * 2, 1.0, np.zeros(seconds), every)[1]

    exponents = np.arange(every, seconds + 1, every)
    np.testing.assert_allclose(powers(1.001), 1.001**exponents)
    slope = jax.grad(lambda factor: powers(factor).sum())(1.001)
    assert slope == pytest.approx((exponents * 1.001 ** (exponents - 1)).sum())


class ForOneMember(Navigator):
    """In a block of one, its norm would be of a 3 × 3 matrix, and wrong without any error."""

    name = "for-one"

    def init(self, guess):
        return guess.navigation

    def step(self, state, measurements):
        speed = jnp.linalg.norm(state.velocity_n - np.array([1.0, 2.0, 3.0]))
        return state.replace(position=state.position.at[2].add(0.01 * speed))

    def solution(self, state):
        never = state.height < -1e9
        return Solution(state, 0 * state.velocity_n, state.velocity_n, never, never)


class ForABlock(ForOneMember):
    name = "for-a-block"

    def step(self, state, measurements):
        speed = jnp.linalg.norm(state.velocity_n - np.array([[1.0], [2.0], [3.0]]), axis=0)
        return state.replace(position=state.position.at[2].add(0.01 * speed))


def test_a_navigator_may_be_written_for_one_member_or_for_a_block(simulator):
    one, block = map(SCENARIO.navigator, (ForOneMember, ForABlock))
    assert (needs_member_axis(one), needs_member_axis(block)) == (False, True)
    for navigator in one, block:
        computed = jaxnav.rollout(simulator, navigator, KEY, 2).solution.navigation
        speed = np.linalg.norm(computed.velocity_n[0] - np.array([1, 2, 3]))
        assert computed.height[2] - computed.height[0] == pytest.approx(0.2 * speed)


class MoreLift(Aerodynamics):
    nominal: Aerodynamics
    network: eqx.nn.MLP
    table: np.ndarray

    def coefficients(self, flow):
        nominal = self.nominal.coefficients(flow)
        added = jnp.interp(flow.alpha, np.array([-0.2, 0.0, 0.2]), self.table)
        return nominal._replace(lift=nominal.lift + added + 1e-3 * self.network(flow.alpha))


def lifted(added):
    twin, network = load_aircraft("twin"), eqx.nn.MLP("scalar", "scalar", 2, 1, key=KEY)
    return dataclasses.replace(
        twin, aerodynamics=MoreLift(twin.aerodynamics, network, np.full(3, added))
    )


@pytest.mark.slow
def test_a_table_and_a_network_can_be_the_truth_and_the_model_of_a_campaign(tmp_path):
    changes = {
        "duration_s": 60,
        "outages": [{"start_s": 20}],
        "navigation": {"add_on_covariance": False},
    }
    scenario = load_scenario("error-free", changes).with_aircraft(lifted(0.03))
    right = scenario.navigator("covariance-free")

    def misses(navigator, **options):
        run = jaxnav.montecarlo(scenario, methods=[navigator], members=2, workers=1, **options)
        return np.linalg.norm(run.data["position_error"][0, :, -1], axis=-1)

    wrong = right.with_aircraft(lifted(0.0))
    assert misses(right, out=tmp_path).max() < 2
    assert misses(wrong).min() > 10
    flight = jaxnav.rollout(scenario.simulator(), wrong, jaxnav.member_key(0, 1), 60)
    assert np.linalg.norm(flight.position_error_n[-1]) == pytest.approx(misses(wrong)[1], rel=1e-5)
    with pytest.raises(jaxnav.InputError, match="python_object_sha256 differs"):
        jaxnav.montecarlo(scenario, aircraft=lifted(0.031), members=2, out=tmp_path)


def test_an_aircraft_object_is_flown_like_its_file():
    of_file, of_object = (SCENARIO.with_aircraft(x) for x in ("navion", load_aircraft("navion")))
    assert of_object.file.route == of_file.file.route
    assert of_object.aircraft_name == "navion"
    assert_close(of_object.simulator(), of_file.simulator(), 1e-12)
    assert_close(of_object.model_uncertainty(), of_file.model_uncertainty(), 1e-12)


def test_a_built_navigator_keeps_its_numbers_and_is_not_mistaken_for_another(tmp_path, ins):
    def fly(navigator):
        run = jaxnav.montecarlo(SCENARIO, methods=[navigator], members=2, workers=1, out=tmp_path)
        return run.resumed, run.data["position_sigma"].values[0, :, -1]

    noisy = eqx.tree_at(lambda x: x.sensors.gyro.noise, ins, replace_fn=lambda x: np.array(100 * x))
    (_, usual), (again, _), (resumed, wider) = fly(ins), fly(ins), fly(noisy)
    assert (again, resumed) == (2, 0)
    assert (wider[:, :2] > 2 * usual[:, :2]).all()
