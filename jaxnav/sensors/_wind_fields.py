"""Winds that are known beforehand or from others, as functions of time and position.

Each `at` takes seconds from the start of the flight. It gives a finite wind, and whether the field
covers that time and place. Each `sigma_at` gives the deviation of that wind's error on each axis in
m/s, or None if the field has none. It too is finite, and means nothing where the field ends.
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
REPORT_SIGMA = 1.0
"""In m/s: the deviation of a report's own error on each axis, if it states none."""

# A millionth of a cell, so that rounding does not put a point on an edge outside.
_SLACK = 1e-6
# In m/s: the deviation of the wind about which reports tell, as in 4.1.3.
_WIND_SIGMA = 5.0
# The weight of one report that is two lifetimes or ranges away.
_LEAST_WEIGHT = 0.018


class WindSeries(NamedTuple):
    """The same everywhere, and linear between its times."""

    times: Float[Array, " times"]
    winds_n: Float[Array, "3 times"]
    sigmas: Float[Array, " times"] | None = None

    def at(self, time: Real, position: Vector) -> tuple[Vector, Flag]:
        nodes, weights, inside = _cell(self.times, time)
        wind_n = (jnp.asarray(self.winds_n)[:, nodes] * weights[None]).sum(axis=1)
        zero = jnp.zeros_like(position[2])
        return stack(*(part + zero for part in wind_n)), inside & (zero == 0)

    def sigma_at(self, time: Real, position: Vector) -> Scalar | None:
        if self.sigmas is None:
            return None
        nodes, weights, _ = _cell(self.times, time)
        return (jnp.asarray(self.sigmas)[nodes] * weights).sum(axis=0) + jnp.zeros_like(position[2])


class WindGrid(NamedTuple):
    """Linear along each axis. Axes increase, and angles are in radians."""

    times: Float[Array, " times"]
    heights: Float[Array, " heights"]
    latitudes: Float[Array, " latitudes"]
    longitudes: Float[Array, " longitudes"]
    """They span one turn at the most, and may lie beyond ±π."""
    winds_n: Float[Array, "2 times heights latitudes longitudes"]
    """NaN where missing."""
    sigmas: Float[Array, "times heights latitudes longitudes"] | None = None
    """Finite everywhere."""

    def at(self, time: Real, position: Vector) -> tuple[Vector, Flag]:
        corners, shares, covered = self._corners(time, position)
        values = jnp.asarray(self.winds_n).reshape(2, -1)[:, corners]
        missing = jnp.isnan(values).any(axis=0)
        north, east = (jnp.where(missing[None], 0.0, values) * shares[None]).sum(axis=1)
        return stack(north, east, 0.0), covered & ((shares * missing).sum(axis=0) < _SLACK)

    def sigma_at(self, time: Real, position: Vector) -> Scalar | None:
        if self.sigmas is None:
            return None
        corners, shares, _ = self._corners(time, position)
        return (jnp.asarray(self.sigmas).reshape(-1)[corners] * shares).sum(axis=0)

    def _corners(self, time: Real, position: Vector) -> tuple[Array, Array, Flag]:
        """The flat indices of the 16 nodes around a point, their weights, and if it is inside."""
        middle = (self.longitudes[0] + self.longitudes[-1]) / 2
        point = stack(time, position[2], position[0], middle + wrap(position[1] - middle))
        corners = jnp.zeros((1, *point.shape[1:]), dtype=int)
        shares, covered = jnp.ones(corners.shape), jnp.array(True)
        for axis, value in zip(self[:4], point, strict=True):
            nodes, weights, inside = _cell(axis, value)
            corners = jnp.concatenate([corners * len(axis) + node[None] for node in nodes])
            shares = jnp.concatenate([shares * weight[None] for weight in weights])
            covered &= inside
        return corners, shares, covered


class WindReports(NamedTuple):
    """The weighted mean of those whose time has come."""

    times: Float[Array, " reports"]
    positions: Float[Array, "3 reports"]
    winds_n: Float[Array, "2 reports"]
    lifetime: Real
    range: Real
    """A report's correlation with the wind falls by 1/e with this age, and with this distance."""
    sigmas: Float[Array, " reports"]
    """The deviation of each report's own error."""

    def at(self, time: Real, position: Vector) -> tuple[Vector, Flag]:
        shares, total = self._shares(time, position)
        north, east = ((shares * _each(self.winds_n[i], position)).sum(axis=0) for i in range(2))
        return jnp.nan_to_num(stack(north, east, 0.0)), total > _LEAST_WEIGHT

    def sigma_at(self, time: Real, position: Vector) -> Scalar:
        """Add up what the reports leave unexplained, their scatter and their own errors.

        The errors do not average out, since the reports may all come from one aircraft.
        """
        (shares, total), (mean_n, _) = self._shares(time, position), self.at(time, position)
        north, east = (_each(self.winds_n[i], position) - mean_n[i][None] for i in range(2))
        variances = (north**2 + east**2) / 2 + _each(self.sigmas, position) ** 2
        variance = _WIND_SIGMA**2 / (1 + total) + (shares * variances).sum(axis=0)
        return jnp.sqrt(jnp.nan_to_num(variance, nan=_WIND_SIGMA**2))

    def _shares(self, time: Real, position: Vector) -> tuple[Array, Scalar]:
        """Each report's share of the mean, and the weight of all."""
        latitude, longitude, height = (
            _each(self.positions[i], position) - position[i][None] for i in range(3)
        )
        east = wrap(longitude) * jnp.cos(position[0])[None]
        # The offset keeps the gradient finite at a report's own place.
        squared = MEAN_RADIUS**2 * (latitude**2 + east**2) + (FLATNESS * height) ** 2 + 1.0
        age = jnp.maximum(time - _each(self.times, position), 0.0)
        explained = jnp.exp(-2 * (age / self.lifetime + jnp.sqrt(squared) / self.range))
        onset = jnp.minimum(age / REPORT_ONSET, 1.0) ** 2
        noise = (_each(self.sigmas, position) / _WIND_SIGMA) ** 2
        weights = onset * explained / (1 + noise - explained)
        total = weights.sum(axis=0)
        return weights / jnp.maximum(total, _LEAST_WEIGHT)[None], total


WindField: TypeAlias = WindSeries | WindGrid | WindReports


def _each(values: Float[Array, " reports"], position: Vector) -> Float[Array, "reports *members"]:
    return jnp.reshape(values, (-1, *[1] * (position.ndim - 1)))


def _cell(axis: Float[Array, " nodes"], value: Real) -> tuple[Array, Scalar, Flag]:
    """The two nodes around each value, their weights, and whether it lies between them."""
    axis = jnp.asarray(axis)
    upper = jnp.clip(jnp.searchsorted(axis, value, method="scan_unrolled"), 1, len(axis) - 1)
    share = (value - axis[upper - 1]) / (axis[upper] - axis[upper - 1])
    inside = (share > -_SLACK) & (share < 1 + _SLACK)
    share = jnp.clip(jnp.nan_to_num(share), 0.0, 1.0)
    return jnp.stack([upper - 1, upper]), jnp.stack([1 - share, share]), inside
