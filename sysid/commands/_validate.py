"""`jaxnav-sysid validate`: an aircraft's predictions on another flight."""

import datetime
import json
from pathlib import Path

import pandas as pd

from jaxnav import InputError, Run
from jaxnav.aircraft import Aircraft, load_aircraft
from jaxnav.commands import Progress, noting_warnings, quiet
from jaxnav.files import claim_outputs, write_text
from jaxnav.sensors import Denial
from sysid.data import FlightData, read_logs
from sysid.report import summarise_validation, validation_report
from sysid.validation import Validation, validate_flight
from sysid.validation._offsets import check_mass
from sysid.validation._segments import check_horizon

_READING = 0.2


def validate(
    aircraft: str | Path | Aircraft,
    log: str | Path | pd.DataFrame | FlightData,
    *,
    map: str | Path | None = None,
    exclude: Denial | list[Denial] | None = None,
    imu: str | Path = "consumer",
    date: datetime.date | str | None = None,
    mass: float | None = None,
    horizon: float | None = None,
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> Run[Validation]:
    """Judge an aircraft by how it predicts, from the controls, a flight that it was not fitted to.

    Args:
        aircraft: A built-in aircraft's name, the path of an aircraft file, or an `Aircraft`.
        log: The path of a log, a DataFrame, which is left unchanged, or flight data.
        map: The log's channel map.
        exclude: Spans of the log, in seconds from its start, that are not used at all.
        imu: A grade of IMU, or an IMU file. Flight data carry their own.
        date: The day of the flight, for the magnetic field. By default the log's, or today.
        mass: The mass in kg at the start of the log. By default the aircraft's own.
        horizon: The longest prediction in seconds. By default about two phugoid periods.
        out: The folder for `report.html` and `summary.json`.
        progress: Called with the share of the work that is done.

    Returns:
        The summary, and the predictions behind it.
    """
    if not isinstance(aircraft, str | Path | Aircraft):
        raise InputError(f"aircraft: give a name, a file or an Aircraft, not {aircraft!r:.40}.")
    if not isinstance(log, str | Path | pd.DataFrame | FlightData):
        raise InputError(f"log: give one path, DataFrame or FlightData, not {log!r:.40}.")
    if isinstance(log, FlightData) and any(each is not None for each in (map, exclude, date)):
        raise InputError("map, exclude and date are for reading a log. Give none with FlightData.")
    model = aircraft if isinstance(aircraft, Aircraft) else load_aircraft(aircraft)
    check_mass(model, mass)
    check_horizon(horizon)
    written = [] if out is None else [Path(out) / "report.html", Path(out) / "summary.json"]
    inputs = [each for each in (aircraft, log, map, imu) if isinstance(each, str | Path)]

    with claim_outputs(written, inputs):
        with noting_warnings() as notes:
            if isinstance(log, FlightData):
                flight, name, assumed = log, "flight data", []
            else:
                (read,) = read_logs(
                    log,
                    map=map,
                    engines=len(model.engines),
                    span=float(model.span),
                    imu=imu,
                    date=date,
                    exclude=exclude,
                )
                flight, name, assumed = read.data, read.name, list(read.assumed)
            progress(_READING)
            found = validate_flight(
                model,
                flight,
                mass=mass,
                horizon=horizon,
                progress=lambda share: progress(_READING + (1 - _READING) * share),
            )
            summary = summarise_validation(found)
        if mass is None:
            own = float(model.weight_and_balance.moments[0])
            assumed.append(f"The mass at the start of the log is the aircraft's own, {own:.4g} kg.")
        summary |= {"format_version": 1, "log": name, "assumed": assumed, "warnings": notes}
        if written:
            write_text(written[0], validation_report(found, summary))
            write_text(written[1], json.dumps(summary, indent=2, allow_nan=False) + "\n")
    return Run(summary, found)
