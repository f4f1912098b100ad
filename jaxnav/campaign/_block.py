"""Flying one block of members from start to end, keeping only what is recorded."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxnav.campaign._campaign import BlockState, Campaign, Sample, fly_second, start_block
from jaxnav.campaign._truth import denied_frames
from jaxnav.campaign.executors._devices import sharded
from jaxnav.kernels._precision import working_precision
from jaxnav.kernels._traces import on_device, stored
from jaxnav.sensors._outages import Outage

SECONDS_BETWEEN_READS = 60
"""The flight that a device runs without the host."""
# What one method may need for one member on a GPU. The spoofing alarm holds three copies of it.
_METHOD_BYTES = 1_000_000


class Job(NamedTuple):
    """All that a worker needs, apart from which members to fly."""

    campaign: Campaign
    seed: int
    outages: tuple[Outage, ...]
    record_times: Int[np.ndarray, " times"]
    """Whole seconds from 0 to the end of the flight."""
    precision: str = "float64"

    @property
    def member_bytes(self) -> int:
        return _METHOD_BYTES * len(self.campaign.navigators)


class Records(NamedTuple):
    samples: Sample
    """With a leading time axis."""
    failure: Int[np.ndarray, "methods members"]
    failure_time: Float[np.ndarray, "methods members"]
    alert_times: tuple[dict[str, Float[np.ndarray, " members"]], ...]
    """When each method first raised each alert that it can, or NaN."""


def fly_block(job: Job, members: Int[np.ndarray, " members"], tick: Callable[[], None]) -> Records:
    """`tick` is called once for each second of flight."""
    with jax.enable_x64(True), working_precision(job.precision):
        return _fly(job, members, tick)


def _fly(job: Job, members: Int[np.ndarray, " members"], tick: Callable[[], None]) -> Records:
    count, duration = len(members), job.record_times[-1]
    campaign = on_device(job.campaign)
    state, first = start_block(campaign, np.int64(job.seed), sharded(members))
    # Only latitude and longitude need more than float32 to be stored.
    kept = jax.tree.map(lambda x: np.zeros((len(job.record_times), *x.shape), np.float32), first)
    records = Records(
        kept._replace(position=kept.position.astype(np.float64), alerts=()),
        np.zeros((len(campaign.navigators), count), np.int8),
        np.full((len(campaign.navigators), count), np.nan),
        jax.tree.map(lambda flag: np.full(flag.shape, np.nan), first.alerts),
    )
    _record(records, job, np.zeros(1, int), jax.tree.map(lambda x: np.asarray(x)[None], first))
    for start in range(1, duration + 1, SECONDS_BETWEEN_READS):
        # The last minute is flown whole, which keeps to one compilation.
        seconds = start + np.arange(SECONDS_BETWEEN_READS)
        denied = np.stack([denied_frames(second, job.outages) for second in seconds.tolist()])
        # Left to the compiler, the sharding could change, and each change would compile again.
        state, samples = fly_seconds(campaign, sharded(state), denied)
        seconds = seconds[seconds <= duration]
        _record(records, job, seconds, jax.device_get(samples))
        for _ in seconds:
            tick()
    return records


@jax.jit
def fly_seconds(
    campaign: Campaign, state: BlockState, denied: Bool[np.ndarray, "seconds frames"]
) -> tuple[BlockState, Sample]:
    return jax.lax.scan(functools.partial(fly_second, campaign, wrap=stored), state, denied)


def _record(
    records: Records, job: Job, seconds: Int[np.ndarray, " seconds"], samples: Sample
) -> None:
    """Add the samples of these seconds, in place. Any further samples are left out."""
    samples = jax.tree.map(lambda part: part[: len(seconds)], samples)

    def note_first(times: np.ndarray, flags: Any) -> None:
        newly = np.isnan(times) & flags.any(axis=0)
        times[newly] = seconds[flags.argmax(axis=0)][newly]

    failed = np.asarray(samples.failure) != 0
    causes = np.take_along_axis(np.asarray(samples.failure), failed.argmax(axis=0)[None], 0)[0]
    records.failure[:] = np.where(records.failure == 0, causes, records.failure)
    note_first(records.failure_time, failed)
    jax.tree.map(note_first, records.alert_times, samples.alerts)
    _, rows, wanted = np.intersect1d(job.record_times, seconds, return_indices=True)
    parts = map(jax.tree.leaves, (records.samples, samples._replace(alerts=())))
    for record, part in zip(*parts, strict=True):
        with np.errstate(over="ignore"):  # a failed member's values may become infinite
            record[rows] = part[wanted]
