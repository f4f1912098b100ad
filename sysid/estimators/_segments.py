"""Flights cut into segments of equal length, and the controls that act in them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxnav.aircraft import SURFACES, Aircraft
from jaxnav.arrays import Real
from sysid.data import FlightData

_NORMAL_MEDIAN = 0.6745


class Frames(NamedTuple):
    """What a predictor is given in each frame. All is finite."""

    outputs: Float[Array, "*frames 9"]
    measured: Bool[Array, "*frames 9"]
    controls: Float[Array, "*frames 2 controls"]
    control_slopes: Float[Array, "*frames 2 2 controls"]
    """Their derivatives by their delays, and then by their lags."""
    density: Float[Array, "*frames"]
    path: Float[Array, "*frames 9"]
    """The reconstructed air velocity, angular rate and gravity at the frame's start."""
    restart: Bool[Array, "*frames"]


class Segment(NamedTuple):
    """Consecutive frames of one flight. Stacked, every leaf has a leading axis of segments."""

    frames: Frames
    scored: Bool[Array, "*segments frames"]
    """The frames whose residuals count."""
    climb_rate: Float[Array, "*segments frames"]
    flight: Int[Array, "*segments"]
    dt: Float[Array, "*segments"]
    control_noise: Float[Array, "*segments 6"]
    """That of the mean of aileron, elevator and rudder, and then that of their rise in a frame."""
    throttle_time: Float[Array, "*segments engines"]

    @property
    def counted(self) -> Bool[Array, "*segments frames 9"]:
        """The residuals that count."""
        return self.frames.measured & self.scored[..., None]

    def mean(self, series: Float[Array, "frames ..."]) -> Float[Array, "..."]:
        """Average a series over the scored frames, or over all if there are none."""
        weights = self.scored + 1e-9
        return jnp.tensordot(weights / weights.sum(), series, 1)


def cut_segments(flights: Sequence[FlightData], frames: int, settling: Real) -> Segment:
    """Stack the segments of all flights. Frames count once `settling` seconds have been flown."""
    parts = [_cut(flight, index, frames, settling) for index, flight in enumerate(flights)]
    return jax.tree.map(lambda *each: jnp.concatenate(each), *parts)


def _cut(flight: FlightData, index: int, frames: int, settling: Real) -> Segment:
    length = len(flight.usable)
    count = math.ceil(length / frames)
    rows = np.arange(count * frames)
    usable = jnp.pad(flight.usable, (0, len(rows) - length))
    flown = jnp.asarray(rows) - jax.lax.cummax(jnp.where(usable, -1, rows)) - 1

    def padded(series: Array) -> Array:
        return jnp.pad(series, [(0, len(rows) - length)] + [(0, 0)] * (series.ndim - 1), "edge")

    def split(series: Array) -> Array:
        return series.reshape(count, frames, *series.shape[1:])

    outputs, controls = padded(flight.outputs), padded(flight.controls)
    measured = jnp.isfinite(outputs) & usable[:, None]
    path = padded(jnp.hstack([flight.air_velocity_b, flight.rate_b, flight.gravity_b]))
    given = Frames(
        jnp.where(measured, outputs, 0.0),
        measured,
        controls,
        jnp.zeros((len(controls), 2, *controls.shape[1:])),
        padded(flight.density),
        path,
        flown <= 0,
    )
    scored = usable & (flown * flight.dt >= settling) & measured[:, :6].all(axis=1)
    return Segment(
        jax.tree.map(split, given),
        split(scored),
        split(padded(flight.climb_rate)),
        jnp.full(count, index),
        jnp.full(count, flight.dt),
        jnp.tile(_steering_noise(flight), (count, 1)),
        split(padded(flight.throttle_time)).mean(axis=1),
    )


def _steering_noise(flight: FlightData) -> Float[Array, " 6"]:
    mean, halves = flight.control_noise[:3], flight.controls[:, :, :3]
    # Independent halves give the rise four times the noise of the mean, and a slow log far less.
    scatter = robust_scatter(jnp.diff(2 * (halves[:, 1] - halves[:, 0]), axis=0)) / math.sqrt(2)
    return jnp.append(mean, jnp.where(scatter > 3 * mean, 4 * mean, jnp.minimum(scatter, mean)))


def robust_scatter(series: Float[Array, "frames channels"]) -> Float[Array, " channels"]:
    """Return the deviation of normal noise about zero, with outliers and NaN left out."""
    return jnp.nan_to_num(jnp.nanmedian(jnp.abs(series), axis=0)) / _NORMAL_MEDIAN


def list_delays(aircraft: Aircraft) -> Float[Array, "2 controls"]:
    """Return the delay of each control in seconds, and below it the time constant of its lag."""
    lag = 0.0 if aircraft.surface_lag is None else aircraft.surface_lag
    surface, engine = [aircraft.surface_delay, lag], [0.0, aircraft.engine_lag]
    return jnp.array([surface] * len(SURFACES) + [engine] * len(aircraft.engines)).T


def delay_controls(
    segments: Segment, counts: Sequence[int], delays: Float[Array, "2 controls"]
) -> Segment:
    """Apply the result of `list_delays` to flights that have these counts of segments.

    It is done on the spectrum, because interpolation would smooth the controls' noise, and a fit
    would choose whichever delay smooths it most.
    """
    logged, parts, (delay, lag) = segments.frames.controls, list[Array](), delays
    for start, count in zip(np.cumsum([0, *counts]), counts, strict=False):
        own = logged[start : start + count]
        series = own.reshape(-1, own.shape[-1])
        # Mirrored, the series has no jump where the transform wraps it round.
        spectrum = jnp.fft.rfft(jnp.concatenate([series, series[::-1]]), axis=0)
        s = 2j * math.pi * np.fft.rfftfreq(2 * len(series))[:, None] / (segments.dt[start] / 2)
        acting = spectrum * jnp.exp(-s * delay) / (1 + s * lag)
        with_slopes = jnp.stack([acting, -s * acting, -s * acting / (1 + s * lag)])
        parts.append(jnp.fft.irfft(with_slopes, axis=1)[:, : len(series)].reshape(3, *own.shape))
    joined = jnp.concatenate(parts, axis=1)
    slopes = jnp.moveaxis(joined[1:], 0, 2)
    return segments._replace(
        frames=segments.frames._replace(controls=joined[0], control_slopes=slopes)
    )
