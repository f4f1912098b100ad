"""`jaxnav navigate`."""

import dataclasses
import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._file import load_aircraft
from jaxnav.campaign._statistics import SUMMARY_VERSION
from jaxnav.campaign.recorded import _sweep as sweeping
from jaxnav.commands._methods import find_methods
from jaxnav.commands._run import Progress, Run, check_choice, noting_warnings, quiet, whole_number
from jaxnav.commands._settings import (
    adapt_to_log,
    read_settings,
    start_in_utc,
    summarise_settings,
)
from jaxnav.commands.recorded._baselines import allowed_baselines
from jaxnav.commands.recorded._flight_files import EXPORTS, locks_folder, prepare_files, write_files
from jaxnav.commands.recorded._needs import needs_of, require_needs
from jaxnav.commands.recorded._trial import Trial, fly_methods
from jaxnav.earth._magnetic import magnetic_model
from jaxnav.flights._columns import TIME
from jaxnav.flights._date import flight_date
from jaxnav.flights._log import read_log
from jaxnav.flights.checks._log import check_log
from jaxnav.flights.frames._recorded_flight import prepare_flight
from jaxnav.flights.readers.text._data_frame import source_name
from jaxnav.flights.wind._information import read_wind_source
from jaxnav.flights.wind._reach import reach_of_log
from jaxnav.navigators._methods import Method
from jaxnav.sensors._outages import Denial
from jaxnav.sensors._recorded import datasheet_sensors
from jaxnav.simulation._degrading import with_imu_errors


@dataclasses.dataclass(frozen=True)
class FlightRun(Run[pd.DataFrame]):
    """The outcome of `navigate`, whose `data` is the track of the first method."""

    tracks: dict[str, pd.DataFrame]
    """Of every method, by its name."""


@locks_folder
def navigate(
    log: str | Path | pd.DataFrame,
    *,
    map: str | Path | None = None,
    aircraft: str | Path | Aircraft = "twin",
    methods: Sequence[Method] = ("covariance-free",),
    imu: str = "consumer",
    deny: Denial | list[Denial] | None = None,
    date: datetime.date | str | None = None,
    start_utc: datetime.time | str | None = None,
    wind: str | Path | pd.DataFrame | None = None,
    settings: Mapping[str, Any] | None = None,
    add_imu_errors: bool = False,
    seed: int = 0,
    sweep: int = 0,
    export: Sequence[str] = (),
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> FlightRun:
    """Navigate a recorded flight with GNSS withheld in `deny`, and score each method against it.

    It drives `jaxnav.flights.prepare_flight` and the navigators, a few hundred frames at a time.

    Args:
        log: The path of a log in any format, or a DataFrame, which is left unchanged.
        map: The path of a channel map.
        aircraft: The model to navigate with: a built-in name, a file, or an `Aircraft`.
        methods: Names of built-in methods, or subclasses of `Navigator`.
        imu: The grade of the log's IMU.
        deny: When to withhold GNSS, in seconds from the start of the log: a start, a pair of a
            start and an end, "START:END", or a list of these.
        date: The day of the flight, for the magnetic field, if the log does not give it.
        start_utc: The time of day of the log's first row, for a wind whose times are in UTC.
        wind: A file of a forecast, a series or reports, or a DataFrame of one of the last two.
        settings: Keys of the `[navigation]` table.
        add_imu_errors: Add the errors of the grade `imu` to the log first, as in 4.3 of the thesis.
        seed: That of those errors.
        sweep: How many more outages to fly, for CEP and R95 against their length.
        export: "kml" and "geojson" write the track in those formats too.
        out: The folder for `track.csv`, `summary.json`, `report.html` and the exports. With several
            methods, it also gets a track for each.
        progress: It is called now and then with the share of the work that is done.

    Returns:
        The summary and the tracks. The summary's `baselines` score `last-fix` and, if the log
        allows it, `dead-reckoning` on the same outages.
    """
    path, kinds, graded = source_name(log), find_methods(methods), datasheet_sensors(imu)
    whole_number("seed", seed, 0)
    whole_number("sweep", sweep, 0, sweeping.MOST_OUTAGES)
    export = [export] if isinstance(export, str) else export
    for name in export:
        check_choice("export", name, EXPORTS)
    asked = read_settings(settings or {}, wind)
    model = aircraft if isinstance(aircraft, Aircraft) else load_aircraft(aircraft)
    with noting_warnings() as notes:
        checked = check_log(read_log(log, map))
        recorded = checked.log
        chosen = adapt_to_log(recorded, asked)
        source, degraded = chosen.dead_reckoning_heading, {"imu"} if add_imu_errors else set()
        needs = {kind.name: needs_of(kind, source, recorded.table) | degraded for kind in kinds}
        controls = require_needs(checked, needs, model)
        first_time, recorded = recorded.table[TIME].iloc[0], recorded.from_start()
        outages, day = recorded.parse_spans(deny), flight_date(date, recorded)
        began = start_in_utc(start_utc, day if date or recorded.facts.date else None)
        if add_imu_errors:
            table = with_imu_errors(recorded.table, graded.accelerometer, graded.gyro, seed)
            recorded = dataclasses.replace(recorded, table=table)

        # From here on, only the sweep and the scoring see GNSS that lies within an outage.
        flight = prepare_flight(recorded, magnetic_model(day), imu=imu, outages=outages)
        sensors, magnetic, start = flight.sensors, flight.magnetic, flight._start.time
        winds_known = read_wind_source(chosen, reach_of_log(flight.table, start, began), wind)
        built = chosen.build(sensors, wind_source=winds_known)
        navigators, simple = (
            [kind(model, sensors, magnetic, built) for kind in each]
            for each in (kinds, allowed_baselines(checked, source))
        )
        table = flight._table_with_all_fixes
        swept = sweeping.swept_outages(table, outages, start, sweep, path) if sweep else []
        if out is not None:
            # The wind may be an earlier flight's track, in that very folder.
            winds = [Path(chosen.wind_file).expanduser()] if chosen.wind_file else []
            for read in (path, *winds):
                prepare_files(Path(out), read, list(needs), export)
        trial = Trial(flight, first_time, swept, checked.misaligned)
        flown, figures, baselines = fly_methods(trial, navigators, simple, controls, progress)
    first, tracks = kinds[0].name, {name: scored.track for name, scored in flown.items()}
    summary = {
        "format_version": SUMMARY_VERSION,
        "start_s": float(tracks[first][TIME].iloc[0]),
        "end_s": float(tracks[first][TIME].iloc[-1]),
        **figures[first],
        "log": path.name,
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
        write_files(Path(out), flown, summary, export, [path, *winds])
    return FlightRun(summary, tracks[first], tracks)
