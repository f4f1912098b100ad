"""Finding a map's channels in a recording, each with its times."""

from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxnav._errors import InputError, warn
from jaxnav.flights._columns import TIME
from jaxnav.flights._map import ClockTable
from jaxnav.flights._names import matches, nearest
from jaxnav.flights._recording import Recording, Signal
from jaxnav.flights._units import Linear, find_unit, own_unit, units_for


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
            return f"{self.path}, line {self.recording.lines[index]}"
        if self.recording.timed:
            return f"{self.path}, at {signal.times[index]:.2f} s"
        return f"{self.path}, row {index + 1}"

    def find(self, name: str, key: str) -> Signal:
        """The signal, with its name in the file as its origin."""
        names = [*self.recording.signals, *self.recording.unreadable]
        found = matches(name, names)
        if len(found) > 1:
            choices = ", ".join(f"'{each}'" for each in found[:5])
            raise self.fault(key, f"'{name}' fits several channels: {choices}. Name one in full.")
        if not found:
            for whole, message in self.recording.unreadable.items():
                if name.startswith((f"{whole}.", f"{whole}(", f"{whole}{{")):
                    raise InputError(message)
            hint = nearest(name, names)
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
                times = _seconds(values, table.unit)
            self._clocks[identity] = Signal(times, times, origin)
        return self._clocks[identity]

    def compare_units(self, name: str, unit: str | None, column: str) -> None:
        """Warn if the file states another unit than the one that it is read in."""
        stated, unit = self.recording.units.get(name, ""), unit or own_unit(column)
        if find_unit(stated, column) not in (None, unit):
            warn(
                f"{self.path}: '{name}' is read in {unit}, but the file gives it in '{stated}'. "
                "If the file is right, set that unit in a channel map."
            )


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
