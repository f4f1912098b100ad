"""The public INS filter with a state and a measurement of the caller's, against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxnav.earth import local_earth
from jaxnav.estimation import Observations
from jaxnav.motion import ImuSample, NavigationState
from jaxnav.navigators import AirStatistics, InitialGuess
from jaxnav.navigators.inertial import InsFilter
from jaxnav.sensors import Measurements, Reading, datasheet_sensors
from jaxnav.simulation import load_scenario

PUSH, SPEED, SPEED_SIGMA, OFFSET_SIGMA = 2.0, 50.0, 3.0, 4.0


@pytest.fixture(scope="module")
def flown():
    """Half a second of speeding up northwards, and then a speed that is read with an offset."""
    ins = InsFilter(datasheet_sensors("high"), load_scenario().simulator().magnetic)
    start = NavigationState(jnp.array([0.8, 0.2, 1000, SPEED, 0, 0, 1, 0, 0, 0]))
    guess = InitialGuess(start, np.ones(3), np.full(3, SPEED_SIGMA), np.full(3, 1e-6))
    earth = local_earth(start.position)
    force = jnp.tile(jnp.array([PUSH, 0, -earth.gravity]), (11, 1))
    no_fix = Reading(jnp.zeros(6), jnp.zeros(6, dtype=bool), jnp.zeros(()))
    frame = Measurements(jnp.array(0.01), ImuSample(force, 0 * force), no_fix)
    slope = jnp.zeros((1, 17)).at[0, [3, 16]].set(1.0)
    rows = Observations(jnp.array([10.0]), slope, jnp.array([25.0]), jnp.array([True]))

    @jax.jit
    def fly(estimated):
        state = ins.init(guess)
        covariance = jnp.pad(state.covariance, (0, 1)).at[16, 16].set(OFFSET_SIGMA**2)
        frames = jax.tree.map(lambda part: jnp.stack([part] * 5), frame)
        state, path = ins.predict(state._replace(covariance=covariance), earth, frames)
        return path, *ins.update(state, earth, frame, rows, estimated)

    return fly


def test_the_path_holds_the_means_and_ends_of_the_frames(flown):
    path, _, found = flown(np.ones(17, dtype=bool))
    ends = np.arange(1, 6) / 10
    assert path.end.packed[:, 3] == pytest.approx(SPEED + PUSH * ends, abs=1e-3)
    assert path.mean.packed[:, 3] == pytest.approx(SPEED + PUSH * (ends - 0.05), abs=1e-3)
    assert path.density == pytest.approx(1.1117, abs=1e-4)  # ISA at 1000 m
    assert found.prior[0, 0] == pytest.approx(1 + (0.5 * SPEED_SIGMA) ** 2, rel=1e-4)


@pytest.mark.parametrize("estimated", [True, False])
def test_a_further_state_shares_the_innovation_or_is_only_considered(flown, estimated):
    _, state, found = flown(np.append(np.ones(16, dtype=bool), estimated))
    variance = SPEED_SIGMA**2 + OFFSET_SIGMA**2 + 25
    assert found.innovation_variance[0] == pytest.approx(variance, rel=1e-4)
    gained = state.inertial.navigation.velocity_n[0] - (SPEED + PUSH / 2)
    assert gained == pytest.approx(10 * SPEED_SIGMA**2 / variance, abs=1e-3)
    share = estimated * OFFSET_SIGMA**2 / variance
    assert found.correction[16] == pytest.approx(10 * share, rel=1e-4)
    assert state.covariance[16, 16] == pytest.approx((1 - share) * OFFSET_SIGMA**2, rel=1e-4)


def test_the_random_walk_changes_as_the_gauss_markov_wind_does():
    air = AirStatistics(steady_sigma=8, wind_sigma=3, vertical_sigma=2, wind_time=500)
    first, kept, added = air.random_walk(0.5)
    assert list(first) == [8, 8, 2]
    assert added[:2] == pytest.approx(2 * 3**2 * (1 - np.exp(-0.5 / 500)), rel=1e-3)
    assert added[2] / (1 - kept[2] ** 2) == pytest.approx(2**2, rel=2e-3)
