"""Guessing a file's channels and units, and saying how sure each guess is."""

import dataclasses
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxnav.flights import _columns as columns
from jaxnav.flights._channel_names import candidates, split_unit
from jaxnav.flights._channel_units import unit_by_motion, unit_by_size, unit_of_pressure
from jaxnav.flights._outline import Outline
from jaxnav.flights._recording import Recording, Values
from jaxnav.flights._units import find_unit, units_for

_HEIGHT_WORD = re.compile(r"alt|height|hgt|(?<![a-z])hp?(?![a-z])", re.IGNORECASE)
_PRESSURE_WORD = re.compile(r"press|static|(?<![a-z])ps(?![a-z])", re.IGNORECASE)


@dataclasses.dataclass
class Guess:
    name: str
    unit: str | None
    unit_is_stated: bool
    others: list[str]
    """Channels that might be the one instead."""
    doubts: list[str]
    """Why it should not be used unchecked."""


@np.errstate(all="ignore")
def guess_channels(recording: Recording) -> dict[str, Guess]:
    """By column of the flight table, the time among them."""
    raw = {name: signal.values for name, signal in recording.signals.items()}
    guesses = _by_name(recording, raw)
    values = {column: raw[g.name][np.isfinite(raw[g.name])] for column, g in guesses.items()}
    for column, guess in guesses.items():
        guess.unit = guess.unit or unit_by_size(column, values)
        pressure = _PRESSURE_WORD.search(guess.name) and not _HEIGHT_WORD.search(guess.name)
        if column == "baro_altitude_m" and pressure:
            guess.unit = guess.unit or unit_of_pressure(values[column])
    outline = _outline(guesses, raw)
    rows = len(raw[guesses[columns.TIME].name]) if columns.TIME in guesses else None
    for column, guess in guesses.items():
        if guess.unit is None and outline is not None:
            guess.unit = unit_by_motion(column, outline)
        if guess.unit is None:
            low, high = values[column].min(), values[column].max()
            guess.doubts.append(f"its unit is not known; it runs from {low:.4g} to {high:.4g}")
        if rows not in (None, len(raw[guess.name])):
            guess.doubts.append("it needs its own 'time', having another number of samples")
        guess.doubts += _doubts_of_meaning(column, guess, values)
    return guesses


def _by_name(recording: Recording, raw: Mapping[str, Values]) -> dict[str, Guess]:
    ranked = candidates(name for name in raw if _varies(raw[name]))
    times = [each for each in ranked.pop(columns.TIME, []) if _increases(raw[each.name])]
    if times:
        # Of several clocks, the main one is that of the most channels.
        lengths = [len(raw[each[0].name]) for each in ranked.values()]
        ranked[columns.TIME] = sorted(times, key=lambda each: -lengths.count(len(raw[each.name])))
    guesses: dict[str, Guess] = {}
    # A channel goes to the column that has the best claim to it.
    for column in sorted(ranked, key=lambda column: ranked[column][0].doubt):
        taken = {guess.name for guess in guesses.values()}
        if free := [each for each in ranked[column] if each.name not in taken]:
            best, *others = free
            unit = find_unit(recording.units.get(best.name, "?"), column)
            unit = unit or split_unit(best.name, column)[1]
            doubts = ["its name suggests a command or an estimate"] if best.doubt[0] else []
            if others and others[0].doubt == best.doubt and column != columns.TIME:
                doubts.append("another channel is as likely")
            names = [each.name for each in others[:4]]
            guesses[column] = Guess(best.name, unit, unit is not None, names, doubts)
    return {column: guesses[column] for column in columns.COLUMNS if column in guesses}


def _doubts_of_meaning(column: str, guess: Guess, values: Mapping[str, Values]) -> list[str]:
    down = values.get(columns.ACCELEROMETER[2])
    if column in columns.ACCELEROMETER and down is not None:
        if abs(np.median(down)) < down.std() / 2:
            return ["gravity seems to be removed from z; restore it with 'offset'"]
        if np.median(down) > 0:
            return ["z points up, so it and one of x and y need scale = -1, as may the gyros"]
    if column == "magnetic_heading_deg" and not re.search("mag|compass", guess.name.lower()):
        return ["it may be a true heading"]
    return []


def _outline(guesses: Mapping[str, Guess], raw: Mapping[str, Values]) -> Outline | None:
    known = (columns.TIME, *columns.GNSS_POSITION)
    if not all(column in guesses and guesses[column].unit for column in known):
        return None
    rows, table = len(raw[guesses[columns.TIME].name]), {}
    for column, guess in guesses.items():
        if len(values := raw[guess.name]) == rows:
            table[column] = (
                units_for(column)[guess.unit or ""](values) if column in known else values
            )
    return Outline(pd.DataFrame(table).dropna(subset=columns.TIME))


def _varies(values: Values) -> bool:
    finite = values[np.isfinite(values)]
    return finite.size > 1 and finite.min() < finite.max()


def _increases(values: Values) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool(np.isfinite(steps).all() and (steps >= 0).all())
