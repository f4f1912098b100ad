"""Choosing where members fly."""

import math
from collections.abc import Callable

import jax
import loky
import numpy as np

from jaxnav._errors import InputError
from jaxnav.campaign._cluster import Cluster
from jaxnav.campaign._cores import Cores
from jaxnav.campaign._devices import LARGEST_CPU_BLOCK, Devices
from jaxnav.campaign._executor import Executor, Result, Work, even_size, fly_blocks

# Fewer do not repay a worker's start and compilation.
_LEAST_MEMBERS_PER_WORKER = 32


def choose_executor(members: int, workers: int | None, scheduler: str | None = None) -> Executor:
    if scheduler is None:
        workers = _processes(members, workers)
        return Devices() if workers == 1 else Cores(min(workers, members))
    if workers is not None:
        raise InputError("--workers is for this machine, and not for --scheduler. Leave one out.")
    return Cluster(scheduler)


def fly_members(
    work: Work[Result],
    ticks: int,
    members: int,
    workers: int | None,
    progress: Callable[[float], None],
    largest_block: int | None = None,
) -> Result:
    """The results of members 0 to `members` − 1, flown on this machine and kept in memory."""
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
    return workers or min(loky.cpu_count(), math.ceil(members / _LEAST_MEMBERS_PER_WORKER))
