"""Time stamps, as people, loggers and spreadsheets write them."""

import datetime
import re

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.flights._units import DAY
from jaxnav.flights.readers._recording import Stamps, Values

_DATE = r"\w{1,9}[-/. ]+\w{1,9}[-/. ]+[0-9]{1,4}"
_DATE_ALONE = r"[0-9]{1,4}[-/. ]+\w{1,9}[-/. ]+[0-9]{1,4}|[A-Za-z]{3,9} [0-9]{1,2}\.? [0-9]{4}"
_STAMP = re.compile(
    # After a date in any order, or after IRIG's day of the year.
    rf"^(?:(?P<date>{_DATE})\.?[T ]+|\d{{1,3}}[: ](?=\d+:\d+:))?"
    r"(?P<hours>[0-9]{1,3}):(?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-6][0-9](?:\.[0-9]+)?))? ?"
    r"(?:(?P<half>[AaPp])\.?[Mm]\.? ?)?"
    r"(?P<zone>[Zz]|(?:UTC|GMT)?(?:(?P<sign>[-+])(?P<ahead>[01]?[0-9])(?::?(?P<part>[0-5][0-9]))?)?)"
    r"(?: UTC)?$"
)
_SECONDS = re.compile(r":[0-5][0-9]:([0-6][0-9](?:\.[0-9]+)?)(?![0-9.:])")
# Excel shows and exports a stamp that has fractions of a second as 45:07.5, without its hour.
_MINUTES_AND_SECONDS = re.compile(r"^(?P<minutes>[0-9]{1,3}):(?P<seconds>[0-5][0-9]\.[0-9]+)$")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_HOUR = 3600.0


def stamp_reader(first_cells: pd.Series) -> "StampReader | None":
    """A reader if the column begins with time stamps. Dates alone are none."""
    cells = (cell.replace(",", ".") for cell in first_cells)
    first = next((cell for cell in cells if not re.fullmatch(_DATE_ALONE, cell)), "")
    if _STAMP.match(first):
        return StampReader(has_hours=True)
    return StampReader(has_hours=False) if _MINUTES_AND_SECONDS.match(first) else None


class StampReader:
    """Reads one column, a block at a time. The dates are settled when all have been seen."""

    def __init__(self, has_hours: bool) -> None:
        self._has_hours = has_hours
        self._has_seconds = self._has_zone = self._has_half = False
        self._date_codes: dict[str, int] = {}
        self._codes: list[Values] = []

    def read(self, text: pd.Series) -> Float[np.ndarray, " cells"]:
        """Seconds of UTC from the midnight of each cell's own date, and NaN for no stamp."""
        text = text.str.replace(",", ".")
        if not self._has_hours:
            parts = text.str.extract(_MINUTES_AND_SECONDS).fillna("nan").to_numpy(object)
            return parts.astype(float) @ [60, 1]
        # Without their seconds, few stamps differ, and only those need to be taken apart.
        cells = text.fillna("").to_numpy(object)
        found = [_SECONDS.search(cell) for cell in cells]
        seconds = np.array([float(each[1]) if each else 0.0 for each in found])
        minutes = [
            f"{cell[: each.start(1)]}00{cell[each.end(1) :]}" if each else cell
            for cell, each in zip(cells, found, strict=True)
        ]
        rows, distinct = pd.factorize(np.array(minutes, object))
        clock, codes = self._read_minutes(pd.Series(distinct, dtype="string"))
        self._codes.append(codes[rows])
        return clock[rows] + seconds

    def _read_minutes(self, text: pd.Series) -> tuple[Values, Values]:
        """The start of each stamp's minute, and the number that stands for its date."""
        # Spreadsheets leave out the time at midnight.
        parts = text.mask(text.str.fullmatch(_DATE_ALONE), text + " 00:00").str.extract(_STAMP)

        def number(name: str, absent: str = "nan") -> Values:
            return parts[name].fillna(absent).to_numpy(object).astype(float)

        has_seconds, has_half = parts["seconds"].notna(), parts["half"].notna()
        self._has_seconds |= has_seconds.any()
        self._has_half |= has_half.any()
        self._has_zone |= (parts["zone"].fillna("") != "").any()
        hours = number("hours")
        hours = np.where(has_half, hours % 12 + 12 * parts["half"].isin(["p", "P"]), hours)
        # 45:07 is no time of day. It may be minutes and seconds, and then so is the rest.
        hours[(hours > 24) & (~has_seconds | parts["date"].notna()).to_numpy(bool)] = np.nan
        for date in parts["date"].dropna().unique():
            # Months in other languages are not known, but a date in digits must be one.
            is_date = _as_date(date, day_first=True) or _as_date(date, day_first=False)
            if not (is_date or re.search(r"[^\W\d]", date)):
                hours[parts["date"].isin([date])] = np.nan
            self._date_codes.setdefault(date, len(self._date_codes))
        codes = parts["date"].astype(object).map(self._date_codes).to_numpy(float)
        ahead = _HOUR * number("ahead", "0") + 60 * number("part", "0")
        ahead = np.where(parts["sign"].isin(["-"]), -ahead, ahead)
        return _HOUR * hours + 60 * number("minutes") - ahead, codes

    def finish(self, clock: Values) -> tuple[Values, Stamps]:
        """From all that `read` gave: the seconds since the first stamp's midnight in UTC."""
        if not self._has_hours:
            return _counted_on(clock, _HOUR), Stamps((), False, True, False)
        # Empty cells before the first stamp were never shown to `read`.
        codes = np.concatenate(self._codes)
        codes = np.r_[np.full(len(clock) - len(codes), np.nan), codes]
        present = ~np.isnan(clock)
        # An offset can put the first stamp on another day in UTC than its date says.
        shift = int(np.nan_to_num(clock[present.argmax()]) // DAY) if self._has_zone else 0
        clock = clock - shift * DAY
        bare = not (self._date_codes or self._has_seconds or self._has_half or self._has_zone)
        stamps = Stamps((), True, self._has_seconds, bare)
        readings = [] if np.isnan(codes[present]).any() else self._readings()
        if not readings:
            return _counted_on(clock, DAY), stamps
        elapsed = np.array([(day - readings[0][0]).days for day in readings[0]])
        days = tuple(reading[0] + datetime.timedelta(shift) for reading in readings)
        stamps = stamps._replace(days=days)
        return clock + DAY * elapsed[np.nan_to_num(codes).astype(int)], stamps

    def _readings(self) -> list[tuple[datetime.date, ...]]:
        """The dates with the day or the month first, whichever keeps them closer together."""
        spans = {}
        for day_first in (True, False):
            dates = tuple(filter(None, (_as_date(text, day_first) for text in self._date_codes)))
            if dates and len(dates) == len(self._date_codes):
                spans[dates] = max(dates) - min(dates)
        return [dates for dates, span in spans.items() if span == min(spans.values())]


def spread_over_minutes(times: Values) -> Values | None:
    """The seconds of evenly spaced rows, from stamps that give only their minute.

    Returns None unless the minutes follow each other, and the whole ones have equally many rows.
    """
    present = ~np.isnan(times)
    minutes, starts, counts = np.unique(times[present], return_index=True, return_counts=True)
    if len(minutes) < 2 or (np.diff(times[present]) < 0).any() or (np.diff(minutes) != 60).any():
        return None
    # The first and the last minute may be parts. Of two alone, the longer must be a whole one.
    whole = counts[1:-1] if len(counts) > 2 else counts[counts == counts.max()]
    is_sure = len(counts) > 2 or whole[0] % 60 == 0
    slack = 1 + whole.mean() // 100
    if not is_sure or np.ptp(whole) > slack or counts.max() > whole.max() + slack:
        return None
    rows, spread = np.arange(present.sum()), times.copy()
    beyond = (rows - np.clip(rows, starts[1], starts[-1])) * 60 / whole.mean()
    spread[present] = np.interp(rows, starts[1:], minutes[1:]) + beyond
    return spread


def _as_date(text: str, day_first: bool) -> datetime.date | None:
    """`day_first` matters only where the text leaves the order open."""
    first, second, year = re.split(r"[-/. ]+", text.lower())
    if len(first) == 4 and first.isdecimal():
        year, month, day = first, second, year
    elif second.isalpha() or (first.isdecimal() and (day_first or "." in text)):
        day, month = first, second
    else:
        month, day = first, second
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        date = datetime.date(int(year) + 2000 * (len(year) == 2), number, int(day))
    except ValueError:
        return None
    return date if 1 < date.year < 9999 else None


def _counted_on(clock: Values, period: float) -> Values:
    """A clock's readings, counted on where it starts again from zero."""
    present = ~np.isnan(clock)
    steps = np.diff(clock[present], prepend=clock[present][:1])
    # Reports in any order may also step back across midnight.
    turns = (steps <= -period / 2).astype(int) - ((steps > 0.9 * period) & (steps < period))
    counted = clock.copy()
    counted[present] += period * np.cumsum(turns)
    return counted
