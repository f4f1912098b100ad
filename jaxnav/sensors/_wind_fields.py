"""Winds that are known beforehand or from others, as functions of time and position.

Each `at` takes seconds from the start of the flight. It gives a finite wind, and whether the field
covers that time and place.
"""

from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Real, Scalar, Vector, stack
from jaxnav.earth._rotations import wrap
from jaxnav.earth._wgs84 import MEAN_RADIUS

FASTEST_WIND = 200.0
"""In m/s. Anything faster is a placeholder, or in another unit."""
EVERYWHERE = (-1e12, 1e12)
"""The axis along which a field does not change."""
FLATNESS = 60.0
"""Wind changes as much with one metre of height as with so many of distance."""
REPORT_ONSET = 30.0
"""A new report gains its weight over so many seconds."""

# A millionth of a cell, so that rounding does not put a point on an edge outside.
_SLACK = 1e-6
# The variance of a report's own error over that of the wind.
_REPORT_NOISE = 0.04
# The weight of one report that is two lifetimes or ranges away.
_LEAST_WEIGHT = 0.018


class WindSeries(NamedTuple):
    """The same everywhere, and linear between its times."""

    times: Float[Array, " times"]
    winds_n: Float[Array, "3 times"]

    def at(self, time: Real, position: Vector) -> tuple[Vector, Flag]:
        nodes, weights, inside = _cell(self.times, time)
        wind_n = (jnp.asarray(self.winds_n)[:, nodes] * weights[None]).sum(axis=1)
        zero = jnp.zeros_like(position[2])
        return stack(*(part + zero for part in wind_n)), inside & (zero == 0)


class WindGrid(NamedTuple):
    """Linear along each axis. Axes increase, and angles are in radians."""

    times: Float[Array, " times"]
    heights: Float[Array, " heights"]
    latitudes: Float[Array, " latitudes"]
    longitudes: Float[Array, " longitudes"]
    """They span one turn at the most, and may lie beyond ±π."""
    winds_n: Float[Array, "2 times heights latitudes longitudes"]
    """NaN where missing."""

    def at(self, time: Real, position: Vector) -> tuple[Vector, Flag]:
        middle = (self.longitudes[0] + self.longitudes[-1]) / 2
        point = stack(time, position[2], position[0], middle + wrap(position[1] - middle))
        corners = jnp.zeros((1, *point.shape[1:]), dtype=int)
        shares, covered = jnp.ones(corners.shape), jnp.array(True)
        for axis, value in zip(self[:4], point, strict=True):
            nodes, weights, inside = _cell(axis, value)
            corners = jnp.concatenate([corners * len(axis) + node[None] for node in nodes])
            shares = jnp.concatenate([shares * weight[None] for weight in weights])
            covered &= inside
        values = jnp.asarray(self.winds_n).reshape(2, -1)[:, corners]
        missing = jnp.isnan(values).any(axis=0)
        north, east = (jnp.where(missing[None], 0.0, values) * shares[None]).sum(axis=1)
        return stack(north, east, 0.0), covered & ((shares * missing).sum(axis=0) < _SLACK)


class WindReports(NamedTuple):
    """The weighted mean of those whose time has come."""

    times: Float[Array, " reports"]
    positions: Float[Array, "3 reports"]
    winds_n: Float[Array, "2 reports"]
    lifetime: Real
    range: Real
    """A report's correlation with the wind falls by 1/e with this age, and with this distance."""

    def at(self, time: Real, position: Vector) -> tuple[Vector, Flag]:
        def each(values: Array) -> Float[Array, "reports *members"]:
            return jnp.reshape(values, (-1, *[1] * (position.ndim - 1)))

        latitude, longitude, height = (
            each(self.positions[i]) - position[i][None] for i in range(3)
        )
        east = wrap(longitude) * jnp.cos(position[0])[None]
        # The offset keeps the gradient finite at a report's own place.
        squared = MEAN_RADIUS**2 * (latitude**2 + east**2) + (FLATNESS * height) ** 2 + 1.0
        age = jnp.maximum(time - each(self.times), 0.0)
        explained = jnp.exp(-2 * (age / self.lifetime + jnp.sqrt(squared) / self.range))
        onset = jnp.minimum(age / REPORT_ONSET, 1.0) ** 2
        weights = onset * explained / (1 + _REPORT_NOISE - explained)
        total = weights.sum(axis=0)
        weights /= jnp.maximum(total, _LEAST_WEIGHT)[None]
        north, east = ((weights * each(self.winds_n[i])).sum(axis=0) for i in range(2))
        return jnp.nan_to_num(stack(north, east, 0.0)), total > _LEAST_WEIGHT


WindField: TypeAlias = WindSeries | WindGrid | WindReports


def _cell(axis: Float[Array, " nodes"], value: Real) -> tuple[Array, Scalar, Flag]:
    """The two nodes around each value, their weights, and whether it lies between them."""
    axis = jnp.asarray(axis)
    upper = jnp.clip(jnp.searchsorted(axis, value, method="scan_unrolled"), 1, len(axis) - 1)
    share = (value - axis[upper - 1]) / (axis[upper] - axis[upper - 1])
    inside = (share > -_SLACK) & (share < 1 + _SLACK)
    share = jnp.clip(jnp.nan_to_num(share), 0.0, 1.0)
    return jnp.stack([upper - 1, upper]), jnp.stack([1 - share, share]), inside
