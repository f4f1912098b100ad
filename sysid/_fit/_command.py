"""`jaxnav-sysid fit`."""

import datetime
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from jaxnav import InputError, Run
from jaxnav.aircraft import SURFACES, Aircraft, AircraftFile, build_aircraft, read_aircraft_file
from jaxnav.campaign import finite_or_none
from jaxnav.commands import Progress, noting_warnings, quiet
from jaxnav.earth import SEA_LEVEL_DENSITY, STANDARD_GRAVITY, magnetic_model
from jaxnav.files import claim_outputs, write_text
from jaxnav.flights import FIT_NEEDS, Log, control_columns, flight_date, read_log, require_usable
from jaxnav.sensors import FRAME_RATE, Denial, Outage, datasheet_sensors
from sysid._errors import FitError
from sysid._fit._diagnostics import warn_about_fit
from sysid._fit._file import build_fitted_file, format_toml
from sysid._fit._objective import Objective
from sysid._fit._priors import plain_airframe, structure_and_prior
from sysid._fit._projection import delta_covariance
from sysid._fit._report import fit_report
from sysid._fit._search import estimate
from sysid._fit._structure import Condition
from sysid._fit._summary import envelope, summarise
from sysid.data._controls import shown_controls, with_one_convention
from sysid.data._flights import Flight, flights_of, without
from sysid.data._stretches import cut_stretches, steps_in_a_frame

_Source: TypeAlias = str | Path | pd.DataFrame

_LEAST_SECONDS = 30.0
_USUAL_LIFT = (0.05, 2.5)
# From a paper plane to beyond the largest aircraft that has flown.
_SIZE_LIMITS = {
    "--mass": (0.001, 1_000_000, "kg"),
    "--span": (0.01, 200, "m"),
    "--wing-area": (0.0001, 5_000, "m²"),
}


def fit(
    logs: _Source | Sequence[_Source],
    *,
    map: str | Path | Sequence[str | Path] | None = None,
    aircraft: str | Path | None = None,
    mass: float | None = None,
    span: float | None = None,
    wing_area: float | None = None,
    exclude: Denial | list[Denial] | None = None,
    imu: str = "consumer",
    date: datetime.date | str | None = None,
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> Run[Aircraft]:
    """Fit a model to logs of one aircraft, from a guessed `aircraft` or from its size.

    It minimises the error of predicting stretches of flight from the controls, with bank, course
    and height held to the reconstructed path as in the covariance-free method (3.2.1).

    Args:
        logs: One flight log, or several. Each is a path, or a DataFrame, which is left unchanged.
        map: One channel map for all logs, or one for each.
        aircraft: The name or the file of a guessed aircraft. Give either this or the next three.
        mass: The mass in kg at the start of the logs.
        span: The wing span in m.
        wing_area: The wing area in m².
        exclude: Spans of each log, in seconds from its start, that are not used at all.
        imu: The grade of the IMU.
        date: The day of the flight, for the magnetic field. By default the log's, or today.
        out: Where to write the aircraft file. The report goes beside it.
        progress: Called with the share of the work that is done.

    Returns:
        The summary of the fit, and the fitted aircraft.
    """
    sources = [logs] if isinstance(logs, _Source) else list(logs)
    given = [map] if isinstance(map, str | Path) else map or []
    maps: list[str | Path | None] = [*given] or [None]
    if not sources or len(maps) not in (1, len(sources)):
        raise InputError("Give at least one log, and either one --map for all or one for each.")
    size = _check_size(aircraft, {"--mass": mass, "--span": span, "--wing-area": wing_area})
    guess = None if aircraft is None else read_aircraft_file(aircraft)
    datasheet_sensors(imu)  # refuses an unknown grade before any log is read
    written = [] if out is None else _output_paths(Path(out))
    files = [each for each in sources if not isinstance(each, pd.DataFrame)]
    with claim_outputs(written, [*files, *maps, aircraft]):
        return _fit(sources, maps, guess, size, exclude, imu, date, out, progress)


def _fit(
    sources: Sequence[_Source],
    maps: list[str | Path | None],
    guess: AircraftFile | None,
    size: Sequence[float],
    exclude: Denial | list[Denial] | None,
    imu: str,
    date: datetime.date | str | None,
    out: str | Path | None,
    progress: Progress,
) -> Run[Aircraft]:
    is_guessed = guess is not None
    with noting_warnings() as notes:
        pairs = enumerate(zip(sources, maps * len(sources), strict=False), start=1)
        recorded = [read_log(*pair, name=f"DataFrame {number}") for number, pair in pairs]
        paths = [log.path for log in recorded]
        excluded = max(recorded, key=lambda log: log.duration).parse_spans(exclude, "exclude")
        recorded = [require_usable(log, FIT_NEEDS, "a fit", excluded) for log in recorded]
        if guess is None:
            engines = max(1, *(log.table.columns.str.match("throttle_").sum() for log in recorded))
            guess = plain_airframe(Path(out or paths[0]).stem, engines, *size)
        controls = [control_columns(log, len(guess.engines), "a fit") for log in recorded]
        recorded = with_one_convention([without(log, excluded) for log in recorded])
        flights = _reconstruct_flights(recorded, controls, excluded, date, imu, progress)
        usual = _median_condition(flights, paths)
        _check_lift(guess, usual)

        seen = shown_controls(flights)
        structure, prior = structure_and_prior(guess, is_guessed, usual, seen)
        stretches = cut_stretches(flights, float(usual.airspeed))
        _check_enough(sum(len(each.times) - 1 for each in stretches) / FRAME_RATE, paths)
        steps = steps_in_a_frame(float(usual.airspeed), guess.geometry.span_m)
        found = estimate(Objective(structure, stretches, steps), prior, len(paths), progress)
        if found.misfit.ran_away.mean() > 0.5:
            raise FitError(
                "No model was found that flies like the logs, so none was written. Check the logs "
                "with `jaxnav inspect`, and the mass, span and wing area.",
                Run({"warnings": notes}, None),
            )
        structure, own = found.structure, slice(len(structure.names))
        parameters, covariance = found.misfit.unknowns[own], found.covariance[own, own]
        deltas = delta_covariance(structure, parameters, covariance, flights)
        file = build_fitted_file(guess, structure, parameters, deltas, flights)
        model, flown = build_aircraft(file), envelope(flights)
        summary = summarise(structure, stretches, found, model, flown)
        warn_about_fit(summary, found)
    summary |= {
        "aircraft": file.name,
        "logs": [path.name for path in paths],
        "sensors": [
            {"log": each.log, "start_s": float(each.times[0]), "end_s": float(each.times[-1])}
            | {name: finite_or_none(value) for name, value in each.calibration.items()}
            for each in flights
        ],
        "warnings": notes,
    }
    if out is not None:
        text = format_toml(file)
        write_text(Path(out), text)
        report = fit_report(summary, stretches, found, flights, flown, {Path(out).name: text})
        write_text(Path(out).with_suffix(".html"), report)
    return Run(summary, model)


def _check_size(aircraft: str | Path | None, options: dict[str, float | None]) -> list[float]:
    given = {name: value for name, value in options.items() if value is not None}
    if len(given) != (len(options) if aircraft is None else 0):
        raise InputError("Give either --aircraft, or all of --mass, --span and --wing-area.")
    for name, value in given.items():
        least, most, unit = _SIZE_LIMITS[name]
        if not least <= value <= most:
            raise InputError(f"{name} is {value}. Give a number from {least} to {most:,} {unit}.")
    return [float(value) for value in given.values()]


def _output_paths(out: Path) -> list[Path]:
    """The aircraft file and its report."""
    if os.path.isdir(out) or not out.name or out.suffix.lower() == ".html":
        raise InputError(f"--out {out}: give the aircraft file a name like aircraft.toml.")
    return [out, out.with_suffix(".html")]


def _reconstruct_flights(
    logs: Sequence[Log],
    controls: Sequence[Sequence[str | None]],
    excluded: Sequence[Outage],
    date: datetime.date | str | None,
    imu: str,
    progress: Progress,
) -> list[Flight]:
    flights = []
    for index, (log, names) in enumerate(zip(logs, controls, strict=True)):
        own = flights_of(log, index, names, excluded, magnetic_model(flight_date(date, log)), imu)
        if not any(flight.usable.any() for flight in own):
            _check_enough(0.0, [log.path])
        flights += own
        progress(0.2 * (index + 1) / len(logs))
    return flights


def _median_condition(flights: Sequence[Flight], paths: Sequence[Path]) -> Condition:
    _check_enough(sum(flight.usable.sum() for flight in flights) / FRAME_RATE, paths)
    rows = [
        np.c_[
            each.airspeed, each.state[:, 2], each.density, each.control(len(SURFACES), each.times)
        ]
        for each in flights
    ]
    used = np.concatenate(rows)[np.concatenate([each.usable for each in flights])]
    airspeed, height, density, throttle = np.median(used, axis=0)
    # A glider's usual throttle is zero, which cannot serve as a unit.
    return Condition(airspeed, height, density / SEA_LEVEL_DENSITY, max(throttle, 0.3))


def _check_enough(seconds: float, paths: Sequence[Path]) -> None:
    if seconds < _LEAST_SECONDS:
        raise InputError(
            f"{', '.join(str(path) for path in paths)}: only {seconds:.0f} s are airborne with "
            f"controls, IMU and GNSS, but a fit needs {_LEAST_SECONDS:.0f} s, and is better with "
            "several minutes. `jaxnav inspect` shows the spans."
        )


def _check_lift(file: AircraftFile, usual: Condition) -> None:
    mass, area = build_aircraft(file).weight_and_balance.moments[0], file.geometry.wing_area_m2
    pressure = SEA_LEVEL_DENSITY * usual.density_ratio * usual.airspeed**2 / 2
    lift = mass * STANDARD_GRAVITY / (pressure * area)
    if not _USUAL_LIFT[0] < lift < _USUAL_LIFT[1]:
        raise InputError(
            f"{mass:g} kg on {area:g} m² at the logs' {usual.airspeed:.0f} m/s needs a lift "
            f"coefficient of {lift:.2g}, which no wing cruises at. Check the mass and wing area."
        )
