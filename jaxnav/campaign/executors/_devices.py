"""Flying in this process, with each block sharded over all of JAX's local devices."""

import math
from collections.abc import Iterator
from typing import TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxnav.campaign.executors._executor import Executor, Members, Result, Tick, Work, even_size

T = TypeVar("T")

LARGEST_CPU_BLOCK = 64
"""The covariances of a larger block leave a CPU's cache between one second and the next."""
# The rest is for the compiler's constants, and for fragmentation.
_USABLE_MEMORY = 0.7


class Devices(Executor):
    def _even_size(self, members: int, member_bytes: int) -> int:
        count = jax.local_device_count()
        return count * even_size(members, count, largest_block(member_bytes))

    def run(
        self, work: Work[Result], blocks: list[Members], tick: Tick
    ) -> Iterator[tuple[int, Result]]:
        return ((index, work(block, tick)) for index, block in enumerate(blocks))


def largest_block(member_bytes: int) -> int:
    """For each device. An accelerator is fastest with all the members that its memory holds."""
    memories = [device.memory_stats() or {} for device in jax.local_devices()]
    if not all("bytes_limit" in memory for memory in memories):
        return LARGEST_CPU_BLOCK
    free = min(memory["bytes_limit"] - memory.get("bytes_in_use", 0) for memory in memories)
    return max(math.floor(_USABLE_MEMORY * free / member_bytes), 1)


def shard(block: T) -> T:
    """Split among the devices. Every leaf has the members on its last axis."""
    count = math.gcd(jax.tree.leaves(block)[0].shape[-1], jax.local_device_count())
    if count == 1:
        return block
    mesh = Mesh(np.array(jax.local_devices()[:count]), ("members",))

    def sharding(leaf: jax.Array) -> NamedSharding:
        return NamedSharding(mesh, PartitionSpec(*[None] * (leaf.ndim - 1), "members"))

    return jax.device_put(block, jax.tree.map(sharding, block))
