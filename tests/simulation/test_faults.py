"""Each fault against its closed form, as the difference from the same flight without it."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

import jaxnav
from jaxnav import InputError, InputWarning
from jaxnav.earth._atmosphere import Atmosphere
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.flights._columns import GNSS, GNSS_VELOCITY, IMU, MAGNETOMETER
from jaxnav.simulation import Scenario, load_scenario
from jaxnav.simulation._faults import pitot_airspeed, total_pressure
from jaxnav.simulation.scenarios._build import build_faults


def fault(kind, start=0, end=None, **keys):
    return {"kind": kind, "start_s": start, "end_s": end, **keys}


FAULTS = [
    fault("pitot-pressure-trapped", 0, 30),
    fault("pitot-inlet-blocked", 32, 34),
    fault("pitot-pressure-trapped", 36),
    fault("magnetic-disturbance", 5, 20, field_nt=[1000, -2000, 500], fixed_in="body"),
    fault("magnetic-disturbance", 15, field_nt=[0, 3000, 0], fixed_in="ned"),
    fault("frozen-control", 3.27, 21.53, control="elevator"),
    fault("frozen-control", 0, control="throttle_2"),
    fault("gnss-jump", 10, 20, offset_m=[100, -50, 20]),
    fault("gnss-ramp", 15, 35, rate_m_s=[-1, 2, 0.5]),
    fault("gnss-jump", 40, offset_m=[1000, 0, 0]),
    fault("gnss-ramp", 20, rate_m_s=[4, 0, 0], onset_s=8),
]
CLIMB = [
    {"latitude_deg": 48.0, "longitude_deg": 11.0, "height_m": 1200},
    {"latitude_deg": 48.3, "longitude_deg": 11.3, "height_m": 1600},
]


@pytest.fixture(scope="module")
def flights():
    """The table without faults, the one with them and a reference INS, and the truth."""
    changes = {"duration_s": 40, "route": {"waypoints": CLIMB}}
    sound, truth = jaxnav.simulate(load_scenario("thesis", changes))
    changes |= {"faults": FAULTS, "sensors": {"reference_ins": True}}
    faulty, same_truth = jaxnav.simulate(load_scenario("thesis", changes))
    pd.testing.assert_frame_equal(truth, same_truth, rtol=1e-9, atol=1e-9)
    return tuple(table.set_index("time_s") for table in (sound, faulty, truth))


def during(table, start, end=np.inf):
    return ((table.index >= start) & (table.index <= end))[:, None]


def test_other_sensors_read_as_before(flights):
    sound, faulty, _ = flights
    others = [*IMU, "baro_altitude_m", "aileron_rad", "rudder_rad", "throttle_1"]
    np.testing.assert_allclose(faulty[others], sound[others], atol=1e-8)


def test_a_blocked_pitot_follows_the_barometric_formula_under_its_noise(flights):
    sound, faulty, truth = flights
    true, height = truth["true_airspeed_m_s"], truth["height_m"]
    reading = (faulty["true_airspeed_m_s"] - sound["true_airspeed_m_s"]).dropna() + true

    def trapped(start_height, start_airspeed):
        first, now = (288.15 - 0.0065 * h / (1 + h / 6356766) for h in (start_height, height))
        total_over_first = (1 + 0.2 * start_airspeed**2 / (1.4 * 287.053 * first)) ** 3.5
        ratio = total_over_first * (first / now) ** 5.25588
        return np.sqrt(5 * 1.4 * 287.053 * now * (ratio ** (1 / 3.5) - 1))

    expected = true.copy()
    expected.loc[:30] = trapped(1200, 70).loc[:30]
    expected.loc[32:34] = 0
    expected.loc[36:] = trapped(height[36], true[36]).loc[36:]
    np.testing.assert_allclose(reading, expected, atol=1e-3)
    assert reading[30] > true[30] + 4


def test_a_trapped_pitot_reads_zero_once_the_descent_has_used_up_its_impact_pressure():
    total = total_pressure(70.0, Atmosphere().at(1200.0))
    readings = pitot_airspeed(total, Atmosphere().at(np.array([1200.0, 1000.0, 900.0])))
    # 70 m/s is the speed of a fall through 250 m.
    np.testing.assert_allclose(readings, [70, np.sqrt(70**2 - 2 * 9.80665 * 200), 0], atol=0.1)


def test_magnetic_disturbances_add_up_in_their_frames(flights):
    sound, faulty, truth = flights
    added = (faulty - sound)[list(MAGNETOMETER)].dropna()
    attitude = Rotation.from_euler("ZYX", truth[["heading_deg", "pitch_deg", "roll_deg"]], True)
    expected = during(added, 5, 20) * [1000, -2000, 500]
    expected = expected + during(added, 15) * attitude.inv().apply([0, 3000, 0])
    np.testing.assert_allclose(added, expected, atol=1e-3)


def test_a_frozen_sensor_holds_its_reading_and_recovers(flights):
    sound, faulty, _ = flights
    expected = sound["elevator_rad"].copy()
    expected.loc[3.27:21.53] = expected[3.27]
    np.testing.assert_allclose(faulty["elevator_rad"], expected, atol=1e-10)
    np.testing.assert_allclose(faulty["throttle_2"], sound["throttle_2"][0.0], atol=1e-10)


def test_gnss_jumps_and_ramps_add_up_with_the_velocity_of_the_ramp(flights):
    sound, faulty = (table[list(GNSS)].dropna() for table in flights[:2])
    positions = ((t.to_numpy()[:, :3] * [np.pi / 180, np.pi / 180, 1]).T for t in (faulty, sound))
    rate_n = during(sound, 15, 35) * [-1, 2, 0.5]
    ramp_n = rate_n * (sound.index.to_numpy()[:, None] - 15)
    times = np.linspace(0, 40, 40_001)
    gentle = np.interp(times, [20, 28], [0, 4])
    rate_n[:, 0] += np.interp(sound.index, times, gentle)
    ramp_n[:, 0] += np.interp(sound.index, times, cumulative_trapezoid(gentle, times, initial=0))
    expected = during(sound, 10, 20) * [100, -50, 20] + ramp_n
    np.testing.assert_allclose(position_error_n(*positions).T, expected, atol=0.01)
    np.testing.assert_allclose((faulty - sound)[list(GNSS_VELOCITY)], rate_n, atol=1e-8)


def test_only_the_kinds_and_counts_of_faults_decide_what_is_compiled():
    def signature(faults):
        leaves, tree = jax.tree.flatten(build_faults(load_scenario("thesis", {"faults": faults})))
        return tree, [(leaf.shape, leaf.dtype) for leaf in leaves]

    changed = [each | {"start_s": 9000 + n, "end_s": 9001 + n} for n, each in enumerate(FAULTS)]
    changed[3] |= {"fixed_in": "ned", "field_nt": [0, 0, 0]}
    changed[5] |= {"control": "throttle"}
    assert signature(changed) == signature(FAULTS)
    assert signature([])[1] == []


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([fault("pitot")], r"\[1\].kind: unknown kind 'pitot'.*pitot-inlet-blocked"),
        ([{"start_s": 1}], r"\[1\].kind: is missing"),
        ([fault("pitot-inlet-blocked", onset_s=5)], r"\[1\]: onset_s belongs to a gnss-ramp"),
        ([fault("gnss-jump")], r"\[1\]: a gnss-jump needs offset_m"),
        ([fault("gnss-jump", offset_m=50)], r"\[1\].offset_m: needs one number for each axis"),
        ([fault("gnss-jump", rate_m_s=[1, 0, 0])], r"\[1\]: rate_m_s belongs to a gnss-ramp"),
        ([fault("magnetic-disturbance", field_nt=[1, 0, 0])], r"\[1\]: .* needs fixed_in"),
        ([fault("frozen-control", control="elevater")], r"\[1\].control: .*mean 'elevator'"),
        ([fault("frozen-control", control="throttle_3")], r"\[1\].control: .*has 2 engine"),
        ([fault("pitot-inlet-blocked", 9, 5)], r"\[1\]: end_s must be after"),
        ([FAULTS[0], fault("pitot-inlet-blocked", 29)], r"\[2\]: it overlaps faults\[1\]"),
    ],
)
def test_nonsense_is_refused_with_its_place(faults, message):
    with pytest.raises(InputError, match=f"thesis.toml: faults{message}"):
        load_scenario("thesis", {"faults": faults})


def test_a_pitot_fault_needs_a_pitot():
    with pytest.raises(InputError, match=r"faults\[1\]: there is no pitot"):
        load_scenario("blocked-pitot", {"sensors": {"pitot": False}})


def test_a_flight_that_ends_before_every_fault_warns():
    with pytest.warns(InputWarning, match="No fault begins within the 600 s"):
        load_scenario("blocked-pitot").with_options(600, None, None)._warn_of_late_faults()


def test_faults_are_stored_and_scaled(tmp_path):
    scenario = load_scenario("thesis", {"faults": FAULTS})
    (tmp_path / "again.toml").write_text(scenario.as_toml()[0], encoding="utf-8")
    assert load_scenario(tmp_path / "again.toml").file == scenario.file
    expected = list(scenario.file.faults)
    expected[6] = expected[6].model_copy(update={"control": "throttle_1"})
    assert list(Scenario.with_aircraft(scenario, "navion").file.faults) == expected
