import numpy as np
import pytest

from jaxnav.earth import local_earth
from jaxnav.earth._wgs84 import SCHULER_FREQUENCY
from jaxnav.flights import Measurements
from jaxnav.motion import ImuSample, NavigationState
from jaxnav.navigators import Settings
from jaxnav.navigators.inertial._error_state import InsEstimate
from jaxnav.navigators.inertial._levelling import guidance
from jaxnav.simulation import load_scenario


def settings(imu="low", **keys):
    sensors = load_scenario("thesis", {"sensors": {"imu": imu}}).file.sensors.build()
    return Settings.of(sensors, **keys)


def test_the_default_periods_are_about_those_of_the_thesis():
    assert 2 * np.pi / settings("low").tilt_frequency == pytest.approx(7 * 60, rel=0.02)
    assert settings("high").tilt_frequency == pytest.approx(SCHULER_FREQUENCY, rel=0.25)


@pytest.mark.parametrize(
    ("turns", "yaw_rate", "load", "period"),
    [
        ("schuler", 0.0, 1.0, 420),
        ("schuler", 0.05, 1.0, 2 * np.pi / SCHULER_FREQUENCY),
        ("schuler", 0.0, 1.3, 2 * np.pi / SCHULER_FREQUENCY),
        ("ignore", 0.05, 1.3, 420),
    ],
)
def test_accelerated_flight_can_switch_to_the_schuler_frequency(turns, yaw_rate, load, period):
    level = InsEstimate(NavigationState(np.array([0, 0, 0, 70, 0, 0, 1, 0, 0, 0.0])), np.zeros(7))
    imu = ImuSample(np.tile([0, 0, -9.8 * load], (11, 1)), np.tile([0, 0, yaw_rate], (11, 1)))
    found = guidance(
        level,
        local_earth(np.zeros(3)),
        np.array([70, 0, 0.0]),
        np.array([70, 1, 0.0]),
        Measurements(np.array(0.01), imu, gnss=None),
        settings(turns=turns, tilt_period_s=420),
    )
    assert 2 * np.pi / found.frequency == pytest.approx(period)
    assert not found.specific_force_n.any()
