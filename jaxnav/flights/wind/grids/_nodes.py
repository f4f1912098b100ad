"""A forecast's values at its own nodes: an ensemble's statistics, and the heights of the levels."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxnav.earth._atmosphere import geometric_height
from jaxnav.flights.wind.grids._axes import RegularWindow
from jaxnav.flights.wind.grids._projected import ProjectedWindow
from jaxnav.sensors._wind_fields import FASTEST_WIND

Window = RegularWindow | ProjectedWindow
Block = Float[np.ndarray, "times levels rows columns"]
Values = Float[np.ndarray, "quantities times levels rows columns"]
"""The wind along north or y, that along east or x, and its deviation if the file has one."""

# Chosen, in m/s on each axis: what all members miss alike, such as winds smaller than their cells.
_SPREAD_FLOOR = 2.0


class Nodes(NamedTuple):
    times: Float[np.ndarray, " times"]
    heights: Float[np.ndarray, " levels"]
    window: Window
    values: Values


class Ensemble:
    """Takes members one by one, so that only their sums are in memory."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        """`shape` is that of both components at all times, levels, rows and columns."""
        self._sums, self._squares = np.zeros(shape), np.zeros(shape)
        self._counts = np.zeros((*shape[:3], 1, 1))

    def add(self, place: tuple[int, ...], winds: np.ndarray) -> None:
        """Add a member's winds at the first indices `place`."""
        winds = np.where(np.abs(winds) <= FASTEST_WIND, winds, np.nan)
        self._sums[place] += winds
        self._squares[place] += winds**2
        self._counts[place] += 1

    def values(self, sigma: Block | None = None) -> Values:
        """The mean, with `sigma` or else with the deviation that follows from the members."""
        mean = self._sums / self._counts
        mean[:, np.isnan(mean).any(axis=0)] = np.nan
        if sigma is None and (self._counts > 1).any():
            freedom = np.where(self._counts > 1, self._counts - 1, np.nan)
            variances = (self._squares - self._sums * mean) / freedom
            sigma = sigma_from_spread(variances.mean(axis=0))
        return mean if sigma is None else np.concatenate([mean, sigma[None]])


def sigma_from_spread(variance: Block) -> Block:
    """The deviation of the error of a wind at a point, from the members' variance on each axis."""
    return np.sqrt(variance + _SPREAD_FLOOR**2)


def geometric(geopotential_height: np.ndarray) -> np.ndarray:
    return np.asarray(geometric_height(geopotential_height))  # type: ignore[arg-type]


def on_common_heights(
    common: Float[np.ndarray, " common"], heights: Block, values: Values
) -> Values:
    """Interpolate each column, whose `heights` must rise. Its ends hold beyond them."""
    levels = np.empty((*values.shape[:2], len(common), *values.shape[3:]))
    for level, height in enumerate(common):
        upper = np.clip((heights < height).sum(axis=1, keepdims=True), 1, heights.shape[1] - 1)
        bottom, top = (np.take_along_axis(heights, each, 1) for each in (upper - 1, upper))
        below, above = (np.take_along_axis(values, each[None], 2) for each in (upper - 1, upper))
        share = (height - bottom) / (top - bottom)
        # Beside a missing level, as above the ground, the nearer one stands alone.
        between = below + np.clip(share, 0, 1) * (above - below)
        nearer = np.where(share < 0.5, below, above)
        levels[:, :, level : level + 1] = np.where(np.isnan(between), nearer, between)
    return levels
