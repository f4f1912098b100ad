"""A mission as a ground station would send it to the aircraft, whichever file it came from."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from jaxnav.simulation.missions._schema import Area, SkippedItem
from jaxnav.simulation.missions.readers._commands import NAMES
from jaxnav.simulation.missions.readers._places import LatLon

# MAV_FRAME. The second of each pair is the _INT variant.
ABOVE_SEA, ABOVE_HOME, ABOVE_TERRAIN = (0, 5), (3, 6), (10, 11)
NO_FRAME = 2
_MOST_RUNS = 6


class Item(NamedTuple):
    number: int
    """As the ground station shows it."""
    command: int
    frame: int
    params: tuple[float, ...]
    """MAVLink's seven, of which the last three are the position. NaN means not given."""
    where: str
    """Begins a message about it."""
    pattern: str = ""
    """The kind of complex item that it is a part of."""
    sea_height: float | None = None
    """The ground station's own figure for a height that is given above terrain."""


class StoredMission(NamedTuple):
    items: list[Item]
    jump_targets: dict[float, int]
    """The number of the item that a DO_JUMP's first parameter stands for."""
    home: LatLon | None
    home_height: float | None
    px4: bool = False
    """Otherwise ArduPilot's rules apply."""
    fences: tuple[tuple[bool, Area], ...] = ()
    """Each area comes with whether the aircraft is to stay inside it."""
    notes: tuple[str, ...] = ()


class Remarks:
    """What became of each item, and what had to be assumed about it."""

    def __init__(self) -> None:
        self._used: set[int] = set()
        self._reasons: dict[int, str] = {}
        self._notes: dict[str, set[int]] = defaultdict(set)

    def use(self, item: Item) -> None:
        self._used.add(item.number)

    def skip(self, item: Item, reason: str) -> None:
        """It is listed, unless it is used on another pass."""
        self._reasons.setdefault(item.number, reason)

    def withdraw(self, item: Item, reason: str) -> None:
        self._used.discard(item.number)
        self._reasons[item.number] = reason
        for numbers in self._notes.values():
            numbers.discard(item.number)

    def note(self, item: Item, text: str) -> None:
        self._notes[text].add(item.number)

    def notes(self) -> list[str]:
        return [
            f"Item{'s' * (len(numbers) > 1)} {_fold(numbers)}: {text}"
            for text, numbers in self._notes.items()
            if numbers
        ]

    def skipped(self, items: Iterable[Item]) -> tuple[SkippedItem, ...]:
        """One entry for all the items that have the same command and reason."""
        groups = defaultdict(list)
        for item in items:
            if item.number not in self._used:
                reason = self._reasons.get(item.number, "a jump passes over it")
                groups[item.command, reason].append(item.number)
        return tuple(
            SkippedItem(item=_fold(numbers), command=NAMES.get(c, f"command {c}"), reason=reason)
            for (c, reason), numbers in groups.items()
        )


def _fold(numbers: Collection[int]) -> str:
    """Like "3, 7 to 9", or "5 to 44 (20 of them)" if they are many and scattered."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    if len(runs) > _MOST_RUNS:
        return f"{runs[0][0]} to {runs[-1][-1]} ({len(numbers):,} of them)"
    return ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else f"{run[0]}" for run in runs)
