"""The steps lower for CUDA, which can be checked without a GPU."""

import re

import jax
import numpy as np
import pytest

from jaxnav.campaign._campaign import Campaign
from jaxnav.navigators._methods import BUILTIN
from jaxnav.simulation import load_scenario
from sysid.uncertainty import SimulatedIdentification
from sysid.uncertainty._runs import identify_members

pytestmark = pytest.mark.slow
MEMBERS = np.arange(5)


def lowered(kernel, *arguments):
    """The shapes of its results. Whatever it calls outside XLA must be one of CUDA's libraries."""
    leaves, tree = jax.tree.flatten(arguments)
    results = []

    def flat(*leaves):
        result = kernel(*jax.tree.unflatten(tree, leaves))
        results.append(jax.tree.structure(result))
        return jax.tree.leaves(result)

    exported = jax.export.export(jax.jit(flat), platforms=["cuda"])(*leaves)
    for target in set(re.findall(r"custom_call @(\w+)", exported.mlir_module())):
        assert re.match(r"cu(solver|blas|sparse)?_", target), target
    types = exported.out_avals
    shapes = [jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in types]
    return jax.tree.unflatten(results[0], shapes)


def test_a_host_callback_would_be_noticed():
    with pytest.raises((NotImplementedError, ValueError), match=r"callback|platform"):
        lowered(lambda x: jax.pure_callback(np.sin, x, x), 1.0)


@pytest.mark.parametrize(
    ("methods", "navigation"),
    [
        (list(BUILTIN), {}),
        (["dead-reckoning"], {"spoofing_alarm": True, "wind_information": "low-pass"}),
    ],
)
def test_a_campaign(methods, navigation):
    scenario = load_scenario("thesis", {"navigation": navigation})
    campaign = Campaign.of(scenario, [BUILTIN[name] for name in methods])
    state, _ = lowered(Campaign.start, campaign, np.int64(0), MEMBERS)
    after, _ = lowered(Campaign.step, campaign, state)
    assert after == state  # or the second second would compile again


@pytest.mark.parametrize("estimator", ["ekf", "output-error"])
def test_an_identification(estimator):
    trial = SimulatedIdentification.of(load_scenario("flight-test"), estimator=estimator)
    runs = lowered(identify_members, trial, np.int64(0), MEMBERS)
    assert runs.status.shape == MEMBERS.shape
