"""Cutting the pieces of one flight into the frames of a `FlightData`."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float
from scipy import ndimage
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation, Slerp

from jaxnav import InputError
from jaxnav.aircraft import SURFACES
from jaxnav.earth import SEA_LEVEL_DENSITY
from jaxnav.flights import LONGEST_CONTROL_HOLD, LONGEST_IMU_HOLD, Samples, Times
from sysid.data._control_noise import estimate_sample_noise, flatten_still_controls
from sysid.data._flight_data import IMU_OUTPUTS, FlightData
from sysid.data._grid import (
    average_line,
    average_own_samples,
    count_frame_samples,
    find_interval,
    integrate_line,
    place_edges,
)
from sysid.data._piece import Motion, Piece

# Beyond this angle the wing is stalled, or the path is wrong.
_LARGEST_FLOW_ANGLE = np.radians(30)
# The seconds of unusable frames that are kept on each side of usable ones.
_MARGIN = 1.5
# A mean over these seconds takes vibration out of the rates at the start of a frame.
_RATE_SPAN = 0.04
# The seconds in which a control that was held through a gap goes to its next value.
_STEP_TIME = 0.1
_FRAMES_TO_WEIGH = 200
_HALF_FRAME = 0.51


class Framed(NamedTuple):
    """A flight, with its height and wind at the start of each frame."""

    data: FlightData
    height: Float[np.ndarray, " frames"]
    wind_n: Float[np.ndarray, "frames 3"]


def cut_frames(pieces: Sequence[Piece], frame_rate: float) -> Framed:
    """Cut the pieces at the rate nearest the wish that their IMU allows."""
    interval = find_interval([_get_imu_times(piece) for piece in pieces])
    count = count_frame_samples(interval, frame_rate)
    dt = count * interval
    grids = [(piece, edges) for piece in pieces for edges in _place_grids(piece, interval, count)]
    if not grids:
        raise InputError(f"frame_rate is {frame_rate}, so no whole frame fits into the flight.")
    parts = []
    for (piece, edges), following in zip(grids, [*grids[1:], None], strict=True):
        whole = len(edges) - 1
        if following is not None:
            # Time may only jump after a frame that is not usable.
            added = max(int(min(_MARGIN, following[1][0] - edges[-1]) / dt), 0)
            edges, whole = edges[0] + dt * np.arange(len(edges) + added), whole - (added == 0)
        parts.append(_sample_piece(piece, edges, dt, whole))
    frames = jax.tree.map(lambda *each: np.concatenate(each), *parts)
    height, wind_n, usable = frames.pop("height"), frames.pop("wind_n"), frames["usable"]

    sample_noise, gain = _measure_control_noise(pieces, frames["time_s"][usable], dt)
    frames["controls"], still = flatten_still_controls(frames["controls"], usable, sample_noise)
    frames["throttle_time"] = _integrate_throttles(frames, dt)
    distance, (nearest,) = ndimage.distance_transform_edt(~usable, return_indices=True)
    # On the ground the airspeed is near zero, where no model can be evaluated.
    frames["air_velocity_b"] = frames["air_velocity_b"][nearest]
    kept = distance <= max(_MARGIN / dt, 1)
    present = np.isfinite(frames["outputs"][usable]).any(axis=0)
    data = FlightData(
        dt=np.asarray(dt),  # type: ignore[arg-type]
        control_noise=np.where(still, 0.0, gain * sample_noise),  # type: ignore[arg-type]
        bias_sigma=present * np.max([piece.bias_sigma for piece in pieces], axis=0),
        scale_sigma=present * np.max([piece.scale_sigma for piece in pieces], axis=0),
        **{name: values[kept] for name, values in frames.items()},
    )
    return Framed(data, height[kept], wind_n[kept])


def _get_imu_times(piece: Piece) -> Times:
    roll_rate = piece.outputs[3]
    assert roll_rate is not None
    return roll_rate[0]


def _place_grids(piece: Piece, interval: float, count: int) -> list[Times]:
    """Return the edges of the frames between each two gaps of the IMU."""
    times, (first, last) = _get_imu_times(piece), piece.motion.times[[0, -1]]
    times = times[(times >= first) & (times <= last)]
    # The vanes change faster than the airspeed, so their timing matters more.
    slow = next((each[0] for each in piece.outputs[: IMU_OUTPUTS - 1 : -1] if each), np.empty(0))
    runs = np.split(times, np.flatnonzero(np.diff(times) > max(LONGEST_IMU_HOLD, 2 * interval)) + 1)
    grids = (place_edges(run, interval, count, slow) for run in runs if len(run))
    return [edges for edges in grids if len(edges) > 1]


def _sample_piece(piece: Piece, edges: Times, dt: float, whole: int) -> dict[str, np.ndarray]:
    """Return all that has a value in each frame. Only the first `whole` frames can be usable."""
    motion, starts = piece.motion, edges[:-1]
    gyros = list(filter(None, piece.outputs[3:IMU_OUTPUTS]))

    def at_starts(series: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(lambda each: np.interp(starts, motion.times, each), 0, series)

    attitude = _interpolate_attitude(motion, gyros, starts)
    air_velocity_b = attitude.apply(at_starts(motion.air_velocity_n), inverse=True)
    airspeed = np.linalg.norm(air_velocity_b, axis=1)
    usable = (np.arange(len(starts)) < whole) & _have_controls(piece.controls, starts + dt / 2)
    usable &= air_velocity_b[:, 0] > np.cos(_LARGEST_FLOW_ANGLE) * airspeed
    flying = np.interp(edges, motion.times, motion.flying) == 1

    absent, halves = np.full(len(starts), np.nan), starts[:, None] + [0, dt / 2]
    outputs = [average_own_samples(each, edges) if each else absent for each in piece.outputs]
    controls = [
        average_line(_step(_hold(each, motion.times[0], i < len(SURFACES)), dt), halves, dt / 2)
        if each
        else 0 * halves
        for i, each in enumerate(piece.controls)
    ]
    rates = [average_line(each, starts - _RATE_SPAN / 2, _RATE_SPAN) for each in gyros]
    return {
        "time_s": starts,
        "usable": usable & flying[:-1] & flying[1:],
        "outputs": np.stack(outputs, axis=-1),
        "controls": np.stack(controls, axis=-1),
        "density": at_starts(motion.density),
        "gravity_b": attitude.apply(np.outer(at_starts(motion.gravity), [0, 0, 1]), inverse=True),
        "air_velocity_b": air_velocity_b,
        "rate_b": np.stack(rates, axis=-1),
        "climb_rate": at_starts(motion.climb_rate),
        "height": at_starts(motion.height),
        "wind_n": at_starts(motion.wind_n),
    }


def _interpolate_attitude(motion: Motion, gyros: Sequence[Samples], times: Times) -> Rotation:
    """Between the path's times the gyros give the curve, which a small aircraft needs."""
    knots, times = motion.times, np.clip(times, *motion.times[[0, -1]])
    bend = []
    for each in gyros:
        at_knots = integrate_line(each, knots)
        bend.append(integrate_line(each, times) - np.interp(times, knots, at_knots))
    return Slerp(knots, motion.attitude)(times) * Rotation.from_rotvec(np.transpose(bend))


def _have_controls(controls: Sequence[Samples | None], times: Times) -> Bool[np.ndarray, " times"]:
    """Rudder, flap and throttles may be logged only when they change, but not the first two."""
    logged = np.ones(len(times), dtype=bool)
    for at, _ in filter(None, controls[:2]):
        gaps = np.diff(at, prepend=-np.inf, append=np.inf)
        # A time on the first or the last sample is still among the samples.
        place = np.searchsorted(at, np.where(times < at[1], times + 1e-9, times - 1e-9))
        logged &= gaps[place] <= LONGEST_CONTROL_HOLD
    for at, _ in filter(None, controls[len(SURFACES) :]):
        logged &= times >= at[0] - 1e-9
    return logged


def _hold(samples: Samples, start: float, from_zero: bool) -> Samples:
    """Hold through gaps, as navigation does, where a line would invent a slow movement."""
    times, values = samples
    if from_zero and times[0] > start + LONGEST_CONTROL_HOLD:
        times, values = np.r_[start, times], np.r_[0.0, values]
    late = np.flatnonzero(np.diff(times) > LONGEST_CONTROL_HOLD) + 1
    just_before = times[late] - _STEP_TIME
    return np.insert(times, late, just_before), np.insert(values, late, values[late - 1])


def _step(samples: Samples, dt: float) -> Samples:
    """Let each sample stand until half way to the next, if each half of a frame has one.

    Their noise then stays white from one half frame to the next, as the estimators assume.
    """
    times, values = samples
    if len(times) < 2 or np.median(np.diff(times)) > _HALF_FRAME * dt:
        return samples
    middles, brief = (times[1:] + times[:-1]) / 2, 1e-4 * np.diff(times)
    return np.c_[middles - brief, middles + brief].ravel(), np.c_[values[:-1], values[1:]].ravel()


def _measure_control_noise(
    pieces: Sequence[Piece], starts: Times, dt: float
) -> Float[np.ndarray, "2 controls"]:
    """Return the noise of each control's samples, and the share of it in a frame's mean."""
    found = np.zeros((2, len(pieces[0].controls)))
    for index in range(found.shape[1]):
        # Pieces may share a table, of which each has its own span.
        logged = [
            np.array(each)[
                :, (each[0] >= piece.motion.times[0]) & (each[0] < piece.motion.times[-1])
            ]
            for piece in pieces
            if (each := piece.controls[index])
        ]
        times, values = np.hstack([np.empty((2, 0)), *logged])
        if len(times) < 2 or not len(starts):
            continue
        frame = np.searchsorted(starts, times, side="right") - 1
        used = (frame >= 0) & (times - starts[frame] < 1.001 * dt)
        rate = 1 / np.median(np.diff(times))
        # What is logged only when it changes is a command.
        if used.sum() > 0.5 * rate * dt * len(starts) and rate > 1 / LONGEST_CONTROL_HOLD:
            found[0, index] = estimate_sample_noise(values, used, rate)
            stepped = 1 / rate <= _HALF_FRAME * dt
            found[1, index] = (
                (rate * dt) ** -0.5 if stepped else _compute_noise_gain(times, starts, dt)
            )
    return found


def _compute_noise_gain(times: Times, starts: Times, dt: float) -> float:
    """Return the deviation of a frame's mean of the line through samples of unit white noise."""
    starts = starts[np.linspace(0, len(starts) - 1, _FRAMES_TO_WEIGH).astype(int)]
    squares = []
    for start in starts:
        first, last = np.searchsorted(times, [start, start + dt])
        near = times[max(first - 1, 0) : last + 1]
        # The line is straight between these knots, so their trapezoids are exact.
        knots = np.r_[start, times[first:last], start + dt]
        hats = [np.interp(knots, near, unit) for unit in np.eye(len(near))]
        squares.append(np.sum((np.trapezoid(hats, knots) / dt) ** 2))
    return float(np.sqrt(np.mean(squares)))


def _integrate_throttles(frames: dict[str, np.ndarray], dt: float) -> np.ndarray:
    """What was excluded, or came before the path begins, counts at the rate of the rest."""
    times, density_ratio = frames["time_s"], frames["density"] / SEA_LEVEL_DENSITY
    rate = frames["controls"][..., len(SURFACES) :].mean(axis=1) * density_ratio[:, None]
    unseen = np.maximum(times - dt * np.arange(len(times)), 0)
    return cumulative_trapezoid(rate, dx=dt, axis=0, initial=0) + unseen[:, None] * rate.mean(0)
