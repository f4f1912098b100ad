"""The output-error fit by SciPy's least squares, with finite differences of the NumPy VDM.

SciPy's own finite differences would call the model once for each unknown. Here the perturbed models
fly side by side, in batches of the size at which NumPy is fastest.
"""

import math
import time
import tomllib
from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse
from jaxtyping import Bool, Float64, Int32
from numpy.typing import ArrayLike

from jaxnav.aircraft import DELTA_NAMES
from sysid.estimators.delta._information import Parameters
from sysid.estimators.delta._likelihood import Likelihood
from sysid.estimators.delta._segments import SEGMENT_TIME

from .numpy_baseline.airframe import TWIN
from .numpy_baseline.shooting import Candidate, Flight, changed_airframe, output_errors

_BATCH_MEMBERS = 3000
# The unknowns are of order one, so this is the step of SciPy's own forward differences.
_STEP = np.finfo(float).eps ** 0.5


class Outcome(NamedTuple):
    at: Parameters
    seconds: float
    seconds_in_model: float
    evaluations: int
    """How many times the model flew the whole flight."""


class ScipyFit:
    """For the twin without fuel burn. It is told the weights, which jaxnav has to find."""

    def __init__(self, likelihood: Likelihood, weights: Float64[np.ndarray, " 7"]) -> None:
        frames, air = likelihood.segments.frames, likelihood.problem.air
        measured = np.concatenate([*frames.imu, frames.airspeed[:, None]], axis=1)
        parts = frames.controls, frames.control_change, frames.density, measured
        self._flight = Flight(*map(np.array, (likelihood.segments.nodes.vehicle, *parts)))
        self._file = tomllib.loads(TWIN.read_text(encoding="utf-8"))
        self._guess, self._units = np.asarray(likelihood.guess), np.asarray(likelihood.units)
        self._scale = np.sqrt(np.asarray(weights))[:, None]
        first_sigma, kept, variance = air.random_walk(SEGMENT_TIME)
        self._prior = self._prior_matrix(kept, variance, first_sigma)
        self._perturbations, self._columns = self._sparsity()
        self._seconds_in_model, self._evaluations = 0.0, 0

    def errors(self, at: Parameters) -> Float64[np.ndarray, "frames 7 segments"]:
        return self._fly(_packed(at)[None])[:, :, 0]

    def cost(self, at: Parameters) -> float:
        return float((self.residuals(_packed(at)) ** 2).sum() / 2)

    def solve(self, start: Parameters, target: float) -> Outcome:
        """Iterate until the cost is at most `target`."""

        def stop(intermediate_result: scipy.optimize.OptimizeResult) -> None:
            if intermediate_result.cost <= target:
                raise StopIteration

        self._seconds_in_model, self._evaluations = 0.0, 0
        began = time.perf_counter()
        result = scipy.optimize.least_squares(
            self.residuals,
            _packed(start),
            self.jacobian,
            x_scale="jac",
            ftol=None,
            max_nfev=50,
            callback=stop,
        )
        seconds = time.perf_counter() - began
        return Outcome(self._unpacked(result.x), seconds, self._seconds_in_model, self._evaluations)

    def residuals(self, packed: Float64[np.ndarray, " size"]) -> Float64[np.ndarray, " rows"]:
        errors = self._fly(packed[None])[:, :, 0] * self._scale
        return np.concatenate([errors.ravel(), self._prior @ packed])

    def jacobian(self, packed: Float64[np.ndarray, " size"]) -> scipy.sparse.csr_array:
        errors = self._fly(np.vstack([packed, packed + _STEP * self._perturbations]))
        slopes = (errors[:, :, 1:] - errors[:, :, :1]) * (self._scale[..., None] / _STEP)
        starts = np.arange(0, slopes.size + 1, len(self._perturbations), dtype=np.int32)
        entries = slopes.swapaxes(2, 3).ravel(), self._columns, starts
        outputs = scipy.sparse.csr_array(entries, shape=(len(starts) - 1, len(packed)))
        return scipy.sparse.vstack([outputs, self._prior], format="csr")

    def _fly(
        self, points: Float64[np.ndarray, "points size"]
    ) -> Float64[np.ndarray, "frames 7 points segments"]:
        began, members = time.perf_counter(), len(points) * self._flight.measured.shape[-1]
        batches = np.array_split(points, min(math.ceil(members / _BATCH_MEMBERS), len(points)))
        errors = [output_errors(list(map(self._candidate, x)), self._flight) for x in batches]
        self._seconds_in_model += time.perf_counter() - began
        self._evaluations += len(points)
        return np.concatenate(errors, axis=2)

    def _candidate(self, packed: Float64[np.ndarray, " size"]) -> Candidate:
        constants, winds_n = map(np.asarray, self._unpacked(packed))
        sizes = len(self._guess), len(self._guess) + len(self._file["mass"]["points"])
        moved, masses, control_bias = np.split(self._units * constants, sizes)
        delta = dict(zip(DELTA_NAMES, self._guess + moved, strict=True))
        return Candidate(changed_airframe(self._file, delta, masses), control_bias, winds_n.T)

    def _prior_matrix(
        self, kept: ArrayLike, variance: ArrayLike, first_sigma: ArrayLike
    ) -> scipy.sparse.csr_array:
        """The prior's residuals are linear: the constants, the first wind, and its changes."""
        knots = self._flight.measured.shape[-1] + 1
        earlier = scipy.sparse.diags_array(np.resize(kept, 3 * knots - 3), offsets=-3)
        sigmas = np.r_[np.resize(first_sigma, 3), np.resize(np.sqrt(variance), 3 * knots - 3)]
        winds = scipy.sparse.diags_array(1 / sigmas) @ (scipy.sparse.eye_array(3 * knots) - earlier)
        return scipy.sparse.block_diag([scipy.sparse.eye_array(len(self._units)), winds], "csr")

    def _sparsity(
        self,
    ) -> tuple[Bool[np.ndarray, "perturbations size"], Int32[np.ndarray, " entries"]]:
        """Which unknowns each perturbation moves, and the Jacobian's column for each slope.

        A segment feels only the wind at its two ends, so every second knot is moved at once.
        """
        frames, channels, segments = self._flight.measured.shape
        size = len(self._units)
        groups = np.r_[:size, size + np.arange(3 * segments + 3) % 6]
        felt = np.array([np.r_[:size, size + 3 * x : size + 3 * x + 6] for x in range(segments)])
        columns = np.take_along_axis(felt, np.argsort(groups[felt]), axis=1).astype(np.int32)
        return groups == np.arange(size + 6)[:, None], np.tile(columns.ravel(), frames * channels)

    def _unpacked(self, packed: Float64[np.ndarray, " size"]) -> Parameters:
        constants, winds = np.split(packed, [len(self._units)])
        return Parameters(constants, winds.reshape(-1, 3))  # type: ignore[arg-type]


def _packed(at: Parameters) -> Float64[np.ndarray, " size"]:
    return np.concatenate([at.constants, np.ravel(at.winds_n)])
