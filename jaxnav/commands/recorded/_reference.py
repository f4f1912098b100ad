"""`--reference`: true positions from another source, put on the clock of the flight."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxnav._errors import InputError, InputWarning, warn
from jaxnav.campaign.recorded._truth import Truth, longest_interval
from jaxnav.flights._column_checks import check_times, without_impossible
from jaxnav.flights._columns import GNSS, GNSS_POSITION, TIME
from jaxnav.flights._fixes import fixes_of, travel_between, without_false_fixes
from jaxnav.flights._log import read_log, read_recording
from jaxnav.flights._sampling import gaps_of
from jaxnav.flights._units import find_unit, is_unit, own_unit
from jaxnav.flights.maps._names import plain
from jaxnav.flights.maps._sources import Sources
from jaxnav.flights.readers._recording import Recording
from jaxnav.flights.readers.text._data_frame import TableSource, source_name
from jaxnav.sensors._outages import within

REFERENCE_FRAME = "reference DataFrame"
# Metres by which two sound sources of position may usually differ.
_AGREEMENT = 50.0
_OFFSET = "--reference-offset, the seconds from the log's first row to the reference's"


def read_reference(
    source: TableSource, offset: float | None, table: pd.DataFrame, first_time: float
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Read a track or a log, to score the flight `table` by, whose times count from its start.

    The reference's first row is `offset` seconds after the log's. Without that, its times count
    from the log's start, or are on the log's own clock, which then read `first_time`.

    Returns its positions as `fixes_of` would, in the times of `table`, and its part of the summary.
    """
    path = source_name(source, REFERENCE_FRAME)
    rows = _read_rows(source, path)
    if (positions := fixes_of(without_false_fixes(rows))).empty:
        raise InputError(f"{path}: no row has both a latitude and a longitude. Fill them in.")
    first_row = float(rows[TIME].iloc[0])
    if offset is None:
        zeros = {"from the start of the log": 0.0}
        zeros |= {"on the log's own clock": float(first_time)} if first_time else {}
    elif math.isfinite(offset):
        zeros = {f"moved to begin {offset:g} s after the log": first_row - offset}
    else:
        raise InputError(f"--reference-offset is {offset}. Give a number of seconds.")
    readings = {
        clock: positions.assign(**{TIME: positions[TIME] - zero}) for clock, zero in zeros.items()
    }
    clock, distance = _choose_clock(path, readings, table)
    if distance is not None and distance > _AGREEMENT:
        warn(
            f"{path}: with its times {clock}, it usually lies {distance:.0f} m from the log's own "
            f"GNSS. Unless that GNSS is wrong, give {_OFFSET}."
        )
    summary = {
        "name": path.name,
        "clock": clock,
        "offset_s": first_row - zeros[clock],
        "median_distance_from_gnss_m": distance,
    }
    return readings[clock], summary


def warn_of_reference_gaps(name: str, truth: Truth) -> None:
    times, outages = truth.positions[TIME].to_numpy(), (*truth.withheld, *truth.missing)
    if gaps := [gap for each in outages for gap in gaps_of(times, *each, longest_interval(times))]:
        start, end = max(gaps, key=lambda gap: gap[1] - gap[0])
        warn(
            f"{name} has no position from {start:.0f} to {end:.0f} s, so that part of the outage "
            "is not scored."
        )


def _choose_clock(
    path: Path, readings: dict[str, pd.DataFrame], table: pd.DataFrame
) -> tuple[str, float | None]:
    """Of the clocks that overlap the flight, the one that agrees best with the log's GNSS."""
    end, fixes = table[TIME].iloc[-1], fixes_of(table)
    distances = {
        clock: _distance(positions, fixes)
        for clock, positions in readings.items()
        if positions[TIME].between(0, end).any()
    }
    if not distances:
        spans = " and ".join(
            f"from {each[TIME].iloc[0]:.10g} to {each[TIME].iloc[-1]:.10g} s with its times {clock}"
            for clock, each in readings.items()
        )
        raise InputError(
            f"{path}: it does not overlap the flight, which lasts from 0 to {end:g} s. It runs "
            f"{spans}. If it is of this flight, give {_OFFSET}."
        )
    if len(distances) == 1:
        return distances.popitem()
    agreeing = {clock: x for clock, x in distances.items() if x is not None and x <= _AGREEMENT}
    if not agreeing:
        raise InputError(
            f"{path}: its times may be {' or '.join(distances)}, and the log's GNSS bears out "
            f"neither. Give {_OFFSET}."
        )
    return min(agreeing.items(), key=lambda each: each[1])


def _distance(positions: pd.DataFrame, fixes: pd.DataFrame) -> float | None:
    """The median, in metres, over the times at which both have a position."""
    times = positions[TIME].to_numpy()
    gaps = gaps_of(times, times[0], times[-1], longest_interval(times))
    fixes = fixes[fixes[TIME].between(times[0], times[-1]) & ~within(fixes[TIME].to_numpy(), gaps)]
    if fixes.empty:
        return None
    path = np.unwrap(positions[list(GNSS_POSITION)], period=360, axis=0)
    there = np.column_stack([np.interp(fixes[TIME], times, each) for each in path.T])
    apart = travel_between(there, fixes[list(GNSS_POSITION)].to_numpy())
    return float(np.median(np.hypot(*apart.T)))


def _read_rows(source: TableSource, path: Path) -> pd.DataFrame:
    """As a flight table. A track names its columns like that table's GNSS, without `gnss_`."""
    recording = read_recording(source)
    names = [*recording.signals, *recording.unreadable] if recording.has_cells else []
    spelt = {column.removeprefix("gnss_"): column for column in GNSS}
    found = {
        column: name
        for short, column in spelt.items()
        for name in names
        if plain(name) == plain(short)
    }
    if recording.clock is not None and set(GNSS_POSITION) <= set(found):
        return _read_track(path, recording, found)
    if not recording.timed or not set(GNSS_POSITION) <= set(recording.columns):
        raise InputError(
            f"{path}: a reference needs the columns {TIME}, latitude_deg and longitude_deg, or "
            "must be a log with GNSS that needs no channel map. Rename its columns."
        )
    # The first reading has given the warnings that concern the positions.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_log(source, name=REFERENCE_FRAME).table


def _read_track(path: Path, recording: Recording, names: dict[str, str]) -> pd.DataFrame:
    sources, columns = Sources(path, recording, None), {}
    for column, name in names.items():
        if name in recording.unreadable:
            raise InputError(recording.unreadable[name])
        unit, own = recording.units.get(name, "").strip("-"), own_unit(column)
        if is_unit(unit) and find_unit(unit, column) != own:
            raise InputError(f"{path}: '{name}' is said to be in {unit}. Give it in {own}.")
        columns[column] = without_impossible(sources, column, recording.signals[name], False).values
    clock = recording.signals[recording.clock or TIME]
    rows = pd.DataFrame({TIME: clock.times, **columns})
    used = rows.notna().any(axis=1).to_numpy()
    check_times(sources, clock, used)
    return rows[used].drop_duplicates(TIME)
