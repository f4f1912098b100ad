"""Reading any log as a flight table."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav._errors import InputError, warn
from jaxnav.flights._column_checks import check_times, without_impossible
from jaxnav.flights._columns import ANGLES, POSITION_FIX, SPARES, TIME
from jaxnav.flights._merge import merged
from jaxnav.flights._position_fixes import keep_whole_fixes
from jaxnav.flights._unknown_columns import settled_by_map
from jaxnav.flights.maps._installation import rotate_to_body
from jaxnav.flights.maps._mapping import Mapper
from jaxnav.flights.maps._schema import ChannelMap, InstallationTable, load_map
from jaxnav.flights.maps._sources import Sources
from jaxnav.flights.readers._formats import read_any
from jaxnav.flights.readers._recording import Facts, Recording, Signal
from jaxnav.flights.readers.text._data_frame import TableSource, source_name
from jaxnav.sensors._outages import Denial, Outage, parse_outages


@dataclasses.dataclass(frozen=True)
class Log:
    """A flight table, with what is known of where it came from.

    To change its table, use `dataclasses.replace`.
    """

    path: Path
    """The file, or the name of a DataFrame. Messages begin with it."""
    facts: Facts
    """What the log says about itself, such as its `format` and its `date`."""
    table: pd.DataFrame
    """The flight table. Its times increase strictly, and no column is wholly empty."""
    origins: Mapping[str, str]
    """Where in the file each column comes from."""
    installation: InstallationTable = dataclasses.field(default_factory=InstallationTable)
    """The map's `[installation]`, which has been applied to the table."""

    @property
    def duration(self) -> float:
        """The seconds from the first row to the last."""
        return float(self.table[TIME].iloc[-1] - self.table[TIME].iloc[0])

    def from_start(self) -> "Log":
        """Return the log with times that count from its first row, and not on its own clock."""
        times = self.table[TIME]
        return dataclasses.replace(self, table=self.table.assign(**{TIME: times - times.iloc[0]}))

    def parse_spans(
        self, spans: Denial | list[Denial] | None, option: str = "deny"
    ) -> list[Outage]:
        """Read spans of time as users give them, and refuse one that begins after the log's end.

        Args:
            spans: A start, a pair of a start and an end, "START:END", or a list of these. All are
                seconds from the start of the log.
            option: The name of the option that gave them, for messages.

        Returns:
            The spans in order, joined where they overlap, and cut off at the end of the log.
        """
        outages, end = parse_outages([] if spans is None else spans, option), self.duration
        if outages and outages[-1].start >= end:
            raise InputError(
                f"--{option} {outages[-1].start:g}: {self.path} lasts only {end:g} s. "
                "Times count from the start of the log."
            )
        return [Outage(outage.start, min(outage.end, end)) for outage in outages]


def read_recording(log: TableSource) -> Recording:
    """Read all that a log holds, without needing a map."""
    return read_any(log, source_name(log), None, everything=True)


def read_log(
    log: str | Path | pd.DataFrame,
    map: str | Path | None = None,
    *,
    name: str = "DataFrame",
    lenient: bool = False,
) -> Log:
    """Read a log of any format, and check its times and the range of each column.

    Args:
        log: The path of a file, or a DataFrame. That is checked like a file, and left unchanged.
        map: The path of a channel map.
        name: What messages call a DataFrame that has no `attrs["name"]`.
        lenient: Keep values that are physically impossible, to look at them.

    Returns:
        The log, whose times are on its own clock.
    """
    path, map_path = source_name(log, name), None if map is None else Path(map)
    given = None if map_path is None else load_map(map_path)
    channel_map = given or ChannelMap()
    with settled_by_map([*channel_map.columns, *channel_map.remove]):
        sources = Sources(path, read_any(log, path, given, everything=False), map_path)
    # Absurd values overflow on conversion, and are then reported as impossible.
    with np.errstate(all="ignore"):
        rows, signals = _checked_columns(sources, channel_map, lenient)
        delays = {column: entry.delay_s for column, entry in channel_map.columns.items()}
        late = [delays.pop(column, 0.0) for column in POSITION_FIX]
        fixes = keep_whole_fixes(sources, signals, late[0], lenient)
        signals = {name: each for name, each in signals.items() if name not in POSITION_FIX} | fixes
        origins = {column: signal.origin for column, signal in signals.items()}
        # The file's arrays can now be freed one by one, as the table takes their place.
        sources.recording = dataclasses.replace(sources.recording, columns={}, signals={})
        table = merged(sources, rows, signals, delays)
        rotate_to_body(sources, table, channel_map.installation)
    for spare, first in SPARES.items():
        if spare in table and first not in table:
            warn(f"{path}: '{spare}' is not used, because there is no '{first}'. Name it that.")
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
        if not (lenient or column in POSITION_FIX):
            from_reader = recording.timed and recording.clock is None and entry is None
            signals[column] = without_impossible(
                sources, column, signal, from_reader or column in ANGLES
            )
    return rows, signals
