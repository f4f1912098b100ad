"""Checking one column's samples: their values and their times."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxnav._errors import InputError, warn
from jaxnav.flights._columns import possible_values
from jaxnav.flights.maps._sources import Sources
from jaxnav.flights.readers._recording import Signal


def without_impossible(sources: Sources, column: str, signal: Signal, never_refuse: bool) -> Signal:
    """Empty a few impossible samples. Many mean a wrong unit, and are refused."""
    least, greatest, unit = possible_values(column)
    impossible = (signal.values < least) | (signal.values > greatest)
    if not impossible.any():
        return signal
    wrong, samples = signal.values[impossible], np.count_nonzero(~np.isnan(signal.values))
    origin = "" if signal.origin == column else f" (from '{signal.origin}')"
    place = f"{sources.place(signal, int(impossible.argmax()))}, column '{column}'{origin}"
    finding = f"{place}: {wrong[0]:g} is not possible ({len(wrong)} of {samples} samples)."
    few = len(wrong) <= max(samples / 1000, min(5, samples / 10))
    # One value over and over, such as -9999, is a logger's way to say "no sample".
    rest = signal.values[(signal.values >= least) & (signal.values <= greatest)]
    placeholder = len(wrong) < len(rest) and wrong.min() == wrong.max() and np.ptp(rest) > 0
    if not (few or placeholder or never_refuse):
        raise InputError(
            f"{finding} Give it in {unit}, or set its 'unit' or a 'valid' condition in a "
            "channel map."
        )
    warn(f"{finding} Such samples are left out. Check that the column is in {unit}.")
    return signal._replace(values=np.where(impossible, np.nan, signal.values))


def check_times(sources: Sources, clock: Signal, used: Bool[np.ndarray, " rows"]) -> None:
    """Refuse times that are missing or run backwards in the `used` rows."""
    times = clock.times[used]
    if not (finite := np.isfinite(times)).all():
        place = sources.place(clock, np.flatnonzero(used)[finite.argmin()])
        raise InputError(
            f"{place}: '{clock.origin}' is empty or infinite. Fill it, or delete the row."
        )
    if (backwards := times[1:] < times[:-1]).any():
        i = backwards.argmax()
        raise InputError(
            f"{sources.place(clock, np.flatnonzero(used)[i + 1])}: '{clock.origin}' goes from "
            f"{times[i]} to {times[i + 1]}, but must increase. Sort the rows or, if the clock "
            "starts again here, split the log."
        )


def first_of_each_instant(
    signal: Signal,
) -> tuple[
    Float[np.ndarray, " instants"], Float[np.ndarray, " instants"], Int[np.ndarray, " lost"]
]:
    """Increasing times, their values, and the indices of the differing samples left out."""
    rows = np.flatnonzero(np.isfinite(signal.values) & np.isfinite(signal.times))
    times = signal.times[rows]
    if (times[1:] > times[:-1]).all():
        return times, signal.values[rows], rows[:0]
    rows = rows[np.argsort(times, kind="stable")]
    times, values = signal.times[rows], signal.values[rows]
    first = np.r_[True, times[1:] > times[:-1]]
    return times[first], values[first], rows[values != values[first][np.cumsum(first) - 1]]
