"""Flying one block of members from start to end, keeping only what is recorded."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxnav.campaign._campaign import Campaign, MemberState, Sample, advance_block_a_minute
from jaxnav.campaign._loop import fly_by_minutes
from jaxnav.campaign._mission_log import MissionLog
from jaxnav.campaign.executors._devices import shard
from jaxnav.kernels._precision import working_precision
from jaxnav.kernels._traces import on_device, stored

# What one method may need for one member on a GPU. The spoofing alarm holds three copies of it.
_METHOD_BYTES = 1_000_000


class Job(NamedTuple):
    """All that a worker needs, apart from which members to fly."""

    campaign: Campaign
    seed: int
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
    mission: MissionLog | None = None


def fly_block(job: Job, members: Int[np.ndarray, " members"], tick: Callable[[], None]) -> Records:
    """`tick` is called once for each second of flight."""
    with jax.enable_x64(True), working_precision(job.precision):
        return _fly(job, members, tick)


def _fly(job: Job, members: Int[np.ndarray, " members"], tick: Callable[[], None]) -> Records:
    count, duration = len(members), job.record_times[-1]
    campaign = on_device(job.campaign)
    state, first = campaign.start(np.int64(job.seed), shard(members))
    # Only latitude and longitude need more than float32 to be stored.
    kept = jax.tree.map(
        lambda x: np.zeros((len(job.record_times), *x.shape), np.float32), _recorded(first)
    )
    mission = job.campaign.simulator.autopilot.mission
    records = Records(
        kept._replace(position=kept.position.astype(np.float64)),
        np.zeros((len(campaign.navigators), count), np.int8),
        np.full((len(campaign.navigators), count), np.nan),
        jax.tree.map(lambda flag: np.full(flag.shape, np.nan), first.alerts),
        mission and MissionLog.begin(int(mission.last) + 1, count),
    )
    samples = jax.tree.map(lambda x: np.asarray(x)[None], first)
    if records.mission is not None:
        records.mission.add(np.zeros(1, int), samples)
    _record(records, job, np.zeros(1, int), samples)

    def fly_minute(state: MemberState, _: Any) -> tuple[MemberState, Sample]:
        # Left to the compiler, the sharding could change, and each change would compile again.
        return stored(advance_block_a_minute)(shard(state), campaign)

    flown = 0
    for _, minute in fly_by_minutes(fly_minute, state, int(duration), tick):
        seconds = flown + 1 + np.arange(len(minute.failure))
        if records.mission is not None:
            minute = _hold_at_end(samples, minute, records.mission.add(seconds, minute))
        _record(records, job, seconds, minute)
        samples, flown = minute, seconds[-1]
        if records.mission is not None and not np.isnan(records.mission.home_time).any():
            _hold_last_record(records, job, flown, samples)
            # The ticks of the minute just flown are still to come, too.
            for _ in range(duration - seconds[0] + 1):
                tick()
            break
    return records


def _hold_at_end(
    earlier: Sample, samples: Sample, flying: Bool[np.ndarray, "seconds members"]
) -> Sample:
    """A member whose mission has ended keeps the sample of its last second."""
    rows = np.minimum(np.arange(1, len(flying) + 1)[:, None], flying.sum(axis=0))

    def hold(before: np.ndarray, now: np.ndarray) -> np.ndarray:
        shaped = np.expand_dims(rows, tuple(range(1, now.ndim - 1)))
        return np.take_along_axis(np.concatenate([before[-1:], now]), shaped, axis=0)

    return jax.tree.map(hold, earlier, samples)


def _hold_last_record(records: Records, job: Job, flown: int, samples: Sample) -> None:
    """Fill the records after the second in which the last mission of a block has ended."""
    rest = job.record_times[job.record_times > flown]
    held = jax.tree.map(lambda x: np.broadcast_to(x[-1], (len(rest), *x.shape[1:])), samples)
    _keep_records(records, job, rest, held)


def _recorded(sample: Sample) -> Sample:
    """Leave out the parts of which only the first times are kept."""
    return sample._replace(alerts=(), passages=None, outside_geofence=None)


def first_failures(
    codes: Any, seconds: Int[np.ndarray, " seconds"]
) -> tuple[Int[np.ndarray, "*members"], Float[np.ndarray, "*members"]]:
    """The first code along the leading axis that is not 0, and its second, or else 0 and NaN."""
    first = (codes != 0).argmax(axis=0)
    causes = np.take_along_axis(codes, first[None], 0)[0].astype(np.int8)
    return causes, np.where(causes != 0, seconds[first], np.nan)


def _record(
    records: Records, job: Job, seconds: Int[np.ndarray, " seconds"], samples: Sample
) -> None:
    """Add the samples of these seconds, in place."""

    def note_first(times: np.ndarray, flags: Any) -> None:
        times[:] = np.fmin(times, first_failures(flags, seconds)[1])

    causes, times = first_failures(samples.failure, seconds)
    records.failure[:] = np.where(records.failure == 0, causes, records.failure)
    records.failure_time[:] = np.fmin(records.failure_time, times)
    jax.tree.map(note_first, records.alert_times, samples.alerts)
    _keep_records(records, job, seconds, samples)


def _keep_records(
    records: Records, job: Job, seconds: Int[np.ndarray, " seconds"], samples: Sample
) -> None:
    _, rows, wanted = np.intersect1d(job.record_times, seconds, return_indices=True)
    parts = map(jax.tree.leaves, (records.samples, _recorded(samples)))
    for record, part in zip(*parts, strict=True):
        with np.errstate(over="ignore"):  # a failed member's values may become infinite
            record[rows] = part[wanted]
