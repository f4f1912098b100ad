"""From a checked log to its pieces of flight, each with its path and its sensors calibrated."""

import dataclasses
from collections.abc import Sequence

import jax
import numpy as np
import pandas as pd
from jaxtyping import Bool
from scipy.spatial.transform import Rotation

from jaxnav import InputError
from jaxnav.commands import warn, warn_of_bounds
from jaxnav.earth import MagneticModel, local_earth
from jaxnav.flights import (
    COLUMNS,
    Log,
    Times,
    airborne_spans,
    fresh_samples,
    prepare_flight,
    samples_of,
)
from jaxnav.sensors import Outage, within
from sysid.data._air import compute_air, measure_airspeed
from sysid.data._path import reconstruct
from sysid.data._piece import Motion, Piece
from sysid.data._wind import smooth_wind

_TIME = "time_s"
_IMU = [name for name in COLUMNS if name.startswith(("accel", "gyro"))]
_SHORTEST_PIECE = 10.0
# Close to the ground the wing flies differently, and flaps and gear are often out.
_AFTER_TAKE_OFF, _BEFORE_LANDING = 3.0, 5.0
# GNSS leaves at least this share of a pitot's scale in doubt, since the wind changes too.
_LEAST_PITOT_SCALE = 0.02
# Without a pitot, the wind's error in m/s stays in the airspeed.
_WIND_ERROR = 2.0


def reconstruct_pieces(
    log: Log,
    controls: Sequence[str | None],
    excluded: Sequence[Outage],
    magnetic: MagneticModel,
    imu: str,
) -> list[Piece]:
    """Return the pieces between the excluded spans, each reconstructed from its own rows alone."""
    kept, pieces = log.table, []
    # Rudder, flap and throttles may be logged only when they change.
    seldom = list(dict.fromkeys(filter(None, controls[2:])))
    for _, rows in kept.groupby(np.searchsorted([o.start for o in excluded], kept[_TIME])):
        rows.loc[rows.index[0], seldom] = kept.loc[: rows.index[0], seldom].ffill().iloc[-1]
        table = rows.dropna(axis="columns", how="all")
        span = table[_TIME].iloc[[0, -1]].to_numpy()
        if np.ptp(span) < _SHORTEST_PIECE or not airborne_spans(table):
            continue
        lacking = [name for name in (*_IMU, *controls[:2]) if rows[name].count() < 2]
        lacking += [name for name in seldom if name.startswith("throttle") and name not in table]
        left_out = f"from {span[0]:.0f} to {span[1]:.0f} s, so that flight is left out."
        if lacking:
            warn(f"{log.path}: '{lacking[0]}' has no samples {left_out}")
            continue
        try:
            flight = prepare_flight(dataclasses.replace(log, table=table), magnetic, imu=imu)
        except InputError:
            warn(f"{log.path}: there is no usable GNSS {left_out}")
            continue
        table, sensors = flight.table.dropna(axis="columns", how="all"), flight.sensors
        if np.ptp(flight.time_s) < _SHORTEST_PIECE or not airborne_spans(table):
            continue
        assert sensors.installation is not None
        path = reconstruct(sensors, magnetic, flight)
        times, navigation = path.times, np.asarray(path.inertial.navigation.packed)
        if (lost := ~np.isfinite(navigation).all(axis=0)).any():
            raise InputError(
                f"{log.path}: the path cannot be reconstructed up to {times[lost][-1]:.0f} s. "
                "Check the log with `jaxnav inspect`, or leave that part out with --exclude."
            )
        flying = _find_free_flight(table, times) & path.sound
        wind = smooth_wind(path, flying, float(sensors.installation.pitot_scale))
        air, air_velocity_n = (
            compute_air(table, times, navigation[2]),
            navigation[3:6].T - wind.wind_n,
        )
        with jax.enable_x64(True):
            gravity = np.full(len(times), local_earth(np.median(navigation[:3], axis=1)).gravity)
        attitude = Rotation.from_quat(navigation[6:].T, scalar_first=True)
        motion = Motion(
            times,
            flying,
            attitude,
            air_velocity_n,
            wind.wind_n,
            navigation[2],
            -navigation[5],
            gravity,
            np.asarray(air.density),
        )
        outputs = []
        for name, bias in zip(_IMU, path.inertial.biases, strict=False):
            at, values = fresh_samples(samples_of(table, name))
            outputs.append((at, values - np.interp(at, times, bias)))
        if pitot := measure_airspeed(table, times, air):
            outputs.append((pitot[0], pitot[1] / wind.pitot_scale))
        else:
            outputs.append((times[::10], np.linalg.norm(air_velocity_n[::10], axis=1)))
        learnt = path.inertial.calibration
        assert learnt is not None
        calibration = {
            "gnss_lag_s": float(np.median(learnt.gnss_lag)),
            "pitot_scale": float(wind.pitot_scale) if pitot else np.nan,
            "hard_iron_nT": float(1e9 * np.linalg.norm(np.median(learnt.hard_iron, axis=1))),
            "largest_soft_iron": float(np.abs(np.median(learnt.soft_iron, axis=1)).max()),
        }
        warn_of_bounds(calibration, log.path)
        scales = np.repeat([sensors.accelerometer.scale_factor, sensors.gyro.scale_factor], 3)
        pieces.append(
            Piece(
                motion,
                (*outputs, None, None),
                tuple(samples_of(table, n) if n and n in table else None for n in controls),
                np.r_[path.bias_sigma, sensors.airspeed.flicker if pitot else _WIND_ERROR, 0, 0],
                np.r_[scales, max(_LEAST_PITOT_SCALE, wind.scale_sigma), 0, 0],
                calibration,
            )
        )
    return pieces


def _find_free_flight(table: pd.DataFrame, times: Times) -> Bool[np.ndarray, " times"]:
    first, last = table[_TIME].iloc[[0, -1]]
    aloft = [
        Outage(a + _AFTER_TAKE_OFF * (a > first + 1), b - _BEFORE_LANDING * (b < last - 1))
        for a, b in airborne_spans(table)
    ]
    return within(times, aloft)
