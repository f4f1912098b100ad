"""A pandas DataFrame as the same columns of numbers that a file gives."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from jaxnav._errors import InputError
from jaxnav.files import _limits
from jaxnav.flights.readers.text._delimited import Sheet, columns_to_read, finish_sheet

TableSource: TypeAlias = str | Path | pd.DataFrame
"""The path of a file, or the table itself."""


def source_name(source: TableSource, unnamed: str = "DataFrame") -> Path:
    """Return what messages call a source: its path, or a DataFrame's `attrs["name"]`."""
    if isinstance(source, pd.DataFrame):
        return Path(str(source.attrs.get("name") or unnamed))
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"Give the path of a file or a DataFrame, not a {type(source).__name__}.")
    return Path(source)


def read_data_frame(
    frame: pd.DataFrame, name: Path, choose: Callable[[list[str]], Collection[str]]
) -> Sheet:
    """Copy the columns that `choose` picks. An index that has a name counts as a column."""
    if levels := [each for each in frame.index.names if each is not None and each not in frame]:
        frame = frame.reset_index(levels)
    names, rows = [str(each).strip() for each in frame.columns], np.arange(len(frame))
    if not len(frame):
        raise InputError(f"{name}: has no rows. Check how it was selected.")
    columns, unreadable = columns_to_read(name, names, choose, mark_is_given=False, row_word="row")
    _limits.check_size(name, rows=len(rows), values=len(rows) * len(columns))
    for index, column in list(columns.items()):
        cells = frame.iloc[:, index].set_axis(rows)
        if cells.dtype.kind == "m":
            cells = cells.dt.total_seconds()
        if cells.dtype.kind in "bfiu":
            cells = pd.Series(cells.to_numpy(float, na_value=np.nan))
        if fault := column.add(cells, ""):
            unreadable[columns.pop(index).name] = fault
    return finish_sheet(names, {}, rows, columns.values(), unreadable, "row")
