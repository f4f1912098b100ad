"""Output error by SciPy's least squares, with finite differences of the batched NumPy VDM.

SciPy's own finite differences would call the model once for each unknown. Here the flight is cut
into segments, and the segments of all perturbed models fly side by side as one batch.
"""

import tomllib
from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse
from jaxtyping import Float64
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from jaxnav.aircraft import DELTA_NAMES
from sysid.data import FlightData
from sysid.models import Parameters

from .numpy_baseline.airframe import TWIN
from .numpy_baseline.shooting import Candidate, Flight, changed_airframe, output_errors

_SEGMENT_TIME = 5.0
# The INS is still aligning before this many seconds.
_SETTLING_TIME = 20.0
# In m/s, of the error of a segment's first air velocity and of the wind's change in the segment.
_WIND_SIGMA = np.array([0.3, 0.3, 0.1, 0.16, 0.16, 0.016])
# The unknowns are of order one, so this is the step of SciPy's own forward differences.
_STEP = np.finfo(float).eps ** 0.5
# The weights are renewed from the residuals after each round, which ends at this relative gain.
# Tighter tolerances, longer segments and more exact steps took longer, for no smaller errors.
_TOLERANCES, _STEP_TOLERANCE = (0.9, 0.3), 1e-4
# FlightData has no position, and the model needs one for gravity and the Earth's rate.
_POSITION = np.radians(48.0), 0.0, 1000.0


class Outcome(NamedTuple):
    values: Float64[np.ndarray, " parameters"]
    sigma: Float64[np.ndarray, " parameters"]
    """The Cramér-Rao bound."""
    converged: bool


class ScipyFit:
    """For the twin without fuel burn, and the parameters of a `DeltaAndMasses`.

    The unknowns are those parameters and then each segment's wind, in their prior deviations.
    """

    def __init__(self, flight: FlightData, prior: Parameters) -> None:
        self._flight = _cut(flight)
        self._mean, self._sigma = np.asarray(prior.mean), np.asarray(prior.sigma)
        self._measured = np.isfinite(self._flight.measured)
        self._file = tomllib.loads(TWIN.read_text(encoding="utf-8"))
        self._segments = self._measured.shape[-1]
        self.size = len(prior.mean) + len(_WIND_SIGMA) * self._segments
        self.weights = np.ones((7, 1))

    def solve(self) -> Outcome:
        """Alternate between the weights and the unknowns, starting from the priors' means."""
        at, count = np.zeros(self.size), len(self._mean)
        for tolerance in _TOLERANCES:
            squares = (self.errors(at[None]) ** 2).sum(axis=(0, 2, 3))
            self.weights = np.sqrt(self._measured.sum(axis=(0, 2)) / squares)[:, None]
            # The first trust region is as wide as the start is far from zero, so keep it away.
            result = scipy.optimize.least_squares(
                lambda shifted: self.residuals(shifted - 1),
                at + 1,
                lambda shifted: self.jacobian(shifted - 1),
                ftol=tolerance,
                x_scale="jac",
                tr_options={"atol": _STEP_TOLERANCE, "btol": _STEP_TOLERANCE},
            )
            at = result.x - 1
        variance = np.diagonal(np.linalg.inv((result.jac.T @ result.jac).toarray()))[:count]
        values = self._mean + self._sigma * at[:count]
        return Outcome(values, self._sigma * np.sqrt(variance), result.success)

    def errors(
        self, points: Float64[np.ndarray, "points size"]
    ) -> Float64[np.ndarray, "frames 7 points segments"]:
        """Return measured minus modelled, or zero where nothing was measured."""
        errors = output_errors([self._candidate(each) for each in points], self._flight)
        return np.where(self._measured[:, :, None], errors, 0.0)

    def residuals(self, at: Float64[np.ndarray, " size"]) -> Float64[np.ndarray, " rows"]:
        weighted = self.errors(at[None])[:, :, 0] * self.weights
        return np.concatenate([weighted.transpose(2, 0, 1).ravel(), at])

    def jacobian(self, at: Float64[np.ndarray, " size"]) -> scipy.sparse.csr_array:
        """A segment feels only its own wind, so all segments' winds are perturbed at once."""
        count, winds = len(self._mean), len(_WIND_SIGMA)
        groups = np.r_[:count, count + np.arange(self.size - count) % winds]
        errors = self.errors(np.vstack([at, at + _STEP * (groups == np.c_[: count + winds])]))
        slopes = (errors[:, :, 1:] - errors[:, :, :1]) * (self.weights[..., None] / _STEP)
        blocks = slopes.transpose(3, 0, 1, 2).reshape(self._segments, -1, count + winds)
        felt = np.array(
            [
                np.r_[:count, count + winds * k : count + winds * (k + 1)]
                for k in range(self._segments)
            ]
        )
        columns = np.broadcast_to(felt[:, None].astype(np.int32), blocks.shape).ravel()
        starts = np.arange(0, blocks.size + 1, count + winds, dtype=np.int32)
        outputs = scipy.sparse.csr_array((blocks.ravel(), columns, starts))
        return scipy.sparse.vstack([outputs, scipy.sparse.eye_array(self.size)], format="csr")

    def _candidate(self, at: Float64[np.ndarray, " size"]) -> Candidate:
        own, winds = np.split(at, [len(self._mean)])
        delta, masses = np.split(self._mean + self._sigma * own, [len(DELTA_NAMES)])
        airframe = changed_airframe(self._file, dict(zip(DELTA_NAMES, delta, strict=True)), masses)
        return Candidate(airframe, (winds.reshape(self._segments, -1) * _WIND_SIGMA).T)


def _cut(flight: FlightData) -> Flight:
    """Start each segment on the reconstructed path, heading north in still air."""
    frames = round(_SEGMENT_TIME / float(flight.dt))
    count = int((flight.time_s >= _SETTLING_TIME).sum()) // frames

    def split(series: ArrayLike) -> np.ndarray:
        kept = np.asarray(series)[-count * frames :]
        whole = kept.reshape(count, frames, *kept.shape[1:])
        return np.ascontiguousarray(np.moveaxis(whole, 0, -1))

    forward, right, down = split(flight.gravity_b)[0]
    angles = np.c_[np.arctan2(right, down), np.arctan2(-forward, np.hypot(right, down))]
    attitude = Rotation.from_euler("xy", angles)
    starts = np.c_[
        np.tile(_POSITION, (count, 1)),
        attitude.apply(split(flight.air_velocity_b)[0].T),
        attitude.as_quat()[:, [3, 0, 1, 2]],
        split(flight.rate_b)[0].T,
    ]
    early, late = split(flight.controls).swapaxes(0, 1)
    rest = (
        (early + late) / 2,
        2 * (late - early),
        split(flight.density),
        split(flight.outputs[:, :7]),
    )
    return Flight(float(flight.dt), starts.T.copy(), *rest)
