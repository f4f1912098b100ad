"""Numbers and time stamps, as people and spreadsheets write them."""

import re

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.flights._units import DAY

NO_SAMPLE = ["", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None"]
NO_SAMPLE += ["-", "--", "–", "—", "\\N", "NaT", "#NV"]
_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?(?i:inf(?:inity)?)"
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d*)?"
_GROUPED_OTHER_WAY = r"[-+]?[1-9]\d{0,2}(?:[.' ]\d{3})+,\d+"
_AMBIGUOUS = r"[-+]?[1-9]\d{0,2},\d{3}"
_DECIMAL = re.compile(
    rb"(?<![^\x1f\n]) *[-+]?(?![1-9]\d{0,2}[.,]\d{3}(?![\deE]))"
    rb"\d*([.,])\d+(?:[eE][-+]?\d+)? *[\x1f\n]"
)
_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*"
_CLOCK = (
    # After a date in any order, or after IRIG's day of the year.
    r"^(?:\w{1,9}[-/. ]+\w{1,9}[-/. ]+\d{1,4}\.?[T ]+|\d{1,3}[: ])?"
    r"(?P<hours>[0-9]{1,3}):(?P<minutes>[0-5][0-9]):"
    r"(?P<seconds>[0-6][0-9](?:\.[0-9]+)?) ?(?:(?P<half>[AaPp])[Mm]|Z|UTC)?$"
)


def decimal_mark(rows: bytes) -> str | None:
    """The mark of most numbers in which it cannot be a separator of thousands."""
    if b"," not in rows:
        return None
    marks = _DECIMAL.findall(rows, 0, 2**16) or _DECIMAL.findall(rows)
    return max((b".", b","), key=marks.count).decode() if marks else None


def trimmed(cells: pd.Series) -> pd.Series:
    text = cells.astype("string").str.replace(r"\s+", " ", regex=True).str.strip()
    return text.mask(text.isin(NO_SAMPLE))


def numbers(text: pd.Series, mark_is_given: bool) -> Float[np.ndarray, " cells"]:
    """NaN where a cell is not surely a number. The file's decimal mark has become a point."""
    # A spreadsheet keeps a number as text by '1.5 or ="1.5".
    text = text.str.replace(r"""^'|^="+|"+$""", "", regex=True)
    text = text.str.replace("−", "-").str.replace("’", "'")
    # Not `==`, which is NA for an empty cell, and `mask` would then fill it.
    text = text.mask(text.str.lower().isin(["true"]), "1")
    text = text.mask(text.str.lower().isin(["false"]), "0")
    if not mark_is_given:
        text = text.mask(is_ambiguous(text))
    # With both marks, the last is the decimal one, whatever the rest of the file does.
    other_way = text.str.fullmatch(_GROUPED_OTHER_WAY, na=False)
    text = text.mask(other_way, text.str.replace("[.' ]", "", regex=True))
    grouped = text.str.fullmatch(_GROUPED, na=False)
    text = text.str.replace(",", ".").mask(grouped, text.str.replace("[,' ]", "", regex=True))
    readable = text.str.fullmatch(_NUMBER, na=False)
    return text.where(readable, "nan").to_numpy(object).astype(float)


def is_ambiguous(text: pd.Series) -> pd.Series:
    return text.str.replace("−", "-").str.fullmatch(_AMBIGUOUS, na=False)


def stamp_kind(text: str) -> str | None:
    text = text.replace(",", ".")
    return "date" if re.fullmatch(_ISO, text) else "clock" if re.match(_CLOCK, text) else None


def stamps(text: pd.Series, kind: str, midnight: pd.Timestamp) -> Float[np.ndarray, " cells"]:
    """Seconds since `midnight` for ISO stamps, and the time of day for others.

    The order of day and month in other dates is unknown, so only their clock is read.
    """
    text = text.str.replace(",", ".")
    if kind == "date":
        text = text.where(text.str.fullmatch(_ISO, na=False)).str.removesuffix(" UTC")
        instants = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        return (instants - midnight).dt.total_seconds().to_numpy(float)
    parts = text.str.extract(_CLOCK)
    hours, minutes, seconds = (
        parts[name].fillna("nan").to_numpy(object).astype(float)
        for name in ("hours", "minutes", "seconds")
    )
    afternoon = parts["half"].isin(["p", "P"]).to_numpy(bool)
    hours = np.where(parts["half"].notna(), hours % 12 + 12 * afternoon, hours)
    return 3600 * hours + 60 * minutes + seconds


def past_midnight(clock: Float[np.ndarray, " rows"]) -> Float[np.ndarray, " rows"]:
    """Times of day, counted on where they start again from zero."""
    present = ~np.isnan(clock)
    counted = clock.copy()
    counted[present] += DAY * np.cumsum(np.diff(clock[present], prepend=0) < -DAY * 0.75)
    return counted
