"""`jax.grad` through whole flights."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxnav
from jaxnav.aircraft import DeltaModel
from jaxnav.navigators import METHOD_NAMES
from jaxnav.simulation import load_scenario


@pytest.mark.slow
def test_the_gradient_in_the_delta_model_agrees_with_central_differences():
    """As a user would write it, who has not enabled float64. The differences need that."""
    scenario = load_scenario("thesis", {"outages": [{"start_s": 60}]})
    simulator, navigator = scenario.simulator(), scenario.navigator("covariance-free")

    def loss(delta, keys):
        mine = eqx.tree_at(lambda n: n.aircraft, navigator, navigator.aircraft.with_delta(delta))
        flights = jax.vmap(lambda key: jaxnav.rollout(simulator, mine, key, seconds=120))(keys)
        return jnp.mean(flights.position_error_n[:, -1, :2] ** 2)

    keys = jax.random.split(jax.random.key(0), 4)
    with jax.enable_x64(False):
        gradient = np.asarray(jax.jit(jax.grad(loss))(DeltaModel.of(), keys).values)
    # The last four are in newtons and newton metres.
    steps, value = np.diag(np.where(np.arange(24) < 20, 1e-5, 1e-1)), jax.jit(loss)
    rises = [value(DeltaModel(step), keys) - value(DeltaModel(-step), keys) for step in steps]
    np.testing.assert_allclose(gradient, np.array(rises) / (2 * np.diag(steps)), rtol=1e-4)


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "navigation"),
    [
        *((name, {}) for name in METHOD_NAMES),
        ("dead-reckoning", {"spoofing_alarm": True, "wind_information": "low-pass"}),
    ],
)
def test_every_number_of_every_method_has_a_finite_gradient(method, navigation):
    scenario = load_scenario("thesis", {"outages": [{"start_s": 60}], "navigation": navigation})
    both, keys = (
        (scenario.simulator(), scenario.navigator(method)),
        jaxnav.member_key(0, np.arange(4)),
    )

    def loss(both):
        flights = jax.vmap(lambda key: jaxnav.rollout(*both, key, seconds=120))(keys)
        return jnp.mean(flights.position_error_n[:, -1, :2] ** 2)

    gradient = eqx.filter_jit(eqx.filter_grad(loss))(both)
    leaves = jax.tree.leaves_with_path(gradient)
    assert not [jax.tree_util.keystr(path) for path, x in leaves if not np.isfinite(x).all()]
    assert gradient[0].weather.wind.sigma[0] != 0
