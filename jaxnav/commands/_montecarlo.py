"""`jaxnav montecarlo`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxnav._capacity import check_memory
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.campaign._results import result_bytes
from jaxnav.campaign.executors._dispatch import choose_executor
from jaxnav.commands._campaign_outputs import claim_campaign_folder, summarise_and_report
from jaxnav.commands._flying import Batch, CampaignRun, PlannedCampaign, check_room
from jaxnav.commands._run import Progress, check_batch, noting_warnings, quiet, whole_number
from jaxnav.commands._scenario import (
    choose_methods,
    choose_scenario,
    default_method,
    warn_of_pitfalls,
)
from jaxnav.commands.variants._folders import find_other_campaigns, remove_campaigns
from jaxnav.commands.variants._run import run_variants
from jaxnav.commands.variants._scenarios import Vary
from jaxnav.kernels._precision import check_precision
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import Method
from jaxnav.sensors._outages import Denial
from jaxnav.simulation.missions._schema import Jamming
from jaxnav.simulation.scenarios._scenario import Scenario

# The results are in memory beside the content of their file.
_COPIES = 2


def montecarlo(
    scenario: str | Path | Scenario = "thesis",
    *,
    aircraft: str | Path | Aircraft | None = None,
    members: int = 100,
    seed: int = 0,
    methods: Sequence[Method | Navigator] | None = None,
    steer_by: Method | Navigator | None = None,
    imu: str | Path | None = None,
    duration: float | None = None,
    deny: Denial | list[Denial] | None = None,
    jam: Jamming | list[Jamming] | None = None,
    settings: Mapping[str, Any] | None = None,
    vary: Vary | None = None,
    precision: str = "float64",
    workers: int | None = None,
    scheduler: str | None = None,
    block_size: int | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: Progress = quiet,
) -> CampaignRun:
    """Fly a campaign, with every method on the same members.

    Args:
        scenario: A built-in scenario, a file or a `Scenario`, or a ground station's mission file.
        aircraft: Another true aircraft, as in `Scenario.with_aircraft`.
        members: How many to fly. `member_key(seed, member)` is the key of each.
        seed: The same seed gives the same members.
        methods: Each is a name, a subclass of `Navigator`, or a navigator that is already built,
            with a model of its own for example. Each member adds its model errors to all. The
            default is `covariance-free`, or `adaptive` for a mission.
        steer_by: The method whose solution the autopilot goes by, or "truth". A mission file is
            steered by the first method, and a scenario as its `steer_by` says.
        imu: An IMU grade or file in place of the scenario's.
        duration: The seconds of flight, in place of the scenario's.
        deny: Outages in place of the scenario's: a start in seconds, a pair, or a list of those.
        jam: Jammed areas in place of the scenario's: a GeoJSON file, a circle as a tuple of its
            latitude, longitude and radius in metres, or a list of those.
        settings: Keys of the `[navigation]` table, or dotted keys of the scenario. They do not
            change a navigator that is built.
        vary: Keys as in `settings`, each with a list of values. The same members fly every
            combination, and the summary and the report compare each with the first. A varied key
            takes the place of an argument or a setting for the same key.
        precision: "float32" makes the steps at the IMU's rate faster.
        workers: How many processes fly on this machine.
        scheduler: The address of a Dask scheduler, whose workers fly instead.
        block_size: How many members a worker flies at once.
        out: A folder for `results.nc`, `summary.json` and `report.html`. Only the members that it
            does not hold yet are flown.
        overwrite: Whether another campaign in that folder may be replaced.
        progress: It is called with the share of the work that is done.

    Returns:
        The summary, and the records of every member as a Dataset. With `vary`, that has a
        dimension `variant`, and `variants` holds each variant's own run.
    """
    check_batch(members, seed, workers)
    check_precision(precision)
    if block_size is not None:
        block_size = min(whole_number("block-size", block_size, 1), members)
    batch = Batch(members, seed, precision, workers, scheduler, block_size)
    folder = None if out is None else Path(out)
    if vary:
        options: dict[str, Any] = {"aircraft": aircraft, "duration": duration, "imu": imu}
        options |= {"deny": deny, "jam": jam, "steer_by": steer_by}
        return run_variants(
            scenario, vary, options, settings or {}, methods, batch, folder, overwrite, progress
        )
    with noting_warnings() as notes:
        scenario = choose_scenario(scenario, aircraft, duration, imu, deny, settings, jam)
        scenario, navigators = choose_methods(
            scenario, methods, steer_by, [default_method(scenario)]
        )
        warn_of_pitfalls(scenario)
    check_memory(
        _COPIES * result_bytes(scenario, len(navigators), members),
        f"{members:,} members of {scenario.duration:,} s",
        "Fly fewer --members or a shorter --duration, or raise the scenario's record_interval_s.",
    )
    with claim_campaign_folder(folder, scenario):
        others = [] if folder is None else find_other_campaigns(folder, [folder], overwrite)
        with choose_executor(members, workers, scheduler) as executor:
            with noting_warnings() as of_the_route:
                campaign = PlannedCampaign(scenario, navigators, batch, folder)
            campaign.resume(overwrite)
            check_room(folder, [campaign], members)
            remove_campaigns(others, scenario.input_paths)
            results = campaign.fly(executor, progress)
        summary = summarise_and_report(results, scenario, notes + of_the_route, folder)
    return CampaignRun(summary, results, campaign.resumed)
