"""Flying one block of members from start to end, keeping only what is recorded."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxnav._precision import working_precision
from jaxnav.campaign._devices import sharded
from jaxnav.campaign._kernel import Campaign, Sample, fly_second, start_block
from jaxnav.campaign._truth import denied_frames
from jaxnav.flights._outages import Outage

# What one method may need for one member. On a CPU, the compiled `state-fusion` needs 0.27 MB, and
# the spoofing alarm holds three copies.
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
    """`tick` is called after each second of flight."""
    with jax.enable_x64(True), working_precision(job.precision):
        return _fly(job, members, tick)


def _fly(job: Job, members: Int[np.ndarray, " members"], tick: Callable[[], None]) -> Records:
    count = len(members)
    campaign, state, sample = start_block(job.campaign, np.int64(job.seed), sharded(members, count))
    campaign = sharded(campaign, count)
    rows = {time: row for row, time in enumerate(job.record_times)}
    alert_times = jax.tree.map(lambda flag: np.full(flag.shape, np.nan), sample.alerts)
    # Only latitude and longitude need more than float32 to be stored.
    kept = jax.tree.map(lambda part: np.zeros((len(rows), *part.shape), np.float32), sample)
    kept = kept._replace(position=kept.position.astype(np.float64), alerts=())
    failure = np.zeros(sample.failure.shape, dtype=np.int8)
    failure_time = np.full(failure.shape, np.nan)
    for second in range(job.record_times[-1] + 1):
        if second > 0:
            denied = denied_frames(second, job.outages)
            # Left to the compiler, the sharding could change, and each change would compile again.
            state, sample = fly_second(campaign, sharded(state, count), denied)
            tick()
        cause = np.asarray(sample.failure)
        newly = (failure == 0) & (cause != 0)
        failure[newly], failure_time[newly] = cause[newly], second
        for first, raised in zip(*map(jax.tree.leaves, (alert_times, sample.alerts)), strict=True):
            first[np.isnan(first) & np.asarray(raised)] = second
        if second in rows:
            parts = jax.device_get(sample._replace(alerts=()))
            for record, part in zip(*map(jax.tree.leaves, (kept, parts)), strict=True):
                with np.errstate(over="ignore"):  # a failed member's values may become infinite
                    record[rows[second]] = part
    return Records(kept, failure, failure_time, alert_times)
