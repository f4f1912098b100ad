"""Resampling a projected or rotated grid to latitudes and longitudes.

It works from the nodes' places alone, so it serves every projection. To turn winds it assumes that
the grid's axes meet at right angles, as those of weather models do.

Cubic splines keep 95 % of a wave four cells long at twice the grid's resolution, and 81 % at its
own, as linear interpolation on the grid would. Up to a cell inside the grid's edge is lost.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy import ndimage
from scipy.spatial import KDTree

from jaxnav._errors import InputError, warn
from jaxnav.flights.wind._reach import Range, Reach
from jaxnav.flights.wind.grids._axes import MOST_NODES, check_nodes

Plane = Float[np.ndarray, "rows columns"]

# So many nodes are read beyond the reach, where a spline feels the edge.
_MARGIN = 5
# A grid is resampled up to twice as finely as it is given, while it has no more nodes than this.
_FEW_NODES = 4_000_000
# In cells, so that rounding does not put a node on the edge outside.
_SLACK = 1e-3


class ProjectedWindow(NamedTuple):
    """The part of a projected grid that is read. A row runs along the projection's x axis."""

    rows: Int[np.ndarray, " rows"]
    columns: Int[np.ndarray, " columns"]
    points: Float[np.ndarray, "rows columns 3"]
    """The nodes, on a sphere of radius 1."""
    latitudes: Range
    longitudes: Range
    x_sign: int
    """1 or -1 if the winds are along the grid, and x rises or falls along a row. Otherwise 0."""

    def check_size(self, path: Path, layers: int) -> None:
        # Its corners stick out of the reach, and are not kept.
        check_nodes(path, (layers, len(self.rows), len(self.columns)), 2 * MOST_NODES)

    def regrid(self, path: Path, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return latitudes, longitudes and the values there, with winds to north and east."""
        latitudes, longitudes = self._axes(path, math.prod(values.shape[1:3]))
        latitude, longitude = np.meshgrid(latitudes, longitudes, indexing="ij")
        inside, indices, along_row = self._locate(_on_sphere(latitude, longitude))
        found = np.empty((*values.shape[:3], inside.sum()))
        for layer in np.ndindex(values.shape[:3]):
            # A spline keeps a wind's small features, but could take a deviation below zero.
            found[layer] = _interpolate(values[layer], indices, order=3 if layer[0] < 2 else 1)
        if self.x_sign:
            angle = _angle_from_east(self.x_sign * along_row, latitude[inside], longitude[inside])
            (y, x), cos, sin = found[:2], np.cos(angle), np.sin(angle)
            found[:2] = x * sin + y * cos, x * cos - y * sin
        regridded = np.full((*values.shape[:3], *inside.shape), np.nan)
        regridded[..., inside] = found
        return latitudes, longitudes, regridded

    def _axes(self, path: Path, layers: int) -> tuple[np.ndarray, np.ndarray]:
        cell = math.degrees(min(np.median(self._steps(axis)) for axis in (0, 1)))
        if not cell > 0:
            raise InputError(f"{path}: its nodes share their places. Check their coordinates.")
        (south, north), (west, east) = self.latitudes, self.longitudes
        widest = math.cos(math.radians(np.clip(0, south, north)))
        cells = np.array([north - south, (east - west) * widest]) / cell
        nodes = layers * np.prod(cells + 1)
        fineness = np.clip(math.sqrt(_FEW_NODES / nodes), 1, 2)
        if nodes > MOST_NODES:
            fineness = math.sqrt(MOST_NODES / nodes)
            warn(
                f"{path}: the flight could reach so much of it that it is thinned to "
                f"{fineness:.0%} of its resolution. Cut it to the flight's area, levels and hours."
            )
        rows, columns = np.ceil(cells * fineness).astype(int) + 1
        return np.linspace(south, north, rows), np.linspace(west, east, columns)

    def _steps(self, axis: int) -> np.ndarray:
        return np.linalg.norm(np.diff(self.points, axis=axis), axis=-1)

    def _locate(
        self, places: Float[np.ndarray, "latitudes longitudes 3"]
    ) -> tuple[Bool[np.ndarray, "latitudes longitudes"], np.ndarray, np.ndarray]:
        """Which places lie on the grid, and of those the row and column, and the row's direction.

        The fractions of a row and a column come from the grid's slopes at the nearest node.
        """
        points, shape = self.points.reshape(-1, 3), self.points.shape[:2]
        farthest = self._steps(0).max() + self._steps(1).max()
        distances, nearest = KDTree(points).query(places, distance_upper_bound=farthest)
        inside = np.isfinite(distances)
        nearest = nearest[inside]
        slopes = np.stack(np.gradient(self.points, axis=(0, 1)), -1).reshape(-1, 3, 2)[nearest]
        offsets = (places[inside] - points[nearest])[..., None]
        fractions = np.linalg.solve(slopes.mT @ slopes + 1e-30 * np.eye(2), slopes.mT @ offsets)
        indices = np.transpose(np.unravel_index(nearest, shape)) + fractions[..., 0]
        kept = ((indices > -_SLACK) & (indices < np.array(shape) - 1 + _SLACK)).all(axis=1)
        inside[inside] = kept
        return inside, indices[kept].T, slopes[kept, :, 1]


def projected_window(
    path: Path, latitude: Plane, longitude: Plane, reach: Reach, x_sign: int
) -> ProjectedWindow:
    """From the places of all nodes, in degrees."""
    centre = tuple(size // 2 for size in latitude.shape)
    west, east = reach.longitudes or (longitude[centre] - 180, longitude[centre] + 180)
    south, north = reach.latitudes
    longitude = (longitude - west) % 360 + west
    near = (latitude >= south) & (latitude <= north) & (longitude <= east)
    if not near.any():
        raise InputError(
            f"{path}: its grid lies around {latitude[centre]:.0f}°, "
            f"{(longitude[centre] + 180) % 360 - 180:.0f}°, and misses the flight near "
            f"{(south + north) / 2:.0f}°, {(west + east) / 2:.0f}°. Give a file of its area."
        )
    rows, columns = (_span(near.any(axis=axis)) for axis in (1, 0))
    latitude, longitude = (each[np.ix_(rows, columns)] for each in (latitude, longitude))
    middle = (west + east) / 2
    longitude = (longitude - middle + 180) % 360 - 180 + middle
    # Around a pole, the grid has no last meridian.
    if np.ptp(longitude) < 270:
        west, east = max(west, longitude.min()), min(east, longitude.max())
    latitudes = max(south, latitude.min()), min(north, latitude.max())
    points = _on_sphere(latitude, longitude)
    return ProjectedWindow(rows, columns, points, latitudes, (west, east), x_sign)


def _span(wanted: Bool[np.ndarray, " nodes"]) -> np.ndarray:
    first, last = np.flatnonzero(wanted)[[0, -1]]
    return np.arange(max(first - _MARGIN, 0), min(last + _MARGIN + 1, len(wanted)))


def _on_sphere(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    latitude, longitude = np.radians(latitude), np.radians(longitude)
    radius = np.cos(latitude)
    return np.stack([radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)], -1)


def _angle_from_east(
    vectors: np.ndarray, latitude: np.ndarray, longitude: np.ndarray
) -> np.ndarray:
    """Towards north, in radians."""
    north, east = _on_sphere(latitude + 90, longitude), _on_sphere(0 * latitude, longitude + 90)
    return np.arctan2(np.vecdot(vectors, north), np.vecdot(vectors, east))


def _interpolate(plane: Plane, indices: Float[np.ndarray, "2 places"], order: int) -> np.ndarray:
    """Missing values spread only to their own cells."""
    missing = np.isnan(plane)
    if missing.any() and not missing.all():
        known = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
        lost = _interpolate(missing.astype(float), indices, 1) > _SLACK
        return np.where(lost, np.nan, _interpolate(plane[tuple(known)], indices, order))
    return ndimage.map_coordinates(plane, indices, order=order, mode="nearest")
