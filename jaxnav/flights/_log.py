"""Reading any log as a flight table."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav._errors import InputError
from jaxnav.flights._column_checks import check_times, without_impossible
from jaxnav.flights._merge import merged
from jaxnav.flights._unknown_columns import settled_by_map
from jaxnav.flights.maps._installation import rotate_to_body
from jaxnav.flights.maps._mapping import Mapper
from jaxnav.flights.maps._schema import ChannelMap, InstallationTable, load_map
from jaxnav.flights.maps._sources import Sources
from jaxnav.flights.readers._formats import read_any
from jaxnav.flights.readers._recording import Facts, Recording, Signal


@dataclasses.dataclass(frozen=True)
class Log:
    path: Path
    facts: Facts
    table: pd.DataFrame
    """Its times increase strictly, on the log's own clock. No column is wholly empty."""
    origins: Mapping[str, str]
    """Where in the file each column comes from."""
    installation: InstallationTable = dataclasses.field(default_factory=InstallationTable)
    """The map's, which has been applied to the table."""


def read_recording(path: str | Path) -> Recording:
    """All that a file holds, without needing a map."""
    return read_any(Path(path), None, everything=True)


def read_log(path: str | Path, map: str | Path | None = None, *, lenient: bool = False) -> Log:
    """A log of any format, through a channel map if given. `lenient` keeps impossible values."""
    path, map_path = Path(path), None if map is None else Path(map)
    given = None if map_path is None else load_map(map_path)
    channel_map = given or ChannelMap()
    with settled_by_map([*channel_map.columns, *channel_map.remove]):
        sources = Sources(path, read_any(path, given, everything=False), map_path)
    # Absurd values overflow on conversion, and are then reported as impossible.
    with np.errstate(all="ignore"):
        rows, signals = _checked_columns(sources, channel_map, lenient)
        origins = {column: signal.origin for column, signal in signals.items()}
        # The file's arrays can now be freed one by one, as the table takes their place.
        sources.recording = dataclasses.replace(sources.recording, columns={}, signals={})
        delays = {column: entry.delay_s for column, entry in channel_map.columns.items()}
        table = merged(sources, rows, signals, delays)
        rotate_to_body(sources, table, channel_map.installation)
    facts = sources.recording.facts
    facts = dataclasses.replace(
        facts,
        date=channel_map.date or facts.date,
        antenna_b=channel_map.installation.antenna_m or facts.antenna_b,
    )
    origins = {name: origins[name] for name in table if name in origins}
    return Log(path, facts, table, origins, channel_map.installation)


def _checked_columns(
    sources: Sources, channel_map: ChannelMap, lenient: bool
) -> tuple[Float[np.ndarray, " rows"], dict[str, Signal]]:
    """The times of the file's rows, if it has rows, and each column's samples."""
    recording = sources.recording
    if not recording.timed and channel_map == ChannelMap():
        raise InputError(
            f"{sources.path}: the meaning of its channels is not known. Give a channel map with "
            "[time] and [columns] by --map; 'jaxnav inspect' can draft one."
        )
    mapper = Mapper(sources, channel_map)
    signals = mapper.columns()
    rows = np.empty(0)
    if clock := mapper.clock:
        used = ~np.isnan(clock.times) & (True if mapper.rows is None else mapper.rows)
        for signal in signals.values():
            if signal.times is clock.times:
                used |= ~np.isnan(signal.values)
        check_times(sources, clock, used)
        rows = clock.times[used]
    if skipped := channel_map.time.skip_last_s:
        clocks = [rows] if clock else [signal.times for signal in signals.values()]
        end = max((np.nanmax(times, initial=-np.inf) for times in clocks), default=0) - skipped
        # Rounding must not decide about the row at the very end.
        rows = rows[rows <= end + 1e-9]
        for column, (times, values, origin) in signals.items():
            signals[column] = Signal(times, np.where(times <= end + 1e-9, values, np.nan), origin)
    for column, signal in signals.items():
        entry = channel_map.columns.get(column)
        if entry and entry.time:
            own_clock = sources.clock(entry.time, len(signal.times), column)
            check_times(sources, own_clock, ~np.isnan(signal.values))
        if not lenient:
            from_reader = recording.timed and recording.clock is None and entry is None
            signals[column] = without_impossible(sources, column, signal, unit_is_sure=from_reader)
    return rows, signals
