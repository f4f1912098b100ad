"""Cutting members into blocks, and the one interface of whatever flies them."""

import abc
import math
from collections.abc import Callable, Iterator
from typing import Any, Self, TypeAlias, TypeVar

import jax
import numpy as np
from jaxtyping import Int

Result = TypeVar("Result")
Members: TypeAlias = Int[np.ndarray, " members"]
Tick: TypeAlias = Callable[[], None]
Work: TypeAlias = Callable[[Members, Tick], Result]
"""Flies the given members, calling its second argument as it goes. Its result is a pytree of
arrays with the members last."""

# Fewer are flown as if there were so many, because each size of block compiles anew.
_LEAST_MEMBERS = 16


class Executor(abc.ABC):
    """Use it in a `with` block, which ends whatever it has started."""

    def block_size(self, members: int, member_bytes: int) -> int:
        """The best for so many members in all, each of which needs at most that much memory."""
        return self._even_size(max(members, _LEAST_MEMBERS), member_bytes)

    @abc.abstractmethod
    def _even_size(self, members: int, member_bytes: int) -> int: ...

    @abc.abstractmethod
    def run(
        self, work: Work[Result], blocks: list[Members], tick: Tick
    ) -> Iterator[tuple[int, Result]]:
        """Each block's index and result, as it finishes. It need not pass the ticks on."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    def close(self) -> None:
        """Stop any work that is left."""
        return


def even_size(members: int, workers: int, largest: int) -> int:
    """The size of block with which all workers finish together."""
    rounds = math.ceil(members / (workers * largest))
    return math.ceil(members / (workers * rounds))


def fly_blocks(
    executor: Executor,
    work: Work[Result],
    ticks: int,
    members: Members,
    size: int,
    progress: Callable[[float], None],
) -> Iterator[tuple[Members, Result]]:
    """Each block's members and result, in any order. `work` ticks `ticks` times for a block."""
    blocks = [members[first : first + size] for first in range(0, len(members), size)]
    ticked = finished = 0

    def tick(count: int = 1) -> None:
        nonlocal ticked
        ticked += count
        progress(max(ticked / ticks, finished) / len(blocks))

    # The last block repeats a member up to the common size, so that one compilation serves all.
    filled = [np.pad(block, (0, size - len(block)), "edge") for block in blocks]
    for index, result in executor.run(work, filled, tick):
        count = len(blocks[index])
        yield blocks[index], jax.tree.map(lambda part, count=count: part[..., :count], result)
        finished += 1
        tick(0)
