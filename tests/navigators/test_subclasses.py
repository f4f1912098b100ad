"""A user's subclass of a built-in method."""

import jax
import pytest

import jaxnav
from jaxnav.navigators import AirspeedIns
from jaxnav.simulation import load_scenario


def test_its_own_step_is_never_skipped():
    class Refusing(AirspeedIns):
        def step(self, state, measurements):
            raise NotImplementedError("its own step")

    scenario = load_scenario()
    simulator, usual = scenario.simulator(), scenario.navigator("airspeed-ins")
    mine = Refusing(usual.aircraft, usual.sensors, usual.magnetic, usual.settings)
    with pytest.raises(NotImplementedError, match="its own step"):
        jax.eval_shape(
            lambda key: jaxnav.rollout(simulator, mine, key, seconds=1), jax.random.key(0)
        )
