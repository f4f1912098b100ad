"""`jaxnav budget`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from jaxnav._errors import InputError, warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.campaign._campaign import Campaign
from jaxnav.campaign._results import write_dataset
from jaxnav.campaign._store import refuse_to_replace_a_campaign
from jaxnav.campaign.executors._dispatch import default_workers
from jaxnav.campaign.gradients._budget import budget_dataset, summarise_budget
from jaxnav.campaign.gradients._budget_sources import Scales, sources_of
from jaxnav.campaign.gradients._slopes import SlopeJob
from jaxnav.commands._folder import (
    REPORT,
    RESULTS,
    TRACK,
    claim_folder,
    remove_summary,
    warn_of_leftovers,
    write_summary,
)
from jaxnav.commands._run import Progress, Run, check_batch, noting_warnings, quiet
from jaxnav.commands._slopes import choose_outage, fly_job
from jaxnav.files._content import write_text
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import Method, find_navigator
from jaxnav.report._budget import budget_report
from jaxnav.sensors._outages import Denial
from jaxnav.simulation.scenarios._scenario import Scenario

_LEAST_MEMBERS_PER_WORKER = 8
# Beyond this share of the RMS error, what is unexplained could change the top of the ranking.
_MOST_UNEXPLAINED = 0.3


def budget(
    scenario: str | Path | Scenario = "thesis",
    *,
    aircraft: str | Path | Aircraft | None = None,
    members: int = 16,
    seed: int = 0,
    method: Method | Navigator = "covariance-free",
    imu: str | Path | None = None,
    duration: float | None = None,
    deny: Denial | list[Denial] | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> Run[xr.Dataset]:
    """Rank the sources of the horizontal error at the end of the longest outage.

    The arguments, and the members that they give, are those of `montecarlo`. With `out`, writes
    `results.nc`, `summary.json` and `report.html` to that folder.
    """
    check_batch(members, seed, workers)
    kind = find_navigator(method)
    with noting_warnings() as notes:
        scenario, outage = choose_outage(scenario, kind, aircraft, (duration, imu, deny), settings)
    campaign = Campaign.of(scenario, [kind])
    sources = sources_of(scenario, campaign)
    if not sources:
        raise InputError(f"{scenario.name}: has no wind and no errors to rank. Give it some.")

    workers = workers or default_workers(members, _LEAST_MEMBERS_PER_WORKER)
    with claim_folder(out, RESULTS, scenario.input_paths):
        if out is not None:
            refuse_to_replace_a_campaign(Path(out))
        job = SlopeJob(campaign, Scales(sources), seed, math.floor(outage.end))
        with noting_warnings() as findings:
            results = budget_dataset(
                fly_job(job, members, workers, progress), sources, scenario, job
            )
            summary = summarise_budget(results, scenario, outage)
            _warn_of_gaps(summary)
        summary["warnings"] = notes + findings
        if out is not None:
            _write_files(Path(out), results, summary, scenario)
    return Run(summary, results)


def _write_files(
    folder: Path, results: xr.Dataset, summary: dict[str, Any], scenario: Scenario
) -> None:
    write_dataset(results, folder / RESULTS)
    remove_summary(folder)
    write_summary(summary, folder)
    write_text(folder / REPORT, budget_report(summary, scenario))
    warn_of_leftovers(folder, [TRACK], scenario.input_paths)


def _warn_of_gaps(summary: dict[str, Any]) -> None:
    if summary["failed_members"]:
        warn(
            f"{summary['failed_members']} of {summary['members']} members failed or have no finite "
            "derivative. The budget leaves them out, so it does not show what made them fail."
        )
    whole, unexplained = summary["rms_m"], summary["unexplained"]["rms_m"]
    if whole and unexplained > _MOST_UNEXPLAINED * whole:
        warn(
            f"The contributions miss the actual errors by {100 * unexplained / whole:.0f} % of "
            "their RMS. The drift is not linear in its sources, or has a cause that is none of "
            "them: a fault, a wind file, the model's structure or the method itself. Each "
            "contribution still tells what a small change of its source does."
        )
