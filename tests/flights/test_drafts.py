"""A drafted map uses what a file states, and checks each guess against the values."""

import tomllib

import numpy as np
import pandas as pd
import pytest
import scipy.io

from jaxnav.flights import read_flight
from jaxnav.flights._columns import ACCELEROMETER, GNSS, GNSS_POSITION, GYRO, MAGNETOMETER
from jaxnav.flights._log import read_recording
from jaxnav.flights.maps._draft import write_draft
from jaxnav.flights.maps._guesses import guess_channels
from jaxnav.flights.readers._recording import Facts, Recording, Signal
from tests.flights.sortie import JET, LIGHT, MODEL, sortie
from tests.support import shared_flight

pytestmark = pytest.mark.filterwarnings("error")
FOOT, KNOT, G = 0.3048, 1852 / 3600, 9.80665


def flown(kind=LIGHT, rate=4, **options):
    """With a compass, a thermometer and a throttle that moves."""
    table = sortie(kind, rate=rate, **options)
    time = table["time_s"]
    velocity = table[list(GNSS[3:5])].interpolate()
    course = np.degrees(np.arctan2(velocity[GNSS[4]], velocity[GNSS[3]]))
    return table.assign(
        magnetic_heading_deg=(course - 3) % 360,
        air_temperature_k=293 - 0.0065 * table["baro_altitude_m"],
        throttle=0.6 + 0.3 * np.sin(time / 40),
    )


TABLE = flown()
TIME = TABLE["time_s"].to_numpy()
NOISE = np.random.default_rng(1).normal(size=len(TABLE))


def guessed(table, units=None):
    rows = np.arange(len(table), dtype=float)
    signals = {name: Signal(rows, table[name].to_numpy(float), name) for name in table}
    return guess_channels(Recording(Facts("CSV"), {}, signals, timed=False, units=units or {}))


def doubted(table):
    return {column: " ".join(g.objections) for column, g in guessed(table).items() if g.objections}


def drafted(log):
    write_draft(read_recording(log), log, path := log.with_name("map.toml"))
    text = path.read_text(encoding="utf-8")
    return path, text, tomllib.loads(text)


@pytest.mark.parametrize("seed", range(6))
def test_a_sound_flight_has_no_doubt_anywhere_on_earth(seed):
    kind = (MODEL, LIGHT, JET)[seed % 3]
    table = flown(kind, wind=kind.cruise / 5 * (seed % 2), seed=seed)
    # Some flights cross Greenwich, where a longitude is near zero.
    table[GNSS[1]] += [-11, -120, 140][seed // 2]
    assert doubted(table) == {}


@pytest.mark.parametrize(
    "name", ["thor_75", "citation_2018", "citation_2019", "c172_flight_test", "c172_cruise"]
)
def test_real_flights_have_no_doubt(name):
    guesses = guess_channels(read_recording(shared_flight(f"{name}.csv.gz")))
    assert len(guesses) > 10
    assert {column: guess.objections for column, guess in guesses.items() if guess.objections} == {}


IMPOSTORS = [
    ("accel_x_m_s2", 9 + NOISE, "too far from zero"),
    ("accel_z_m_s2", -500 + NOISE, "cannot"),
    ("gyro_x_rad_s", 0.01 * NOISE, "does not follow the turns"),
    ("gyro_x_rad_s", -TABLE["gyro_x_rad_s"], "scale = -1"),
    ("gyro_y_rad_s", TABLE["true_airspeed_m_s"] ** 2 / 2e4, "never negative"),
    ("gyro_z_rad_s", 0.05 * np.sin(TIME), "does not follow the turns"),
    ("mag_x_nT", 2e4 + 500 * NOISE, "does not swing"),
    ("mag_z_nT", 4e4 + np.arange(len(TIME)), "counter"),
    ("aileron_rad", 1.4 + 0.02 * NOISE, "cannot"),
    ("elevator_rad", 0.6 + 0.02 * NOISE, "too far from zero"),
    ("rudder_rad", TIME / 3000, "counter"),
    ("throttle", TABLE["throttle"] / 100, "too little"),
    ("gnss_latitude_deg", 0.02 * NOISE, "faster than"),
    ("gnss_longitude_deg", 0.2 * TABLE["throttle"], "longitudinal acceleration"),
    ("gnss_height_m", 400 + 300 * np.sin(TIME / 17), "does not climb and sink"),
    ("gnss_vn_m_s", TABLE["gnss_ve_m_s"], "does not match"),
    ("gnss_vd_m_s", -TABLE["gnss_vd_m_s"], "does not climb and sink"),
    ("baro_altitude_m", 500 + 400 * NOISE, "faster than"),
    ("baro_altitude_m", TABLE["baro_altitude_m"] / FOOT, "does not climb and sink"),
    ("true_airspeed_m_s", 12 + np.sin(TIME / 9), "far from the speed"),
    ("true_airspeed_m_s", (TIME > 150) * 1.0, "flag"),
    ("air_temperature_k", 900 + NOISE, "cannot"),
    ("air_temperature_k", 215 + 0.1 * NOISE, "standard atmosphere"),
    ("magnetic_heading_deg", (TABLE["magnetic_heading_deg"] + 150) % 360, "does not point"),
]


@pytest.mark.parametrize(
    ("column", "values", "doubt"), IMPOSTORS, ids=[f"{c}-{d}" for c, _, d in IMPOSTORS]
)
def test_a_channel_with_the_right_name_and_wrong_values_is_doubted_alone(column, values, doubt):
    doubts = doubted(TABLE.assign(**{column: np.where(TABLE[column].isna(), np.nan, values)}))
    assert list(doubts) == [column]
    assert doubt in doubts[column]


@pytest.mark.parametrize("noise", [0, 0.003])
@pytest.mark.parametrize("others", [[], ["time_s"], ["time_s", "true_airspeed_m_s"]])
def test_long_near_zero_that_moves_with_thrust_is_no_longitude(noise, others):
    table = TABLE[others].assign(
        LAT=TABLE[GNSS[0]].interpolate(), LONG=0.2 * TABLE["throttle"] - 0.1 + noise * NOISE
    )
    assert guessed(table)[GNSS[1]].objections
    guess = guessed(table.assign(LONP=TABLE[GNSS[1]].interpolate()))[GNSS[1]]
    assert (guess.name, guess.unit, guess.objections) == ("LONP", "deg", [])


def test_a_count_of_satellites_is_no_temperature_and_the_height_tells_the_scale():
    table = TABLE.drop(columns="air_temperature_k")
    assert "satellites" in doubted(table.assign(sat=9 + TIME // 200))["air_temperature_k"]
    celsius = TABLE["air_temperature_k"] - 273.15 + 12
    assert guessed(table.assign(OAT=celsius * 1.8 + 32))["air_temperature_k"].unit == "degF"


def recorder_file(path):
    """In the layout of NASA's DASHlink files: a struct for each channel, and no time vector."""
    table = flown(JET, rate=8)[:-1].interpolate()
    vertical = -table[ACCELEROMETER[2]] / G
    lateral = (table[ACCELEROMETER[1]] / G).mask(table.index % 400 == 0, -1.0833)
    time, height = table["time_s"], table["baro_altitude_m"] / FOOT
    channels = {
        "LATP": (table[GNSS[0]], 1, "DEG", "LATITUDE POSITION LSP"),
        "LONP": (table[GNSS[1]], 1, "DEG", "LONGITUDE POSITION LSP"),
        "LONG": (table[ACCELEROMETER[0]] / G, 4, "G", "LONGITUDINAL ACCELERATION"),
        "LATG": (lateral, 4, "G", "LATERAL ACCELERATION"),
        "VRTG": (vertical, 8, "G", "VERTICAL ACCELERATION"),
        "ALT": (height, 4, "FEET", "PRESSURE ALTITUDE LSP"),
        "BAL1": (height + 200, 4, "FEET", "BARO CORRECT ALTITUDE LSP"),
        "RALT": (height - 1300, 8, "FEET", "RADIO ALTITUDE LSP"),
        "ALTS": (3000 + 500 * (time > 300), 1, "FEET", "SELECTED ALTITUDE LSP"),
        "TAS": (table["true_airspeed_m_s"] / KNOT, 4, "KNOTS", "TRUE AIRSPEED LSP"),
        "CASS": (200 + 50 * (time > 300), 1, "KNOTS", "SELECTED AIRSPEED"),
        "TH": (table["magnetic_heading_deg"] + 3, 4, "DEG", "TRUE HEADING LSP"),
        "MH": (table["magnetic_heading_deg"], 4, "DEG", "MAGNETIC HEADING LSP"),
        "SAT": (table["air_temperature_k"] - 273.15, 1, "DEG", "STATIC AIR TEMPERATURE"),
        "DA": (3 * np.sin(time / 50), 4, "DEG", "DRIFT ANGLE"),
        "RUDD": (np.degrees(table["rudder_rad"]), 2, "DEG", "RUDDER POSITION"),
        "FLAP": (100 + 3000 * (time > 500), 1, "COUNTS", "T.E. FLAP POSITION"),
        "N1_1": (100 * table["throttle"], 4, "%RPM", "FAN SPEED 1 LSP"),
        "GMT_HOUR": (9 + (time > 400), 2, "Hour", "GREENWICH MEAN TIME (HOUR)"),
        "FRMC": (time, 0.25, "", "FRAME COUNTER"),
    }
    structs = {
        name: {"data": values.to_numpy()[:: int(8 / rate), None], "Rate": rate}
        | {"Units": unit, "Description": description, "Alpha": name}
        for name, (values, rate, unit, description) in channels.items()
    }
    scipy.io.savemat(path, structs)
    table["heading_rad"] = np.radians(table["magnetic_heading_deg"] + 3)
    return table.set_index("time_s")


def test_a_flight_recorder_is_drafted_from_its_units_rates_and_descriptions(tmp_path):
    truth = recorder_file(log := tmp_path / "flight.mat")
    path, text, content = drafted(log)
    assert "time" not in content
    assert {
        column: (each["name"], each["unit"]) for column, each in content["columns"].items()
    } == {
        "rudder_rad": ("RUDD", "deg"),
        "throttle": ("N1_1", "%"),
        GNSS[0]: ("LATP", "deg"),
        GNSS[1]: ("LONP", "deg"),
        "baro_altitude_m": ("ALT", "ft"),
        "magnetic_heading_deg": ("MH", "deg"),
        "true_airspeed_m_s": ("TAS", "kt"),
        "air_temperature_k": ("SAT", "degC"),
        "heading_rad": ("TH", "deg"),
    }
    for words in ("'DRIFT ANGLE'", "in 'COUNTS'", "z points up", "'LATG' != -1.0833"):
        assert words in text
    table = read_flight(log, path).set_index("time_s")
    assert table[[GNSS[0], "rudder_rad", "throttle"]].count().tolist() == [700, 1400, 2800]
    for column in table:
        samples = table[column].dropna()
        np.testing.assert_allclose(samples, truth.loc[samples.index, column], atol=1e-9)


def test_a_labelled_matrix_is_drafted_by_its_labels(tmp_path):
    table = TABLE[["time_s", *GYRO, "baro_altitude_m"]]
    content = {
        "data": table.to_numpy() / [1, *[np.pi / 180] * 3, FOOT],
        "labels": np.array(["Time", "Roll rate", "Pitch rate", "Yaw rate", "Baro alt"], object),
        "units": np.array(["s", "deg/s", "deg/s", "deg/s", "ft"], object),
    }
    scipy.io.savemat(log := tmp_path / "flight.mat", content)
    path, _, content = drafted(log)
    assert content["columns"][GYRO[0]] == {"name": "Roll rate", "unit": "deg/s"}
    pd.testing.assert_frame_equal(read_flight(log, path), table)


def test_a_slower_struct_is_drafted_with_its_own_time(tmp_path):
    fixes = TABLE.dropna()
    imu = {"time": TIME} | {f"mag_{name[4]}": TABLE[name].to_numpy() for name in MAGNETOMETER}
    gps = dict(zip(("time", "lat", "lon"), fixes[["time_s", *GNSS_POSITION]].T.values, strict=True))
    scipy.io.savemat(log := tmp_path / "flight.mat", {"imu": imu, "gps": gps})
    expected = TABLE[["time_s", *GNSS_POSITION, *MAGNETOMETER]]
    pd.testing.assert_frame_equal(read_flight(log, drafted(log)[0]), expected)


@pytest.mark.parametrize("seed", range(12))
def test_a_draft_of_any_values_is_valid_toml(tmp_path, seed):
    random = np.random.default_rng(seed)
    table = TABLE[:: random.choice([7, 100, 2000])].copy()
    for name in random.choice(table.columns[1:], 8):
        kept = random.random(len(table)) < random.choice([0, 0.002, 0.5, 1])
        scaled = table[name] * random.choice([0, -1, 1, 1e3, 1e300])
        table[name] = scaled.where(kept, random.choice([np.nan, 0, -9999]))
    # Without their endings, the names state no units.
    table.rename(columns=lambda name: "_".join(name.split("_")[:2]) if seed % 2 else name).rename(
        columns={"time_s": "time"}
    ).to_csv(tmp_path / "log.csv", index=False)
    assert drafted(tmp_path / "log.csv")[2]["time"]["name"] == "time"
