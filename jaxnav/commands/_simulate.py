"""`jaxnav simulate`."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from jaxnav._capacity import check_memory
from jaxnav._errors import InputError, warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.campaign._campaign import Campaign
from jaxnav.campaign._recording import record_flight
from jaxnav.commands._run import Progress, quiet, whole_number
from jaxnav.commands._scenario import choose_methods, choose_scenario, warn_of_mission
from jaxnav.commands._settings import as_scenario_keys
from jaxnav.files._outputs import claim_outputs
from jaxnav.flights._table import write_table
from jaxnav.kernels._precision import check_precision, working_precision
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import Method
from jaxnav.sensors._outages import Denial
from jaxnav.simulation.missions._schema import Jamming
from jaxnav.simulation.scenarios._scenario import Scenario

# At the peak, while the seconds of a flight are joined into its table.
_BYTES_IN_A_SECOND = 100_000


def simulate(
    scenario: str | Path | Scenario = "thesis",
    *,
    aircraft: str | Path | Aircraft | None = None,
    seed: int = 0,
    member: int = 0,
    method: Method | Navigator | None = None,
    steer_by: Method | Navigator | None = None,
    imu: str | Path | None = None,
    duration: float | None = None,
    deny: Denial | list[Denial] | None = None,
    jam: Jamming | list[Jamming] | None = None,
    settings: Mapping[str, Any] | None = None,
    precision: str = "float64",
    out: str | Path | None = None,
    truth: str | Path | None = None,
    progress: Progress = quiet,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fly one member of a campaign, and return its flight table and its true track.

    GNSS is recorded throughout, so that `navigate` can withhold it and score against it. With a
    `method`, the true track also holds its solution, as `montecarlo` computes it for this member
    with the same arguments. `out` and `truth` are the files to write the two tables to.

    A mission's flight ends at its last waypoint. It is steered by the method, if there is one.
    """
    whole_number("seed", seed, 0)
    whole_number("member", member, 0)
    check_precision(precision)
    scenario = choose_scenario(scenario, aircraft, duration, imu, deny, settings, jam)
    scenario, methods = choose_methods(scenario, None if method is None else [method], steer_by)
    if len(methods) > 1:
        raise InputError(
            f"--method is '{methods[0].name}', but the flight is steered by '{methods[1].name}'. "
            "One flight records one method. Give the same to --steer-by, or --steer-by truth."
        )
    of_a_method = any(x.startswith("navigation") for x in as_scenario_keys(settings or {}, "--set"))
    reacts = scenario.file.mission is not None and scenario.file.mission.on_gnss_loss != "carry-on"
    if not methods and (of_a_method or (deny is not None and not reacts)):
        raise InputError("--deny and --set act only on a method. Give --method, or leave them out.")
    check_memory(
        _BYTES_IN_A_SECOND * scenario.duration,
        f"A flight table of {scenario.duration:,} s",
        "Give a shorter --duration.",
    )
    scenario._warn_of_late_faults()
    warn_of_mission(scenario)
    # A campaign lists these in its report, and one flight has none.
    if (mission := scenario.file.mission) is not None and mission.skipped:
        items = "; ".join(f"{each.item} ({each.command})" for each in mission.skipped)
        warn(f"{mission.source or scenario.name}: these items are not flown: {items}.")
    campaign = Campaign.of(scenario, methods)
    paths = [Path(path) for path in (out, truth) if path is not None]
    places = [os.path.realpath(path) for path in paths]
    for path, place in zip(paths, places, strict=True):
        if os.path.isdir(place) or places.count(place) > 1:
            raise InputError(f"{path}: give each table a file name of its own, like flight.csv.")

    with claim_outputs(paths, scenario.input_paths):
        with working_precision(precision):
            ticks, seconds = itertools.count(1), scenario.duration
            flight, track = record_flight(
                campaign, seed, member, seconds, lambda: progress(next(ticks) / seconds)
            )
        if scenario.file.mission is not None:
            progress(1.0)
        for table, name in ((flight, out), (track, truth)):
            if name is not None:
                write_table(table, Path(name))
    return flight, track
