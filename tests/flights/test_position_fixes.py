"""Position fixes in flight tables, through maps, and as they arrive live."""

import jax
import numpy as np
import pandas as pd
import pytest

import jaxnav
from jaxnav import InputError, InputWarning
from jaxnav.commands._settings import adapt_to_log, read_settings
from jaxnav.flights import read_flight, read_log, read_measurements
from jaxnav.flights._columns import POSITION_FIX
from jaxnav.flights.checks._log import findings_of
from jaxnav.flights.frames._arrivals import Arrivals, checked_channels
from jaxnav.report._inspection import overview
from tests.flights.sortie import sortie

pytestmark = pytest.mark.filterwarnings("error")
FIX = LATITUDE, LONGITUDE, SIGMA, AGE = list(POSITION_FIX)
# The first and the last are over the same landmark.
FIXES = [[10, 48.0, 11.0, 50, 20], [40, 48.1, 11.2, 30, 0], [70, 48.2, 11.1, 5, 120]]
FIXES += [[100, 48.2, 11.1, 5, 3]]


def table_with(fixes=FIXES):
    table = pd.DataFrame({"time_s": np.arange(300.0), "baro_altitude_m": 500.0})
    return table.merge(pd.DataFrame(fixes, columns=["time_s", *FIX], dtype=float), how="left")


def fixes_in(table):
    return table[["time_s", *FIX]].dropna(subset=FIX, how="all").to_numpy().tolist()


def fixes_taken_live(table):
    arrivals, rows = Arrivals(checked_channels(table.columns)), []
    for row in table.to_dict("records"):
        arrivals.take(*arrivals.checked(row.pop("time_s"), row))
        rows.append({"time_s": arrivals.time, **arrivals.row})
    return fixes_in(pd.DataFrame(rows).drop_duplicates("time_s", keep="last"))


READERS = pytest.mark.parametrize("read", [lambda x: fixes_in(read_flight(x)), fixes_taken_live])


@READERS
def test_sparse_fixes_are_read_however_the_other_cells_are_filled(read):
    table = table_with()
    assert read(table) == FIXES
    assert read(table.fillna(0)) == FIXES
    assert read(table.replace({AGE: {0: np.nan}})) == FIXES
    assert read(table.assign(fix_sigma_m=7.0).drop(columns=AGE)) == [[*x[:3], 7, 0] for x in FIXES]


@READERS
@pytest.mark.parametrize("ages", [False, True])
def test_a_fix_that_is_held_counts_once(read, ages):
    table = table_with(FIXES[:3])
    since = table["time_s"] - table["time_s"].where(table[SIGMA].notna()).ffill()
    table = table.ffill()
    table[AGE] += ages * since
    with pytest.warns(InputWarning, match="repeats the one before"):
        assert read(table) == FIXES[:3]


@READERS
@pytest.mark.parametrize(
    ("column", "value"),
    [(LONGITUDE, np.nan), (LATITUDE, 95), (SIGMA, np.nan), (SIGMA, 0), (AGE, -1), (AGE, 121)],
)
def test_a_faulty_fix_is_left_out_whole(read, column, value):
    table = table_with()
    table.loc[40, column] = value
    with pytest.warns(InputWarning, match=f"40.*'{column}'.*left out"):
        assert read(table) == [FIXES[0], *FIXES[2:]]


def test_a_log_whose_fixes_are_mostly_faulty_is_refused():
    with pytest.raises(InputError, match=r"no 'fix_sigma_m'.*4 of 4"):
        read_flight(table_with().drop(columns=SIGMA))
    with pytest.raises(InputError, match=r"'fix_age_s' of 20000. Give it in seconds"):
        read_flight(table_with().eval("fix_age_s = 1000 * fix_age_s"))
    with pytest.raises(InputError, match="also need 'fix_sigma_m'"):
        checked_channels(FIX[:2])


@READERS
def test_two_fixes_on_rows_of_their_own_with_one_stamp_are_not_mixed(read):
    own = pd.DataFrame([[5, 48, 11, 50, np.nan], [5, 49, 12, 9, 30]], columns=["time_s", *FIX])
    table = pd.concat([table_with([]), own]).sort_values("time_s", kind="stable")
    with pytest.warns(InputWarning, match="stamp repeats"):
        assert read(table) == [[5, 48, 11, 50, 0]]


def test_a_map_converts_units_and_adds_its_delay_to_the_age(tmp_path):
    table = table_with([FIXES[0], FIXES[1]])
    table = table.assign(lat=np.radians(table[LATITUDE]), ms=1000 * table[AGE], ft=table[SIGMA])
    table.drop(columns=[LATITUDE, AGE, SIGMA]).to_csv(tmp_path / "log.csv", index=False)
    (tmp_path / "map.toml").write_text(
        """format_version = 1
        [columns]
        fix_latitude_deg = { name = "lat", unit = "rad", delay_s = 2 }
        fix_longitude_deg = { delay_s = 2 }
        fix_sigma_m = { name = "ft", unit = "ft" }
        fix_age_s = { name = "ms", unit = "ms" }"""
    )
    found = fixes_in(read_flight(tmp_path / "log.csv", tmp_path / "map.toml"))
    np.testing.assert_allclose(found, [[10, 48, 11, 15.24, 22], [40, 48.1, 11.2, 9.144, 2]])


@pytest.fixture(scope="module")
def flown():
    """Each minute, the GNSS position of 20 s before."""
    table = sortie()
    true = table.dropna(subset="gnss_latitude_deg").query("time_s % 60 == 10 and time_s < 400")
    fixes = true[["time_s", "gnss_latitude_deg", "gnss_longitude_deg"]].to_numpy(copy=True)
    fixes[:, 0] += 20.03
    own = pd.DataFrame(fixes, columns=["time_s", *FIX[:2]]).assign(fix_sigma_m=9, fix_age_s=20.03)
    return pd.concat([table, own]).sort_values("time_s", ignore_index=True), true


def test_frames_date_each_fix_and_an_outage_does_not_withhold_it(flown):
    table, true = flown
    with jax.enable_x64(True):
        flight = read_measurements(table, deny=20, date="2026-07-01")
    value, valid, age = flight.measurements.position_fix
    rows = valid.all(axis=1)
    assert valid.sum() == 4 * len(true) > 12
    np.testing.assert_allclose((flight.time_s[1:] - age - value[:, 3])[rows], true["time_s"])
    np.testing.assert_allclose(np.degrees(value[rows, 1]), true["gnss_longitude_deg"])


def test_they_are_taken_where_the_log_has_them():
    def takes(table, **settings):
        return bool(adapt_to_log(read_log(table), read_settings(settings, None)).position_fixes)

    assert takes(table_with())
    assert not takes(table_with(), position_fixes=False)
    assert not takes(table_with([]))


def test_inspect_counts_them_and_doubts_those_far_from_gnss(flown):
    table, true = flown
    summary = jaxnav.inspect(table).summary
    assert summary["findings"] == []
    assert f"Position fixes: {len(true)} from 30.0" in overview(summary)[-1]
    swapped = table.rename(columns={LATITUDE: LONGITUDE, LONGITUDE: LATITUDE})
    assert "not swapped" in findings_of(read_log(swapped))[0].message
    dense = table.assign(**table[FIX].interpolate(limit_area="inside"))
    assert "interpolated" in findings_of(read_log(dense))[0].message
