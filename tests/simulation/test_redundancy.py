"""Simulated redundant sensors, and the faults of one of them."""

import jax
import numpy as np
import pandas as pd
import pytest

import jaxnav
from jaxnav import InputError, InputWarning
from jaxnav.flights import screen_table
from jaxnav.simulation import load_scenario, member_key


def fault(kind, input, sensor, **keys):
    return {"kind": f"sensor-{kind}", "input": input, "sensor": sensor, "start_s": 10, **keys}


@pytest.mark.slow
def test_the_table_has_each_sensor_and_its_vote_is_that_of_the_simulator():
    faults = [fault("stuck", "elevator", 1), fault("offset", "airspeed", 2, by_m_s=9.0)]
    changes = {"redundancy": {"elevator": 3, "airspeed": 2}, "faults": faults}
    scenario = load_scenario("thesis", changes)
    with pytest.warns(InputWarning, match="is voted out from 1") as caught:
        table = jaxnav.simulate(scenario, duration=20)[0]
    named = [str(each.message).split("'")[1] for each in caught]
    assert sorted(named) == ["elevator_rad", "second_true_airspeed_m_s", "true_airspeed_m_s"]
    plain, late = jaxnav.simulate(duration=20)[0], table["time_s"] >= 10
    same = plain.columns.drop("elevator_rad")
    pd.testing.assert_frame_equal(table[same], plain[same], rtol=1e-9, atol=1e-9)
    assert table["elevator_rad"][late].nunique() == 1
    spread = np.degrees(table["second_elevator_rad"] - table["third_elevator_rad"]).std()
    assert spread == pytest.approx(0.05 * 2**0.5, rel=0.1)
    excess = table["second_true_airspeed_m_s"] - table["true_airspeed_m_s"]
    assert excess[late].mean() - excess[~late].mean() == pytest.approx(9, abs=1)

    simulator, voted = scenario.simulator(), screen_table(table).table
    state, step, seconds = (
        simulator.init(member_key(0, 0)),
        jax.jit(lambda x: simulator.step(x)),
        [],
    )
    for _ in range(20):
        state, frames, _ = step(state)
        seconds.append((frames.controls[:, 1:, 1].ravel(), frames.true_airspeed.valid[:, 0]))
    elevator, has_airspeed = map(np.concatenate, zip(*seconds, strict=True))
    np.testing.assert_allclose(elevator, voted["elevator_rad"][1:], atol=1e-9)
    np.testing.assert_array_equal(has_airspeed, voted["true_airspeed_m_s"][10::10].notna())
    assert has_airspeed[:99].all()
    assert not has_airspeed[105:].any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"redundancy": {"elevator": 4}}, "redundancy.elevator"),
        ({"redundancy": {"airspeed": 2}, "sensors": {"pitot": False}}, "sensors.pitot: is false"),
        ({"faults": [fault("stuck", "rudder", 2)]}, "Set redundancy.rudder = 2"),
        ({"faults": [fault("offset", "airspeed", 1, by_deg=1)]}, "needs by_m_s"),
        ({"faults": [fault("stuck", "flap", 1, by_deg=1)]}, "belongs to a sensor-offset"),
    ],
)
def test_a_wrong_scenario_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario("thesis", changes)
