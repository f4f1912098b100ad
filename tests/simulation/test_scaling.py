import jax
import numpy as np
import pytest

import jaxnav
from jaxnav.simulation import Scenario, load_scenario
from tests.support import aircraft_file
from tests.sysid.support import short_test


def test_its_own_aircraft_flies_the_test_unchanged():
    scenario = load_scenario("flight-test")
    assert Scenario.with_aircraft(scenario, "twin") == scenario


def test_inputs_follow_the_power_and_sign_of_each_control(tmp_path):
    def change(content):
        content["aerodynamics"]["roll"]["aileron"] *= -2
        for axis in ("side", "roll", "yaw"):
            del content["aerodynamics"][axis]["rudder"]

    scenario = load_scenario("flight-test")
    scaled = Scenario.with_aircraft(scenario, aircraft_file(tmp_path, "twin", change))
    assert {each.surface for each in scaled.file.manoeuvres} == {"aileron", "elevator"}
    before, after = (s.file.manoeuvres[1].amplitude_deg for s in (scenario, scaled))
    assert after == pytest.approx(-before / 2, rel=0.03)


def test_a_model_aeroplane_flies_it_in_the_same_time():
    _, truth = jaxnav.simulate(Scenario.with_aircraft(short_test(), "ultra-stick-25e", calmer=True))
    truth = truth.set_index("time_s")
    assert 11 < truth["true_airspeed_m_s"].min() < 18 < truth["true_airspeed_m_s"].max() < 24
    assert 4 < np.ptp(truth.loc[130:160, "beta_deg"]) < 12
    turned = np.ptp(np.unwrap(truth["heading_deg"], period=360))
    assert turned == pytest.approx(180, abs=35)


def failures(name, aircraft, members, seconds):
    """Fly the truth alone, and return each member's first failure."""
    simulator = load_scenario(name).with_aircraft(aircraft).simulator()

    def fly(key):
        return jaxnav.simulate_measurements(simulator, key, seconds, seconds).failure[-1]

    return jax.jit(jax.vmap(fly))(jax.random.split(jax.random.key(0), members))


@pytest.mark.slow
@pytest.mark.parametrize("aircraft", ["beaver", "ultra-stick-25e"])
def test_a_pilot_keeps_a_weak_fin_and_a_slow_aircraft_flying_in_turbulence(aircraft):
    assert not failures("manual", aircraft, members=8, seconds=900).any()


@pytest.mark.long
@pytest.mark.parametrize("name", ["manual", "flight-test"])
@pytest.mark.parametrize("aircraft", ["twin", "navion", "beaver", "ultra-stick-25e"])
def test_every_aircraft_survives_every_flight_test(aircraft, name):
    assert not failures(name, aircraft, members=16, seconds=3600).any()
