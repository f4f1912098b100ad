"""`navigate` on one simulated flight, changed in the ways that real logs differ."""

import dataclasses
import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import jaxnav
from jaxnav.aircraft import load_aircraft
from jaxnav.flights._columns import ACCELEROMETER, GNSS, GYRO, MAGNETOMETER
from jaxnav.simulation import load_scenario
from tests.compatibility.surface import STORED
from tests.support import rotation, shared_flight, write_csv

pytestmark = pytest.mark.filterwarnings("error::jaxnav.InputWarning")
GNSS = list(GNSS)


@pytest.fixture(scope="module")
def flight():
    """Five minutes in a steady wind, with a turn before the outage and one within it."""
    corners = [(48.0, 11.0), (48.0, 11.06), (48.08, 11.06), (48.08, 11.5)]
    points = [{"latitude_deg": a, "longitude_deg": b, "height_m": 1200} for a, b in corners]
    wind = {"steady_m_s": [6, -4, 0], "horizontal_sigma_m_s": 0, "vertical_sigma_m_s": 0}
    changes = {"route": {"waypoints": points}, "wind": wind, "gusts": {"per_hour": 0}}
    return jaxnav.simulate(load_scenario("thesis", changes), duration=300)


@pytest.fixture
def table(flight):
    return flight[0].copy()


@pytest.fixture
def navigate(tmp_path):
    def call(table, deny=120, name="log.csv", **options):
        write_csv(table, tmp_path / name)
        return jaxnav.navigate(tmp_path / name, deny=deny, imu="low", date="2026-07-01", **options)

    return call


def check_accuracy(run, worst=250):
    """Ignoring this wind would cost 1300 m."""
    assert run.summary["failure"] is None
    assert run.summary["model_ran"]
    assert run.summary["worst_error_m"] < worst


def test_the_track_follows_the_truth_and_the_files_are_written(table, flight, navigate, tmp_path):
    run = navigate(table.assign(time_s=table["time_s"] + 5000), name="<b>&.csv", out=tmp_path)
    check_accuracy(run)
    track, truth = pd.read_csv(tmp_path / "track.csv").iloc[-1], flight[1].iloc[-1]
    assert (track.time_s, track.log_time_s) == pytest.approx((300, 5300))
    assert (track.wind_n_m_s, track.wind_e_m_s) == pytest.approx((6, -4), abs=1)
    for name, tolerance in {"height_m": 10, "roll_deg": 1, "heading_deg": 1.5}.items():
        assert track[name] == pytest.approx(truth[name], abs=tolerance)
    north, east = (track[name] - truth[name] for name in ("latitude_deg", "longitude_deg"))
    error = 111.2e3 * np.hypot(north, east * np.cos(np.radians(48.1)))
    assert run.summary["final_error_m"] == pytest.approx(error, abs=6)
    assert json.loads((tmp_path / "summary.json").read_text()) == run.summary
    assert json.loads((STORED / "flight-summary.json").read_text()).keys() <= run.summary.keys()
    assert set(pd.read_csv(STORED / "track.csv")) <= set(track.index)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;&amp;.csv" in page
    assert "<b>" not in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]{5})', page))


@pytest.mark.parametrize("method", ["covariance-free", "ins"])
def test_gnss_inside_an_outage_changes_nothing(table, navigate, method):
    options = {"deny": ["0:3", "100:180", "240"], "methods": [method]}
    expected, time = navigate(table, **options).data, table["time_s"]
    inside = (time <= 3) | time.between(100, 180) | (time >= 240)
    table.loc[inside, GNSS] += np.random.default_rng(0).normal(size=(inside.sum(), 6))
    # The track is scored against those wild fixes, and the checks of the log see them.
    with pytest.warns(jaxnav.InputWarning):
        spoilt = navigate(table, **options)
    pd.testing.assert_frame_equal(spoilt.data, expected, check_exact=True)
    table.loc[inside, GNSS] = np.nan
    missing = navigate(table, deny=None, methods=[method])
    pd.testing.assert_frame_equal(missing.data, expected, check_exact=True)
    assert [round(span["end_s"]) for span in missing.summary["denied_spans"]] == [181, 300]


@pytest.mark.slow
def test_the_kalman_methods_run_on_a_log_and_use_nothing_of_an_outage(table, navigate):
    methods, time = ["airspeed-ins", "aided-vdm", "signal-fusion", "state-fusion"], table["time_s"]
    table.loc[time.between(60, 64) | time.between(200, 204), "aileron_rad"] = np.nan
    with pytest.warns(jaxnav.InputWarning, match="aileron_rad"):
        run = navigate(table, methods=methods)
    for name in methods:
        figures = run.summary["methods"][name]
        assert figures["failure"] is None
        assert figures["worst_error_m"] < 400, name
        assert figures["outages"][0]["share_within_radius_95"] > 0.9

    table.loc[time >= 120, GNSS] = np.nan
    # Only airspeed-ins may lean on the pitot in an outage.
    table.loc[time >= 120, "true_airspeed_m_s"] += 5
    with (
        pytest.warns(jaxnav.InputWarning, match="aileron_rad"),
        pytest.warns(jaxnav.InputWarning, match="From 120 s the pitot"),
    ):
        blind = navigate(table, deny=None, methods=methods)
    for name in methods:
        same = blind.tracks[name]["latitude_deg"].equals(run.tracks[name]["latitude_deg"])
        assert same == (name != "airspeed-ins"), name


@pytest.mark.parametrize(
    ("method", "aircraft", "has_model"),
    [("adaptive", None, False), ("adaptive", "twin", True), ("covariance-free", None, True)],
)
def test_adaptive_flies_no_model_unless_one_is_given(
    table, monkeypatch, method, aircraft, has_model
):
    def stop(navigator, offered, start, controls, *_):
        raise RuntimeError(f"has a model: {controls is not None}")

    monkeypatch.setattr("jaxnav.commands.recorded._trial.replay", stop)
    with pytest.raises(RuntimeError, match=f"has a model: {has_model}"):
        jaxnav.navigate(table[:3000], methods=[method], aircraft=aircraft, date="2026-07-01")


def test_the_past_does_not_depend_on_the_future(table, navigate):
    whole, cut = navigate(table).data, navigate(table[table["time_s"] <= 150]).data
    pd.testing.assert_frame_equal(cut, whole[: len(cut)], check_exact=True)


def test_a_wild_fix_is_gated(table, navigate):
    table.loc[table["time_s"] == 100, "gnss_latitude_deg"] += 0.01
    track = navigate(table).data
    assert np.abs(np.diff(track["latitude_deg"][950:1050], 2)).max() * 111e3 < 3


def test_ten_samples_a_second_and_gnss_without_height_or_velocity(table, navigate):
    check_accuracy(navigate(table[::10].drop(columns=GNSS[2:])))


@pytest.mark.slow
def test_a_compass_and_no_pitot(table, flight, navigate):
    compass = flight[1].set_index("time_s")["heading_deg"] - 4.1  # the declination there
    table = table.drop(columns=[*MAGNETOMETER, "true_airspeed_m_s"])
    check_accuracy(navigate(table.assign(magnetic_heading_deg=table["time_s"].map(compass))))


@pytest.mark.slow
def test_without_any_compass_the_heading_stays_in_bounds(table, flight, navigate):
    table["gyro_z_rad_s"] += 3e-4
    track = navigate(table.drop(columns=list(MAGNETOMETER)), deny=None, methods=["ins"]).data
    assert track["heading_deg"].iloc[-1] == pytest.approx(flight[1]["heading_deg"].iloc[-1], abs=2)


def test_sensor_biases_are_learnt_before_the_outage(table, tmp_path):
    table[list(GYRO)] += [0.01, -0.015, 0.008]
    table[list(ACCELEROMETER)] += [0.1, -0.1, 0.2]
    table["baro_altitude_m"] -= 150
    write_csv(table, tmp_path / "log.csv")
    run = jaxnav.navigate(tmp_path / "log.csv", deny=120, date="2026-07-01")
    check_accuracy(run, worst=500)
    assert run.data["height_m"].iloc[-1] == pytest.approx(1200, abs=25)


def test_a_shifted_elevator_and_throttle_are_calibrated(table, navigate):
    table["elevator_rad"] += np.radians(1.0)
    table[["throttle_1", "throttle_2"]] -= 0.05
    run = navigate(table)
    check_accuracy(run)
    assert run.summary["calibration"]["elevator_offset_deg"] == pytest.approx(-1.0, abs=0.15)
    assert run.summary["calibration"]["thrust_offset_g"] > 0


def test_the_pitot_of_an_outage_changes_nothing(table, navigate):
    expected = navigate(table).data
    table.loc[table["time_s"] >= 120, "true_airspeed_m_s"] += 3
    pd.testing.assert_frame_equal(navigate(table).data, expected, check_exact=True)


def test_hard_and_soft_iron_and_a_late_gnss_are_calibrated(table, navigate):
    soft = [[1.08, 0.03, 0.0], [0.03, 0.94, 0.02], [0.0, 0.02, 1.04]]
    table[list(MAGNETOMETER)] = table[list(MAGNETOMETER)].to_numpy() @ soft + [25e3, -30e3, 8e3]
    table[GNSS] = table[GNSS].shift(30)
    with pytest.warns(jaxnav.InputWarning, match="calibrated in flight"):
        run = navigate(table, deny=240)
    check_accuracy(run, worst=100)
    learnt = run.summary["calibration"]
    assert learnt["gnss_lag_s"] == pytest.approx(0.3, abs=0.06)
    assert (learnt["hard_iron_x_nT"], learnt["hard_iron_y_nT"]) == pytest.approx(
        (25e3, -30e3), abs=3e3
    )


def test_a_skewed_imu_and_a_distant_antenna_are_allowed_for(table, flight, navigate, tmp_path):
    expected = navigate(table).data
    mounting = Rotation.from_euler("ZYX", [90, 10, 180], degrees=True)
    for triad in map(list, (ACCELEROMETER, GYRO, MAGNETOMETER)):
        table[triad] = table[triad].to_numpy() @ mounting.as_matrix()
    table["gnss_height_m"] += 6
    (tmp_path / "map.toml").write_text(
        "format_version = 1\n[installation]\nantenna_m = [0, 0, -6]\n"
        "imu_yaw_deg = 90\nimu_pitch_deg = 10\nimu_roll_deg = 180\n"
    )
    run = navigate(table, map=tmp_path / "map.toml")
    check_accuracy(run)
    assert run.data["height_m"][1100] == pytest.approx(expected["height_m"][1100], abs=1)


def test_gaps_in_the_imu_and_the_controls_are_bridged(table, navigate):
    time = table["time_s"]
    table.loc[time.between(170, 230), table.columns.str.match("aileron|elevator|rudder")] = np.nan
    with pytest.warns(jaxnav.InputWarning, match="no sample"):
        check_accuracy(navigate(table[~time.between(56, 64)]), worst=400)


def test_fixes_with_few_decimals_are_not_rejected(table, navigate):
    table["gnss_latitude_deg"] = table["gnss_latitude_deg"].round(3)
    with pytest.warns(jaxnav.InputWarning, match="rounded to steps of 111 m"):
        summary = navigate(table).summary
    assert len(summary["denied_spans"]) == 1
    assert summary["outages"][0]["share_within_radius_95"] > 0.9


@pytest.mark.parametrize("spoil", ["stamps", "decimals"])
def test_uneven_stamps_and_four_decimals_cost_little(table, navigate, spoil):
    fixes = table.dropna(subset=GNSS[:1])[GNSS[:2]]
    late = np.arange(len(fixes))[:, None] % 2 * 0.125 * np.gradient(fixes, axis=0)
    table[GNSS[:2]] = fixes + late if spoil == "stamps" else fixes.round(4)
    check_accuracy(navigate(table.drop(columns=GNSS[3:])))


def test_added_imu_errors_are_seeded_and_the_track_is_exported(table, navigate, tmp_path):
    options = {"add_imu_errors": True, "export": ["kml", "geojson"], "out": tmp_path}
    first, again, other = (navigate(table, seed=seed, **options) for seed in (1, 1, 2))
    check_accuracy(other, worst=400)
    assert first.summary == again.summary
    assert first.summary["worst_error_m"] != other.summary["worst_error_m"]
    assert json.loads((tmp_path / "track.geojson").read_text())["type"] == "FeatureCollection"
    assert ElementTree.parse(tmp_path / "track.kml").getroot().tag.endswith("kml")


def test_the_model_starts_only_once_airborne(table, navigate):
    # Parked for 30 s, then a take-off run to the east at 2 m/s², climbing from 55 s.
    time = table["time_s"][table["time_s"] <= 65].to_numpy()
    run_time, climb_time = np.maximum(time - 30, 0), np.maximum(time - 55, 0)
    east = rotation([1, 0, 0, 1]).inv()
    table, fix = table[: len(time)].copy(), table["gnss_height_m"][: len(time)].notna().to_numpy()
    table[list(ACCELEROMETER)] = np.c_[2.0 * (time > 30), 0 * time, -9.808 - 0.4 * (time > 55)]
    table[list(GYRO)] = 0.0
    table[list(MAGNETOMETER)] = east.apply([21100, 1500, 44000])
    table["baro_altitude_m"], table["true_airspeed_m_s"] = 500 + 0.2 * climb_time**2, 2 * run_time
    motion = (48 + 0 * time, 11 + run_time**2 / 74631, table["baro_altitude_m"])
    table.loc[fix, GNSS] = np.c_[*motion, 0 * time, 2 * run_time, -0.4 * climb_time][fix]
    track = navigate(table, deny=None).data
    assert track["time_s"][track["model_running"].idxmax()] == pytest.approx(60, abs=1)
    assert not track["failure"].any()


def test_held_and_zero_fixes_count_as_no_fix(table, navigate):
    gap, lost = table["time_s"].between(100.5, 160), table["time_s"].between(200, 230)
    absent = table.copy()
    absent.loc[gap | lost, GNSS] = np.nan
    table[GNSS] = absent[GNSS].ffill()
    table.loc[lost, GNSS] = 0.0
    pd.testing.assert_frame_equal(navigate(table, None).data, navigate(absent, None).data)


def test_a_blocked_pitot_is_not_taken_for_wind(table, navigate):
    table.loc[table["time_s"] > 100, "true_airspeed_m_s"] *= 0.2
    with pytest.warns(jaxnav.InputWarning, match="From 100 s the pitot"):
        check_accuracy(navigate(table))


@pytest.mark.parametrize(
    ("column", "change", "message"),
    [
        ("mag_z_nT", lambda x, _: -x, "magnetometer differs"),
        ("mag_y_nT", lambda x, _: x + 12000, "magnetometer differs"),
        ("baro_altitude_m", lambda x, _: x / 0.3048, "in metres"),
        ("elevator_rad", lambda x, _: -x, "the other way"),
        ("aileron_rad", lambda x, _: -x, "the other way"),
        ("aileron_rad", lambda x, time: x.where(time < 200), "'aileron_rad' has no sample"),
        ("gnss_latitude_deg", lambda x, time: x + 0.01 * (time > 50), "restarted 1 time"),
        ("gnss_latitude_deg", lambda x, time: x.where(time % 8 == 1), "every 8.0 s"),
    ],
)
def test_a_doubtful_channel_is_named(table, navigate, column, change, message):
    table[column] = change(table[column], table["time_s"])
    with pytest.warns(jaxnav.InputWarning):
        summary = navigate(table).summary
    assert any(message in warning for warning in summary["warnings"])


@pytest.mark.slow
def test_the_wrong_aircraft_gets_no_credit(tmp_path):
    log = shared_flight("thor_75.csv.gz")
    with pytest.warns(jaxnav.InputWarning):
        run = jaxnav.navigate(log, deny=120, date="2012-10-10", out=tmp_path)
    assert any("never started" in warning for warning in run.summary["warnings"])
    assert "the INS alone" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_model_that_diverges_is_reported(table, navigate, tmp_path):
    too_stiff = dataclasses.replace(load_aircraft("twin"), chord=np.array(100.0))
    summary = navigate(table, aircraft=too_stiff, out=tmp_path).summary
    assert summary["failure"]["time_s"] < 2
    assert (summary["worst_error_m"], summary["velocity_rms_m_s"]) == (None, None)
    assert "Navigation failed" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="elevator_rad"), {}, "missing or empty: elevator_rad"),
        (lambda t: t.drop(columns="throttle_2"), {}, "missing or empty: throttle_2"),
        (lambda t: t.assign(gyro_y_rad_s=np.nan), {}, "missing or empty: gyro_y_rad_s"),
        (lambda t: t.drop(columns="mag_z_nT"), {}, "mag_z_nT.*compass"),
        (lambda t: t.assign(accel_z_m_s2=9.8), {}, "'accel_z_m_s2'.*pointing down"),
        (lambda t: t.assign(gnss_latitude_deg=85.0), {}, "beyond 84° latitude"),
        (lambda t: t.assign(time_s=1000 * t["time_s"]), {}, "is in seconds"),
        (lambda t: t, {"deny": 0}, "cannot start.*Start the outage later"),
        (lambda t: t, {"deny": 99}, "lasts only"),
        (lambda t: t, {"aircraft": "navion"}, "2 throttles"),
    ],
)
def test_a_log_that_cannot_be_used_says_why(table, navigate, change, options, message):
    with pytest.raises(jaxnav.InputError, match=f"log.csv.*{message}"):
        navigate(change(table[:500]), **{"deny": 2} | options)


@pytest.mark.slow
def test_trim_calibration_mends_the_published_model_of_thor():
    log, options = shared_flight("thor_75.csv.gz"), {"deny": 120, "date": "2012-10-10"}
    # The published model, which nothing here fits to this flight, trims faster than Thor flew.
    settings = {"trim_calibration": False}
    with pytest.warns(jaxnav.InputWarning, match="flies at"):
        raw = jaxnav.navigate(log, aircraft="ultra-stick-25e", settings=settings, **options)
    check_accuracy(raw, worst=1000)
    assert raw.summary["velocity_rms_m_s"] < 8
    calibrated = jaxnav.navigate(log, aircraft="ultra-stick-25e", **options).summary
    assert calibrated["velocity_rms_m_s"] < 0.7 * raw.summary["velocity_rms_m_s"]
