"""Reading a wind series, or reports from other aircraft, from text, a sheet or a DataFrame."""

import datetime
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from jaxnav._errors import InputError, did_you_mean, warn
from jaxnav.arrays import constant
from jaxnav.earth._wgs84 import MEAN_RADIUS
from jaxnav.flights._columns import TIME
from jaxnav.flights._units import DAY, find_unit, is_unit, own_unit
from jaxnav.flights.maps._names import plain
from jaxnav.flights.maps._schema import FileTable
from jaxnav.flights.readers.text._data_frame import read_data_frame, source_name
from jaxnav.flights.readers.text._delimited import Sheet, read_delimited
from jaxnav.flights.readers.text._table_text import (
    naming_other_kinds,
    open_table,
    refuse_other_kind,
)
from jaxnav.flights.wind._reach import Reach
from jaxnav.sensors._wind_fields import (
    EVERYWHERE,
    FASTEST_WIND,
    FLATNESS,
    REPORT_ONSET,
    REPORT_SIGMA,
    WindReports,
    WindSeries,
)

_NORTH, _EAST, _DOWN = _WIND = [f"wind_{axis}_m_s" for axis in "ned"]
_SIGMA = "wind_sigma_m_s"
_PLACE = ["latitude_deg", "longitude_deg", "height_m"]
_POSSIBLE = {
    TIME: (-1e15, 1e15),
    **dict.fromkeys(_WIND, (-FASTEST_WIND, FASTEST_WIND)),
    _SIGMA: (0.0, FASTEST_WIND),
    **dict(zip(_PLACE, [(-90.0, 90.0), (-180.0, 360.0), (-1e3, 5e4)], strict=True)),
}
_SPELLINGS = {plain(column): column for column in _POSSIBLE}
# A series holds for this many seconds before its first row and after its last.
_LONGEST_HOLD = 1.0
# Reports count as one within this share of their range, and for nothing after so many lifetimes.
_SAME_PLACE, _LAST_LIFETIME = 0.1, 5.0
# A wind that falls from more than this, in m/s, to exactly nothing and returns is suspect.
_LEAST_DROP = 3.0
# In m/s. A report that claimed no error would have a weight without bound.
_LEAST_REPORT_SIGMA = 0.1
_WIND_FILES = "A wind file is a table (CSV or .xlsx), or a GRIB or NetCDF grid."
WIND_FRAME = "wind DataFrame"


def has_places(source: Path | pd.DataFrame) -> bool:
    if isinstance(source, pd.DataFrame):
        names = [str(name) for name in (*source.index.names, *source.columns)]
    else:
        with naming_other_kinds(source, _WIND_FILES):
            names = open_table(source, FileTable(), _POSSIBLE)[0].names
    return any(plain(name).startswith(("lat", "lon", "gnssl")) for name in names)


def read_series(source: Path | pd.DataFrame, reach: Reach) -> WindSeries:
    path = source_name(source, WIND_FRAME)
    rows = _read(source, reach, [TIME, _NORTH, _EAST], optional=[_DOWN, _SIGMA])
    winds = rows.set_index(TIME).reindex(columns=[*_WIND, _SIGMA])
    times = winds.index.to_numpy()
    for row in np.flatnonzero(np.diff(times) <= 0)[:1] + 1:
        raise InputError(
            f"{_place(path, rows, rows.index[row])}: '{TIME}' is not later than in the row "
            "before. Sort the rows, and keep one for each time."
        )
    values = winds.interpolate("index", limit_direction="both").fillna(0.0).to_numpy().T
    if len(times) == 1:
        times, values = np.array(EVERYWHERE), values[:, [0, 0]]
    else:
        _check_overlap(path, times, times[-1] >= reach.times[0] and times[0] <= reach.times[1])
        times = np.r_[times[0] - _LONGEST_HOLD, times, times[-1] + _LONGEST_HOLD]
        values = np.pad(values, ((0, 0), (1, 1)), "edge")
    sigmas = constant(values[3]) if winds[_SIGMA].notna().any() else None
    return WindSeries(constant(times), constant(values[:3]), sigmas)


def read_reports(
    source: Path | pd.DataFrame, reach: Reach, lifetime: float, range_: float
) -> WindReports:
    path = source_name(source, WIND_FRAME)
    rows = _read(source, reach, [TIME, *_PLACE, _NORTH, _EAST], optional=[_SIGMA])
    stated = rows.reindex(columns=[_SIGMA])[_SIGMA]
    rows = rows.assign(**{_SIGMA: stated.fillna(REPORT_SIGMA).clip(lower=_LEAST_REPORT_SIGMA)})
    timely = rows[TIME].between(reach.times[0] - _LAST_LIFETIME * lifetime, reach.times[1])
    _check_overlap(path, rows[TIME].to_numpy(), timely.any())
    west, east = reach.longitudes or (-180.0, 180.0)
    rows["longitude_deg"] = (rows["longitude_deg"] - west) % 360 + west
    rows = rows[timely & rows["latitude_deg"].between(*reach.latitudes)]
    rows = rows[rows["longitude_deg"] <= east]
    if rows.empty:
        raise InputError(
            f"{path}: no report is from near the flight. Check 'latitude_deg' and 'longitude_deg'."
        )
    # Else an aircraft that reports ten times a second would outweigh all others.
    side = _SAME_PLACE * range_
    sizes = [REPORT_ONSET, *[np.degrees(side / MEAN_RADIUS)] * 2, side / FLATNESS]
    cells = rows.groupby(list(np.floor(rows[[TIME, *_PLACE]].to_numpy() / sizes).T))
    merged = cells.mean()
    latitude, longitude, height = merged[_PLACE].to_numpy().T
    return WindReports(
        constant(cells[TIME].max()),
        constant([np.radians(latitude), np.radians(longitude), height]),
        constant(merged[[_NORTH, _EAST]].T),
        constant(lifetime),
        constant(range_),
        constant(merged[_SIGMA]),
    )


def _read(
    source: Path | pd.DataFrame, reach: Reach, needed: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """The rows that have all that is needed, by their lines, and on the flight's clock."""
    wanted = {plain(column) for column in (*needed, *optional)}
    path, sheet = source_name(source, WIND_FRAME), _read_sheet(source, wanted)
    rows = pd.DataFrame(index=pd.Index(sheet.lines, name=sheet.row_word))
    for name, values in sheet.numbers.items():
        column = _SPELLINGS[plain(name)]
        if column in rows:
            raise InputError(f"{path}: the column '{column}' appears twice. Keep one.")
        _check_values(path, sheet, name, column)
        rows[column] = values + (_zero(path, sheet, name, reach) if name in sheet.stamps else 0.0)
    for column in needed:
        if column not in rows:
            if isinstance(source, Path):
                refuse_other_kind(path, _WIND_FILES)
            unused = [name for name in sheet.names if plain(name) not in wanted]
            hint = did_you_mean(column, unused)
            hint = f" {hint}" if hint else ""
            hint += ' For a series, set wind_information = "series".' * (column in _PLACE)
            raise InputError(
                f"{path}: the column '{column}' is missing.{hint} It needs {', '.join(needed)}, "
                "with the wind blowing towards north and east."
            )
    whole = rows.dropna(subset=list(needed))
    if whole.empty:
        raise InputError(f"{path}: no row has all of {', '.join(needed)}. Fill them in.")
    if len(partial := rows[[_NORTH, _EAST]].dropna(how="all").index.difference(whole.index)):
        warn(
            f"{_place(path, rows, partial[0])}: a wind with an empty cell beside it is left out "
            f"({len(partial)} in all). Fill in {', '.join(needed)}."
        )
    return _without_filled_zeros(path, whole)


def _read_sheet(source: Path | pd.DataFrame, wanted: set[str]) -> Sheet:
    def choose(names: list[str]) -> list[str]:
        return [name for name in names if plain(name) in wanted]

    def refuse_unreadable(sheet: Sheet) -> Sheet:
        for fault in sheet.unreadable.values():
            raise InputError(fault)
        return sheet

    if isinstance(source, pd.DataFrame):
        return refuse_unreadable(read_data_frame(source, source_name(source, WIND_FRAME), choose))
    with naming_other_kinds(source, _WIND_FILES):
        return refuse_unreadable(read_delimited(source, None, _POSSIBLE, choose))


def _place(path: Path, rows: pd.DataFrame, label: object) -> str:
    return f"{path}, {rows.index.name} {label}"


def _without_filled_zeros(path: Path, rows: pd.DataFrame) -> pd.DataFrame:
    """A report at 0°, 0° has no place. A sudden calm may be real, so it is kept."""
    speeds = np.hypot(rows[_NORTH], rows[_EAST])
    windy = speeds.where(speeds > 0)
    sudden = (speeds == 0) & (windy.ffill() > _LEAST_DROP) & (windy.bfill() > _LEAST_DROP)
    # Reports from several aircraft, which come in any order, say nothing about each other.
    if sudden.any() and (np.diff(rows[TIME]) > 0).all():
        warn(
            f"{_place(path, rows, sudden.idxmax())}: the wind is exactly zero between stronger "
            f"winds, and is read as a calm ({sudden.sum()} in all). If the zeros stand for empty "
            "cells, delete them."
        )
    nowhere = (rows.reindex(columns=_PLACE[:2]) == 0).all(axis=1)
    if nowhere.any() and not nowhere.all():
        warn(
            f"{_place(path, rows, nowhere.idxmax())}: a report at exactly 0°, 0° is left out "
            f"({nowhere.sum()} in all). Fill in its place."
        )
        return rows[~nowhere]
    return rows


def _check_values(path: Path, sheet: Sheet, name: str, column: str) -> None:
    unit, own, values = sheet.units.get(name, "").strip("-"), own_unit(column), sheet.numbers[name]
    if is_unit(unit) and find_unit(unit, column) != own and name not in sheet.stamps:
        raise InputError(f"{path}: the column '{name}' is said to be in {unit}. Give it in {own}.")
    least, greatest = _POSSIBLE[column]
    for row in np.flatnonzero((values < least) | (values > greatest))[:1]:
        raise InputError(
            f"{path}, {sheet.row_word} {sheet.lines[row]}, column '{name}': {values[row]:g} is "
            f"not possible. Give it in {own}, and leave a cell empty where there is no value."
        )


def _zero(path: Path, sheet: Sheet, name: str, reach: Reach) -> float:
    """The flight's time at the midnight from which a column of time stamps counts."""
    stamps = sheet.stamps[name]
    if not stamps.has_hours:
        raise InputError(
            f"{path}: the stamps in '{name}' have minutes and seconds, but no hours. Write them "
            "like 2026-07-01T09:30:00Z."
        )
    days = stamps.days or [(reach.start or datetime.datetime.min).date()]
    midnights = (datetime.datetime.combine(day, datetime.time()) for day in days)
    # Whether 1/7/2026 is in January or July, the flight's own date tells.
    zero = min((reach.seconds_to(midnight, path) for midnight in midnights), key=abs)
    if stamps.days:
        return zero
    # A time of day is of the day that brings it nearest to the start.
    return zero - DAY * round((zero + np.nanmedian(sheet.numbers[name])) / DAY)


def _check_overlap(path: Path, times: np.ndarray, overlaps: bool) -> None:
    if not overlaps:
        # Spreadsheets count days from 1900.
        are_days = times.min() > 30_000 and times.max() < min(times.min() + 10, 80_000)
        cause = " They look like a spreadsheet's numbers for dates." if are_days else ""
        raise InputError(
            f"{path}: its times, from {times.min():g} to {times.max():g} s, miss the flight."
            f"{cause} Count '{TIME}' from the start of the flight or log, or write stamps like "
            "2026-07-01T09:30:00Z."
        )
