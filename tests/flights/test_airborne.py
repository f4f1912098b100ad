import numpy as np
import pandas as pd
import pytest

from jaxnav.flights._airborne import airborne_spans
from jaxnav.flights._columns import GNSS
from tests.flights.sortie import END, JET, LIFT_OFF, LIGHT, MODEL, TOUCHDOWN, sortie

GNSS, PITOT = list(GNSS), ["true_airspeed_m_s"]
HEIGHTS = ["baro_altitude_m", "gnss_height_m"]


def check(spans, *expected, early=0.0):
    """No time on the ground counts, and at most 6 s of flight are lost at each end."""
    assert len(spans) == len(expected)
    for (start, end), (lift_off, touchdown) in zip(spans, expected, strict=True):
        assert lift_off - early <= start <= lift_off + 6
        assert touchdown - 6 <= end <= touchdown + early


@pytest.mark.parametrize("kind", [MODEL, LIGHT, JET])
@pytest.mark.parametrize("absent", [[], PITOT, PITOT + GNSS[2:], [*PITOT, HEIGHTS[0]], GNSS])
def test_taxiing_and_rolls_are_not_flight(kind, absent):
    table = sortie(kind, wind=0.2 * kind.cruise).drop(columns=absent)
    check(airborne_spans(table), (LIFT_OFF, TOUCHDOWN))


@pytest.mark.parametrize("kind", [MODEL, LIGHT, JET])
def test_without_any_height_only_flying_speed_counts(kind):
    [(start, end)] = airborne_spans(sortie(kind).drop(columns=HEIGHTS))
    assert LIFT_OFF <= start < LIFT_OFF + 45
    assert TOUCHDOWN - 45 < end <= TOUCHDOWN


def test_a_sloping_runway_is_not_a_climb():
    check(airborne_spans(sortie(JET, runway_slope=0.015)), (LIFT_OFF, TOUCHDOWN))


def test_a_model_that_barely_beats_the_wind_is_still_flying():
    check(airborne_spans(sortie(MODEL, wind=14).drop(columns=PITOT)), (LIFT_OFF, TOUCHDOWN))


@pytest.mark.parametrize(
    ("first", "last"), [(250, 400), (0, 300), (300, END), (140, 560), (260, 261)]
)
def test_a_log_may_start_and_end_anywhere(first, last):
    table = sortie().query(f"{first} <= time_s <= {last}")
    table = table.assign(time_s=table["time_s"] + 1e6)
    expected = (1e6 + max(first, LIFT_OFF), 1e6 + min(last, TOUCHDOWN))
    check(airborne_spans(table), expected)


def test_gaps_and_held_fixes_do_not_end_a_flight():
    table = sortie(MODEL).drop(columns=PITOT)
    table.loc[table["time_s"].between(250, 330), GNSS] = np.nan
    table[GNSS] = table[GNSS].ffill()
    table.loc[table["time_s"].between(350, 370), GNSS] = 0.0
    check(airborne_spans(table[~table["time_s"].between(400, 430)]), (LIFT_OFF, TOUCHDOWN))


def test_a_landing_without_gnss_or_pitot_ends_the_flight():
    table = sortie().drop(columns=PITOT)
    table.loc[table["time_s"] > 300, GNSS] = np.nan
    check(airborne_spans(table), (LIFT_OFF, TOUCHDOWN))


def test_two_flights_are_two_spans():
    table = sortie().drop(columns=GNSS[:2])
    both = pd.concat([table, table.assign(time_s=table["time_s"] + 701)], ignore_index=True)
    check(airborne_spans(both), (LIFT_OFF, TOUCHDOWN), (701 + LIFT_OFF, 701 + TOUCHDOWN))


def test_a_touch_and_go_is_left_out():
    time = np.arange(600.0)
    angle = 2 * np.pi * np.maximum(time - 30, 0) / 280
    table = pd.DataFrame(
        {
            "time_s": time,
            "true_airspeed_m_s": np.interp(time, [10, 30], [0, 35]),
            "baro_altitude_m": np.interp(
                time, [30, 90, 240, 300, 320, 380], [0, 250, 250, 0, 0, 250]
            ),
            "gnss_latitude_deg": 48 + 0.014 * np.sin(angle),
            "gnss_longitude_deg": 11 + 0.021 * np.cos(angle),
        }
    )
    check(airborne_spans(table), (30, 300), (320, 599))


def test_a_rejected_take_off_and_an_empty_log_have_no_flight():
    table = sortie(JET).drop(columns=GNSS)
    table["true_airspeed_m_s"] = np.interp(table["time_s"], [100, 135, 160], [0, 65, 0])
    table["baro_altitude_m"] = 400 + 0.05 * table["true_airspeed_m_s"]
    for rows in (table, sortie().query("time_s < 120"), table[["time_s"]], table[:0]):
        assert airborne_spans(rows) == []
