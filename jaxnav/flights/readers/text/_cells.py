"""Numbers, as people and spreadsheets write them."""

import re

import numpy as np
import pandas as pd
from jaxtyping import Float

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
