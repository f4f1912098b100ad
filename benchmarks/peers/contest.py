"""A contest: implementations of one job, and the ratios to report between them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .checks import Check
from .trial import Trial


class Entry(NamedTuple):
    name: str
    prepare: Callable[[Any], Trial]
    """Called in a process of its own, so it must pickle, like the inputs that it gets."""
    inputs: Callable[[int], Any]
    """For a batch of this many members."""
    sizes: Sequence[int]
    check: Check
    compiles: bool = True


class Ratio(NamedTuple):
    """The time of one entry over that of another, each at its best batch size."""

    over: Entry
    under: Entry


class Contest(NamedTuple):
    title: str
    unit: str
    units_per_second: float
    entries: Sequence[Entry]
    ratios: Sequence[Ratio]
