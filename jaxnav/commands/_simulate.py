"""`jaxnav simulate`."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from jaxnav._capacity import check_memory
from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.campaign._campaign import Campaign
from jaxnav.campaign._recording import record_flight, record_solution
from jaxnav.commands._run import Progress, quiet, whole_number
from jaxnav.commands._scenario import choose_scenario
from jaxnav.files._outputs import claim_outputs
from jaxnav.flights._table import write_table
from jaxnav.kernels._precision import check_precision, working_precision
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import Method, find_navigator
from jaxnav.sensors._outages import Denial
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
    imu: str | None = None,
    duration: float | None = None,
    deny: Denial | list[Denial] | None = None,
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
    """
    whole_number("seed", seed, 0)
    whole_number("member", member, 0)
    check_precision(precision)
    if method is None and (deny is not None or settings):
        raise InputError("--deny and --set act only on a method. Give --method, or leave them out.")
    methods = [] if method is None else [find_navigator(method)]
    scenario = choose_scenario(scenario, aircraft, methods, duration, imu, deny, settings)
    check_memory(
        _BYTES_IN_A_SECOND * scenario.duration,
        f"A flight table of {scenario.duration:,} s",
        "Give a shorter --duration.",
    )
    scenario._warn_of_late_faults()
    campaign = Campaign.of(scenario, methods)
    paths = [Path(path) for path in (out, truth) if path is not None]
    places = [os.path.realpath(path) for path in paths]
    for path, place in zip(paths, places, strict=True):
        if os.path.isdir(place) or places.count(place) > 1:
            raise InputError(f"{path}: give each table a file name of its own, like flight.csv.")

    with claim_outputs(paths, scenario.input_paths):
        with working_precision(precision):
            ticks, count = itertools.count(1), scenario.duration * (1 + len(methods))
            plan = campaign, seed, member, scenario.duration, lambda: progress(next(ticks) / count)
            flight, track = record_flight(*plan)
            if methods:
                track = track.join(record_solution(*plan))
        for table, name in ((flight, out), (track, truth)):
            if name is not None:
                write_table(table, Path(name))
    return flight, track
