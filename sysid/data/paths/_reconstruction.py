"""From a checked log to its pieces of flight, each with its path and its sensors calibrated."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

from jaxnav import InputError
from jaxnav.commands import warn, warn_of_bounds
from jaxnav.earth import MagneticModel
from jaxnav.flights import Log, airborne_spans, prepare_flight, screen_table
from jaxnav.sensors import FRAME_RATE, Outage, installed_sensors
from sysid.data._piece import IMU_COLUMNS, Piece, Reconstruction
from sysid.data.paths._air import Installed
from sysid.data.paths._air_data_path import reconstruct_from_air_data
from sysid.data.paths._calibration import calibrate_pieces
from sysid.data.paths._gnss_path import reconstruct_from_gnss

_TIME = "time_s"
_SHORTEST_PIECE = 10.0
# Close to the ground the wing flies differently, and flaps and gear are often out.
_AFTER_TAKE_OFF, _BEFORE_LANDING = 3.0, 5.0


def reconstruct_pieces(
    log: Log,
    controls: Sequence[str | None],
    excluded: Sequence[Outage],
    magnetic: MagneticModel,
    imu: str | Path,
    installed: Installed,
) -> list[Piece]:
    """Return the pieces between the excluded spans, each reconstructed from its own rows alone."""
    paths = []
    for table in _split_table(log, controls, excluded):
        paths += _reconstruct(dataclasses.replace(log, table=table), magnetic, imu, installed)
    pieces = calibrate_pieces(paths, controls, installed_sensors(imu), installed)
    for calibration in {str(piece.calibration): piece.calibration for piece in pieces}.values():
        warn_of_bounds(calibration, log.path)
    return pieces


def _split_table(
    log: Log, controls: Sequence[str | None], excluded: Sequence[Outage]
) -> Iterator[pd.DataFrame]:
    # Rudder, flap and throttles may be logged only when they change.
    kept, seldom = log.table, list(dict.fromkeys(filter(None, controls[2:])))
    for _, rows in kept.groupby(np.searchsorted([o.start for o in excluded], kept[_TIME])):
        rows.loc[rows.index[0], seldom] = kept.loc[: rows.index[0], seldom].ffill().iloc[-1]
        table = rows.dropna(axis="columns", how="all")
        if np.ptp(table[_TIME].to_numpy()) < _SHORTEST_PIECE or not airborne_spans(table):
            continue
        lacking = [name for name in (*IMU_COLUMNS, *controls[:2]) if rows[name].count() < 2]
        lacking += [name for name in seldom if name.startswith("throttle") and name not in table]
        if lacking:
            warn(f"{log.path}: '{lacking[0]}' has no samples {_describe_left_out(table)}")
        else:
            yield table


def _describe_left_out(table: pd.DataFrame) -> str:
    first, last = table[_TIME].iloc[[0, -1]]
    return f"from {first:.0f} to {last:.0f} s, so that flight is left out."


def _reconstruct(
    log: Log, magnetic: MagneticModel, imu: str | Path, installed: Installed
) -> list[tuple[pd.DataFrame, Reconstruction]]:
    """Use GNSS wherever it is there, and air data in the rest of the flight."""
    try:
        flight = (
            prepare_flight(log, magnetic, imu=imu) if "gnss_latitude_deg" in log.table else None
        )
    except InputError:
        flight = None
    table = (flight or screen_table(log.table)).table.dropna(axis="columns", how="all")
    if not (aloft := _find_free_flight(table)):
        return []
    aided, gaps = None, [(-np.inf, np.inf)]
    if flight is not None and np.ptp(flight.time_s) >= _SHORTEST_PIECE:
        if (aided := reconstruct_from_gnss(flight, table, installed, aloft)) is None:
            raise InputError(
                f"{log.path}: the path cannot be reconstructed up to {flight.time_s[-1]:.0f} s. "
                "Check the log with `jaxnav inspect`, or leave that part out with --exclude."
            )
        gaps = _find_gaps(aided, aloft)
    sensors = installed_sensors(imu)
    unaided = reconstruct_from_air_data(table, installed, sensors, aloft) if gaps else None
    if unaided is None:
        if aided is None:
            warn(f"{log.path}: there is no usable GNSS or airspeed {_describe_left_out(table)}")
        return [(table, aided)] if aided and aided.motion.flying.any() else []
    _warn_of_disagreement(log, unaided)
    edges = [-np.inf, *np.ravel(gaps), np.inf]
    spans = enumerate(itertools.pairwise(edges))
    parts = (path.cut(*span) for i, span in spans if (path := unaided if i % 2 else aided))
    return [(table, part) for part in parts if part is not None]


def _find_free_flight(table: pd.DataFrame) -> list[tuple[float, float]]:
    first, last = table[_TIME].iloc[[0, -1]]
    return [
        (a + _AFTER_TAKE_OFF * (a > first + 1), b - _BEFORE_LANDING * (b < last - 1))
        for a, b in airborne_spans(table)
    ]


def _find_gaps(
    aided: Reconstruction, aloft: Sequence[tuple[float, float]]
) -> list[tuple[float, float]]:
    """Return the long spans of flight in which the path from GNSS cannot be trusted."""
    # The moment between a coast and the restart that ends it does not count.
    lasting = ndimage.binary_opening(aided.motion.flying, np.ones(3 * FRAME_RATE))
    sound, gaps = aided.motion.times[lasting], []
    for start, end in aloft:
        edges = np.r_[start, sound[(sound > start) & (sound < end)], end]
        # A restart of the filter alone leaves a gap of one shortest piece.
        long = np.flatnonzero(np.diff(edges) > 1.5 * _SHORTEST_PIECE)
        gaps += [(edges[i], edges[i + 1]) for i in long]
    return gaps


def _warn_of_disagreement(log: Log, unaided: Reconstruction) -> None:
    if (share := 1 - unaided.motion.flying.mean()) > 0.05:
        warn(
            f"{log.path}: the airspeed disagrees with the IMU in {share:.0%} of the flight, which "
            "is left out. Check the units and signs of both, and of the barometer."
        )
