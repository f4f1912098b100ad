"""Guessing a file's channels and units, and saying how sure each guess is."""

import re
from collections.abc import Mapping

import numpy as np

from jaxnav.flights import _columns as columns
from jaxnav.flights._units import units_for
from jaxnav.flights.maps._channel_motion import Objections, check_motion, check_position
from jaxnav.flights.maps._channel_names import Candidate, candidates
from jaxnav.flights.maps._channel_samples import FileChannels, Guess
from jaxnav.flights.maps._channel_units import (
    unit_by_motion,
    unit_by_size,
    unit_of_pressure,
    unit_of_temperature,
)
from jaxnav.flights.maps._channel_values import check_values, placeholder
from jaxnav.flights.readers._recording import Recording, Values

_HEIGHT_WORD = re.compile(r"alt|height|hgt|(?<![a-z])hp?(?![a-z])", re.IGNORECASE)
_PRESSURE_WORD = re.compile(r"press|static|(?<![a-z])ps(?![a-z])", re.IGNORECASE)
_TEMPERATURE = "air_temperature_k"
_MOST_CANDIDATES = 8


@np.errstate(all="ignore")
def guess_channels(recording: Recording) -> dict[str, Guess]:
    """By column of the flight table. The time is among them, unless stated rates replace it."""
    return _Guesser(recording).guesses()


class _Guesser:
    """Names suggest channels, their values choose among them, and the motion checks the choice."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        varying = (name for name, signal in recording.signals.items() if _varies(signal.values))
        self._ranked = candidates(varying, recording.labels, recording.descriptions)
        clocks = [each.name for each in self._ranked.pop(columns.TIME, [])]
        likeliest = [each[0].name for each in self._ranked.values()]
        self._file = FileChannels(recording, clocks, likeliest)

    def guesses(self) -> dict[str, Guess]:
        guesses = self._choose()
        self._compare(guesses)
        for column, guess in guesses.items():
            values = self._file.samples(column, guess).values
            if guess.unit is None:
                extent = f"it runs from {values.min():.4g} to {values.max():.4g}"
                guess.objections.append(f"its unit is not known; {extent}")
            if self._file.clocks and self._file.times(guess) is None and self._file.clocks[0].unit:
                guess.objections.append("it needs its own 'time', having another number of samples")
            guess.objections += self._check_meaning(column, guesses)
        if self._file.clocks:
            guesses[columns.TIME] = self._file.clocks[0]
        return {column: guesses[column] for column in columns.COLUMNS if column in guesses}

    def _choose(self) -> dict[str, Guess]:
        """A channel goes to the column that has the best claim to it, if its values allow."""
        guesses: dict[str, Guess] = {}
        everyone = sorted(
            (each for ranked in self._ranked.values() for each in ranked), reverse=True
        )
        claims = {each.name: each.mismatch for each in everyone}
        for column in sorted(self._ranked, key=lambda column: self._ranked[column][0].mismatch):
            taken = {guess.name for guess in guesses.values() if not guess.objections}
            free = [each for each in self._ranked[column] if each.name not in taken]
            # A stand-in for the likeliest must not be a channel that another column wants more.
            free[1:] = [each for each in free[1:] if each.mismatch <= claims[each.name]]
            tried = [(each, self._guess(column, each)) for each in free[:_MOST_CANDIDATES]]
            tried.sort(key=lambda pair: bool(pair[1].objections))
            if tried:
                (best, guess), *others = tried
                guess.others = [each.name for each, _ in others[:4]]
                guesses[column] = guess
                if any(
                    each.mismatch == best.mismatch and not other.objections
                    for each, other in others
                ):
                    guess.objections.append("another channel is as likely")
        values = {
            column: self._file.samples(column, guess).values for column, guess in guesses.items()
        }
        for column, guess in guesses.items():
            # The axes of a sensor share a unit, which those without a doubt settle together.
            sound = {c: v for c, v in values.items() if c == column or not guesses[c].objections}
            if guess.unit is None and self._file.may_guess_unit(guess.name, column):
                self._set_unit(column, guess, self._unit_by_size(column, guess.name, sound))
        return guesses

    def _guess(self, column: str, candidate: Candidate) -> Guess:
        name, recording = candidate.name, self._recording
        unit = self._file.stated_unit(name, column)
        guess = Guess(name, unit, unit is not None, clock=self._file.own_clock(name))
        guess.placeholder = placeholder(column, self._file.samples(column, guess).values)
        if candidate.mismatch.against_description:
            guess.objections.append(
                f"the file describes it as '{recording.descriptions[name][:80]}'"
            )
        if candidate.mismatch.second_hand:
            guess.objections.append("its name suggests a command or an estimate")
        if unit is None and not self._file.may_guess_unit(name, column):
            guess.objections.append(f"the file gives it in '{recording.units[name][:40]}'")
        self._check_values(column, guess, unit)
        if unit is None and column in columns.GNSS_POSITION:
            # Its unit is settled later, with its partner's. What is too fast in degrees is neither.
            is_scaled = np.nanmax(np.abs(self._file.raw[name])) > 1e5
            self._check_values(column, guess, "degE7" if is_scaled else "deg")
        return guess

    def _compare(self, guesses: Mapping[str, Guess]) -> None:
        """Finds the units that only the motion shows, and doubts what disagrees with it."""

        def add(objections: Objections) -> bool:
            found = [(column, objection) for column, objection in objections if column in guesses]
            for column, objection in found:
                guesses[column].objections.append(objection)
            return bool(found)

        unknown = [
            c for c, g in guesses.items() if not g.unit and self._file.may_guess_unit(g.name, c)
        ]
        # The positions show the speeds' units, and the rate of descent then the heights'.
        for ending in ("_m_s", "_m"):
            group = [column for column in unknown if column.endswith(ending)]
            if group and (outline := self._file.outline(guesses, raw=group)):
                for column in group:
                    self._set_unit(column, guesses[column], unit_by_motion(column, outline))
        angles = {
            column: self._file.samples(column, guesses[column]).values
            for column in columns.GNSS_POSITION
            if column in guesses and guesses[column].unit in ("deg", None)
        }
        if add(check_position(angles, self._file.outline(guesses))):
            # Units that came from a false position are no better than it.
            for column in unknown:
                guesses[column].unit = None
        if _TEMPERATURE in unknown and (outline := self._file.outline(guesses, [_TEMPERATURE])):
            self._set_unit(_TEMPERATURE, guesses[_TEMPERATURE], unit_of_temperature(outline))
        if outline := self._file.outline(guesses):
            add(check_motion(outline))

    def _set_unit(self, column: str, guess: Guess, unit: str | None) -> None:
        guess.unit = unit
        self._check_values(column, guess, unit)

    def _check_values(self, column: str, guess: Guess, unit: str | None) -> None:
        times, values, _ = self._file.samples(column, guess)
        converted = units_for(column)[unit](values) if unit else None
        is_timed = self._file.times(guess) is not None
        objections = check_values(column, values, converted, times if is_timed else None)
        guess.objections += [
            objection for objection in objections if objection not in guess.objections
        ]

    def _unit_by_size(self, column: str, name: str, values: Mapping[str, Values]) -> str | None:
        words = self._file.words(name)
        if column == "baro_altitude_m" and _PRESSURE_WORD.search(words):
            return None if _HEIGHT_WORD.search(words) else unit_of_pressure(values[column])
        return unit_by_size(column, values)

    def _check_meaning(self, column: str, guesses: Mapping[str, Guess]) -> list[str]:
        guess, z = guesses[column], columns.ACCELEROMETER[2]
        if column in columns.ACCELEROMETER and z in guesses:
            down = self._file.samples(z, guesses[z]).values
            if abs(np.median(down)) < down.std() / 2:
                return ["gravity seems to be removed from z; restore it with 'offset'"]
            if np.median(down) > 0:
                return ["z points up, so it and one of x and y need scale = -1, as may the gyros"]
        if column == columns.COMPASS and not re.search(
            "(?i)mag|compass", self._file.words(guess.name)
        ):
            return ["it may be a true heading"]
        if column == _TEMPERATURE and not guess.unit_is_stated:
            values = self._file.samples(column, guess).values
            is_count = (values == np.abs(np.round(values))).all() and values.max() < 60
            if is_count and not re.search("(?i)temp|oat", self._file.words(guess.name)):
                return ["it may be a count of satellites"]
        return []


def _varies(values: Values) -> bool:
    finite = values[np.isfinite(values)]
    return finite.size > 1 and finite.min() < finite.max()
