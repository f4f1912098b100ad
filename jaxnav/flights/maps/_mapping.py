"""Applying a channel map: from a recording's signals to the columns of the flight table."""

import math
from collections.abc import Mapping

import numpy as np
from jaxtyping import Bool, Float

from jaxnav._errors import warn
from jaxnav.flights._units import Linear, own_unit, units_for
from jaxnav.flights.maps._conditions import holds
from jaxnav.flights.maps._schema import ChannelMap, ColumnTable
from jaxnav.flights.maps._sources import Sources, held_at
from jaxnav.flights.readers._recording import Signal
from jaxnav.flights.readers.text._filled_zeros import Mask, filled_zeros

# A term of a sum that is older than this, in seconds, has stopped.
_LONGEST_HOLD = 1.0


class Mapper:
    def __init__(self, sources: Sources, channel_map: ChannelMap) -> None:
        self._sources, self._map = sources, channel_map
        self.clock = self._main_clock()
        """The time of each row, or None if every channel has its own times."""
        self.rows = self._valid_rows()
        """The rows that hold samples and pass the condition under [time], or None for all."""

    def columns(self) -> dict[str, Signal]:
        """Each column in the table's unit, with NaN where it is invalid, and not yet delayed."""
        signals, zeros = {}, {}
        for column in {**self._sources.recording.columns, **self._map.columns}:
            if column not in self._map.remove:
                entry = self._map.columns.get(column, ColumnTable())
                signals[column], zeros[column] = self._column(column, entry)
        # An autopilot's log has no cells that could be empty.
        if self._sources.recording.has_cells:
            self._empty(signals, filled_zeros(signals, zeros))
        return signals

    def _empty(self, signals: dict[str, Signal], filled: Mapping[str, Mask]) -> None:
        if not filled:
            return
        for column, rows in filled.items():
            values = np.where(rows, np.nan, signals[column].values)
            signals[column] = signals[column]._replace(values=values)
        first = min(filled, key=lambda column: filled[column].argmax())
        names = ", ".join(f"'{column}'" for column in signals if column in filled)
        warn(
            f"{self._sources.place(signals[first], int(filled[first].argmax()))}: zeros in {names} "
            f"cannot have been measured, and are read as empty cells "
            f"({sum(rows.sum() for rows in filled.values())} in all). Leave a cell empty where "
            "there is no sample."
        )

    def _main_clock(self) -> Signal | None:
        recording, time = self._sources.recording, self._map.time
        if recording.clock:
            return self._sources.own_clock()
        if recording.timed:
            if time.name or time.rate_hz:
                raise self._sources.fault("time", "this log has its own times. Delete the key.")
            return None
        untimed = [entry for entry in self._map.columns.values() if entry.time is None]
        names = [name for entry in untimed for name in entry.weights]
        if time.name:
            return self._sources.clock(time, 0, "time")
        if time.rate_hz:
            first = [self._sources.find(name, "columns") for name in names[:1]]
            signals = first or recording.signals.values()
            return self._sources.clock(
                time, max((len(s.values) for s in signals), default=0), "time"
            )
        at_stated_rates = recording.rates and all(
            self._sources.find(name, "columns").origin in recording.rates for name in names
        )
        if (untimed and not at_stated_rates) or not self._map.columns:
            raise self._sources.fault("time", "is missing. Add [time] with a 'name' or 'rate_hz'.")
        return None

    def _valid_rows(self) -> Bool[np.ndarray, " rows"] | None:
        if self.clock is None:
            return None
        rows = self._written_rows(self.clock)
        if self._map.time.valid:
            valid = self._holds(self._map.time.valid, self.clock.times, ColumnTable(), "time")
            return valid if rows is None else valid & rows
        return rows

    def _written_rows(self, clock: Signal) -> Mask | None:
        """All but the rows of only zeros, as at the end of an array that was made too long."""
        blank = (clock.times == 0) & (np.cumsum(clock.times > 0) > 0)
        if not blank.any():
            return None
        for signal in self._sources.recording.signals.values():
            if len(signal.values) == len(blank):
                blank &= ~(np.abs(signal.values) > 0)
        if blank.any():
            warn(
                f"{self._sources.place(clock, int(blank.argmax()))}: a row of nothing but zeros is "
                f"left out ({blank.sum()} in all)."
            )
        return ~blank

    def _column(self, column: str, entry: ColumnTable) -> tuple[Signal, Mask]:
        """Also where the file has a zero for it."""
        key = f"columns.{column}"
        times, values, origin = self._sum(entry, key) if entry.weights else self._own(column, entry)
        self._compare_units(column, entry, origin)
        zeros = values == 0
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
        return Signal(times, values, origin), zeros & ~np.isnan(values)

    def _compare_units(self, column: str, entry: ColumnTable, origin: str) -> None:
        names = [self._sources.find(name, "").origin for name in entry.weights]
        # Other readers have converted their own columns already.
        names = names or ([origin] if self._sources.recording.has_cells else [])
        scale = entry.scale * sum(map(abs, entry.weights.values() or [1]))
        for name in names:
            self._sources.compare_units(name, entry.unit, column, scale, entry.offset)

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
            has_rate = signal.origin in self._sources.recording.rates
            is_apart = on_main or (has_rate and len(signal.values) != len(times))
            timed = self._timed(signal, ColumnTable() if is_apart else entry, key)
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
        # A stated rate counts from 0 s, as `rate_hz` does. A time vector may start anywhere.
        fits = clock is not None and len(clock.times) == len(signal.values)
        if not (fits or entry.time or self._map.time.name):
            clock = self._sources.stated_clock(signal) or clock
        if clock is None or len(clock.times) != len(signal.values):
            other = f", but '{clock.origin}' has {len(clock.times)}" if clock else ""
            raise self._sources.fault(
                key,
                f"'{signal.origin}' has {len(signal.values)} samples{other}. Name the channel's "
                "own time vector with 'time'.",
            )
        self._sources.compare_rates(signal.origin, clock)
        return signal._replace(times=clock.times)
