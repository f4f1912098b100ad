"""A flight table, or any other delimited text, sheet or DataFrame, as a recording."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from jaxnav._errors import InputError, did_you_mean, warn
from jaxnav.flights._columns import COLUMNS, TIME, column_named
from jaxnav.flights.maps._names import matches
from jaxnav.flights.maps._schema import ChannelMap
from jaxnav.flights.readers._recording import Facts, Recording, Signal
from jaxnav.flights.readers.text._data_frame import read_data_frame
from jaxnav.flights.readers.text._delimited import Sheet, read_delimited

_MOST_NAMES_WARNED_OF = 10


def read(
    path: Path,
    channel_map: ChannelMap | None,
    everything: bool,
    other_format: str = "CSV",
    frame: pd.DataFrame | None = None,
) -> Recording:
    """Unless `everything` is asked for, only what the flight table needs is parsed.

    A `frame` is read in place of the file, and `path` is then only its name.
    """
    mapped = channel_map or ChannelMap()
    wanted = mapped.channels

    def choose(names: list[str]) -> list[str]:
        known = [name for name in names if column_named(name)]
        if not (everything or channel_map or TIME in map(column_named, known)):
            raise InputError(
                f"{path}: the column '{TIME}' is missing, so this is not a flight table. Give a "
                "channel map with --map; 'jaxnav inspect' can draft one."
            )
        found = [matches(name, names) for name in wanted]
        # A message about a missing channel offers those that there are.
        return names if everything or not all(found) else known + [n for f in found for n in f]

    if frame is None:
        sheet = read_delimited(path, mapped.file, [*wanted, *COLUMNS], choose)
    else:
        sheet = read_data_frame(frame, path, choose)
    known: dict[str, str] = {}
    for name in sheet.names:
        column = column_named(name)
        if column and column not in mapped.remove and not _is_replaced(column, mapped):
            if column in known:
                raise InputError(f"{path}: the column '{column}' appears twice. Keep one.")
            known[column] = name
    is_table = TIME in map(column_named, sheet.names)
    if not is_table:
        # Another logger's "Throttle" need not be in the flight table's unit.
        known = {column: name for column, name in known.items() if column in mapped.columns}
    for name in filter(sheet.unreadable.__contains__, known.values()):
        raise InputError(sheet.unreadable[name])
    clock = known.pop(TIME, None)
    if clock and not everything:
        used = {found for name in wanted for found in matches(name, sheet.names)}
        _warn_of_unknown(path, [name for name in sheet.names if name not in used])
    times = sheet.numbers[clock] if clock else np.arange(len(sheet.lines), dtype=float)
    signals = {name: Signal(times, values, name) for name, values in sheet.numbers.items()}
    return Recording(
        Facts("flight table" if is_table else other_format, mapped.date or _date(path, sheet)),
        {column: signals[name] for column, name in known.items()},
        signals,
        timed=clock is not None,
        clock=clock,
        lines=sheet.lines,
        row_word=sheet.row_word,
        units=sheet.units | dict.fromkeys(sheet.stamps, "s"),
        stamps=sheet.stamps,
        unreadable=sheet.unreadable,
    )


def _date(path: Path, sheet: Sheet) -> datetime.date | None:
    """That of the first column of time stamps that has dates."""
    name = next((name for name, stamps in sheet.stamps.items() if stamps.days), None)
    if name is None:
        return None
    day, *others = sheet.stamps[name].days
    if others:
        warn(
            f"{path}: the date in '{name}' may be {day} or {others[0]}, so it is not used. Give it "
            "as 'date' in a channel map."
        )
    return None if others else day


def _is_replaced(column: str, channel_map: ChannelMap) -> bool:
    if column == TIME:
        return bool(channel_map.time.name or channel_map.time.rate_hz)
    return column in channel_map.columns and bool(channel_map.columns[column].weights)


def _warn_of_unknown(path: Path, names: list[str]) -> None:
    present = set(map(column_named, names))
    absent = [column for column in COLUMNS if column not in present]
    unknown = [name for name in dict.fromkeys(names) if name and not column_named(name)]
    for name in unknown[:_MOST_NAMES_WARNED_OF]:
        hint = did_you_mean(name, absent)
        warn(f"{path}: the column '{name}' is not known, and is left out. {hint}".rstrip())
    if more := unknown[_MOST_NAMES_WARNED_OF:]:
        warn(f"{path}: {len(more)} more columns are not known, and are left out.")
