"""`jaxnav navigate`."""

import datetime
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxnav._commands._run import (
    Progress,
    Run,
    noting_warnings,
    quiet,
    whole_number,
    write_summary,
)
from jaxnav._errors import InputError, suggestion
from jaxnav._files import prepare_folder, write_text
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._file import load_aircraft
from jaxnav.campaign import _scoring as scoring
from jaxnav.campaign import _sweep as sweeping
from jaxnav.campaign._doubts import warn_of_doubts, warn_of_outages
from jaxnav.campaign._replay import replay
from jaxnav.earth._magnetic import magnetic_model
from jaxnav.flights._columns import COMPASS, GNSS, TIME, has_heading, has_imu
from jaxnav.flights._date import flight_date
from jaxnav.flights._fixes import without_false_fixes
from jaxnav.flights._frames import delayed
from jaxnav.flights._log import read_log
from jaxnav.flights._outages import Denial, outages_within, within
from jaxnav.flights._recorded_sensors import graded_sensors, recorded_sensors
from jaxnav.flights._requirements import control_columns, require_usable
from jaxnav.flights._table import write_table
from jaxnav.navigators._alignment import align
from jaxnav.navigators._dead_reckoning import DeadReckoning
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import Method, find_method
from jaxnav.navigators._settings import Heading, NavigationTable
from jaxnav.report import _export
from jaxnav.report._flight import flight_report
from jaxnav.simulation._degrading import with_imu_errors

_EXPORTS = {"kml": _export.kml, "geojson": _export.geojson}


def navigate(
    log: str | Path,
    *,
    map: str | Path | None = None,
    aircraft: str | Path | Aircraft = "twin",
    method: Method = "covariance-free",
    imu: str = "consumer",
    deny: Denial | list[Denial] | None = None,
    date: datetime.date | str | None = None,
    trim_calibration: bool = True,
    heading: str | None = None,
    add_imu_errors: bool = False,
    seed: int = 0,
    sweep: int = 0,
    export: Sequence[str] = (),
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> Run[pd.DataFrame]:
    """Navigate a recorded flight with GNSS withheld in `deny`, and score the track against it.

    `imu` is the grade of the log's IMU; `add_imu_errors` first adds that grade's errors, drawn
    with `seed`. `date` is that of the flight, for the magnetic field. `heading` is "filter" or
    "compass", for dead reckoning. `sweep` flies that many more outages, for CEP and R95 against
    their length. With `out`, writes `track.csv`, `summary.json`, `report.html` and each `export`
    to that folder.
    """
    log, kind, graded = Path(log), find_method(method), graded_sensors(imu)
    whole_number("seed", seed, 0)
    whole_number("sweep", sweep, 0, sweeping.MOST_OUTAGES)
    export = [export] if isinstance(export, str) else export
    for name in export:
        _choice("export", name, _EXPORTS)
    model = aircraft if isinstance(aircraft, Aircraft) else load_aircraft(aircraft)
    flies_model = "controls" in kind.needs
    with noting_warnings() as notes:
        recorded = read_log(log, map)
        source = _heading(heading, recorded.table, log)
        needs = _needs(kind, source, recorded.table) | ({"imu"} if add_imu_errors else set())
        purpose = f"the method '{kind.name}'"
        require_usable(recorded, needs, purpose)
        first_time = recorded.table[TIME].iloc[0]
        table = recorded.table.assign(**{TIME: recorded.table[TIME] - first_time})
        outages = outages_within(deny, table[TIME].iloc[-1], log)
        controls = None
        if flies_model:
            names = control_columns(table, len(model.engines), purpose, log)
            controls = delayed(names, float(model.surface_delay), float(model.engine_lag))
        day = flight_date(date, recorded)
        if add_imu_errors:
            table = with_imu_errors(table, graded.accelerometer, graded.gyro, seed)

        # From here on, only the sweep and the scoring see GNSS that lies within an outage.
        offered = table.copy()
        offered.loc[within(table[TIME].to_numpy(), outages), offered.columns.isin(GNSS)] = np.nan
        offered, table = without_false_fixes(offered), without_false_fixes(table)
        magnetic = magnetic_model(day)
        start = align(offered, magnetic, log)
        sensors = recorded_sensors(imu, recorded.facts.antenna_b, start.field_error)
        settings = NavigationTable(trim_calibration=trim_calibration, dead_reckoning_heading=source)
        navigator = kind(model, sensors, magnetic, settings.build(sensors))
        swept = sweeping.swept_outages(table, outages, start.time, sweep, log) if sweep else []
        if out is not None:
            _prepare(Path(out), log)
        replayed = replay(navigator, offered, start, controls, (table, swept), progress)
        track = replayed.track.assign(log_time_s=replayed.track[TIME] + first_time)

        errors = scoring.gnss_errors(track, table)
        pitot = scoring.pitot_airspeed(track, table)
        calibration = scoring.calibration(replayed.track, replayed.calibrations, outages)
        warn_of_doubts(track, offered, pitot, navigator, calibration)
        warn_of_outages(track, table, outages, kind.needs)
    by_length = sweeping.sweep_errors(replayed, table, swept) if swept else None
    summary: dict[str, Any] = scoring.summarise_flight(track, errors, outages) | {
        "sweep": None if by_length is None else sweeping.summarise_sweep(by_length),
        "calibration": calibration,
        "log": log.name,
        "aircraft": model.name if flies_model else None,
        "method": kind.name,
        "imu": imu,
        "imu_error_seed": seed if add_imu_errors else None,
        "date": day.isoformat(),
        "warnings": notes,
    }
    if out is not None:
        write_table(track, Path(out, "track.csv"))
        for name in export:
            write_text(Path(out, f"track.{name}"), _EXPORTS[name](track, log.name, errors))
        write_summary(summary, Path(out))
        report = flight_report(track, errors, pitot, by_length, summary)
        write_text(Path(out, "report.html"), report)
    return Run(summary, track)


def _choice(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"--{option}: '{value}' is not known. {suggestion(value, choices)}")


def _heading(asked: str | None, table: pd.DataFrame, log: Path) -> Heading:
    if asked is None:
        filterable = has_imu(table) and ("baro_altitude_m" in table or not has_heading(table))
        return "filter" if filterable else "compass"
    _choice("heading", asked, ("filter", "compass"))
    if asked == "filter":
        return "filter"
    if not has_heading(table):
        raise InputError(f"--heading: {log} has no compass or magnetometer. Choose 'filter'.")
    return "compass"


def _needs(kind: type[Navigator], heading: Heading, table: pd.DataFrame) -> set[str]:
    needs = set(kind.needs)
    if issubclass(kind, DeadReckoning) and heading == "filter":
        needs |= {"imu", "barometer"}
    elif issubclass(kind, DeadReckoning) and COMPASS not in table and has_imu(table):
        needs.add("imu")  # to level the magnetometer
    return needs


def _prepare(out: Path, log: Path) -> None:
    prepare_folder(out)
    if (out / "track.csv").resolve() == log.resolve():
        raise InputError(f"{log}: the track would overwrite this log. Choose another --out.")
