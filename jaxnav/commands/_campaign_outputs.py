"""What is written beside a campaign's records: its summary, its report and a mission's exports."""

import contextlib
from pathlib import Path
from typing import Any

import xarray as xr

from jaxnav.campaign._alerts import warn_of_alerts_in_campaign
from jaxnav.campaign._statistics import summarise
from jaxnav.campaign.missions._corridor import Corridor, build_corridor
from jaxnav.campaign.missions._summary import summarise_mission
from jaxnav.commands._folder import (
    CORRIDORS,
    REPORT,
    RESULTS,
    TRACK,
    claim_folder,
    remove_summary,
    warn_of_leftovers,
    write_summary,
)
from jaxnav.commands._run import noting_warnings
from jaxnav.files._content import write_text
from jaxnav.simulation.scenarios._scenario import Scenario


def claim_campaign_folder(
    folder: Path | None, scenario: Scenario
) -> contextlib.AbstractContextManager[None]:
    """Claim the records, and every file that `summarise_and_report` writes."""
    return claim_folder(folder, RESULTS, scenario.input_paths, _exports(scenario))


def summarise_and_report(
    results: xr.Dataset, scenario: Scenario, notes: list[str], folder: Path | None
) -> dict[str, Any]:
    """Return the summary, with `notes` among its warnings. Write the files if there is a folder."""
    if folder is not None:
        remove_summary(folder, _exports(scenario))
    summary, corridor = summarise(results, scenario), None
    if scenario.file.mission is not None:
        corridor = build_corridor(results, scenario)
        summary["mission"] = summarise_mission(results, scenario, corridor)
    with noting_warnings() as alerts:
        warn_of_alerts_in_campaign(summary)
    summary["warnings"] = notes + alerts
    if folder is not None:
        write_summary(summary, folder)
        _write_report(results, summary, scenario, corridor, folder)
        warn_of_leftovers(folder, [TRACK], scenario.input_paths, _exports(scenario))
    return summary


def _exports(scenario: Scenario) -> tuple[str, ...]:
    return () if scenario.file.mission is None else CORRIDORS


def _write_report(
    results: xr.Dataset,
    summary: dict[str, Any],
    scenario: Scenario,
    corridor: Corridor | None,
    folder: Path,
) -> None:
    # Only now, because the flights need not wait for matplotlib.
    from jaxnav.report._campaign import campaign_report
    from jaxnav.report.mission._export import write_corridor
    from jaxnav.report.mission._page import mission_report

    for name in _exports(scenario):
        write_corridor(folder / name, corridor, summary["mission"], scenario)
    if scenario.file.mission is None:
        write_text(folder / REPORT, campaign_report(results, summary, scenario))
    else:
        write_text(folder / REPORT, mission_report(results, summary, scenario, corridor))
