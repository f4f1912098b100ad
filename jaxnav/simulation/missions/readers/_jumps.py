"""The order in which an autopilot meets a mission's items."""

import math
from collections import Counter
from collections.abc import Iterator

from jaxnav._errors import InputError
from jaxnav.files._limits import MISSION_ITEMS
from jaxnav.simulation.missions.readers._commands import Command
from jaxnav.simulation.missions.readers._items import Item, Remarks, StoredMission

ENDLESS_PASSES = 3
_MOST_STEPS = 2 * MISSION_ITEMS


class Sequencer:
    """Follows the jumps."""

    def __init__(self, mission: StoredMission, remarks: Remarks) -> None:
        self._mission, self._remarks = mission, remarks
        self._taken: Counter[int] = Counter()
        self._added: Counter[int] = Counter()
        # Of equal tags, the first counts.
        tags = (item for item in reversed(mission.items) if item.command == Command.JUMP_TAG)
        self._tags = {item.params[0]: item.number for item in tags}

    def __iter__(self) -> Iterator[Item]:
        """The items other than jumps and their tags, each as often as it is met."""
        items, index = self._mission.items, 0
        for _ in range(_MOST_STEPS):
            if index >= len(items):
                return
            item = items[index]
            index += 1
            if item.command in (Command.DO_JUMP, Command.DO_JUMP_TAG):
                index = self._next_number(item) - items[0].number
            elif item.command == Command.JUMP_TAG:
                self._remarks.use(item)
            else:
                yield item
        raise self.too_long(items[0], f"{_MOST_STEPS:,} steps")

    def too_long(self, item: Item, limit: str) -> InputError:
        """Blames the jump that asks for the most repeats, or else `item`."""
        items = self._mission.items
        if not +self._added:
            return InputError(f"{item.where}: more than the limit of {limit}. Split the mission.")
        jumps = (items[number - items[0].number] for number in +self._added)
        jump = max(jumps, key=lambda j: (j.params[1], self._added[j.number]))
        return InputError(
            f"{jump.where}: this jump makes the mission longer than the limit of {limit}. Lower "
            "its repeat count."
        )

    def _next_number(self, jump: Item) -> int:
        target, repeats = self._target(jump), jump.params[1]
        if math.isnan(repeats):
            raise InputError(f"{jump.where}: the jump has no repeat count. Give one as param2.")
        if repeats < 0 and target > jump.number:
            repeats = math.inf
        elif repeats < 0:
            repeats = ENDLESS_PASSES - 1
            self._remarks.note(
                jump, f"the endless loop is flown {ENDLESS_PASSES} times, and the mission goes on."
            )
        if self._taken[jump.number] + 1 > repeats:
            self._remarks.skip(jump, "its repeat count is zero")
            # So ArduPilot repeats an inner loop on each pass of an outer one, and PX4 on the first.
            if not self._mission.px4:
                self._taken[jump.number] = 0
            return jump.number + 1
        if self._added[jump.number] and not self._taken[jump.number]:
            self._remarks.note(jump, "its count starts afresh, which older ArduPilots do not do.")
        self._remarks.use(jump)
        self._added[jump.number] += jump.number + 1 - target
        self._taken[jump.number] += 1
        return target

    def _target(self, jump: Item) -> int:
        tagged, wanted = jump.command == Command.DO_JUMP_TAG, jump.params[0]
        target = (self._tags if tagged else self._mission.jump_targets).get(wanted)
        if target is None and jump.params[1] != 0:
            raise InputError(
                f"{jump.where}: jumps to {'tag' if tagged else 'item'} {wanted:g}, which is not "
                "in the mission. Correct the jump's target."
            )
        return jump.number if target is None else target
