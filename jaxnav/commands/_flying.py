"""Flying campaigns of the same members, one after another, on the same workers."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from jaxnav.campaign._block import Job, fly_block
from jaxnav.campaign._campaign import Campaign
from jaxnav.campaign._identity import Identity
from jaxnav.campaign._results import as_dataset, record_times, result_bytes
from jaxnav.campaign._store import Store
from jaxnav.campaign.executors._dispatch import check_block_size
from jaxnav.campaign.executors._executor import Executor, fly_blocks
from jaxnav.commands._run import Progress, Run, part_of
from jaxnav.files._outputs import check_disk_space
from jaxnav.navigators._interface import Navigator
from jaxnav.simulation.scenarios._scenario import Scenario


@dataclasses.dataclass(frozen=True)
class CampaignRun(Run[xr.Dataset]):
    """The outcome of `montecarlo`."""

    resumed: int
    """How many members the folder already held, summed over any variants."""
    variants: Mapping[str, "CampaignRun"] = dataclasses.field(default_factory=dict)
    """With `vary`, the run of each variant by its name, as it would be on its own."""


class Batch(NamedTuple):
    """The arguments of `montecarlo` that say which members fly, and where."""

    members: int
    seed: int
    precision: str
    workers: int | None
    scheduler: str | None
    block_size: int | None


class PlannedCampaign:
    """A campaign that is built and checked, and has yet to fly."""

    def __init__(
        self,
        scenario: Scenario,
        navigators: Sequence[type[Navigator] | Navigator],
        batch: Batch,
        folder: Path | None,
    ) -> None:
        self._scenario, self._batch = scenario, batch
        self._names = [navigator.name for navigator in navigators]
        campaign = Campaign.of(scenario, navigators)
        self._job = Job(campaign, batch.seed, record_times(scenario), batch.precision)
        self._errors = campaign.uncertainty.coefficients
        if (size := batch.block_size) is not None:
            member_bytes = self._job.member_bytes
            check_block_size(size, batch.members, member_bytes, batch.workers, batch.scheduler)
        identity = Identity.planned(
            scenario, self._names, batch.seed, batch.precision, self._errors
        )
        given = [*navigators, scenario._aircraft_object]
        self._store = Store(folder, identity, given, batch.members)
        self.size = result_bytes(scenario, len(navigators), batch.members)
        """The bytes of its records."""
        self.resumed = 0
        """How many members its folder already held."""

    def resume(self, overwrite: bool) -> None:
        self._store.resume(overwrite)
        self.resumed = self._batch.members - len(self._store.missing)

    def fly(self, executor: Executor, progress: Progress) -> xr.Dataset:
        """Fly the missing members, and return the records of all."""
        job, scenario, missing = self._job, self._scenario, self._store.missing
        if len(missing):
            # Sized for all members, so that a resumed run flies the blocks that were left.
            size = self._batch.block_size or executor.block_size(
                self._batch.members, job.member_bytes
            )
            for flown, records in fly_blocks(
                executor,
                functools.partial(fly_block, job),
                scenario.duration,
                missing,
                size,
                progress,
            ):
                block = as_dataset(
                    records, scenario, self._names, job.seed, job.precision, self._errors
                )
                self._store.add(block.assign_coords(member=flown))
        return self._store.finish()


def check_room(folder: Path | None, campaigns: Sequence[PlannedCampaign], members: int) -> None:
    """One campaign at a time has its records twice: its blocks stay until `results.nc` is safe."""
    if folder is not None:
        new = sum(each.size * (1 - each.resumed / members) for each in campaigns)
        check_disk_space(folder, new + max(each.size for each in campaigns))


def fly_campaigns(
    campaigns: Sequence[PlannedCampaign], executor: Executor, progress: Progress
) -> list[xr.Dataset]:
    return [
        each.fly(executor, part_of(progress, index, len(campaigns)))
        for index, each in enumerate(campaigns)
    ]
