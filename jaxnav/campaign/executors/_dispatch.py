"""Choosing where members fly."""

import math
from collections.abc import Callable

import jax
import loky
import numpy as np

from jaxnav import _capacity
from jaxnav._errors import InputError
from jaxnav.campaign.executors._cluster import Cluster
from jaxnav.campaign.executors._cores import Cores
from jaxnav.campaign.executors._devices import LARGEST_CPU_BLOCK, Devices
from jaxnav.campaign.executors._executor import Executor, Result, Work, even_size, fly_blocks

# Fewer do not repay a worker's start and compilation.
_LEAST_MEMBERS_PER_WORKER = 32


def choose_executor(members: int, workers: int | None, scheduler: str | None = None) -> Executor:
    if scheduler is None:
        workers = _processes(members, workers)
        return Devices() if workers == 1 else Cores(min(workers, members))
    if workers is not None:
        raise InputError("--workers is for this machine, and not for --scheduler. Leave one out.")
    return Cluster(scheduler)


def check_block_size(
    size: int, members: int, member_bytes: int, workers: int | None, scheduler: str | None
) -> None:
    """Of a size that the user has chosen. The memory of a cluster or a GPU is not known here."""
    subject, blocks = f"--block-size {size}", math.ceil(members / size)
    if blocks > _capacity.BLOCKS:
        raise InputError(
            f"{subject} gives more than the limit of {_capacity.BLOCKS:,} blocks. Raise it."
        )
    if scheduler is None and jax.default_backend() == "cpu":
        at_once = size * min(_processes(members, workers), blocks)
        _capacity.check_memory(at_once * member_bytes, subject, "Give a smaller one, or none.")


def default_workers(members: int, least_members: int = _LEAST_MEMBERS_PER_WORKER) -> int:
    """One for each core, as far as the memory and the members last."""
    return min(loky.cpu_count(), _capacity.most_workers(), math.ceil(members / least_members))


def fly_members(
    work: Work[Result],
    ticks: int,
    members: int,
    workers: int | None,
    progress: Callable[[float], None],
    largest_block: int | None = None,
) -> Result:
    """Fly members in blocks on the cores or devices of this machine, and join their results.

    Args:
        work: It takes the numbers of a block's members and a function `tick`, and returns a pytree
            of arrays with the members last. It is sent to the workers.
        ticks: How often it calls `tick` for one block.
        members: Members 0 to `members` − 1 are flown.
        workers: How many processes fly them, or None for as many as repay their start.
        progress: It is called with the share of the work that is done.
        largest_block: The most members that one call of `work` gets.
    """
    largest = largest_block or (LARGEST_CPU_BLOCK if jax.default_backend() == "cpu" else members)
    size = even_size(members, _processes(members, workers), largest)
    with choose_executor(members, workers) as executor:
        flown = list(fly_blocks(executor, work, ticks, np.arange(members), size, progress))
    parts = [result for _, result in sorted(flown, key=lambda each: each[0][0])]
    return jax.tree.map(lambda *each: np.concatenate(each, axis=-1), *parts)


def _processes(members: int, workers: int | None) -> int:
    """An accelerator, or several devices of any kind, are driven by one."""
    if jax.default_backend() != "cpu" or (workers is None and jax.local_device_count() > 1):
        return 1
    return workers or default_workers(members)
