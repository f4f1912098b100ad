"""From a log to evenly sampled flight: what the aircraft did, and what it was told to do."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation, Slerp

from jaxnav import InputError
from jaxnav.aircraft import SURFACES
from jaxnav.commands import warn, warn_of_bounds
from jaxnav.earth import SEA_LEVEL_DENSITY, MagneticModel
from jaxnav.flights import (
    COLUMNS,
    LONGEST_CONTROL_HOLD,
    Log,
    Samples,
    Times,
    airborne_spans,
    prepare_flight,
    samples_of,
)
from jaxnav.sensors import FRAME_RATE, Outage, within
from sysid.data._path import FlightPath, reconstruct
from sysid.data._wind import smooth_wind

_TIME = "time_s"
_IMU = [name for name in COLUMNS if name.startswith(("accel", "gyro"))]
_SHORTEST_PIECE = 10.0
_LARGEST_FLOW_ANGLE = np.radians(30)
# Close to the ground the wing flies differently, and flaps and gear are often out.
_AFTER_TAKE_OFF, _BEFORE_LANDING = 3.0, 5.0


class Flight(NamedTuple):
    """An unbroken piece of one log, at `FRAME_RATE`. Times count from the start of the log."""

    log: int
    times: Times
    usable: Bool[np.ndarray, " times"]
    state: Float[np.ndarray, "times 13"]
    """Packed as a `VehicleState`."""
    wind_n: Float[np.ndarray, "times 3"]
    density: Float[np.ndarray, " times"]
    imu_integral: tuple[Samples, ...]
    """Of each accelerometer and gyro over time, with its bias taken off."""
    controls: tuple[Samples | None, ...]
    calibration: dict[str, float]

    @property
    def airspeed(self) -> Float[np.ndarray, " times"]:
        return np.linalg.norm(self.state[:, 3:6] - self.wind_n, axis=1)

    @property
    def air_velocity_b(self) -> Float[np.ndarray, "times 3"]:
        attitude = Rotation.from_quat(self.state[:, 6:10], scalar_first=True)
        return attitude.apply(self.state[:, 3:6] - self.wind_n, inverse=True)

    def control(self, index: int, times: np.ndarray) -> np.ndarray:
        samples = self.controls[index]
        return np.zeros_like(times) if samples is None else np.interp(times, *samples)

    def mean_imu(self, starts: Times, span: float) -> Float[np.ndarray, "times 6"]:
        return _means(self.imu_integral, starts, span)


def without(log: Log, excluded: Sequence[Outage]) -> Log:
    """Return the log with times that count from its start, and no row of the excluded spans."""
    table = log.from_start().table
    kept = table[~within(table[_TIME].to_numpy(), excluded)]
    if kept.empty:
        raise InputError(f"--exclude leaves nothing of {log.path}. Exclude less, or drop that log.")
    return dataclasses.replace(log, table=kept.reset_index(drop=True))


def flights_of(
    log: Log,
    index: int,
    controls: Sequence[str | None],
    excluded: Sequence[Outage],
    magnetic: MagneticModel,
    imu: str,
) -> list[Flight]:
    """The pieces between the excluded spans. Each is reconstructed from its own rows alone."""
    kept, flights = log.table, []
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
            piece = prepare_flight(dataclasses.replace(log, table=table), magnetic, imu=imu)
        except InputError:
            warn(f"{log.path}: there is no usable GNSS {left_out}")
            continue
        table, sensors = piece.table.dropna(axis="columns", how="all"), piece.sensors
        if np.ptp(piece.time_s) < _SHORTEST_PIECE or not (airborne := airborne_spans(table)):
            continue
        assert sensors.installation is not None
        path = reconstruct(sensors, magnetic, piece)
        _refuse_if_lost(path, log.path)
        pitot_scale_sigma = float(sensors.installation.pitot_scale)
        flights.append(_flight(index, table, airborne, path, controls, pitot_scale_sigma))
        warn_of_bounds(flights[-1].calibration, log.path)
    return flights


def _refuse_if_lost(path: FlightPath, source: Path) -> None:
    lost = ~np.isfinite(np.asarray(path.inertial.navigation.packed)).all(axis=0)
    if lost.any():
        raise InputError(
            f"{source}: the path cannot be reconstructed up to {path.times[lost][-1]:.0f} s. "
            "Check the log with `jaxnav inspect`, or leave that part out with --exclude."
        )


def _flight(
    index: int,
    table: pd.DataFrame,
    airborne: Sequence[tuple[float, float]],
    path: FlightPath,
    controls: Sequence[str | None],
    pitot_scale_sigma: float,
) -> Flight:
    first, last = table[_TIME].iloc[[0, -1]]
    aloft = [
        Outage(a + _AFTER_TAKE_OFF * (a > first + 1), b - _BEFORE_LANDING * (b < last - 1))
        for a, b in airborne
    ]
    flying = within(path.times, aloft) & path.sound
    air = smooth_wind(path, flying, pitot_scale_sigma)
    times = np.arange(path.times[0], path.times[-1] - 1e-6, 1 / FRAME_RATE)

    def resampled(series: np.ndarray) -> np.ndarray:
        return np.transpose([np.interp(times, path.times, each) for each in series])

    navigation, biases = np.asarray(path.inertial.navigation.packed), path.inertial.biases
    attitude = Slerp(path.times, Rotation.from_quat(navigation[6:].T, scalar_first=True))(times)
    integrals = []
    for name, bias in zip(_IMU, biases, strict=False):
        at, values = samples_of(table, name)
        values = values - np.interp(at, path.times, bias)
        integrals.append((at, cumulative_trapezoid(values, at, initial=0)))
    # A short mean takes vibration out of the rates that each prediction starts from.
    rates = _means(integrals[3:], times - 0.02, 0.04)

    samples = tuple(
        samples_of(table, name) if name and name in table else None for name in controls
    )
    usable = np.interp(times, path.times, flying) == 1
    for at, _ in filter(None, samples[:2]):
        following = np.clip(np.searchsorted(at, times), 1, len(at) - 1)
        usable &= (np.diff(at)[following - 1] <= LONGEST_CONTROL_HOLD) & (times >= at[0])
        usable &= times <= at[-1]
    for at, _ in filter(None, samples[len(SURFACES) :]):
        usable &= times >= at[0]
    learnt = path.inertial.calibration
    assert learnt is not None
    flight = Flight(
        index,
        times,
        usable,
        np.c_[resampled(navigation[:6]), attitude.as_quat(scalar_first=True), rates],
        resampled(air.wind_n.T),
        np.interp(times, path.times, path.density),
        tuple(integrals),
        tuple(each and _held(each, first, i < len(SURFACES)) for i, each in enumerate(samples)),
        {
            "gnss_lag_s": float(np.median(learnt.gnss_lag)),
            "pitot_scale": float(air.pitot_scale) if path.pitot.any() else np.nan,
            "hard_iron_nT": float(1e9 * np.linalg.norm(np.median(learnt.hard_iron, axis=1))),
            "largest_soft_iron": float(np.abs(np.median(learnt.soft_iron, axis=1)).max()),
        },
    )
    # Beyond this angle the wing is stalled, or the path is wrong.
    attached = flight.air_velocity_b[:, 0] > np.cos(_LARGEST_FLOW_ANGLE) * flight.airspeed
    return flight._replace(usable=usable & attached)


def _held(samples: Samples, start: float, from_zero: bool) -> Samples:
    """Held through gaps, as navigation holds them, where a line would invent a slow movement."""
    times, values = samples
    if from_zero and times[0] > start + LONGEST_CONTROL_HOLD:
        times, values = np.r_[start, times], np.r_[0.0, values]
    late = np.flatnonzero(np.diff(times) > LONGEST_CONTROL_HOLD) + 1
    just_before = times[late] - 1 / FRAME_RATE
    return np.insert(times, late, just_before), np.insert(values, late, values[late - 1])


def _means(integrals: Sequence[Samples], starts: Times, span: float) -> np.ndarray:
    rises = [np.interp(starts + span, *each) - np.interp(starts, *each) for each in integrals]
    return np.stack(rises, axis=-1) / span


def engine_times(flights: Sequence[Flight]) -> list[Times]:
    """Seconds at full throttle and sea level since the start of the log, summed over the engines.

    What was excluded, or came before the path begins, counts at the rate of the rest.
    """
    results, reached = [], dict[int, tuple[float, float]]()
    for flight in flights:
        engines = range(len(SURFACES), len(flight.controls))
        rate = sum(flight.control(i, flight.times) for i in engines) * flight.density
        rate = rate / SEA_LEVEL_DENSITY
        time, used = reached.get(flight.log, (0.0, 0.0))
        used += (flight.times[0] - time) * rate.mean()
        results.append(used + cumulative_trapezoid(rate, flight.times, initial=0))
        reached[flight.log] = flight.times[-1], results[-1][-1]
    return results
