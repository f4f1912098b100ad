"""What the commands have in common: their result, their checks and their warnings."""

import dataclasses
import operator
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeAlias, TypeVar

from jaxnav import _capacity
from jaxnav._errors import InputError, InputWarning, suggestion

Data = TypeVar("Data")
Progress: TypeAlias = Callable[[float], None]
"""A function that is called now and then with the share of the work that is done, 0 to 1."""


@dataclasses.dataclass(frozen=True)
class Run(Generic[Data]):
    """The outcome of a command: the figures of its summary, and the data behind them."""

    summary: dict[str, Any]
    """The content of `summary.json`."""
    data: Data
    """The content of `results.nc` as a Dataset, or of `track.csv` as a DataFrame."""


def part_of(progress: Progress, index: int, count: int) -> Progress:
    """Return the progress of one of `count` equal parts of the work."""
    return lambda share: progress((index + share) / count)


def quiet(_: float) -> None:
    """Ignore a report of progress. This is the `Progress` that commands have by default."""


def whole_number(option: str, value: int, least: int, most: int = 2**32 - 1) -> int:
    if not hasattr(value, "__index__") or not least <= operator.index(value) <= most:
        raise InputError(f"--{option} is {value}. Give a whole number from {least} to {most:,}.")
    return value


def check_choice(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"--{option}: '{value}' is not known. {suggestion(value, choices)}")


def check_batch(members: int, seed: int, workers: int | None, least_members: int = 1) -> None:
    """Raise an `InputError` unless a batch of this size can be run on this machine.

    Args:
        members: How many members to run.
        seed: That of their random draws, from 0 to 2³² − 1.
        workers: How many processes to use, or None for the default. Memory must hold them.
        least_members: The fewest members that make sense for the command.
    """
    whole_number("members", members, least_members, _capacity.MEMBERS)
    whole_number("seed", seed, 0)
    if workers is not None:
        whole_number("workers", workers, 1)
        needed = min(workers, members) * _capacity.WORKER_BYTES
        cure = f"Give at most {_capacity.most_workers()}."
        _capacity.check_memory(needed, f"--workers {workers}", cure)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Collect the `InputWarning`s of a block, for a summary or a report.

    Yields:
        A list that gets their messages when the block ends. All warnings are then issued as usual.
    """
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield notes
    finally:
        for warning in caught:
            if warning.category is InputWarning:
                if str(warning.message) in notes:
                    continue  # a file that is read twice is warned of once
                notes.append(str(warning.message))
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
