"""`jaxnav simulate`."""

from pathlib import Path

import pandas as pd

from jaxnav._commands._run import Progress, quiet, whole_number
from jaxnav._errors import InputError
from jaxnav._files import prepare_folder
from jaxnav.campaign._recording import record_flight
from jaxnav.flights._table import write_table
from jaxnav.simulation._build import build_simulator
from jaxnav.simulation._scaling import scaled_to
from jaxnav.simulation._scenario import Scenario, load_scenario


def simulate(
    scenario: str | Path | Scenario = "thesis",
    *,
    aircraft: str | Path | None = None,
    seed: int = 0,
    member: int = 0,
    imu: str | None = None,
    duration: float | None = None,
    out: str | Path | None = None,
    truth: str | Path | None = None,
    progress: Progress = quiet,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fly one member of a campaign, and return its flight table and its true track.

    GNSS is recorded throughout, so that `navigate` can withhold it and score against it. `out` and
    `truth` are the files to write the two tables to.
    """
    whole_number("seed", seed, 0)
    whole_number("member", member, 0)
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    scenario = scenario.with_options(duration, imu, None)
    if aircraft is not None:
        scenario = scaled_to(scenario, aircraft)
    scenario.warn_of_late_faults()
    simulator = build_simulator(scenario)
    paths = [Path(path).resolve() for path in (out, truth) if path is not None]
    for path in paths:
        if path.is_dir() or paths.count(path) > 1:
            raise InputError(f"{path}: give each table a file name of its own, like flight.csv.")
        prepare_folder(path.parent)

    tables = record_flight(simulator, seed, member, scenario.duration, progress)
    for table, name in zip(tables, (out, truth), strict=True):
        if name is not None:
            write_table(table, Path(name))
    return tables
