"""Applying a channel map: from a recording's signals to the columns of the flight table."""

import math
from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Float

from jaxnav._errors import warn
from jaxnav.flights._columns import TIME
from jaxnav.flights._conditions import holds
from jaxnav.flights._map import ChannelMap, ColumnTable
from jaxnav.flights._recording import Signal
from jaxnav.flights._sources import Sources, held_at
from jaxnav.flights._units import Linear, own_unit, units_for

# A term of a sum that is older than this, in seconds, has stopped.
_LONGEST_HOLD = 1.0


class Mapper:
    def __init__(self, sources: Sources, channel_map: ChannelMap) -> None:
        self._sources, self._map = sources, channel_map
        self.clock = self._main_clock()
        """The time of each row, or None if every channel has its own times."""
        self.rows = self._valid_rows()
        """The rows that pass the condition under [time], or None for all."""

    def columns(self) -> Iterator[tuple[str, Signal]]:
        """Each column in the table's unit, with NaN where it is invalid, and not yet delayed."""
        for column in {**self._sources.recording.columns, **self._map.columns}:
            if column not in self._map.remove:
                yield column, self._column(column, self._map.columns.get(column, ColumnTable()))

    def _main_clock(self) -> Signal | None:
        recording, time = self._sources.recording, self._map.time
        if recording.clock:
            self._sources.compare_units(recording.clock, None, TIME)
            return recording.signals[recording.clock]
        if recording.timed:
            if time.name or time.rate_hz:
                raise self._sources.fault("time", "this log has its own times. Delete the key.")
            return None
        untimed = [entry for entry in self._map.columns.values() if entry.time is None]
        if time.name:
            return self._sources.clock(time, 0, "time")
        if time.rate_hz:
            names = [name for entry in untimed for name in entry.weights]
            first = [self._sources.find(name, "columns") for name in names[:1]]
            signals = first or recording.signals.values()
            return self._sources.clock(
                time, max((len(s.values) for s in signals), default=0), "time"
            )
        if untimed or not self._map.columns:
            raise self._sources.fault("time", "is missing. Add [time] with a 'name' or 'rate_hz'.")
        return None

    def _valid_rows(self) -> Bool[np.ndarray, " rows"] | None:
        if self._map.time.valid and self.clock:
            return self._holds(self._map.time.valid, self.clock.times, ColumnTable(), "time")
        return None

    def _column(self, column: str, entry: ColumnTable) -> Signal:
        key = f"columns.{column}"
        times, values, origin = self._sum(entry, key) if entry.weights else self._own(column, entry)
        if entry.scale == 1:
            self._sources.compare_units(origin, entry.unit, column)
        conversion = units_for(column)[entry.unit or own_unit(column)]
        values = conversion(Linear(entry.scale, entry.offset)(values))
        if entry.valid:
            values = np.where(self._holds(entry.valid, times, entry, key), values, np.nan)
        if self.clock and times is self.clock.times:
            values = values if self.rows is None else np.where(self.rows, values, np.nan)
        elif self._map.time.valid:
            valid = self._holds(self._map.time.valid, times, ColumnTable(), "time")
            values = np.where(valid, values, np.nan)
        if column in self._map.columns and np.isnan(values).all():
            condition = f" while {entry.valid}" if entry.valid else ""
            warn(
                f"{self._sources.path}: '{origin}' has no sample{condition}, so "
                f"'{column}' is left out."
            )
        return Signal(times, values, origin)

    def _own(self, column: str, entry: ColumnTable) -> Signal:
        """A column that the log's reader knows, which the map only corrects."""
        key = f"columns.{column}"
        if column not in self._sources.recording.columns:
            raise self._sources.fault(key, f"{self._sources.path} has no such column. Add 'name'.")
        return self._timed(self._sources.recording.columns[column], entry, key)

    def _sum(self, entry: ColumnTable, key: str) -> Signal:
        """At the samples of the first term."""
        terms = [(w, self._channel(name, entry, key)) for name, w in entry.weights.items()]
        (weight, first), *others = terms
        if entry.name:
            return first
        total = weight * first.values
        for weight, term in others:
            total += weight * held_at(term, first.times, _LONGEST_HOLD)
        return Signal(first.times, total, " + ".join(f"{w:g} × {s.origin}" for w, s in terms))

    def _holds(
        self, condition: str, times: Float[np.ndarray, " samples"], entry: ColumnTable, key: str
    ) -> Bool[np.ndarray, " samples"]:
        def values_of(name: str) -> Float[np.ndarray, " samples"]:
            signal = self._sources.find(name, f"{key}.valid")
            # A flight mode is on the main clock, even for a channel that has its own.
            on_main = self.clock and len(signal.values) == len(self.clock.times)
            timed = self._timed(signal, ColumnTable() if on_main else entry, key)
            return held_at(timed, times, math.inf)

        return holds(condition, values_of)

    def _channel(self, name: str, entry: ColumnTable, key: str) -> Signal:
        return self._timed(self._sources.find(name, key), entry, key)

    def _timed(self, signal: Signal, entry: ColumnTable, key: str) -> Signal:
        clock = self.clock
        if entry.time:
            clock = self._sources.clock(entry.time, len(signal.values), f"{key}.time")
        if clock is None and self._sources.recording.timed:
            return signal
        if clock is None or len(clock.times) != len(signal.values):
            other = f", but '{clock.origin}' has {len(clock.times)}" if clock else ""
            raise self._sources.fault(
                key,
                f"'{signal.origin}' has {len(signal.values)} samples{other}. Name the channel's "
                "own time vector with 'time'.",
            )
        return signal._replace(times=clock.times)
