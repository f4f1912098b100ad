"""Vanes and attitudes in the flight table, and the checks of a log without GNSS."""

import warnings

import numpy as np
import pytest

import jaxnav
from jaxnav import InputError, InputWarning
from jaxnav.flights import FIT_NEEDS, read_flight, read_log, require_usable
from jaxnav.flights._columns import ANGLES, ATTITUDE, GYRO, VANES
from tests.sysid.kinematic_flight import kinematic_flight


def flight(**options):
    return kinematic_flight(rate=20, **options)


def test_a_sound_record_without_gnss_can_be_fitted_but_not_navigated():
    table = flight().assign(heading_rad=lambda table: table["heading_rad"] % (2 * np.pi))
    summary = jaxnav.inspect(table).summary
    assert (summary["findings"], summary["fit"]["can_run"]) == ([], True)
    assert not any(each["can_run"] for each in summary["methods"].values())
    with pytest.raises(InputError, match="gnss_latitude_deg"):
        jaxnav.navigate(table)


FAULTS = {
    "degrees": lambda angle: np.degrees(angle),
    "against": lambda angle: -angle,
    "frozen": lambda angle: angle.where(angle.index < 700, angle[700]),
    "stuck": lambda angle: 0.02 + np.random.default_rng(0).normal(0, 1e-3, len(angle)),
    "twice": lambda angle: np.radians(angle),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("column", ANGLES)
def test_a_faulty_angle_is_named_and_left_out_of_a_fit(column, fault):
    table = flight()
    table[column] = FAULTS[fault](table[column])
    with pytest.warns(InputWarning, match=f"'{column}'.*{fault}.*left out") as caught:
        log = require_usable(read_log(table), FIT_NEEDS, "a fit")
    assert len(caught) == 1
    assert set(table) - set(log.table) == ({column} if column in VANES else set(ATTITUDE))


def test_small_angles_in_degrees_are_found_too():
    table = flight().assign(sideslip_rad=lambda table: 0.3 * np.degrees(table["sideslip_rad"]))
    (finding,) = jaxnav.inspect(table).summary["findings"]
    assert "too much for the side force, which suggests degrees" in finding["message"]


def test_navigation_passes_over_them():
    table = flight(without=())
    table[list(ANGLES)] = np.degrees(table[list(ANGLES)])
    with warnings.catch_warnings(action="error"):
        require_usable(read_log(table), {"imu", "controls"}, "navigation")


@pytest.mark.parametrize(
    ("columns", "scale", "message"),
    [
        (["true_airspeed_m_s"], 1.944, "knots"),
        (["true_airspeed_m_s"], 3.6, "km/h"),
        ([GYRO[2]], -1, "turns against its bank"),
        (list(GYRO), 57.3, "gyro_x_rad_s.*rad/s"),
    ],
)
def test_wrong_units_and_signs_are_found_without_gnss(columns, scale, message):
    table = flight()
    table[columns] *= scale
    with pytest.raises(InputError, match=message):
        require_usable(read_log(table), FIT_NEEDS, "a fit")


def test_a_map_for_them_is_drafted_and_read(tmp_path):
    table, log, path = flight(), tmp_path / "log.csv", tmp_path / "map.toml"
    names = dict(zip(ANGLES, ["AoA", "beta", "Bank", "theta", "true heading"], strict=True))
    written = table.assign(**np.degrees(table[list(ANGLES)])).rename(columns=names)
    written.rename(columns={"time_s": "t", "beta": "beta (deg)"}).to_csv(log, index=False)
    jaxnav.inspect(log, draft_map=path)
    np.testing.assert_allclose(read_flight(log, path)[list(ANGLES)], table[list(ANGLES)], atol=1e-9)
