"""A file's channels with the units, times and samples that a drafted map would give them."""

import dataclasses
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from jaxnav.flights import _columns as columns
from jaxnav.flights._column_checks import first_of_each_instant
from jaxnav.flights._outline import Outline
from jaxnav.flights._units import find_unit, is_vague, units_for
from jaxnav.flights.maps._channel_names import split_unit
from jaxnav.flights.maps._channel_units import unit_by_size
from jaxnav.flights.readers._recording import Recording, Signal, Values
from jaxnav.flights.readers.text._filled_zeros import is_interleaved


@dataclasses.dataclass
class Guess:
    name: str
    unit: str | None
    unit_is_stated: bool
    others: list[str] = dataclasses.field(default_factory=list)
    """Channels that might be the one instead."""
    objections: list[str] = dataclasses.field(default_factory=list)
    """Why it should not be used unchecked."""
    clock: "Guess | None" = None
    """Its own time vector, if it is not on the main one."""
    placeholder: float | None = None
    """What the file writes for a lost sample."""


class FileChannels:
    def __init__(self, recording: Recording, clocks: list[str], likeliest: list[str]) -> None:
        """`clocks` are the channels named like a time, and `likeliest` the best for each column."""
        self._recording = recording
        self.raw = {name: signal.values for name, signal in recording.signals.items()}
        self.clocks = self._find_clocks(clocks, likeliest)

    def stated_unit(self, name: str, column: str) -> str | None:
        stated = find_unit(self._recording.units.get(name, "?"), column)
        texts = (self._recording.labels.get(name, name), self._recording.descriptions.get(name, ""))
        return stated or next(filter(None, (split_unit(text, column)[1] for text in texts)), None)

    def may_guess_unit(self, name: str, column: str) -> bool:
        return is_vague(self._recording.units.get(name, ""), column)

    def words(self, name: str) -> str:
        recording = self._recording
        return f"{recording.labels.get(name, name)} {recording.descriptions.get(name, '')}"

    def own_clock(self, name: str) -> Guess | None:
        """The time vector of its length, at best in its struct, unless that is the main one."""
        fitting = [c for c in self.clocks if len(self.raw[c.name]) == len(self.raw[name])]
        beside = [c for c in fitting if c.name.rpartition(".")[0] == name.rpartition(".")[0]]
        best = next(iter(beside or fitting), None)
        is_own = best and best.unit and best is not self.clocks[0] and (beside or len(fitting) == 1)
        return best if is_own else None

    def times(self, guess: Guess) -> Values | None:
        """In seconds, as the drafted map would give them."""
        count, rate = len(self.raw[guess.name]), self._recording.rates.get(guess.name)
        clock = guess.clock or next(iter(self.clocks), None)
        if clock and clock.unit and len(self.raw[clock.name]) == count:
            return units_for(columns.TIME)[clock.unit](self.raw[clock.name])
        return np.arange(count) / rate if rate and not clock else None

    def samples(self, column: str, guess: Guess) -> Signal:
        """Without empty cells and what stands for them. Unknown times are row numbers."""
        values, times = self.raw[guess.name], self.times(guess)
        times = np.arange(len(values), dtype=float) if times is None else times
        kept, zero = np.isfinite(values) & (values != guess.placeholder), values == 0
        if column in columns.GNSS_POSITION or is_interleaved(times, values, zero):
            kept &= ~zero
        kept &= np.isfinite(times) | ~np.isfinite(times[kept]).any()
        return Signal(times[kept], values[kept])

    def outline(self, guesses: Mapping[str, Guess], raw: Collection[str] = ()) -> Outline | None:
        """Of the guesses that have a unit and no doubt, and of the `raw` columns as they are."""
        series = {}
        for column, guess in guesses.items():
            if guess.objections or not (guess.unit or column in raw) or self.times(guess) is None:
                continue
            times, values, _ = first_of_each_instant(self.samples(column, guess))
            if len(times) > 1:
                converted = units_for(column)[guess.unit](values) if guess.unit else values
                series[column] = pd.Series(converted, times)
        if not series:
            return None
        return Outline(pd.DataFrame(series).sort_index().rename_axis(columns.TIME).reset_index())

    def _find_clocks(self, names: list[str], likeliest: list[str]) -> list[Guess]:
        """The main one, which is that of the most channels, comes first."""
        lengths = [len(self.raw[name]) for name in likeliest]
        clocks = []
        for name in filter(lambda name: _increases(self.raw[name]), names):
            stated, values = self.stated_unit(name, columns.TIME), self.raw[name]
            known = values[~np.isnan(values)]
            clock = Guess(name, stated, stated is not None)
            clock.unit = stated or unit_by_size(columns.TIME, {columns.TIME: known})
            if np.mean(np.diff(known) == 0) > 0.5 and name not in self._recording.stamps:
                clock.objections.append(
                    "most of its stamps repeat; for evenly spaced rows give rate_hz"
                )
            clocks.append(clock)
        # Stated rates serve unless time vectors do. A recorder's hours and minutes are none.
        timed = {len(self.raw[each.name]) for each in clocks if not each.objections}
        if not timed.issuperset(lengths) and all(n in self._recording.rates for n in likeliest):
            return []
        clocks.sort(
            key=lambda each: (-lengths.count(len(self.raw[each.name])), len(each.objections))
        )
        for main in clocks[:1]:
            main.others = [each.name for each in clocks[1:5]]
        return clocks


def _increases(values: Values) -> bool:
    steps = np.diff(np.trim_zeros(values[~np.isnan(values)], "b"))
    return bool(np.isfinite(steps).all() and (steps >= 0).all() and (steps > 0).any())
