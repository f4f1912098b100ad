import json
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.io
import typer
from typer.testing import CliRunner

import jaxnav
from jaxnav.cli._inspect import inspect
from jaxnav.flights._columns import ACCELEROMETER, GNSS, GYRO, MAGNETOMETER
from jaxnav.flights._log import read_log
from tests.flights.sortie import LIFT_OFF, sortie
from tests.support import ROOT, shared_flight

TABLE = sortie(rate=10).query("100 <= time_s <= 300").reset_index(drop=True)
DEGREE, FOOT, KNOT = np.pi / 180, 0.3048, 1852 / 3600


def command(*arguments):
    app = typer.Typer()
    app.command()(inspect)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def saved(table, folder):
    table.to_csv(folder / "log.csv", index=False)
    return folder / "log.csv"


def test_the_summary_counts_from_the_start_of_the_log(tmp_path):
    table = TABLE.drop(columns="true_airspeed_m_s")
    table[list(GNSS)] = (
        table[list(GNSS)].mask(table["time_s"].between(200.5, 219.5), axis=0).ffill()
    )
    table.loc[table["time_s"].between(250.05, 259.95), "elevator_rad"] = np.nan
    result = command(saved(table, tmp_path), "--json")
    summary = json.loads(result.stdout)
    assert (result.exit_code, summary["start_s"], summary["duration_s"]) == (0, 100, 200)
    assert summary["airborne_spans"] == [
        {"start_s": pytest.approx(LIFT_OFF - 100, abs=3), "end_s": 200}
    ]
    assert [tuple(span.values()) for span in summary["control_spans"]] == [(0, 150), (160, 200)]
    latitude = next(each for each in summary["channels"] if each["name"] == GNSS[0])
    assert (latitude["rate_hz"], latitude["logged_rate_hz"]) == pytest.approx((1, 10))
    assert latitude["gaps"] == [{"start_s": 100, "end_s": 120}]
    assert summary["methods"]["dead-reckoning"]["missing"] == ["true_airspeed_m_s"]
    assert summary["methods"]["covariance-free"]["can_run"]
    assert summary["fit"]["can_run"]


def test_dead_reckoning_is_ruled_out_by_a_fault_in_the_imu_that_it_would_use(tmp_path):
    log = saved(TABLE.assign(accel_z_m_s2=-TABLE["accel_z_m_s2"]), tmp_path)
    verdict = jaxnav.inspect(log).summary["methods"]["dead-reckoning"]
    assert (verdict["can_run"], verdict["faulty"]) == (False, ["imu"])
    with pytest.raises(jaxnav.InputError, match="sign is wrong"):
        jaxnav.navigate(log, methods=["dead-reckoning"])


def test_a_log_that_others_refuse_is_still_described(tmp_path):
    table = TABLE.assign(throttle=100 * TABLE["throttle"], accel_z_m_s2=-TABLE["accel_z_m_s2"])
    result = command(saved(table, tmp_path))
    assert result.exit_code == 2
    for words in ("Airborne: 5", "suggests percent", "sign is wrong", "log.csv, line"):
        assert words in result.stdout
    assert "no method can run" in result.stderr


SPELLINGS = {
    "time_s": [("Timestamp", 1e-3), ("log.t", 1), ("Elapsed Time [min]", 60)],
    "baro_altitude_m": [("BaroAlt", FOOT), ("air.hp", 1), ("Pressure Altitude (ft)", FOOT)],
    "true_airspeed_m_s": [("TAS", KNOT), ("air.vtas", 1), ("True Airspeed [km/h]", 1 / 3.6)],
    "aileron_rad": [("AilPos", DEGREE), ("fcs.da", 1), ("aileron_deg", DEGREE)],
    "elevator_rad": [("ElevPos", DEGREE), ("fcs.de", 1), ("elevator_deg", DEGREE)],
    "throttle": [("ThrottleLever", 0.01), ("fcs.thr", 1), ("Throttle (%)", 0.01)],
    GNSS[0]: [("GPSLat", 1e-7), ("rx.latitude", 1), ("Latitude (rad)", 1 / DEGREE)],
    GNSS[1]: [("GPSLng", 1e-7), ("rx.longitude", 1), ("Longitude (rad)", 1 / DEGREE)],
    GNSS[2]: [("GPSAlt", 1e-3), ("rx.gnss_height", 1), ("GPS Altitude (ft)", FOOT)],
}
for i, (axis, turn, way) in enumerate(
    zip("XYZ", ["Roll", "Pitch", "Yaw"], ["North", "East", "Down"], strict=True)
):
    SPELLINGS |= {
        ACCELEROMETER[i]: [(f"Acc{axis}", 9.80665), (f"imu.f{axis}", 1), (f"accel[{i}]", FOOT)],
        GYRO[i]: [(f"{axis}gyro", DEGREE), (f"imu.{'pqr'[i]}", 1), (f"{turn} Rate °/s", DEGREE)],
        MAGNETOMETER[i]: [(f"Mag{axis}", 1e3), (f"imu.b{axis}", 1e5), (f"mag_{axis}_nT", 1)],
        GNSS[3 + i]: [(f"Vel{way[0]}", 0.01), (f"rx.v{way[0]}", 1), (f"{way} Velocity", KNOT)],
    }


@pytest.mark.parametrize("style", range(3))
def test_a_drafted_map_restores_the_table(tmp_path, style):
    table = TABLE[list(SPELLINGS)].copy()
    table[GYRO[0]] += 0.15 * np.sin(3 * table["time_s"])
    foreign = {each[style][0]: table[name] / each[style][1] for name, each in SPELLINGS.items()}
    foreign |= dict.fromkeys(("GyroBiasX", "elevator_trim", "engine_r"), table[GYRO[1]])
    log = saved(pd.DataFrame(foreign), tmp_path)
    if style == 1:
        structs = {}
        for name, values in foreign.items():
            struct, _, field = name.rpartition(".")
            structs.setdefault(struct or "other", {})[field] = values.to_numpy()
        scipy.io.savemat(log := tmp_path / "log.mat", structs)
    assert jaxnav.inspect(log, draft_map=tmp_path / "map.toml").summary["needs_map"]
    restored = read_log(log, tmp_path / "map.toml").table
    pd.testing.assert_frame_equal(restored, table, check_like=True, rtol=1e-9)


def test_what_is_unsure_stays_a_comment(tmp_path):
    names = {"time_s": "time", "baro_altitude_m": "baro_alt", "aileron_rad": "left_aileron"}
    table = TABLE[list(names)].rename(columns=names).assign(right_aileron=-TABLE["aileron_rad"])
    table[["ax", "ay", "az"]] = -TABLE[list(ACCELEROMETER)]
    jaxnav.inspect(saved(table, tmp_path), draft_map=tmp_path / "map.toml")
    text = (tmp_path / "map.toml").read_text(encoding="utf-8")
    assert tomllib.loads(text)["columns"] == {}
    assert all(words in text for words in ("as likely", "unit is not known", "z points up"))


def test_names_stay_text_and_no_file_is_overwritten(tmp_path):
    name = 'rudder [red]"\\\x1b]0;x\x07\u202e'
    table = pd.DataFrame({"time": TABLE["time_s"], name: TABLE["rudder_rad"]})
    log, draft = saved(table, tmp_path), tmp_path / "map.toml"
    listed = command(log)
    assert (listed.exit_code, "--draft-map" in listed.stderr) == (2, True)
    assert command(log, "--draft-map", draft).exit_code == 0
    text = draft.read_text(encoding="utf-8")
    assert tomllib.loads(text)["columns"]["rudder_rad"]["name"] == name
    for shown in (listed.output, command(log, "--map", draft).output, text):
        assert "[red]" in shown
        assert shown.replace("\n", "").isprintable()
    for taken in (draft, log):
        before = taken.read_bytes()
        assert "already exists" in command(log, "--draft-map", taken).stderr
        assert taken.read_bytes() == before
    assert sorted(tmp_path.iterdir()) == [log, draft]


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_table_gives_a_summary(tmp_path, seed):
    random = np.random.default_rng(seed)
    table = TABLE[:: random.choice([2, 7, 500, 5000])].copy()
    for name in random.choice(table.columns[1:], 8):
        kept = random.random(len(table)) < random.choice([0, 0.002, 0.5, 1])
        table[name] = (table[name] * random.choice([0, -1, 1, 1e3, 1e300])).where(kept)
    result = command(saved(table, tmp_path), "--json")
    assert json.loads(result.stdout)["duration_s"] >= 0


@pytest.mark.parametrize(
    ("name", "map", "minutes"),
    [
        ("../garmin/sr22.csv", None, 67),
        ("../px4/plane_short_hop.ulg", None, 5 / 60),
        ("../thor/thor_flight79_2012_10_30.mat", ROOT / "examples/maps/thor.toml", 7),
    ],
)
def test_real_flights_have_no_fault(name, map, minutes):
    summary = jaxnav.inspect(shared_flight(name), map=map).summary
    [span] = summary["airborne_spans"]
    assert span["end_s"] - span["start_s"] == pytest.approx(60 * minutes, rel=0.02, abs=1)
    assert summary["methods"]["dead-reckoning"]["can_run"]
    assert not any(finding["fatal"] for finding in summary["findings"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.assign(gnss_latitude_deg=t["gnss_latitude_deg"] + 37), "beyond 84° latitude"),
        (
            lambda t: t.mask(
                np.outer(t["time_s"] > 250, t.columns.isin(GNSS))
                | np.outer(t["time_s"] < 260, t.columns.isin(MAGNETOMETER))
            ),
            "begins only at 160 s, after the last fix",
        ),
    ],
)
def test_it_finds_what_navigate_would_refuse(change, cause, tmp_path):
    log = saved(change(TABLE), tmp_path)
    with warnings.catch_warnings(action="ignore"), pytest.raises(jaxnav.InputError, match=cause):
        jaxnav.navigate(log, methods=["ins"], date="2026-07-01")
    summary = jaxnav.inspect(log).summary
    assert not any(verdict["can_run"] for verdict in summary["methods"].values())
    assert cause in summary["findings"][0]["message"]
