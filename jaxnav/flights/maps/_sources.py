"""Finding a map's channels in a recording, each with its times."""

import math
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxnav._errors import InputError, warn
from jaxnav.flights._columns import TIME, column_named
from jaxnav.flights._units import Linear, find_unit, is_unit, is_vague, own_unit, units_for
from jaxnav.flights.maps._channel_names import split_unit
from jaxnav.flights.maps._names import labelled, matches, nearest
from jaxnav.flights.maps._schema import ClockTable
from jaxnav.flights.readers._recording import Recording, Signal, Values
from jaxnav.flights.readers.text._stamps import spread_over_minutes


class Sources:
    """The signals of one recording. `key` arguments are places in the map, for messages."""

    def __init__(self, path: Path, recording: Recording, map_path: Path | None) -> None:
        self.path, self.recording, self._map_path = path, recording, map_path
        self._clocks: dict[tuple[str | None, str, float | None, int], Signal] = {}

    def fault(self, key: str, problem: str) -> InputError:
        return InputError(f"{self._map_path}: {key}: {problem}")

    def place(self, signal: Signal, index: int) -> str:
        """Where one sample is in the file."""
        if self.recording.lines is not None:
            return f"{self.path}, {self.recording.row_word} {self.recording.lines[index]}"
        if self.recording.timed:
            return f"{self.path}, at {signal.times[index]:.2f} s"
        return f"{self.path}, row {index + 1}"

    def find(self, name: str, key: str) -> Signal:
        """The signal, with its name in the file as its origin."""
        names = [*self.recording.signals, *self.recording.unreadable]
        # A label never takes a name from a variable, so a map means what it did without labels.
        found = matches(name, names) or labelled(name, self.recording.labels)
        if len(found) > 1:
            choices = ", ".join(f"'{each}'" for each in found[:5])
            raise self.fault(key, f"'{name}' fits several channels: {choices}. Name one in full.")
        if not found:
            for whole, message in self.recording.unreadable.items():
                if name.startswith((f"{whole}.", f"{whole}(", f"{whole}{{")):
                    raise InputError(message)
            hint = nearest(name, [*names, *self.recording.labels.values()])
            if self.recording.lines is not None and not name.isascii():
                hint += " If the file has a legacy code page, set 'encoding' under [file]."
            raise self.fault(key, f"{self.path} has no channel '{name}'. {hint}")
        if found[0] in self.recording.unreadable:
            raise InputError(self.recording.unreadable[found[0]])
        return self.recording.signals[found[0]]._replace(origin=found[0])

    def clock(self, table: ClockTable, rows: int, key: str) -> Signal:
        """The times that `table` describes, in seconds. Channels on one clock share one array."""
        identity = table.name, table.unit, table.rate_hz, rows if table.rate_hz else 0
        if identity not in self._clocks:
            if table.rate_hz:
                times, origin = np.arange(rows) / table.rate_hz, "rate_hz"
            else:
                _, values, origin = self.find(table.name or TIME, key)
                self.compare_units(origin, table.unit, TIME)
                times = self._with_seconds(origin, _seconds(values, table.unit))
            self._clocks[identity] = Signal(times, times, origin)
        return self._clocks[identity]

    def own_clock(self) -> Signal:
        """The times of a flight table's rows."""
        name = self.recording.clock or TIME
        self.compare_units(name, None, TIME)
        times = self._with_seconds(name, self.recording.signals[name].values)
        return Signal(times, times, name)

    def stated_clock(self, signal: Signal) -> Signal | None:
        """The times that follow from the rate which the file states for a signal."""
        rate = self.recording.rates.get(signal.origin)
        return self.clock(ClockTable(rate_hz=rate), len(signal.values), "") if rate else None

    def compare_rates(self, name: str, clock: Signal) -> None:
        """Warn if the file states another rate than that of the clock which a signal is read on."""
        stated, steps = self.recording.rates.get(name), np.diff(clock.times)
        if stated and (steps > 0).any():
            rate = 1 / np.median(steps[steps > 0])
            if not math.isclose(rate, stated, rel_tol=0.05):
                warn(
                    f"{self.path}: '{name}' is read at {rate:.4g} Hz, but the file gives its rate "
                    f"as {stated:g} Hz. If the file is right, delete the time from the channel map."
                )

    def compare_units(
        self, name: str, unit: str | None, column: str, scale: float = 1.0, offset: float = 0.0
    ) -> None:
        """Warn if the file states another unit than the one that a signal is read in.

        A map's `scale` or `offset` may be doing the conversion, and then nothing is wrong.
        """
        stated, read_in = self.recording.units.get(name, ""), unit or own_unit(column)
        if not stated and unit is None and column_named(name) is None:
            stated = split_unit(self.recording.labels.get(name, name), column)[1] or ""
        if (found := find_unit(stated, column)) is None:
            if is_unit(stated) and not is_vague(stated, column) and abs(scale) == 1:
                warn(
                    f"{self.path}: '{name}' is read as '{column}', but the file gives it in "
                    f"'{stated}', which does not fit. Check that it is the channel you mean."
                )
        elif found != read_in and not _converts(column, found, read_in, scale, offset):
            warn(
                f"{self.path}: '{name}' is read in {read_in}, but the file gives it in '{stated}'. "
                f'If the file is right, set unit = "{found}" in a channel map.'
            )

    def _with_seconds(self, name: str, times: Values) -> Values:
        """Stamps that give only the minute are spread over it, if the rows are evenly spaced."""
        stamps = self.recording.stamps.get(name)
        if stamps is None or stamps.has_seconds:
            return times
        if stamps.may_be_minutes:
            warn(
                f"{self.path}: stamps like 09:30 in '{name}' are read as hours and minutes. If "
                "they are minutes and seconds, write them like 00:09:30."
            )
        spread = spread_over_minutes(times)
        if spread is None or np.array_equal(spread, times, equal_nan=True):
            return times
        warn(
            f"{self.path}: the stamps in '{name}' have no seconds, so the rows are spaced evenly "
            "within each minute. If they were not logged evenly, export the time with seconds."
        )
        return spread


def _converts(column: str, stated: str, read_in: str, scale: float, offset: float) -> bool:
    """Whether a scale or an offset looks more like a change of unit than like a calibration."""
    source, target = (units_for(column)[unit] for unit in (stated, read_in))
    if not (isinstance(source, Linear) and isinstance(target, Linear)):
        return abs(scale) != 1
    if source.zero != target.zero:
        return abs(offset) > 15
    factor = source.factor / target.factor
    return scale == 0 or abs(math.log(abs(scale) / factor)) < abs(math.log(abs(scale)))


def held_at(
    signal: Signal, times: Float[np.ndarray, " times"], longest: float
) -> Float[np.ndarray, " times"]:
    """The newest sample at or before each time, if it is at most `longest` seconds old."""
    present = np.flatnonzero(~np.isnan(signal.values) & ~np.isnan(signal.times))
    if not present.size:
        return np.full(len(times), np.nan)
    if signal.times is times:
        # By row, since rows may share a time stamp.
        newest = present.searchsorted(np.arange(len(times)), side="right") - 1
    else:
        present = present[np.argsort(signal.times[present], kind="stable")]
        newest = signal.times[present].searchsorted(times, side="right") - 1
    stale = (newest < 0) | (times - signal.times[present[newest]] > longest)
    return np.where(stale, np.nan, signal.values[present[newest]])


def _seconds(values: Float[np.ndarray, " rows"], unit: str) -> Float[np.ndarray, " rows"]:
    conversion = units_for(TIME)[unit]
    assert isinstance(conversion, Linear)
    # Dividing makes 300 ms exactly the 0.3 s that another clock has.
    return values / round(1 / conversion.factor) if conversion.factor < 1 else conversion(values)
