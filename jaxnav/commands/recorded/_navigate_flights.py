"""`jaxnav navigate` with several logs."""

import dataclasses
import datetime
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from jaxnav._errors import InputError, warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._file import load_aircraft
from jaxnav.campaign._statistics import SUMMARY_VERSION
from jaxnav.campaign._store import refuse_to_replace_a_campaign
from jaxnav.campaign.recorded._radius_calibration import RadiusCalibration
from jaxnav.campaign.recorded._sweep import LEAST_OUTAGES, MOST_OUTAGES
from jaxnav.commands import _folder as folder
from jaxnav.commands._methods import MethodWarnings, find_methods
from jaxnav.commands._run import (
    Progress,
    Run,
    check_choice,
    noting_warnings,
    part_of,
    quiet,
    whole_number,
)
from jaxnav.commands._settings import read_settings
from jaxnav.commands.recorded._flight_files import EXPORTS
from jaxnav.commands.recorded._flight_list import ListedFlight, Logs, fingerprint, list_flights
from jaxnav.commands.recorded._navigate import FlightRun, navigate
from jaxnav.commands.recorded._pooled_figures import pool_flights, tabulate
from jaxnav.files._content import write_text
from jaxnav.files._outputs import check_outputs
from jaxnav.flights.readers.text._data_frame import source_name
from jaxnav.navigators._methods import Method
from jaxnav.report.pooled._page import pooled_report
from jaxnav.sensors._imu_file import find_imu_file, name_imu
from jaxnav.sensors._outages import Denial

CALIBRATION = "calibration.toml"
Value = TypeVar("Value")
ForEach: TypeAlias = Value | Sequence[Value | None] | Mapping[Any, Value | None] | None


@dataclasses.dataclass(frozen=True)
class PooledRun(Run[pd.DataFrame]):
    """The outcome of `navigate_flights`, whose `data` has a row for each method and length."""

    flights: dict[str, FlightRun]
    """What `navigate` returned for each flight that was pooled, by its name."""
    calibration: RadiusCalibration | None
    """The content of `calibration.toml`. It is None if too many outages have failed."""


def navigate_flights(
    logs: Logs,
    *,
    map: ForEach[str | Path] = None,
    aircraft: str | Path | Aircraft | None = None,
    methods: Sequence[Method] = ("covariance-free",),
    imu: str | Path = "consumer",
    deny: Denial | list[Denial] | Mapping[Any, Denial | list[Denial]] | None = None,
    date: ForEach[datetime.date | str] = None,
    start_utc: ForEach[datetime.time | str] = None,
    wind: ForEach[str | Path | pd.DataFrame] = None,
    settings: Mapping[str, Any] | None = None,
    add_imu_errors: bool = False,
    seed: int = 0,
    sweep: int = 24,
    export: Sequence[str] = (),
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> PooledRun:
    """Sweep outages over several flights of one aircraft, and pool them into an accuracy model.

    It gives CEP and R95 against the outage's length, with every flight weighing the same, and a
    calibration of the 95 % radius. A log that cannot be navigated, or that repeats another, is
    left out with a warning and named in the summary's `left_out`.

    The keywords are those of `navigate`. `map`, `date`, `start_utc` and `wind` take one value for
    all logs, or a list with one for each. They and `deny` also take a mapping from a log's path or
    name to its value.

    Args:
        logs: Paths or DataFrames, or a mapping from names to those.
        seed: That of the IMU errors added to the first log. Each further log takes the next.
        sweep: How many outages to start in each flight, within `deny` if that is given.
        out: The folder for `summary.json`, `report.html` and `calibration.toml`. Each flight gets
            a folder in it, with the files of `navigate`.

    Returns:
        The pooled summary, its figures as a table, each flight's own run, and the calibration.

    Raises:
        InputError: If an argument is wrong for all logs, or none of them can be pooled.
    """
    kinds, _ = find_methods(methods), name_imu(imu)
    whole_number("sweep", sweep, LEAST_OUTAGES, MOST_OUTAGES)
    for name in [export] if isinstance(export, str) else export:
        check_choice("export", name, EXPORTS)
    own = {"map": map, "deny": deny, "date": date, "start_utc": start_utc, "wind": wind}
    flights = list_flights(logs, own)
    whole_number("seed", seed, 0, 2**32 - len(flights))
    if wind is None:
        read_settings(settings or {}, None)
    model = aircraft if isinstance(aircraft, Aircraft | None) else load_aircraft(aircraft)
    shared: dict[str, Any] = {"aircraft": model, "methods": kinds, "imu": imu, "settings": settings}
    shared |= {"add_imu_errors": add_imu_errors, "sweep": sweep, "export": export}
    given = [aircraft, *(x for each in flights for x in (each.log, *each.options.values()))]
    inputs = [each for each in (*given, find_imu_file(imu)) if isinstance(each, str | Path)]
    out = None if out is None else Path(out)
    with folder.claim_folder(out, CALIBRATION, inputs):
        with noting_warnings() as notes:
            earlier = [] if out is None else _prepare_folders(out, flights, inputs)
            runs, left_out = _fly_each(flights, shared, seed, out, progress)
            figures, calibration = pool_flights(runs, None if model is None else model.name)
            if out is not None:
                stale = [f"{name}/{folder.SUMMARY}" for name in earlier if name not in runs]
                stale += [folder.TRACK, folder.RESULTS, *[CALIBRATION] * (calibration is None)]
                folder.warn_of_leftovers(out, stale, inputs)
        summary = {
            "format_version": SUMMARY_VERSION,
            "flights": {
                each.name: _describe(each, runs[each.name]) for each in flights if each.name in runs
            },
            "left_out": left_out,
            **figures,
            "calibration": None if calibration is None else {"methods": list(calibration.methods)},
            "warnings": notes,
        }
        if out is not None:
            text = None if calibration is None else calibration._text()
            if text is not None:
                write_text(out / CALIBRATION, text)
            folder.write_summary(summary, out)
            write_text(out / folder.REPORT, pooled_report(summary, text))
    return PooledRun(summary, tabulate(summary), runs, calibration)


def _prepare_folders(
    out: Path, flights: Sequence[ListedFlight], inputs: Sequence[str | Path]
) -> list[str]:
    """Refuse to write over another flight's input. Returns the flights of the folder's last run."""
    refuse_to_replace_a_campaign(out)
    for flight in flights:
        own = out / flight.name
        check_outputs([*own.glob("track*.*"), own / folder.SUMMARY, own / folder.REPORT], inputs)
    try:
        return [*map(str, json.loads((out / folder.SUMMARY).read_bytes())["flights"])]
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return []


def _fly_each(
    flights: Sequence[ListedFlight],
    shared: Mapping[str, Any],
    seed: int,
    out: Path | None,
    progress: Progress,
) -> tuple[dict[str, FlightRun], dict[str, dict[str, Any]]]:
    """Return the runs that can be pooled, and why each other log cannot."""
    runs: dict[str, FlightRun] = {}
    contents: dict[str | None, str] = {}
    left_out, notes = {}, MethodWarnings(len(flights))
    for index, (name, log, options) in enumerate(flights):
        content = fingerprint(log)
        repeats, reason = content and contents.get(content), None
        if not repeats:
            own: dict[str, Any] = {
                "seed": seed + index,
                "progress": part_of(progress, index, len(flights)),
            }
            with notes.about(name):
                try:
                    run = navigate(log, **shared, **options, **own, out=out and out / name)
                except Exception as error:
                    reason = _explain(error)
        if not repeats and reason is None:
            if out is not None:
                folder.remove_summary(out)
            repeats = next((x for x in runs if _is_same_flight(runs[x], run)), None)
            if not _errors(run).size:
                reason = (
                    f"Fewer than {LEAST_OUTAGES} of its outages can be scored against GNSS. Check "
                    "--deny against its fixes with `jaxnav inspect`, or raise --sweep."
                )
        if repeats and reason is None:
            reason = f"It is the same flight as {repeats}, which counts once."
        if reason is None:
            runs[name], contents[content] = run, name
        else:
            left_out[name] = {"log": str(source_name(log)), "reason": reason, "repeats": repeats}
        progress((index + 1) / len(flights))
    notes.issue()
    reasons = [f"{name} is left out. {each['reason']}" for name, each in left_out.items()]
    if not runs:
        raise InputError("\n".join(["None of the logs can be pooled.", *reasons]))
    for reason in reasons:
        warn(reason)
    return runs, left_out


def _explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return f"It was stopped by {error!r}. Navigate it alone to see where."


def _errors(run: FlightRun) -> np.ndarray:
    everyone = (*run.summary["methods"].values(), *run.summary["baselines"].values())
    rows = (row for figures in everyone for row in figures["sweep"]["lengths"])
    return np.array([error for row in rows for error in row["errors_m"]], dtype=float)


def _is_same_flight(first: FlightRun, second: FlightRun) -> bool:
    """A log that was saved again in another format has other bytes, but the same errors."""
    a, b = _errors(first), _errors(second)
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-4, atol=1e-3, equal_nan=True)


def _describe(flight: ListedFlight, run: FlightRun) -> dict[str, Any]:
    summary = run.summary
    return {
        "log": str(source_name(flight.log)),
        **{key: summary[key] for key in ("date", "start_s", "end_s")},
        "outages": len(summary["sweep"]["starts_s"]),
        "failures": {
            name: figures["failure"]
            for name, figures in summary["methods"].items()
            if figures["failure"] is not None
        },
    }
