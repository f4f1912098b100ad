"""Mountings are found from flights of plain kinematics, and the given map lines cure them."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from jaxnav.flights._columns import ACCELEROMETER, GNSS, GYRO, MAGNETOMETER
from jaxnav.flights._log import Log, read_log
from jaxnav.flights.checks._log import check_log
from jaxnav.flights.readers._recording import Facts
from tests.flights.sortie import JET, LIGHT, MODEL, sortie
from tests.support import shared_flight

ACCELEROMETER, GYRO, MAGNETOMETER = map(list, (ACCELEROMETER, GYRO, MAGNETOMETER))


def flight(kind=LIGHT):
    return sortie(kind, wind=0.2 * kind.cruise, rate=10).query("200 < time_s < 480")


def mounted(table, imu, magnetometer):
    """What sensors read whose attitudes in the body are these yaw, pitch and roll angles."""
    table = table.copy()
    for triad, angles in ((ACCELEROMETER, imu), (GYRO, imu), (MAGNETOMETER, magnetometer)):
        mounting = Rotation.from_euler("ZYX", angles, degrees=True)
        table[triad] = mounting.inv().apply(table[triad].to_numpy(copy=True))
    return table


def check(table):
    return check_log(Log(Path("log.csv"), Facts("test"), table, {}))


def through_a_map(table, folder, section, lines):
    table.to_csv(folder / "log.csv", index=False)
    (folder / "map.toml").write_text("\n".join(["format_version = 1", section, *lines]))
    return check_log(read_log(folder / "log.csv", folder / "map.toml"))


def cure(checked):
    return re.findall(r"\w+_deg = -?[\d.]+", " ".join(each.message for each in checked.findings))


def degrees_apart(table, other, triad):
    a, b = (each[triad].dropna().to_numpy(copy=True) for each in (table, other))
    return np.degrees(Rotation.align_vectors(a, b)[0].magnitude())


@pytest.mark.parametrize(
    ("imu", "magnetometer", "lines"),
    [
        ((45, 0, 0), (45, 0, 0), ["imu_yaw_deg = 45"]),
        ((0, 0, 180), (0, 0, 180), ["imu_roll_deg = 180"]),
        ((0, 90, 0), (0, 90, 0), ["imu_pitch_deg = 90"]),
        ((0, 0, 0), (-90, 0, 0), ["magnetometer_yaw_deg = -90"]),
        ((180, 0, 0), (0, 0, 0), ["imu_yaw_deg = 180", "magnetometer_yaw_deg = 0"]),
        ((90, 0, 0), (0, 0, 180), ["imu_yaw_deg = 90", "magnetometer_roll_deg = 180"]),
    ],
)
def test_a_usual_mounting_is_named_exactly_and_its_lines_cure_it(
    imu, magnetometer, lines, tmp_path
):
    right = flight()
    checked = check(table := mounted(right, imu, magnetometer))
    assert cure(checked) == lines
    assert not any(each.fatal for each in checked.findings)
    np.testing.assert_allclose(checked.log.table, right, atol=1e-6)
    assert through_a_map(table, tmp_path, "[installation]", lines).findings == []


@pytest.mark.parametrize(("seed", "kind"), list(enumerate([MODEL, LIGHT, JET] * 2)))
def test_any_mounting_is_found_despite_hard_iron_and_gyro_biases(seed, kind):
    right = flight(kind).drop(columns=["true_airspeed_m_s"] * (seed > 3))
    angles = Rotation.random(2, rng=seed).as_euler("ZYX", degrees=True)
    right[GYRO] += 0.01
    right[MAGNETOMETER] += [9000, -14000, 5000]
    found = check(mounted(right, *angles)).log.table
    # What is left of the IMU's pitch cannot be told from an angle of attack.
    assert degrees_apart(found, right, GYRO) < 10
    assert degrees_apart(found, right, MAGNETOMETER) < 12


def test_the_lines_replace_those_of_a_wrong_map(tmp_path):
    table = mounted(flight(), (90, 0, 0), (90, 0, 0))
    checked = through_a_map(table, tmp_path, "[installation]", ["imu_roll_deg = 180"])
    assert cure(checked) == ["imu_yaw_deg = 90", "imu_roll_deg = 0"]


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2)])
def test_a_mirrored_magnetometer_is_not_taken_for_a_turned_one(order, tmp_path):
    table, signs = flight(), [1, -1, 1] if order == (0, 1, 2) else 1
    table[MAGNETOMETER] = table[MAGNETOMETER].to_numpy()[:, order] * signs
    checked = check(table)
    (finding,) = checked.findings
    assert checked.misaligned
    lines = re.findall(r"mag_._nT = \{ (?:scale = -1|sum = \{.*?\}) \}", finding.message)
    assert through_a_map(table, tmp_path, "[columns]", lines).findings == []


def test_a_straight_flight_can_only_raise_a_doubt():
    right = sortie(LIGHT._replace(turn_rate=0), rate=10).query("200 < time_s < 480")
    checked = check(mounted(right, (45, 0, 0), (45, 0, 0)))
    (finding,) = checked.findings
    assert checked.misaligned
    assert re.search("4.° off the course.*imu_yaw_deg", finding.message)


def test_a_compass_that_is_off_is_named_with_its_offset():
    table = flight().drop(columns=[*ACCELEROMETER, *GYRO, *MAGNETOMETER])
    heading = np.degrees(np.arctan2(table[GNSS[4]], table[GNSS[3]] - 10)) - 4.0
    assert check(table.assign(magnetic_heading_deg=heading % 360)).findings == []
    (finding,) = check(table.assign(magnetic_heading_deg=(heading + 20) % 360)).findings
    assert float(re.search(r"offset = (-\d+)", finding.message)[1]) == pytest.approx(-20, abs=1)


@pytest.mark.parametrize("name", ["thor_75", "c172_flight_test", "citation_2018"])
def test_it_works_on_flights_that_jaxnav_did_not_simulate(name):
    right = read_log(shared_flight(f"{name}.csv.gz")).table
    assert check(right).findings == []
    checked = check(mounted(right, (-90, 0, 180), (0, 0, 0)))
    assert cure(checked) == ["imu_yaw_deg = -90", "imu_roll_deg = 180", "magnetometer_yaw_deg = 0"]
