"""Telling users which columns a log does not explain, and which keys of a map settle them."""

import contextlib
import contextvars
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from jaxnav._errors import warn

_in_map: contextvars.ContextVar[frozenset[str]] = contextvars.ContextVar(
    "columns_in_map", default=frozenset()
)
# How a pulse of 1000 to 2000 µs becomes each kind of column.
_SCALINGS = {
    "throttle": "scale = 0.001, offset = -1",
    "flap": 'unit = "deg", scale = 0.025, offset = -25',
}
_ABOUT_CENTRE = 'unit = "deg", scale = 0.05, offset = -75'


@contextlib.contextmanager
def settled_by_map(columns: Iterable[str]) -> Iterator[None]:
    """Inside this block, the readers ask no question about columns that a map sets or removes."""
    token = _in_map.set(frozenset(columns))
    try:
        yield
    finally:
        _in_map.reset(token)


def warn_of_unknown(
    path: Path, reason: str, columns: Sequence[str], *, pin: str = "", entry: str = ""
) -> None:
    """Warns that `columns` are unknown or doubtful, unless the map speaks of one of them.

    The example takes the first column from the pulses of `pin`, or else gives it `entry`.
    """
    if not columns or {_kind(name) for name in columns} & {_kind(n) for n in _in_map.get()}:
        return
    if pin:
        entry = f'name = "{pin}", {_SCALINGS.get(_kind(columns[0]), _ABOUT_CENTRE)}'
    keys = ", ".join(f"'{column}'" for column in columns)
    example = f", for example {columns[0]} = {{ {entry} }}" if entry else ""
    warn(f"{path}: {reason} To settle it, set {keys} under [columns] in a channel map{example}.")


def _kind(column: str) -> str:
    """All throttles are of one kind, since only the user knows how many motors there are."""
    return column.partition("_")[0]
