"""Reading logs of any format as flight data."""

import dataclasses
import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from jaxnav import InputError
from jaxnav.aircraft import SURFACES
from jaxnav.campaign import finite_or_none
from jaxnav.commands import Progress, quiet, warn
from jaxnav.earth import magnetic_model
from jaxnav.flights import FIT_NEEDS, Log, control_columns, flight_date, read_log, require_usable
from jaxnav.sensors import Denial, Outage, datasheet_sensors, within
from sysid.data._controls import with_one_convention
from sysid.data._flight_data import USUAL_FRAME_RATE, FlightData
from sysid.data._flight_log import FlightLog
from sysid.data._frames import cut_frames
from sysid.data._grid import choose_frame_rate
from sysid.data._piece import Piece
from sysid.data.paths._air import VANE_COLUMNS, Installed
from sysid.data.paths._reconstruction import reconstruct_pieces

_Source: TypeAlias = str | Path | pd.DataFrame
_Spans: TypeAlias = Denial | list[Denial] | None

_PURPOSE = "a fit"
_CRUISE_THROTTLE = 0.7
# A slower frame blurs the steps of a pilot or a servo, whatever the size of the aircraft.
_LEAST_FRAME_RATE = 16.0
_DENSITIES = 0.01, 2.0


def read_flight_data(
    log: _Source,
    *,
    map: str | Path | None = None,
    engines: int | None = None,
    frame_rate: float = USUAL_FRAME_RATE,
    imu: str | Path = "consumer",
    date: datetime.date | str | None = None,
    exclude: _Spans = None,
    density: float | None = None,
) -> FlightData:
    """Read and check one log, reconstruct its path, and cut it into frames.

    The arguments are those of `read_logs`, which also tells what was found and assumed.

    Returns:
        The flight, as NumPy's arrays in float64.
    """
    (read,) = read_logs(
        [log],
        map=map,
        engines=engines,
        frame_rate=frame_rate,
        imu=imu,
        date=date,
        exclude=exclude,
        density=density,
    )
    return read.data


def read_logs(
    logs: _Source | Sequence[_Source],
    *,
    map: str | Path | Sequence[str | Path | None] | None = None,
    engines: int | None = None,
    frame_rate: float | None = None,
    span: float | None = None,
    imu: str | Path = "consumer",
    date: datetime.date | str | None = None,
    exclude: _Spans | Mapping[int, _Spans] = None,
    density: float | None = None,
    progress: Progress = quiet,
) -> list[FlightLog]:
    """Read and check logs of one aircraft, reconstruct their paths, and cut them into frames.

    GNSS aids the reconstruction wherever a log has it, and the air data do elsewhere.
    A control that acts the other way than in the logs before it is turned round, with a warning.

    Args:
        logs: One log, or several. Each is a path, or a DataFrame, which is left unchanged.
        map: One channel map for all logs, or one for each.
        engines: How many the aircraft has. By default, as many as the logs have throttles.
        frame_rate: The wish in Hz. Each log gets the nearest rate at which a frame holds a whole
            number of its IMU's samples. By default it is chosen from `span`, or is 25 Hz.
        span: The wing span in m, for `choose_frame_rate` with the logs' median airspeed. The
            wish is then at least 16 Hz.
        imu: A grade of IMU, or an IMU file.
        date: The day of the flight, for the magnetic field. By default the log's, or today.
        exclude: Spans, in seconds from the start of each log, that are not used at all. A dict
            gives logs their own spans, by their index from 0.
        density: That of the air in kg/m³, in place of what the height and any thermometer give.
        progress: Called with the share of the work that is done.

    Returns:
        For each log, its flight data with what was found and assumed.
    """
    sources = [logs] if isinstance(logs, _Source) else list(logs)
    maps = [map] if isinstance(map, str | Path) else list(map or [None])
    if not sources or len(maps) not in (1, len(sources)):
        raise InputError("Give at least one log, and either one --map for all or one for each.")
    if density is not None and not _DENSITIES[0] < density < _DENSITIES[1]:
        raise InputError(f"density is {density}. Give that of the air in kg/m³, like 1.1.")
    if engines is not None and engines < 1:
        raise InputError(f"engines is {engines}. Give at least 1, also for a glider.")
    datasheet_sensors(imu)  # refuses an unknown grade before any log is read
    pairs = enumerate(zip(sources, maps * len(sources), strict=False), start=1)
    recorded = [read_log(*pair, name=f"DataFrame {number}") for number, pair in pairs]
    excluded = _parse_exclusions(recorded, exclude)
    recorded = [
        require_usable(log, FIT_NEEDS, _PURPOSE, spans)
        for log, spans in zip(recorded, excluded, strict=True)
    ]
    assumed = [_list_assumptions(log, density) for log in recorded]
    recorded = [_add_throttle(log) for log in recorded]
    if engines is None:
        engines = max(1, *(log.table.columns.str.match("throttle_").sum() for log in recorded))
    controls = [control_columns(log, engines, _PURPOSE) for log in recorded]
    recorded = with_one_convention(
        [_exclude(*pair) for pair in zip(recorded, excluded, strict=True)]
    )

    flown = []
    for log, names, spans in zip(recorded, controls, excluded, strict=True):
        vanes_b = log.installation.angle_of_attack_vane_m, log.installation.sideslip_vane_m
        magnetic = magnetic_model(flight_date(date, log))
        pieces = reconstruct_pieces(log, names, spans, magnetic, imu, Installed(vanes_b, density))
        if not any(piece.motion.flying.any() for piece in pieces):
            raise _describe_no_flight(log)
        flown.append(pieces)
        progress(len(flown) / len(recorded))
    if frame_rate is None:
        frame_rate = USUAL_FRAME_RATE if span is None else _choose_for_pieces(flown, span)
    return [
        _frame_log(*each, frame_rate)
        for each in zip(recorded, controls, flown, assumed, strict=True)
    ]


def _parse_exclusions(
    logs: Sequence[Log], exclude: _Spans | Mapping[int, _Spans]
) -> list[list[Outage]]:
    if not isinstance(exclude, Mapping):
        return [max(logs, key=lambda log: log.duration).parse_spans(exclude, "exclude")] * len(logs)
    if unknown := [key for key in exclude if key not in range(len(logs))]:
        raise InputError(f"exclude: there is no log {unknown[0]!r}. Count the logs from 0.")
    return [log.parse_spans(exclude.get(index), "exclude") for index, log in enumerate(logs)]


def _list_assumptions(log: Log, density: float | None) -> list[str]:
    """Say what the log leaves to be assumed, and warn of what biases a model."""
    table, places = (
        log.table,
        (log.installation.angle_of_attack_vane_m, log.installation.sideslip_vane_m),
    )
    grave = []
    if not table.columns.str.match("throttle").any():
        grave.append(
            f"There is no throttle, so it is taken to stay at {_CRUISE_THROTTLE}. Thrust and drag "
            "cannot be told apart: exclude any flight at another setting."
        )
    if density is None and "baro_altitude_m" not in table and "gnss_height_m" not in table:
        grave.append(
            "There is no height, so the air is taken to be that of sea level. Give the density, or "
            "a constant 'baro_altitude_m'."
        )
    for message in grave:
        warn(f"{log.path}: {message}")
    assumed = [
        f"The {n} is not logged, and is taken to stay at zero."
        for n in SURFACES
        if f"{n}_rad" not in table
    ]
    if not table.columns.str.endswith("airspeed_m_s").any():
        assumed.append("There is no pitot, so the airspeed rests on GNSS and the estimated wind.")
    if density is None and "air_temperature_k" not in table:
        assumed.append("There is no thermometer, so the air has the standard temperature.")
    for column, place in zip(VANE_COLUMNS, places, strict=True):
        if column in table and place is None:
            key = column.replace("_rad", "_vane_m")
            assumed.append(
                f"The vane of '{column}' is taken to be at the IMU. A map's '{key}' places it."
            )
    return grave + assumed


def _add_throttle(log: Log) -> Log:
    if log.table.columns.str.match("throttle").any():
        return log
    return dataclasses.replace(log, table=log.table.assign(throttle=_CRUISE_THROTTLE))


def _exclude(log: Log, excluded: Sequence[Outage]) -> Log:
    """Return the log with times that count from its start, and no row of the excluded spans."""
    table = log.from_start().table
    kept = table[~within(table["time_s"].to_numpy(), excluded)]
    if len(kept) < 2:
        raise InputError(f"--exclude leaves nothing of {log.path}. Exclude less, or drop that log.")
    return dataclasses.replace(log, table=kept.reset_index(drop=True))


def _choose_for_pieces(flown: Sequence[Sequence[Piece]], span: float) -> float:
    motions = [piece.motion for pieces in flown for piece in pieces]
    velocities = np.concatenate([motion.air_velocity_n[motion.flying] for motion in motions])
    airspeed = float(np.median(np.linalg.norm(velocities, axis=1)))
    return max(choose_frame_rate(airspeed, span), _LEAST_FRAME_RATE)


def _describe_no_flight(log: Log) -> InputError:
    return InputError(
        f"{log.path}: only 0 s are airborne with controls, IMU, and GNSS or airspeed, but a fit is "
        "best with several minutes. `jaxnav inspect` shows the spans."
    )


def _frame_log(
    log: Log,
    controls: tuple[str | None, ...],
    pieces: Sequence[Piece],
    assumed: list[str],
    frame_rate: float,
) -> FlightLog:
    data, height, wind_n = cut_frames(pieces, frame_rate)
    if not data.usable.any():
        raise _describe_no_flight(log)
    sensors = tuple(
        {"start_s": float(piece.motion.times[0]), "end_s": float(piece.motion.times[-1])}
        | {name: finite_or_none(value) for name, value in piece.calibration.items()}
        for piece in pieces
    )
    used_gnss = bool(np.isfinite(wind_n[data.usable]).all())
    if not used_gnss:
        assumed = [*assumed, "Where there is no GNSS, the attitude rests on the IMU and air data."]
    return FlightLog(data, log.path, sensors, height, wind_n, controls, used_gnss, tuple(assumed))
