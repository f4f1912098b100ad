"""`jaxnav navigate`."""

import dataclasses
import datetime
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.campaign._statistics import SUMMARY_VERSION
from jaxnav.campaign.recorded import _sweep as sweeping
from jaxnav.campaign.recorded._radius_calibration import RadiusCalibration
from jaxnav.campaign.recorded._truth import truth_of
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
from jaxnav.commands.recorded._needs import load_model, needs_of, require_needs
from jaxnav.commands.recorded._reference import read_reference, warn_of_reference_gaps
from jaxnav.commands.recorded._trial import Trial, fly_methods
from jaxnav.earth._magnetic import magnetic_model
from jaxnav.flights._columns import GNSS_POSITION, TIME
from jaxnav.flights._date import flight_date
from jaxnav.flights._fixes import fixes_of
from jaxnav.flights._log import read_log
from jaxnav.flights.checks._log import check_log
from jaxnav.flights.frames._recorded_flight import RecordedFlight, prepare_flight
from jaxnav.flights.frames._start_position import GivenStart, parse_start
from jaxnav.flights.readers.text._data_frame import source_name
from jaxnav.flights.wind._information import read_wind_source
from jaxnav.flights.wind._reach import Reach, reach_of_log
from jaxnav.navigators._methods import Method
from jaxnav.sensors._imu_file import find_imu_file, name_imu
from jaxnav.sensors._outages import Denial
from jaxnav.sensors._recorded import datasheet_sensors
from jaxnav.simulation._degrading import with_imu_errors


@dataclasses.dataclass(frozen=True)
class FlightRun(Run[pd.DataFrame]):
    """The outcome of `navigate`, whose `data` is the track of the first method."""

    tracks: dict[str, pd.DataFrame]
    """Of every method, by its name."""
    smoothed: pd.DataFrame | None = None
    """The content of `track-smoothed.csv`, with `smooth`."""


@locks_folder
def navigate(
    log: str | Path | pd.DataFrame,
    *,
    map: str | Path | None = None,
    aircraft: str | Path | Aircraft | None = None,
    methods: Sequence[Method] = ("covariance-free",),
    imu: str | Path = "consumer",
    deny: Denial | list[Denial] | None = None,
    date: datetime.date | str | None = None,
    start_utc: datetime.time | str | None = None,
    wind: str | Path | pd.DataFrame | None = None,
    settings: Mapping[str, Any] | None = None,
    add_imu_errors: bool = False,
    seed: int = 0,
    sweep: int = 0,
    smooth: bool = False,
    start: GivenStart | None = None,
    reference: str | Path | pd.DataFrame | None = None,
    reference_offset: float | None = None,
    calibration: str | Path | RadiusCalibration | None = None,
    export: Sequence[str] = (),
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> FlightRun:
    """Navigate a recorded flight with GNSS withheld in `deny`, and score each method against it.

    It drives `jaxnav.flights.prepare_flight` and the navigators, a few hundred frames at a time.

    Args:
        log: The path of a log in any format, or a DataFrame, which is left unchanged.
        map: The path of a channel map.
        aircraft: The model to navigate with: a built-in name, a file, or an `Aircraft`. Without
            one, a method that needs a model takes the twin's, and `adaptive` uses none.
        methods: Names of built-in methods, or subclasses of `Navigator`.
        imu: The log's IMU: a grade, or an IMU file.
        deny: When to withhold GNSS, in seconds from the start of the log: a start, a pair of a
            start and an end, "START:END", or a list of these.
        date: The day of the flight, for the magnetic field, if the log does not give it.
        start_utc: The time of day of the log's first row, for KML and for a wind in UTC.
        wind: A file of a forecast, a series or reports, a DataFrame of one of the last two, or an
            operator's wind like "270/20kt".
        settings: Keys of the `[navigation]` table.
        add_imu_errors: Add the errors of `imu` to the log first, as in 4.3 of the thesis.
        seed: That of those errors.
        sweep: How many more outages to fly, for CEP and R95 against their length.
        smooth: Also give the first method's best track after the fact, from the fixes on both
            sides of each outage. It is the result's `smoothed`, and `track-smoothed.csv`.
        start: Where the aircraft is in the log's first row, to navigate without GNSS:
            "LAT,LON[,HEIGHT[,SIGMA[,AIRSPEED]]]" in degrees, metres and m/s, or a tuple of these.
        reference: True positions to score against in place of the log's GNSS: a table with
            `time_s`, `latitude_deg` and `longitude_deg`, or another log. Its times count from the
            start of the log, or are on the log's own clock.
        reference_offset: For a reference on any other clock, the seconds from the log's first row
            to the reference's.
        calibration: A calibration of the 95 % radius from `navigate_flights`, or its file.
        export: "kml" and "geojson" write the track in those formats too.
        out: The folder for `track.csv`, `summary.json`, `report.html` and the exports. With several
            methods, it also gets a track for each.
        progress: It is called now and then with the share of the work that is done.

    Returns:
        The summary and the tracks. The summary's `baselines` score `last-fix` and, if the log
        allows it, `dead-reckoning` on the same outages. Its `real_outages` give the miss when GNSS
        returns after a gap in the log.
    """
    if isinstance(log, list | tuple):
        raise InputError("navigate takes one log. Give several to jaxnav.navigate_flights.")
    path, kinds, imu_name = source_name(log), find_methods(methods), name_imu(imu)
    whole_number("seed", seed, 0)
    whole_number("sweep", sweep, 0, sweeping.MOST_OUTAGES)
    export = [export] if isinstance(export, str) else export
    for name in export:
        check_choice("export", name, EXPORTS)
    if reference is None and reference_offset is not None:
        raise InputError("--reference-offset needs a --reference. Give one, or leave it out.")
    parse_start(start)
    asked = read_settings(settings or {}, wind)
    model = load_model(aircraft)
    # The wind or the reference may be an earlier flight's track, in the very folder to be written.
    given = path, asked.wind_file, reference, calibration, find_imu_file(imu)
    inputs = [Path(each).expanduser() for each in given if isinstance(each, str | os.PathLike)]
    if calibration is not None and not isinstance(calibration, RadiusCalibration):
        calibration = RadiusCalibration.load(calibration)
    with noting_warnings() as notes:
        checked = check_log(read_log(log, map))
        recorded = checked.log
        chosen = adapt_to_log(recorded, asked)
        source, degraded = chosen.dead_reckoning_heading, {"imu"} if add_imu_errors else set()
        needs = {kind.name: needs_of(kind, source, recorded.table) | degraded for kind in kinds}
        controls = require_needs(checked, needs, model, aircraft_given=aircraft is not None)
        if calibration is not None:
            for name in needs:
                used = model.name if name in controls else None
                calibration.check(
                    name, aircraft=used, imu=imu_name, settings=summarise_settings(chosen)
                )
        origin, recorded = recorded.table[TIME].iloc[0], recorded.from_start()
        outages, day = recorded.parse_spans(deny), flight_date(date, recorded)
        known_day = day if date or recorded.facts.date else None
        began = start_in_utc(start_utc, known_day)
        if add_imu_errors:
            graded = datasheet_sensors(imu)
            table = with_imu_errors(recorded.table, graded.accelerometer, graded.gyro, seed)
            recorded = dataclasses.replace(recorded, table=table)

        # From here on, only the sweep and the scoring see GNSS that lies within an outage.
        cruise = None if aircraft is None and not controls else float(model.cruise_airspeed)
        flight = prepare_flight(
            recorded,
            magnetic_model(day),
            imu=imu,
            outages=outages,
            start=start,
            cruise_airspeed=cruise,
        )
        sensors, magnetic, begins = flight.sensors, flight.magnetic, flight._start.time
        winds_known = read_wind_source(chosen, _reach(flight, began), wind)
        built = chosen.build(sensors, wind_source=winds_known)
        navigators, simple = (
            [kind(model, sensors, magnetic, built) for kind in each]
            for each in (kinds, allowed_baselines(checked, source))
        )
        table = flight._table_with_all_fixes
        if sweep and fixes_of(table).empty:
            raise InputError(f"--sweep: {path} has no GNSS to withhold. Leave it out.")
        swept = sweeping.swept_outages(table, outages, begins, sweep, path) if sweep else []
        positions, about_reference = None, None
        if reference is not None:
            positions, about_reference = read_reference(reference, reference_offset, table, origin)
        truth = truth_of(flight, outages, chosen.gnss_timeout_s, positions)
        if about_reference is not None:
            warn_of_reference_gaps(about_reference["name"], truth)
        if out is not None:
            prepare_files(Path(out), inputs, list(needs), export, smooth)
        trial = Trial(
            flight, truth, origin, swept, checked.misaligned, controls, calibration, smooth
        )
        flown, figures, baselines, smoothed = fly_methods(trial, navigators, simple, progress)
    first, tracks = kinds[0].name, {name: scored.track for name, scored in flown.items()}
    summary = {
        "format_version": SUMMARY_VERSION,
        "start_s": float(tracks[first][TIME].iloc[0]),
        "end_s": float(tracks[first][TIME].iloc[-1]),
        **figures[first],
        "log": path.name,
        "method": first,
        "imu": imu_name,
        "imu_error_seed": seed if add_imu_errors else None,
        "date": day.isoformat(),
        "start_utc": None if began is None else began.time().isoformat(),
        "reference": about_reference,
        "radius_calibration": calibration and {"flights": list(calibration.flights)},
        "settings": summarise_settings(chosen),
        "warnings": notes,
        "methods": figures,
        "baselines": baselines,
    }
    if out is not None:
        write_files(Path(out), flown, smoothed, summary, export, known_day, inputs)
    return FlightRun(summary, tracks[first], tracks, None if smoothed is None else smoothed.track)


def _reach(flight: RecordedFlight, began: datetime.datetime | None) -> Reach:
    """A start without GNSS counts as a fix, since there may be no other."""
    table, start = flight.table, flight._start
    if not start.aided:
        place = map(math.degrees, start.guess.navigation.position[:2])
        first = pd.DataFrame([[start.time, *place]], columns=[TIME, *GNSS_POSITION])
        table = pd.concat([first, table[table[TIME] >= start.time]], ignore_index=True)
    return reach_of_log(table, start.time, began)
