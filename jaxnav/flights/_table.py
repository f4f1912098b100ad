"""Reading and writing the flight table."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from jaxnav.files._content import replacing
from jaxnav.flights._log import read_log

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def read_flight(log: str | Path | pd.DataFrame, map: str | Path | None = None) -> pd.DataFrame:
    """Read a log of any format as a checked flight table.

    Args:
        log: The path of a file, or a DataFrame. That is checked like a file, and left unchanged.
        map: The path of a channel map.

    Returns:
        A row for each instant and a column for each channel, with its unit in its name. NaN stands
        where there is no sample. The times are on the log's own clock.
    """
    return read_log(log, map).table


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write CSV atomically, gzipped if the name ends in `.gz`."""
    table = table.rename(columns=_as_text)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_as_text)
    with replacing(path) as scratch:
        table.to_csv(scratch, index=False, compression="gzip" if path.suffix == ".gz" else None)


def _as_text(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
