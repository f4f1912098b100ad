"""Joining columns with times of their own into one flight table."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from jaxnav._errors import InputError, warn
from jaxnav.files import _limits
from jaxnav.flights._column_checks import first_of_each_instant
from jaxnav.flights._columns import TIME
from jaxnav.flights._sampling import Times
from jaxnav.flights.maps._sources import Sources
from jaxnav.flights.readers._recording import Signal

# A delayed sample this close to a row, in seconds, joins it: rounding must not double the rows.
_SAME_ROW = 1e-4
_FASTEST_RATE = 20_000
_SHARE_LOST_TO_A_COARSE_CLOCK = 0.1


def merged(
    sources: Sources, rows: Times, signals: dict[str, Signal], delays: Mapping[str, float]
) -> pd.DataFrame:
    """One row for each of `rows` and each other instant with a sample. Empties `signals`."""
    logged = _union([rows, *_distinct_times(signals)])
    _check_span(sources.path, logged)
    for column, signal in signals.items():
        if delay := delays.get(column):
            signals[column] = signal._replace(times=_onto(logged, signal.times - delay))
    delayed = {column: signals[column] for column in signals if delays.get(column)}
    instants = _union([logged, *_distinct_times(delayed)])
    _limits.check_size(sources.path, rows=len(instants), values=len(instants) * len(signals))

    table, conflicts = {TIME: instants}, {}
    for column in list(signals):
        signal = signals.pop(column)
        times, values, lost = first_of_each_instant(signal)
        if lost.size:
            conflicts[column] = sources.place(signal, lost[0]), len(lost) / (len(lost) + len(times))
        if len(times) == len(instants):
            table[column] = values
        elif len(times):
            table[column] = np.full(len(instants), np.nan)
            table[column][instants.searchsorted(times)] = values
    if conflicts:
        _warn_of_conflicts(conflicts)
    return pd.DataFrame(table, copy=False)


def _check_span(path: Path, logged: Times) -> None:
    if not logged.size:
        raise InputError(f"{path}: no samples were found. Check the log and any map.")
    if (hours := (logged[-1] - logged[0]) / 3600) > _limits.HOURS:
        step = np.diff(logged).argmax()
        raise InputError(
            f"{path}: spans {hours:.4g} hours, more than the limit of {_limits.HOURS}. Its "
            f"longest step is from {logged[step]} to {logged[step + 1]} s. Check the unit of time "
            "and those stamps, or split the log."
        )
    if len(logged) > 10 and len(logged) > _FASTEST_RATE * 3600 * hours:
        warn(
            f"{path}: {len(logged)} rows span only {3600 * hours:.2g} s. Check the unit of time; "
            "a spreadsheet's dates and MATLAB's datenum need the unit 'day' in a channel map."
        )


def _distinct_times(signals: Mapping[str, Signal]) -> list[Times]:
    """The times that have a sample, once for all columns that share a clock."""
    clocks = {id(signal.times): signal.times for signal in signals.values()}
    used = {key: np.zeros(len(times), bool) for key, times in clocks.items()}
    for signal in signals.values():
        used[id(signal.times)] |= np.isfinite(signal.values)
    return [times[used[key] & np.isfinite(times)] for key, times in clocks.items()]


def _union(parts: list[Times]) -> Times:
    # A stable sort merges runs that are sorted already, in linear time.
    times = np.concatenate(parts)
    times.sort(kind="stable")
    return times[np.diff(times, prepend=-np.inf) > 0]


def _onto(rows: Times, times: Times) -> Times:
    """NaN outside the log, whose start all times count from."""
    near = rows[np.minimum(rows.searchsorted(times - _SAME_ROW), len(rows) - 1)]
    times = np.where(np.abs(near - times) <= _SAME_ROW, near, times)
    return np.where((times >= rows[0]) & (times <= rows[-1]), times, np.nan)


def _warn_of_conflicts(conflicts: Mapping[str, tuple[str, float]]) -> None:
    column = max(conflicts, key=lambda name: conflicts[name][1])
    place, share = conflicts[column]
    others = f" and {len(conflicts) - 1} more columns" if len(conflicts) > 1 else ""
    message = (
        f"{place}: a time stamp repeats with different values of '{column}'{others}. The first "
        "value of each instant is kept."
    )
    if share > _SHARE_LOST_TO_A_COARSE_CLOCK:
        message += (
            f" The clock is coarser than the sampling, so {share:.0%} of the samples are lost. "
            "Export the time with more digits, or set 'rate_hz' under [time] in a channel map."
        )
    warn(message)
