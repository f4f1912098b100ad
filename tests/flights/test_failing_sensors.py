"""The guards and the checks of the pitot, the barometer and the GNSS velocity."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jaxnav.flights._columns import GNSS, IMU, MAGNETOMETER
from jaxnav.flights._log import Log, read_log
from jaxnav.flights.checks._log import findings_of
from jaxnav.flights.frames._screening import Screen, screen_table
from jaxnav.flights.readers._recording import Facts
from tests.flights.sortie import JET, LIGHT, MODEL, sortie
from tests.support import ROOT, shared_flight

GNSS, PITOT, BAROMETER = list(GNSS), "true_airspeed_m_s", "baro_altitude_m"
VELOCITY = GNSS[3:]


def flight(kind=LIGHT):
    return sortie(kind, wind=0.3 * kind.cruise, rate=10).drop(columns=[*IMU, *MAGNETOMETER])


def findings(table):
    return findings_of(Log(Path("log.csv"), Facts("test"), table, {}))


def spoilt(table, names, change, start=300, end=np.inf):
    table, during = table.copy(), table["time_s"].between(start, end)
    table.loc[during, names] = change(table.loc[during, names], table["time_s"][during] - start)
    return table


def without_gnss(table):
    return spoilt(table, GNSS, lambda x, _: x * np.nan, start=280)


def noise(values):
    return np.random.default_rng(0).normal(size=values.shape)


@pytest.mark.parametrize("kind", [MODEL, LIGHT, JET])
@pytest.mark.parametrize("outage", [False, True])
def test_sound_sensors_pass_untouched_from_parking_to_parking(kind, outage):
    table = without_gnss(flight(kind)) if outage else flight(kind)
    pd.testing.assert_frame_equal(screen_table(table).table, table)
    assert findings(table) == []


@pytest.mark.parametrize("kind", [MODEL, LIGHT, JET])
@pytest.mark.parametrize("outage", [False, True])
def test_a_blocked_pitot_is_left_out_until_it_clears(kind, outage):
    table = spoilt(flight(kind), PITOT, lambda x, _: 3 + noise(x), end=360)
    table = without_gnss(table) if outage else table
    left_out = screen_table(table).table[PITOT].isna()
    assert left_out.equals(table["time_s"].between(300, 360))
    (finding,) = findings(table)
    assert finding.message.startswith("From 300 s the pitot")


@pytest.mark.parametrize("outage", [False, True])
@pytest.mark.parametrize(
    ("change", "end", "error"),
    [(lambda x, _: x - 1000, 315, 0), (lambda x, _: 0 * x, 315, 0), (lambda x, _: x + 90, 999, 2)],
)
def test_a_jump_of_the_barometer_is_taken_off(change, end, error, outage):
    right = without_gnss(flight()) if outage else flight()
    table = spoilt(right, BAROMETER, change, end=end)
    left = (screen_table(table).table[BAROMETER] - right[BAROMETER]).abs()
    assert left[table["time_s"] > 316].max() <= error
    assert left.max() < 30
    assert findings(table)[0].message.startswith("From 300 s the barometer")


def test_a_pitot_that_cuts_out_on_the_runway_is_believed_without_gnss():
    table = without_gnss(flight(JET))
    table[PITOT] = table[PITOT].where(table[PITOT] > 15, 0.0)
    after_landing = table["time_s"] > 540
    assert screen_table(table).table[PITOT][after_landing].notna().all()
    assert findings(table) == []


def test_a_barometer_that_is_slow_coarse_or_zeroed_on_the_ground_is_left_alone():
    table = flight(JET)
    table[BAROMETER] = (table[BAROMETER][::20].reindex(table.index).ffill() / 30.48).round() * 30.48
    table.loc[table["time_s"] > 5, BAROMETER] -= 400
    assert screen_table(table).table[BAROMETER].equals(table[BAROMETER])


@pytest.mark.parametrize(
    "change", [lambda x, _: 0 * x, lambda x, _: -x, lambda x, _: x * 0 + x.iloc[0]]
)
def test_a_wrong_gnss_velocity_is_left_out_and_the_positions_stay(change):
    table = spoilt(flight(), VELOCITY, change, end=450)
    screened = screen_table(table).table
    # A frozen velocity is right again whenever the aircraft has flown a circle.
    errors = (screened[VELOCITY] - flight()[VELOCITY]).abs()
    assert errors[table["time_s"] > 330].max(axis=None) < 20
    assert screened[VELOCITY[0]][table["time_s"].between(300, 450)].count() < 30
    assert screened[GNSS[:3]].equals(table[GNSS[:3]])
    assert any("the GNSS velocity" in each.message for each in findings(table))


def test_wild_fixes_are_not_blamed_on_the_velocity_or_the_pitot():
    table = flight()
    table.loc[table["time_s"].isin([250, 300, 350, 400]), GNSS[0]] += 0.01
    assert findings(table) == []


STRAIGHT = LIGHT._replace(turn_rate=0.0)


@pytest.mark.parametrize(
    ("names", "change", "outage", "sensor"),
    [
        (PITOT, lambda x, _: x - 7, True, "airspeed"),
        (PITOT, lambda x, t: x * np.exp(-t / 100), False, "airspeed"),
        (PITOT, lambda x, t: x * np.exp(-t / 30), True, "airspeed"),
        (BAROMETER, lambda x, t: x + 5 * t, False, "barometer"),
        (BAROMETER, lambda x, _: x + 30, False, "barometer"),
        (GNSS[2], lambda x, t: x + 5 * t, False, "gnss"),
        (VELOCITY[0], lambda x, _: x + 3, False, "gnss"),
    ],
)
def test_a_fault_that_passes_the_guards_is_named(names, change, outage, sensor):
    table = spoilt(flight(STRAIGHT), names, change, end=450).query("time_s < 450")
    assert [each.sensor for each in findings(without_gnss(table) if outage else table)] == [sensor]


@pytest.mark.parametrize("outage", [False, True])
def test_a_trapped_pitot_is_named_once_the_height_changes(outage):
    table = flight(STRAIGHT).query("time_s < 450")
    climbed = 3 * (table["time_s"] - 320).clip(0)
    table[[BAROMETER, GNSS[2]]] = table[[BAROMETER, GNSS[2]]].add(climbed, axis=0)
    table[GNSS[5]] -= 3 * (climbed > 0)
    height = table[BAROMETER] - table[BAROMETER][3000]
    table = spoilt(table, PITOT, lambda x, _: np.sqrt(50**2 + 2 * 9.81 * height[x.index]))
    (finding,) = findings(without_gnss(table) if outage else table)
    assert "with the height" in finding.message


def test_one_sample_at_a_time_gives_what_the_whole_log_gives():
    table = spoilt(flight(), PITOT, lambda x, _: 0 * x, 300, 310)
    table = spoilt(table, BAROMETER, lambda x, _: x + 500, 305, 315)
    table = spoilt(table, VELOCITY, lambda x, _: 0.7 * x, 310, 335).query("290 < time_s < 350")
    screen, rows = Screen(), []
    for row in table.to_dict("records"):
        samples = {name: value for name, value in row.items() if not np.isnan(value)}
        rows.append(screen.apply_to_row(row["time_s"], samples)[0])
    whole = screen_table(table)
    assert all(flags.any() for flags in whole.faulty.values())
    np.testing.assert_array_equal(pd.DataFrame(rows)[list(table)], whole.table)


@pytest.mark.parametrize(
    ("name", "folder", "map", "true_findings"),
    [
        ("c172_cruise.csv.gz", "tables", None, []),
        ("citation_2019.csv.gz", "tables", None, ["rounded to steps of 111 m"]),
        ("ref2018.csv.gz", "citation", "citation", []),
        ("sr22.csv", "garmin", None, []),
        ("thor_flight75_2012_10_10.mat", "thor", "thor", ["'aileron_rad' has no sample"]),
        ("thor_flight79_2012_10_30.mat", "thor", "thor", ["'aileron_rad' has no sample"]),
    ],
)
def test_real_flights_get_no_false_warning(name, folder, map, true_findings):
    log = read_log(shared_flight(name, folder), map and ROOT / "examples" / "maps" / f"{map}.toml")
    for finding, expected in zip(findings_of(log), true_findings, strict=True):
        assert expected in finding.message
