"""A faulty sensor gives the clean result, or is named and leaves a radius that still holds."""

import re
import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxnav
from jaxnav.flights._columns import ACCELEROMETER, GNSS, GYRO, IMU, MAGNETOMETER
from jaxnav.simulation import load_scenario
from tests.support import ROOT, write_csv

GNSS, PITOT, OUTAGE = list(GNSS), "true_airspeed_m_s", 150
METHODS = ["covariance-free", "dead-reckoning"]
BLAMES_THE_MODEL = "--aircraft|the other way|control's sign"


@pytest.fixture(scope="module")
def flight():
    """Five minutes in the thesis' wind, with a turn at about 60 s and another at about 190 s."""
    corners = [(48.0, 11.0), (48.0, 11.07), (48.085, 11.07), (48.085, 11.5)]
    points = [{"latitude_deg": a, "longitude_deg": b, "height_m": 1200} for a, b in corners]
    return jaxnav.simulate(load_scenario("thesis", {"route": {"waypoints": points}}), duration=300)[
        0
    ]


@pytest.fixture(scope="module")
def navigate(tmp_path_factory):
    def call(table, methods=METHODS, **options):
        write_csv(table, log := tmp_path_factory.mktemp("faults") / "log.csv")
        with warnings.catch_warnings(action="ignore", category=jaxnav.InputWarning):
            return jaxnav.navigate(
                log, methods=methods, deny=OUTAGE, imu="low", date="2026-07-01", **options
            )

    return call


@pytest.fixture(scope="module")
def clean(flight, navigate):
    return navigate(flight)


def during(table, random, seconds, earliest=20):
    start = random.uniform(earliest, 270)
    return table["time_s"].between(start, start + random.uniform(*seconds))


def turn(table, random, triads):
    angles = random.uniform(15, 180) * random.choice([-1, 1]), 0, random.choice([0, 0, 30, 180])
    mounting = Rotation.from_euler("ZYX", angles, degrees=True).as_matrix()
    for triad in map(list, triads):
        table[triad] = table[triad].to_numpy() @ mounting


def turn_both(table, random):
    turn(table, random, [ACCELEROMETER, GYRO, MAGNETOMETER])
    return "The IMU and the magnetometer are mounted"


def turn_the_magnetometer(table, random):
    turn(table, random, [MAGNETOMETER])
    return "The magnetometer is mounted"


def block_the_pitot(table, random):
    rows = during(table, random, (15, 300)) & table[PITOT].notna()
    table.loc[rows, PITOT] = random.normal(random.uniform(0, 30), 1, rows.sum())
    return "the pitot"


def shift_the_barometer(table, random):
    size = random.uniform(60, 2000) * random.choice([-1, 1])
    table.loc[during(table, random, (5, 60)), "baro_altitude_m"] += size
    return "the barometer"


def spoil_the_velocity(table, random):
    table.loc[table["time_s"] > random.choice([0, 100]), GNSS[3:]] *= random.choice([0, 0.5])
    return "the GNSS velocity"


def silence_the_imu(table, random):
    start = random.uniform(175, 205)
    table.loc[table["time_s"].between(start, start + random.uniform(2, 30)), list(IMU)] = np.nan
    return "'accel_x_m_s2' has no sample"


FAULTS = [
    *(turn_both, turn_the_magnetometer, block_the_pitot),
    *(shift_the_barometer, spoil_the_velocity, silence_the_imu),
]


def check(run, clean, sensor):
    notes = "\n".join(run.summary["warnings"])
    assert sensor in notes
    assert not re.search(BLAMES_THE_MODEL, notes)
    for name, figures in run.summary["methods"].items():
        assert figures["failure"] is None, name
        assert (figures["outages"][0]["share_within_radius_95"] or 1) > 0.9, name
    heights = np.interp(clean.data["time_s"], run.data["time_s"], run.data["height_m"])
    assert np.abs(heights - clean.data["height_m"]).max() < 60


def test_the_clean_flight_gets_no_warning(clean):
    assert clean.summary["warnings"] == []


@pytest.mark.parametrize("seed", [0, *(pytest.param(x, marks=pytest.mark.slow) for x in (1, 2, 3))])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_drawn_fault_is_named_and_the_radius_holds(flight, navigate, clean, fault, seed):
    table = flight.copy()
    sensor = fault(table, np.random.default_rng([seed, FAULTS.index(fault)]))
    run = navigate(table)
    check(run, clean, sensor)
    if fault is not silence_the_imu:
        for name, figures in run.summary["methods"].items():
            assert figures["worst_error_m"] < clean.summary["methods"][name]["worst_error_m"] + 400


@pytest.mark.slow
@pytest.mark.parametrize("fault", [block_the_pitot, spoil_the_velocity, silence_the_imu])
def test_the_radius_of_a_joint_filter_holds_too(flight, navigate, clean, fault):
    table = flight.copy()
    sensor = fault(table, np.random.default_rng(0))
    check(navigate(table, ["airspeed-ins"]), clean, sensor)


def test_a_pitot_that_never_works_is_named(flight, navigate, clean):
    check(
        navigate(flight[flight["time_s"] >= 1].assign(**{PITOT: 0 * flight[PITOT] + 1})),
        clean,
        "the pitot",
    )


def test_a_gap_in_the_imu_widens_the_radius(flight, navigate, clean):
    table = flight.copy()
    table.loc[table["time_s"].between(185, 205), list(IMU)] = np.nan
    wide, usual = (run.data.set_index("time_s")["radius_95_m"] for run in (navigate(table), clean))
    assert wide[:185].equals(usual[:185])
    assert wide.iloc[-1] > 2 * usual.iloc[-1]


def test_fixes_outside_the_radius_are_warned_of(flight, navigate):
    table = flight.copy()
    table[GNSS[0]] += 3e-4 * (table["time_s"] - OUTAGE).clip(0)
    assert any("lie outside the reported 95 %" in x for x in navigate(table).summary["warnings"])


def test_a_calibration_stops_at_its_bound_and_says_so(flight, navigate):
    summary = navigate(flight.assign(**{PITOT: 1.3 * flight[PITOT]}), ["dead-reckoning"]).summary
    assert summary["calibration"]["pitot_scale"] <= 1.15
    assert any("'pitot_scale' reached 1.15" in note for note in summary["warnings"])


def test_both_baselines_are_in_the_summary_and_the_report(flight, navigate, clean, tmp_path):
    baselines = navigate(flight, METHODS[:1], out=tmp_path).summary["baselines"]
    reckoned = clean.summary["methods"]["dead-reckoning"]["worst_error_m"]
    assert baselines["dead-reckoning"]["worst_error_m"] == reckoned
    fixes = flight[flight["time_s"] >= OUTAGE - 1].dropna(subset=GNSS[:1])[GNSS[:2]].to_numpy()
    north, east = ((fixes - fixes[0]) * [111_200, 74_550]).T
    assert baselines["last-fix"]["worst_error_m"] == pytest.approx(
        np.hypot(north, east).max(), 3e-3
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "last-fix (baseline)" in page
    assert "dead-reckoning (baseline)" in page
    assert list(navigate(flight.drop(columns=PITOT), ["last-fix"]).summary["baselines"]) == [
        "last-fix"
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "sensor"),
    [
        ("yaw45", "imu_yaw_deg = 45"),
        ("pitot_blocked_noisy", "the pitot"),
        ("baro_glitch", "the barometer"),
        ("gnss_vel0", "the GNSS velocity"),
        ("no_imu_turn", "has no sample"),
    ],
)
def test_the_faults_of_another_simulated_flight(name, sensor):
    folder = ROOT.parent / "shared" / "cases" / "sensors"
    if not folder.exists():
        pytest.skip("these flights are not distributed with jaxnav")
    options = {"imu": "low", "deny": 230 if "turn" in name else 280, "date": "2026-07-01"}
    clean = jaxnav.navigate(folder / "clean.csv.gz", **options)
    assert clean.summary["warnings"] == []
    with pytest.warns(jaxnav.InputWarning):
        check(jaxnav.navigate(folder / f"{name}.csv.gz", **options), clean, sensor)
