"""The voter among redundant sensors, and its use on tables and on live samples."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from jaxnav import InputError, InputWarning
from jaxnav.flights import read_log, screen_table
from jaxnav.flights._units import units_for
from jaxnav.flights.checks._log import findings_of
from jaxnav.flights.frames._arrivals import Arrivals, checked_channels
from jaxnav.flights.frames._screening import Screen
from jaxnav.sensors import VoterState, vote
from tests.flights.sortie import sortie

pytestmark = pytest.mark.filterwarnings("error")
NAMES = FIRST, SECOND, THIRD = ["elevator_rad", "second_elevator_rad", "third_elevator_rad"]
TIME = np.arange(2000) / 50
TRUE = np.radians(3 * np.sin(TIME))
NOISE = np.radians(0.05) * np.random.default_rng(0).standard_normal((len(TIME), 3))
FAULTY, SURELY = (TIME > 10) & (TIME < 25), (TIME > 11.2) & (TIME < 25)


def sensors(count, true=TRUE, noise=NOISE):
    return pd.DataFrame(true[:, None] + noise, columns=NAMES).iloc[:, :count].assign(time_s=TIME)


def voted(table):
    screened = screen_table(table)
    out = pd.DataFrame(screened.faulty).rename(columns={f"first_{FIRST}": FIRST})
    return screened.table[FIRST].to_numpy(), out


def test_sound_sensors_give_their_median():
    for count in (2, 3):
        value, out = voted(table := sensors(count))
        np.testing.assert_allclose(value, np.median(table[NAMES[:count]], axis=1))
        assert not out.any(axis=None)


@pytest.mark.parametrize("name", NAMES)
def test_of_three_one_with_an_offset_is_voted_out(name):
    table = sensors(3)
    table[name] += 0.1 * FAULTY
    value, out = voted(table)
    np.testing.assert_allclose(value, np.median(table[NAMES], axis=1))
    assert out[name][SURELY].all()
    assert not out[name][(TIME < 10) | (TIME > 27)].any()
    assert not out.drop(columns=name).any(axis=None)


def test_of_two_an_offset_makes_the_input_invalid_until_they_agree():
    table = sensors(2)
    table[SECOND] += 0.1 * FAULTY
    value, _ = voted(table)
    assert np.isnan(value[SURELY]).all()
    assert np.isfinite(value[(TIME < 10) | (TIME > 27)]).all()
    assert np.nanmax(np.abs(value - TRUE)) < np.radians(0.3)


@pytest.mark.parametrize("fault", ["frozen", "silent", "constant"])
def test_of_two_the_sound_one_is_believed_if_the_other_plainly_fails(fault):
    table = sensors(2)
    table[FIRST] = table[FIRST].mask(FAULTY)
    table[FIRST] = {"frozen": table[FIRST].ffill(), "constant": 0.0}.get(fault, table[FIRST])
    value, out = voted(table)
    np.testing.assert_array_equal(value[SURELY], table[SECOND][SURELY])
    assert out[FIRST][SURELY].all()


@pytest.mark.parametrize(("count", "fault"), [(2, 0.1), (3, 0.1), (3, 0.1 * np.sin(TIME))])
def test_a_noiseless_sensor_at_rest_is_not_taken_for_frozen(count, fault):
    table = sensors(count, true=np.minimum(TIME, 0.5) / 10, noise=0 * NOISE)
    table[FIRST] += fault * FAULTY
    value, _ = voted(table)
    np.testing.assert_array_equal(value[SURELY], 0.05 if count == 3 else np.nan)


def test_sensors_that_take_turns_and_lag_agree_through_a_quick_step():
    table = sensors(2, true=np.radians(np.clip(200 * (TIME - 5), 0, 25)))
    table[SECOND] = table[SECOND].shift(1).bfill()
    table.loc[::2, FIRST] = table.loc[1::2, SECOND] = np.nan
    assert np.isfinite(voted(table)[0]).all()


def test_the_vote_is_differentiable_and_causal():
    def run(readings):
        def step(state, row):
            return vote(state, *row, jnp.ones(3, bool), 0.02)

        return jax.lax.scan(step, VoterState.at_start(3), (TIME[:5], readings))[1].value

    slopes = jax.jit(jax.jacrev(run))(NOISE[:5])
    is_median = NOISE[:5] == np.median(NOISE[:5], axis=1, keepdims=True)
    np.testing.assert_array_equal(slopes, np.eye(5)[:, :, None] * is_median)


def test_row_by_row_it_gives_the_same_and_warns_once():
    table = sensors(3)[400:800]
    table[THIRD] += 0.1 * FAULTY[400:800]
    table[NAMES] = table[NAMES].mask(np.random.default_rng(1).random((400, 3)) < 0.3)
    screen, arrivals, values = Screen(NAMES), Arrivals(NAMES), []
    with pytest.warns(InputWarning, match=f"'{THIRD}' is voted out") as caught:  # noqa: PT031
        for row in table.to_dict("records"):
            time, samples = arrivals.checked(row.pop("time_s"), row)
            arrivals.take(time, samples)
            used, faulty = screen.apply_to_row(time, samples)
            arrivals.warn_of_faults(samples, faulty)
            values.append(used.get(FIRST, np.nan))
    assert len(caught) == 1
    np.testing.assert_array_equal(values, voted(table)[0])


def test_a_log_names_what_is_voted_out():
    table = sortie()
    late = table["time_s"] > 200
    table["second_true_airspeed_m_s"] = table["true_airspeed_m_s"] + 9 * late
    table["second_baro_altitude_m"] = table["baro_altitude_m"] + 3
    table["third_baro_altitude_m"] = table["baro_altitude_m"] - 80 * late
    pitot, barometer = (each.message for each in findings_of(read_log(table)))
    assert "From 200 s 'true_airspeed_m_s', 'second_true_airspeed_m_s' disagree" in pitot
    assert "From 200 s 'third_baro_altitude_m' is voted out" in barometer
    assert "hPa" in units_for("third_baro_altitude_m")


def test_a_second_sensor_needs_a_first():
    with pytest.warns(InputWarning, match=f"there is no '{FIRST}'"):
        read_log(sensors(2).drop(columns=FIRST))
    with pytest.raises(InputError, match=f"Add '{FIRST}'"):
        checked_channels([SECOND])
