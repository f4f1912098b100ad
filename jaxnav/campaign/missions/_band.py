"""A band round many tracks, just wide enough to hold a given number of whole ones.

The tracks are divided into the same stages. A convex cell surrounds the members at each stage, and
the band is the union of the cells. Each side of a cell lies at `median + factor * spread` of how
far the members reach that way. The spread is one-sided, so a drift to one side widens only that.
Each track needs some least factor to fit into the band of all the others. Ranking those factors
gives the one that a further track fits into with a known probability, whatever the distribution
is. This is conformal prediction.
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from jaxtyping import Complex, Float, Int

from jaxnav.campaign.missions._geography import coordinates

Sides = Float[np.ndarray, "sides cells"]

_SIDES = 16
_LEAST_SPREAD = 1.0  # metres
# The share of the sideways spread that every side gets, since a new member may stray anywhere.
_ANY_WAY = 0.1


class Track(NamedTuple):
    """A line of straight steps, with a point wherever a stage begins."""

    points: Complex[np.ndarray, " points"]
    starts: Int[np.ndarray, " cells"]
    """The first point of each stage."""

    @property
    def steps(self) -> Complex[np.ndarray, "2 steps"]:
        return np.array([self.points[:-1], self.points[1:]])

    @property
    def cells(self) -> Int[np.ndarray, " steps"]:
        counts = np.diff(self.starts, append=len(self.points) - 1)
        return np.repeat(np.arange(len(counts)), counts)


class Band(NamedTuple):
    """Convex cells. The first side of each faces forward, and the others follow anticlockwise."""

    normals: Complex[np.ndarray, "sides cells"]
    limits: Sides
    """How far each side is from the plane's origin along its normal, in metres."""

    @property
    def widths(self) -> Float[np.ndarray, " cells"]:
        return self.limits[_SIDES // 4] + self.limits[-_SIDES // 4]

    def outline(self, margin: float) -> shapely.Geometry:
        """Return the band as polygons, wider by about `margin` metres on each side."""
        normals, limits = self.normals, self.limits + margin
        a, b = np.triu_indices(_SIDES, 1)
        a, b = a[b - a != _SIDES // 2], b[b - a != _SIDES // 2]
        # A cell's corners are those crossings of two sides that no third side cuts off.
        crossings = 1j * (limits[b] * normals[a] - limits[a] * normals[b])
        crossings /= (normals[a].conj() * normals[b]).imag
        is_corner = (_along(crossings[:, None], normals) <= limits + 1e-3).all(axis=1).T
        cell = np.unique(np.nonzero(is_corner)[0], return_inverse=True)[1]
        corners = shapely.multipoints(coordinates(crossings.T[is_corner]), indices=cell)
        return shapely.simplify(shapely.union_all(shapely.convex_hull(corners)), 0.5)


class _Bundle(NamedTuple):
    """How far some tracks that take the same way reach towards each side of each cell."""

    normals: Complex[np.ndarray, "sides cells"]
    reaches: Float[np.ndarray, "members sides cells"]
    middle: Float[np.ndarray, "2 sides cells"]
    """The reaches on either side of the median. Without one member it is the one further off."""
    excess: Sides
    """The sum of the squares of what lies beyond the median."""

    @staticmethod
    def of(tracks: Sequence[Track]) -> "_Bundle":
        summed = np.sum([track.points[[*track.starts, -1]] for track in tracks], axis=0)
        turns = math.tau / _SIDES * np.arange(_SIDES)[:, None]
        normals = np.exp(1j * (np.angle(np.diff(summed)) + turns))
        reaches = np.empty((len(tracks), *normals.shape), np.float32)
        for reach, track in zip(reaches, tracks, strict=True):
            of_steps = _along(track.steps[:, None], normals[:, track.cells]).max(axis=0)
            reach[:] = np.maximum.reduceat(of_steps, track.starts, axis=1)
        ranked, half = np.sort(reaches, axis=0), len(tracks) // 2
        middle = ranked[half - 1 : half + 1].astype(float)
        excess = sum((each - middle.mean(axis=0)) ** 2 for each in ranked[half:])
        return _Bundle(normals, reaches, middle, np.asarray(excess))

    def sizes(self, without: int | None = None) -> Float[np.ndarray, "2 sides cells"]:
        """Return the median and the spread, from all members or from all but one."""
        median, variance = self.middle.mean(axis=0), self.excess / len(self.reaches)
        if without is not None:
            beyond = (self.reaches[without] - median).clip(0)
            variance = (self.excess - beyond**2).clip(0) / (len(self.reaches) - 1)
            median = np.where(beyond > 0, *self.middle)
        spread = np.sqrt(variance)
        sideways = spread[[_SIDES // 4, -_SIDES // 4]].mean(axis=0)
        return np.array([median, spread + _ANY_WAY * sideways + _LEAST_SPREAD])


def fit_band(groups: Sequence[Sequence[Track]], held: int) -> Band:
    """Return the band that `held` of the tracks fit into, each when it is itself left out.

    Each group has two or more tracks that take the same way, and cells of its own.
    """
    bundles = [_Bundle.of(tracks) for tracks in groups]
    normals = np.hstack([bundle.normals for bundle in bundles])
    sizes = np.concatenate([bundle.sizes() for bundle in bundles], axis=-1)
    # Only the largest factors matter, and the least of these is the answer.
    largest, first = [0.0] * (sum(map(len, groups)) - held + 1), 0
    for bundle, tracks in zip(bundles, groups, strict=True):
        own, others = slice(first, first + bundle.normals.shape[1]), sizes.copy()
        for member, track in enumerate(tracks):
            median, spread = others[..., own] = bundle.sizes(without=member)
            at_most = ((bundle.reaches[member] - median) / spread).max(axis=0)[track.cells]
            factor = _least_factor(track.steps, at_most, normals, others, largest[0])
            heapq.heapreplace(largest, factor)
        first = own.stop
    return Band(normals, sizes[0] + largest[0] * sizes[1])


def _least_factor(
    steps: Complex[np.ndarray, "2 steps"],
    at_most: Float[np.ndarray, " steps"],
    normals: Complex[np.ndarray, "sides cells"],
    sizes: Float[np.ndarray, "2 sides cells"],
    least: float,
) -> float:
    """Any cell may hold a step. All are searched only for the steps that could decide."""

    def find_factors(steps: np.ndarray, cells: slice) -> np.ndarray:
        reach = _along(steps[:, None], normals[:, cells]).max(axis=0)
        return ((reach - sizes[0, :, cells]) / sizes[1, :, cells]).max(axis=0)

    while (undecided := at_most > least).any():
        steps, at_most = steps[:, undecided], at_most[undecided]
        worst = at_most.argmax()
        factors = find_factors(steps[:, [worst]], slice(None))
        best = int(factors.argmin())
        least = max(least, float(factors[best]))
        at_most = np.minimum(at_most, find_factors(steps, slice(best, best + 1)))
        at_most[worst] = least
    return least


def _along(places: np.ndarray, normals: np.ndarray) -> np.ndarray:
    return (places * normals.conj()).real
