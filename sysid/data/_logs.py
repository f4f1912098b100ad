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
from jaxnav.commands import Progress, quiet
from jaxnav.earth import magnetic_model
from jaxnav.flights import FIT_NEEDS, Log, control_columns, flight_date, read_log, require_usable
from jaxnav.sensors import Denial, Outage, datasheet_sensors, within
from sysid.data._controls import with_one_convention
from sysid.data._flight_data import FlightData
from sysid.data._flight_log import FlightLog
from sysid.data._frames import cut_frames
from sysid.data._grid import USUAL_FRAME_RATE, choose_frame_rate
from sysid.data._piece import Piece
from sysid.data._reconstruction import reconstruct_pieces

_Source: TypeAlias = str | Path | pd.DataFrame
_Spans: TypeAlias = Denial | list[Denial] | None

_PURPOSE = "a fit"


def read_flight_data(
    log: _Source,
    *,
    map: str | Path | None = None,
    engines: int | None = None,
    frame_rate: float = USUAL_FRAME_RATE,
    imu: str = "consumer",
    date: datetime.date | str | None = None,
    exclude: _Spans = None,
) -> FlightData:
    """Read and check one log, reconstruct its path, and cut it into frames.

    The arguments are those of `read_logs`, which also tells what was found and assumed.

    Returns:
        The flight, as NumPy's arrays in float64.
    """
    (read,) = read_logs(
        [log], map=map, engines=engines, frame_rate=frame_rate, imu=imu, date=date, exclude=exclude
    )
    return read.data


def read_logs(
    logs: _Source | Sequence[_Source],
    *,
    map: str | Path | Sequence[str | Path | None] | None = None,
    engines: int | None = None,
    frame_rate: float | None = None,
    span: float | None = None,
    imu: str = "consumer",
    date: datetime.date | str | None = None,
    exclude: _Spans | Mapping[int, _Spans] = None,
    progress: Progress = quiet,
) -> list[FlightLog]:
    """Read and check logs of one aircraft, reconstruct their paths, and cut them into frames.

    A control that acts the other way than in the logs before it is turned round, with a warning.

    Args:
        logs: One log, or several. Each is a path, or a DataFrame, which is left unchanged.
        map: One channel map for all logs, or one for each.
        engines: How many the aircraft has. By default, as many as the logs have throttles.
        frame_rate: The wish in Hz. Each log gets the nearest rate at which a frame holds a whole
            number of its IMU's samples. By default it is chosen from `span`, or is 25 Hz.
        span: The wing span in m, for `choose_frame_rate` with the logs' median airspeed.
        imu: The grade of the IMU.
        date: The day of the flight, for the magnetic field. By default the log's, or today.
        exclude: Spans, in seconds from the start of each log, that are not used at all. A dict
            gives logs their own spans, by their index from 0.
        progress: Called with the share of the work that is done.

    Returns:
        For each log, its flight data with what was found and assumed.
    """
    sources = [logs] if isinstance(logs, _Source) else list(logs)
    maps = [map] if isinstance(map, str | Path) else list(map or [None])
    if not sources or len(maps) not in (1, len(sources)):
        raise InputError("Give at least one log, and either one --map for all or one for each.")
    datasheet_sensors(imu)  # refuses an unknown grade before any log is read
    pairs = enumerate(zip(sources, maps * len(sources), strict=False), start=1)
    recorded = [read_log(*pair, name=f"DataFrame {number}") for number, pair in pairs]
    excluded = _parse_exclusions(recorded, exclude)
    recorded = [
        require_usable(log, FIT_NEEDS, _PURPOSE, spans)
        for log, spans in zip(recorded, excluded, strict=True)
    ]
    if engines is None:
        engines = max(1, *(log.table.columns.str.match("throttle_").sum() for log in recorded))
    controls = [control_columns(log, engines, _PURPOSE) for log in recorded]
    recorded = with_one_convention(
        [_exclude(*pair) for pair in zip(recorded, excluded, strict=True)]
    )

    flown = []
    for log, names, spans in zip(recorded, controls, excluded, strict=True):
        pieces = reconstruct_pieces(log, names, spans, magnetic_model(flight_date(date, log)), imu)
        if not any(piece.motion.flying.any() for piece in pieces):
            raise _describe_no_flight(log)
        flown.append(pieces)
        progress(len(flown) / len(recorded))
    if frame_rate is None:
        frame_rate = USUAL_FRAME_RATE if span is None else _choose_for_pieces(flown, span)
    return [_frame_log(*each, frame_rate) for each in zip(recorded, controls, flown, strict=True)]


def _parse_exclusions(
    logs: Sequence[Log], exclude: _Spans | Mapping[int, _Spans]
) -> list[list[Outage]]:
    if not isinstance(exclude, Mapping):
        return [max(logs, key=lambda log: log.duration).parse_spans(exclude, "exclude")] * len(logs)
    if unknown := [key for key in exclude if key not in range(len(logs))]:
        raise InputError(f"exclude: there is no log {unknown[0]!r}. Count the logs from 0.")
    return [log.parse_spans(exclude.get(index), "exclude") for index, log in enumerate(logs)]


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
    return choose_frame_rate(float(np.median(np.linalg.norm(velocities, axis=1))), span)


def _describe_no_flight(log: Log) -> InputError:
    return InputError(
        f"{log.path}: only 0 s are airborne with controls, IMU, and GNSS or airspeed, but a fit is "
        "best with several minutes. `jaxnav inspect` shows the spans."
    )


def _frame_log(
    log: Log, controls: tuple[str | None, ...], pieces: Sequence[Piece], frame_rate: float
) -> FlightLog:
    data, height, wind_n = cut_frames(pieces, frame_rate)
    if not data.usable.any():
        raise _describe_no_flight(log)
    sensors = tuple(
        {"start_s": float(piece.motion.times[0]), "end_s": float(piece.motion.times[-1])}
        | {name: finite_or_none(value) for name, value in piece.calibration.items()}
        for piece in pieces
    )
    assumed = [
        f"The {surface} is not logged, and is taken to stay at zero."
        for surface, name in zip(SURFACES, controls, strict=False)
        if name is None
    ]
    if not any(name.endswith("airspeed_m_s") for name in log.table):
        assumed.append("There is no pitot, so the airspeed rests on GNSS and the estimated wind.")
    if "air_temperature_k" not in log.table:
        assumed.append("There is no thermometer, so the air has the standard temperature.")
    used_gnss = bool(np.isfinite(wind_n).all())
    return FlightLog(data, log.path, sensors, height, wind_n, controls, used_gnss, tuple(assumed))
