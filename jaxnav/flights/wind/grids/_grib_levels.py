"""Joining a GRIB forecast's pressure levels and its levels above the ground."""

from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxnav._errors import InputError
from jaxnav.earth._atmosphere import numpy_pressure_altitude
from jaxnav.flights.wind.grids._nodes import Block, Values, geometric, on_common_heights
from jaxnav.flights.wind.grids._projected import Plane

# The levels that are added between the lowest and the highest terrain: their spacing in metres,
# and how many there are at most.
_TERRAIN_STEP, _TERRAIN_LEVELS = 50.0, 8


def standard_heights(pressures: np.ndarray) -> np.ndarray:
    return geometric(np.minimum(numpy_pressure_altitude(pressures), 1e6))


def place_levels(
    path: Path,
    pressures: Float[np.ndarray, " aloft"],
    geopotential_heights: Float[np.ndarray, "times aloft rows columns"],
    above_ground: Float[np.ndarray, " low"],
    terrain: Plane | None,
    values: Values,
) -> tuple[np.ndarray, Values]:
    """Return heights above sea level, and the values there. They come with the low levels first."""
    heights = _fill_heights(standard_heights(pressures), geometric(geopotential_heights))
    if (np.diff(heights, axis=1) <= 0).any():
        raise InputError(
            f"{path}: its geopotential does not rise from level to level. Give the files of one "
            "model, or leave the geopotential out to use the standard atmosphere."
        )
    common, count = heights.mean(axis=(0, 2, 3)), len(above_ground)
    if terrain is None or np.isnan(terrain).all():
        return common, on_common_heights(common, heights, values[:, :, count:])
    terrain = np.nan_to_num(terrain, nan=np.nanmin(terrain))
    low = np.broadcast_to(terrain + above_ground[:, None, None], values[0, :, :count].shape)
    # A model makes up winds for the pressure levels under its terrain. They give way to the
    # highest wind above the ground, and move just above that, so that each column still rises.
    lowest = low[:, -1:] + 1e-3 * np.arange(1, len(pressures) + 1)[:, None, None]
    np.copyto(values[:, :, count:], values[:, :, count - 1 : count].copy(), where=heights < lowest)
    heights = np.concatenate([low, np.maximum(heights, lowest)], axis=1)
    steps = min(int(np.ptp(terrain) / _TERRAIN_STEP), _TERRAIN_LEVELS)
    added = np.linspace(terrain.min(), terrain.max(), steps + 1) + above_ground[-1]
    common = np.r_[terrain.min() + above_ground, added, common[common > added[0]]]
    common = np.unique(common.round(1))
    return common, on_common_heights(common, heights, values)


def _fill_heights(standard: Float[np.ndarray, " levels"], heights: Block) -> Block:
    """A level without heights is as far from the standard atmosphere as those next to it."""
    offsets = heights - standard[:, None, None]
    for at_one_time in offsets:
        known = ~np.isnan(at_one_time).all(axis=(1, 2))
        for plane in (at_one_time[level] for level in np.flatnonzero(known)):
            np.nan_to_num(plane, copy=False, nan=np.nanmean(plane))
        rows = [np.interp(standard, standard[known], row) for row in np.eye(known.sum())]
        weights = np.reshape(rows, (-1, len(standard)))[:, ~known]
        at_one_time[~known] = np.tensordot(weights, at_one_time[known], (0, 0))
    return offsets + standard[:, None, None]
