"""Position fixes from a landmark, a camera or a radio: which rows of a log hold a usable one.

A fix is one row's cells, which are kept or left out together. Each is judged by itself and by the
one before, so a log and a live flight come to the same verdicts.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from jaxnav._errors import InputError, warn
from jaxnav.flights._columns import POSITION_FIX, TIME, possible_values
from jaxnav.flights.maps._sources import Sources
from jaxnav.flights.readers._recording import Signal

FixRows: TypeAlias = Float[np.ndarray, "fixes 5"]
"""The time of each row, and its cells of `POSITION_FIX`."""
Mask: TypeAlias = Bool[np.ndarray, " fixes"]

NO_FIX: FixRows = np.full((1, 5), np.nan)
HELD = "a position fix repeats the one before, and counts only where it first appears"

# No aircraft is back over the same landmark within so many seconds.
_SHORTEST_RETURN = 20.0
# Two rows at one place tell of one fix, if they date it within so many seconds of each other.
_SAME_SIGHTING = 1.0


def position_fixes_of(table: pd.DataFrame) -> pd.DataFrame:
    """The time and the four cells of each whole position fix in a flight table."""
    rows = table.reindex(columns=[TIME, *POSITION_FIX]).dropna(subset=list(POSITION_FIX[:3]))
    return rows.fillna(0.0)


def offers_a_fix(rows: FixRows) -> Mask:
    """A sigma or an age alone is no fix, and neither is 0°, 0°, which loggers write for none."""
    return ~(np.isnan(rows[:, 1:3]).all(axis=1) | (rows[:, 1:3] == 0).all(axis=1))


def find_repeats(rows: FixRows, before: FixRows = NO_FIX) -> Mask:
    """Those that tell the fix before them again, as the rows of a forward-filled table do."""
    known = np.concatenate([before, rows])
    places, seen = np.nan_to_num(known[:, 1:3], nan=np.inf), known[:, 0] - known[:, 4]
    held = np.diff(known[:, 0]) < _SHORTEST_RETURN
    resent = np.abs(np.diff(seen)) < _SAME_SIGHTING
    return (places[1:] == places[:-1]).all(axis=1) & (held | resent)


def find_faults(rows: FixRows) -> Iterator[tuple[Mask, str]]:
    """Yield the rows that have each kind of fault, and words for the first of them."""
    for column, values in zip(POSITION_FIX, rows[:, 1:].T, strict=True):
        least, greatest, unit = possible_values(column)
        if (empty := np.isnan(values)).any():
            yield empty, f"a position fix has no '{column}'. Give all of its cells together."
        if (wrong := (values < least) | (values > greatest)).any():
            found = f"a position fix has a '{column}' of {values[wrong][0]:g}"
            yield wrong, f"{found}. Give it in {unit}, from {least:g} to {greatest:g}."


def keep_whole_fixes(
    sources: Sources, signals: dict[str, Signal], delay: float, lenient: bool
) -> dict[str, Signal]:
    """Return the four columns with only the usable fixes, each once and each with an age.

    Faulty fixes are left out with a warning. If most are faulty, the log is refused unless
    `lenient`. `delay` is that of the channel map, and adds to each age.
    """
    given = {name: signals[name] for name in POSITION_FIX if name in signals}
    if not any(name in given for name in POSITION_FIX[:2]):
        if given:
            warn(
                f"{sources.path}: '{next(iter(given))}' is left out, because there is no "
                f"'{POSITION_FIX[0]}' or '{POSITION_FIX[1]}'. Add them, or name them in a map."
            )
        return {}
    first = next(iter(given.values()))
    for name, signal in given.items():
        if not np.array_equal(signal.times, first.times, equal_nan=True):
            raise InputError(
                f"{sources.path}: '{name}' has other times than '{first.origin}', so the cells of "
                "a position fix cannot be matched. Give them all the same 'time' in the map."
            )
    empty = first._replace(values=np.full(len(first.times), np.nan))
    cells = np.column_stack([first.times, *(given.get(n, empty).values for n in POSITION_FIX)])
    cells[:, 4] = np.where(np.isnan(cells[:, 4]), 0.0, cells[:, 4]) + delay
    rows = np.flatnonzero(offers_a_fix(cells))
    if (repeats := find_repeats(cells[rows])).any():
        warn(
            f"{sources.place(first, rows[repeats][0])}: {HELD} ({repeats.sum()} rows in all). "
            "Leave the cells empty where there is no new fix."
        )
    rows = rows[~repeats]
    faulty, messages = np.zeros(len(rows), dtype=bool), []
    for wrong, words in find_faults(cells[rows]):
        faulty |= wrong
        place = sources.place(first, rows[wrong][0])
        messages.append(f"{place}: {words} This holds for {wrong.sum()} of {len(rows)} fixes.")
    if faulty.sum() > len(rows) / 2 and not lenient:
        raise InputError("\n".join(messages))
    for message in messages:
        warn(f"{message} Such fixes are left out.")
    kept = np.full_like(cells, np.nan)
    kept[rows[~faulty]] = cells[rows[~faulty]]
    return {
        name: Signal(first.times, values, given[name].origin if name in given else name)
        for name, values in zip(POSITION_FIX, kept[:, 1:].T, strict=True)
    }
