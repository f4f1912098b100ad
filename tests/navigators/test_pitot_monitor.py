import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxnav.navigators import AirStatistics
from jaxnav.navigators.monitors._pitot import PitotMonitor

TIMES = np.arange(600.0)
HEIGHTS = 1000 + 2 * np.clip(TIMES - 200, 0, 150)


def watch(airspeeds, heights, gusts):
    """Each of 50 members' monitors, second by second."""
    readings = airspeeds[:, None] + gusts * np.random.default_rng(0).normal(size=(len(TIMES), 50))

    def step(monitor, now):
        monitor = monitor.with_reading(now[0], now[1] + jnp.zeros(50), 1.0)
        return monitor, monitor

    return jax.lax.scan(step, PitotMonitor.at_start(jnp.ones(50)), (readings, heights))[1]


def test_a_pitot_that_follows_the_height_is_caught_before_it_spoils_the_held_airspeed():
    seen = watch(np.sqrt(70**2 + 2 * 9.81 * (HEIGHTS - 1000)), HEIGHTS, 0.3)
    assert not seen.trapped[:200].any()
    assert seen.trapped[240:].all()
    assert abs(seen.held[-1] - 70).max() < 1.5


@pytest.mark.parametrize("gusts", [0.3, 3.0])
@pytest.mark.parametrize("exchange", [0.0, -0.5])
def test_climbs_at_a_steady_or_falling_airspeed_raise_no_alarm(gusts, exchange):
    airspeeds = np.sqrt(70**2 + exchange * 2 * 9.81 * (HEIGHTS - 1000))
    assert not watch(airspeeds, HEIGHTS, gusts).trapped.any()


def test_it_is_believed_again_once_it_has_thawed():
    frozen = np.sqrt(70**2 + 2 * 9.81 * (HEIGHTS - 1000))
    assert not watch(np.where(TIMES < 400, frozen, 80.0), HEIGHTS, 0.3).trapped[450:].any()


def test_gusts_are_learnt_from_the_innovations():
    monitor, air = PitotMonitor.at_start(jnp.ones(200)), AirStatistics()
    for innovation in 3 * np.random.default_rng(1).normal(size=(100, 200)):
        predicted = monitor.gust_variance * 2 / air.gust_time
        monitor = monitor.with_innovation(innovation, predicted, True, air)
    assert predicted.mean() == pytest.approx(9, rel=0.25)
