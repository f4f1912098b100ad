"""Settings from Python: the keys of a scenario, bad input, and traced values."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxnav import InputError
from jaxnav.navigators import AirStatistics, Settings
from jaxnav.sensors import datasheet_sensors
from jaxnav.simulation import load_scenario

SENSORS = datasheet_sensors("low")


def test_it_gives_what_a_scenario_with_those_keys_gives():
    scenario = load_scenario("thesis", {"wind": {"horizontal_sigma_m_s": 3}})
    navigator = scenario.navigator("ins")
    wanted = navigator.settings
    found = Settings.of(
        navigator.sensors,
        air=AirStatistics(wind_sigma=3),
        simulated=True,
        mass_sigmas=wanted.expected.mass_sigmas,
        wind_in_outage="decay",
        wind_averaging_s=np.float32(10),
        heading_time_s=jnp.array(30.0),
    )
    jax.tree.map(np.testing.assert_array_equal, found, wanted)
    assert (found.frames_per_update, Settings.of(SENSORS).frames_per_update) == (10, 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"wind_decay": 3}, "unknown key 'wind_decay'. Did you mean 'wind_decay_s'"),
        ({"wind_decay_s": -1}, "wind_decay_s: Input should be greater than 0"),
        ({"wind_decay_s": np.ones(2)}, "wind_decay_s: Input should be a valid number"),
        ({"turns": "never"}, "turns: Input should be 'compensate'"),
        ({"wind_file": "wind.csv"}, "reads no file of winds"),
        ({"wind_information": "forecast"}, "reads no file of winds"),
        ({"vdm_aiding": ["speed"], "simulated": True}, "reference_ins"),
        ({"air": AirStatistics(wind_time=0)}, "air.wind_time is 0. Give one number of more than 0"),
        ({"air": AirStatistics(gust_sigma=np.nan)}, "air.gust_sigma is nan"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        Settings.of(SENSORS, **keys)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("gnss_timeout_s", 2.0, "cannot be traced"),
        ("trim_calibration", True, "cannot be traced"),
        ("wind_decay_s", np.ones(2), "takes one number"),
        ("wind_decay", 2.0, "unknown key"),
    ],
)
def test_what_cannot_be_traced_is_named(key, value, message):
    with pytest.raises(InputError, match=message):
        jax.eval_shape(lambda x: Settings.of(SENSORS, **{key: x}), value)


@pytest.mark.parametrize("information", ["none", "low-pass", "reports"])
def test_traced_values_give_the_same_settings(information):
    names = "wind_decay_s wind_averaging_s heading_time_s height_time_s gate_sigmas wind_blend_s"
    names += " expected_turbulence_m_s pseudo_velocity_m_s pseudo_attitude_deg tuned_gust_m_s"
    names += " tuned_gust_time_s wind_low_pass_s spoofing_sigmas"
    fixed = {"wind_information": information, "wind_in_outage": "decay", "spoofing_alarm": True}

    def make(sensors, air, keys):
        return Settings.of(sensors, air=air, simulated=True, **fixed, **keys)

    given = SENSORS, AirStatistics(), {name: 2.0 + i for i, name in enumerate(names.split())}
    jax.tree.map(np.testing.assert_allclose, jax.jit(make)(*given), make(*given))


def test_keys_have_their_derivatives():
    def rates(time):
        settings = Settings.of(
            SENSORS, wind_in_outage="decay", wind_decay_s=time, tilt_period_s=time
        )
        return jnp.array([settings.wind_decay_rate, settings.tilt_frequency])

    assert jax.jacobian(rates)(200.0) == pytest.approx(-np.array([1, 2 * np.pi]) / 200**2)
