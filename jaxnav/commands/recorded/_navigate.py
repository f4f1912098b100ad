"""`jaxnav navigate`."""

import dataclasses
import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._file import load_aircraft
from jaxnav.campaign._statistics import SUMMARY_VERSION
from jaxnav.campaign.recorded import _sweep as sweeping
from jaxnav.commands._methods import find_methods
from jaxnav.commands._run import Progress, Run, check_choice, noting_warnings, quiet, whole_number
from jaxnav.commands._settings import (
    asked_settings,
    start_in_utc,
    suited_to,
    summarise_settings,
)
from jaxnav.commands.recorded._baselines import allowed_baselines
from jaxnav.commands.recorded._flight_files import EXPORTS, locks_folder, prepare_files, write_files
from jaxnav.commands.recorded._needs import needs_of, require_needs
from jaxnav.commands.recorded._trial import Trial, fly_methods, screen_offered
from jaxnav.earth._magnetic import magnetic_model
from jaxnav.flights._columns import GNSS, TIME
from jaxnav.flights._date import flight_date
from jaxnav.flights._log import read_log
from jaxnav.flights.checks._log import check_log
from jaxnav.flights.frames._alignment import align
from jaxnav.flights.frames._screening import screen_table
from jaxnav.flights.wind._information import read_wind_source
from jaxnav.flights.wind._reach import reach_of_log
from jaxnav.navigators._methods import Method, equipped
from jaxnav.sensors._outages import Denial, outages_within, within
from jaxnav.sensors._recorded import datasheet_sensors, installed_sensors
from jaxnav.simulation._degrading import with_imu_errors


@dataclasses.dataclass(frozen=True)
class FlightRun(Run[pd.DataFrame]):
    """The outcome of `navigate`, whose `data` is the track of the first method."""

    tracks: dict[str, pd.DataFrame]
    """Of every method, by its name."""


@locks_folder
def navigate(
    log: str | Path,
    *,
    map: str | Path | None = None,
    aircraft: str | Path | Aircraft = "twin",
    methods: Sequence[Method] = ("covariance-free",),
    imu: str = "consumer",
    deny: Denial | list[Denial] | None = None,
    date: datetime.date | str | None = None,
    start_utc: datetime.time | str | None = None,
    wind: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    add_imu_errors: bool = False,
    seed: int = 0,
    sweep: int = 0,
    export: Sequence[str] = (),
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> FlightRun:
    """Navigate a recorded flight with GNSS withheld in `deny`, and score each method against it.

    `imu` is the grade of the log's IMU; `add_imu_errors` first adds that grade's errors, drawn
    with `seed`. `date` is that of the flight, for the magnetic field, and `start_utc` the time of
    day of the log's first row, for a wind file in UTC. `settings` holds keys of the `[navigation]`
    table, and `wind` is a file of a forecast, a series or reports. `sweep` flies that many more
    outages, for CEP and R95 against their length. With `out`, writes `track.csv`, `summary.json`,
    `report.html` and each `export` to that folder, and with several methods a track for each.

    The summary's `baselines` score `last-fix` and, if the log allows it, `dead-reckoning` on the
    same outages.
    """
    log, kinds, graded = Path(log), find_methods(methods), datasheet_sensors(imu)
    whole_number("seed", seed, 0)
    whole_number("sweep", sweep, 0, sweeping.MOST_OUTAGES)
    export = [export] if isinstance(export, str) else export
    for name in export:
        check_choice("export", name, EXPORTS)
    asked = asked_settings(settings or {}, wind)
    model = aircraft if isinstance(aircraft, Aircraft) else load_aircraft(aircraft)
    with noting_warnings() as notes:
        checked = check_log(read_log(log, map))
        recorded = checked.log
        chosen = suited_to(recorded, asked)
        source, degraded = chosen.dead_reckoning_heading, {"imu"} if add_imu_errors else set()
        needs = {kind.name: needs_of(kind, source, recorded.table) | degraded for kind in kinds}
        controls = require_needs(checked, needs, model)
        first_time = recorded.table[TIME].iloc[0]
        table = recorded.table.assign(**{TIME: recorded.table[TIME] - first_time})
        outages = outages_within(deny, table[TIME].iloc[-1], log)
        day = flight_date(date, recorded)
        began = start_in_utc(start_utc, day if date or recorded.facts.date else None)
        if add_imu_errors:
            table = with_imu_errors(table, graded.accelerometer, graded.gyro, seed)

        # From here on, only the sweep and the scoring see GNSS that lies within an outage.
        offered = table.copy()
        offered.loc[within(table[TIME].to_numpy(), outages), offered.columns.isin(GNSS)] = np.nan
        offered, table = screen_offered(offered, checked), screen_table(table).table
        magnetic = magnetic_model(day)
        start = align(offered, magnetic, log)
        sensors = installed_sensors(imu, recorded.facts.antenna_b, start.field_error)
        winds_known = read_wind_source(chosen, reach_of_log(offered, start.time, began))
        built = chosen.build(sensors, wind_source=winds_known)
        navigators, simple = (
            [equipped(kind(model, sensors, magnetic, built)) for kind in each]
            for each in (kinds, allowed_baselines(checked, source))
        )
        swept = sweeping.swept_outages(table, outages, start.time, sweep, log) if sweep else []
        if out is not None:
            # The wind may be an earlier flight's track, in that very folder.
            winds = [Path(chosen.wind_file).expanduser()] if chosen.wind_file else []
            for read in (log, *winds):
                prepare_files(Path(out), read, list(needs), export)
        trial = Trial(table, offered, first_time, start, outages, swept, checked.misaligned)
        flown, figures, baselines = fly_methods(trial, navigators, simple, controls, progress)
    first, tracks = kinds[0].name, {name: scored.track for name, scored in flown.items()}
    summary = {
        "format_version": SUMMARY_VERSION,
        "start_s": float(tracks[first][TIME].iloc[0]),
        "end_s": float(tracks[first][TIME].iloc[-1]),
        **figures[first],
        "log": log.name,
        "method": first,
        "imu": imu,
        "imu_error_seed": seed if add_imu_errors else None,
        "date": day.isoformat(),
        "start_utc": None if began is None else began.time().isoformat(),
        "settings": summarise_settings(chosen),
        "warnings": notes,
        "methods": figures,
        "baselines": baselines,
    }
    if out is not None:
        write_files(Path(out), flown, summary, export, [log, *winds])
    return FlightRun(summary, tracks[first], tracks)
