"""`jax.grad` through whole flights."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxnav
from jaxnav.aircraft import DELTA_NAMES, DeltaModel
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
    value = jax.jit(loss)

    def rise(step):
        return value(DeltaModel(step), keys) - value(DeltaModel(-step), keys)

    # Differences of fourth order allow steps whose effect is far above the rounding of a latitude.
    sizes = np.array([_step_in(name) for name in DELTA_NAMES])
    rises = np.array([8 * rise(step) - rise(2 * step) for step in np.diag(sizes)])
    np.testing.assert_allclose(gradient, rises / (12 * sizes), rtol=1e-4)


def _step_in(name):
    """About as large in its effect, whatever the coefficient multiplies."""
    if name.startswith(("thrust", "engine")):
        return 3.0  # in newtons or newton metres
    if name.endswith(("_p", "_q", "_r")):
        return 5e-3
    return 1e-4 if name.endswith("_zero") else 3e-3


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
