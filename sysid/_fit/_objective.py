"""How well a model explains the stretches, allowing for gusts and for what was not logged.

The residuals count twice. The plain ones weigh the slow motion and the trim. The IMU's whitened
ones weigh the quick response to the controls, which the slow errors would drown. Whitening also
takes out the part of a gust that an autopilot had time to answer, which would bias the fit.
"""

import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxnav.navigators.model import TRIM_OFFSET_SIGMAS
from sysid._fit._prediction import (
    AIRSPEED,
    IMU_OUTPUTS,
    MEMORY,
    OUTPUTS,
    NormalEquations,
    Whitening,
    linearise_block,
    whiten,
)
from sysid._fit._structure import DELAYS, Structure
from sysid.data._stretches import Stretch, build_blocks

Chosen: TypeAlias = Bool[np.ndarray, " stretches"]
OFFSETS = len(TRIM_OFFSET_SIGMAS)
UNWHITENED = np.arange(len(OUTPUTS) + IMU_OUTPUTS) < len(OUTPUTS)
"""The rows that are not whitened."""

# Each stretch has a noise level of its own, as under Student's t with this many degrees of
# freedom. One with its flaps or gear out then counts for little.
_DEGREES_OF_FREEDOM = 4.0
# A prediction that is more sensitive to the parameters than this is chaotic.
_STEEPEST = 1e7
# No output is trusted beyond these, in the units of `OUTPUTS`.
_LEAST_NOISE = np.array([*[0.01] * 3, *[3e-4] * 3, *[0.03] * 3, 1e-3])
_LEAST_VARIANCE = np.r_[_LEAST_NOISE**2, [0.1] * IMU_OUTPUTS]


class Noise(NamedTuple):
    """The noise of each row of residuals."""

    variance: Float[np.ndarray, " rows"]
    """The mean square in a typical stretch."""
    frames: Float[np.ndarray, " rows"]
    """How many frames make one independent sample. Gusts and model errors last for many."""


@dataclasses.dataclass(frozen=True)
class Misfit:
    """The residuals at some unknowns: the parameters, then the trim offsets of each later log."""

    unknowns: Float[np.ndarray, " unknowns"]
    parts: NormalEquations
    whitening: Whitening
    lengths: Int[np.ndarray, " stretches"]
    logs: Int[np.ndarray, " stretches"]

    @property
    def real(self) -> Bool[np.ndarray, "stretches frames"]:
        return np.arange(self.lengths.max()) < self.lengths[:, None]

    @functools.cached_property
    def rows(self) -> Float[np.ndarray, "stretches rows frames"]:
        white = whiten(self.parts.residual[..., None], self.whitening, self.real)
        return np.concatenate([self.parts.residual, white[..., 0]], axis=1)

    @functools.cached_property
    def mean_square(self) -> Float[np.ndarray, "stretches rows"]:
        """The mean square of each row, which is infinite where the model ran away."""
        with np.errstate(over="ignore", invalid="ignore"):
            squares = np.square(self.rows).sum(axis=2) / self.lengths[:, None]
            slopes = np.einsum("soii->so", self.parts.normal) / self.lengths[:, None]
            sound = (np.isfinite(squares) & (slopes < _STEEPEST**2)).all(axis=1)
            sound &= squares[:, AIRSPEED] < np.square(self.parts.measured[:, AIRSPEED]).mean(axis=1)
        return np.where(sound[:, None], squares, np.inf)

    @property
    def ran_away(self) -> Chosen:
        return np.isinf(self.mean_square[:, 0])

    def noise(self, used: Chosen) -> Noise:
        """Estimate the noise from the autocovariance of the `used` stretches' residuals."""
        used = used & ~self.ran_away
        squares, length = self.mean_square[used], self.lengths.max()
        scaled = self.rows[used] / np.sqrt(squares[..., None] + 1e-30)
        power = np.square(np.abs(np.fft.rfft(scaled, 2 * length))).sum(axis=0)
        covariance = np.fft.irfft(power)[:, :length]
        positive = np.cumprod(covariance > 0, axis=1)
        frames = 2 * (covariance * positive).sum(axis=1) / (covariance[:, 0] + 1e-30) - 1
        return Noise(np.median(squares, axis=0) + _LEAST_VARIANCE, np.maximum(frames, 1))

    def fit_whitening(self, used: Chosen) -> Whitening:
        """Fit a vector autoregression to the IMU's errors, in which each stretch counts alike."""
        used, floor = used & ~self.ran_away, _LEAST_NOISE[:IMU_OUTPUTS]
        errors = self.parts.residual[used, :IMU_OUTPUTS] / floor[:, None]
        squares = self.mean_square[used, :IMU_OUTPUTS] + floor**2
        errors /= np.sqrt((squares / np.median(squares, axis=0)).mean(axis=1))[:, None, None]
        windows = np.lib.stride_tricks.sliding_window_view(errors, MEMORY + 1, axis=2)[..., ::-1]
        samples = windows.transpose(0, 2, 3, 1)[self.real[used, MEMORY:]]
        samples = samples.reshape(len(samples), -1)
        # With the newest frame first, its rows of the inverse covariance hold the regression.
        inverse = np.linalg.inv(samples.T @ samples / len(samples) + np.eye(samples.shape[1]))
        root = np.linalg.cholesky(inverse[:IMU_OUTPUTS, :IMU_OUTPUTS])
        matrices = np.linalg.solve(root, inverse[:IMU_OUTPUTS]).reshape(IMU_OUTPUTS, MEMORY + 1, -1)
        return matrices.swapaxes(0, 1) / floor

    def likelihood_gain(self, other: "Misfit", noise: Noise, used: Chosen) -> float:
        """Return by how much `other` raises twice the log-likelihood, with this whitening."""

        def cost(misfit: Misfit) -> float:
            excess = np.minimum(misfit.mean_square / noise.variance, 1e12) / _DEGREES_OF_FREEDOM
            samples = self.lengths[:, None] / noise.frames
            return float((_DEGREES_OF_FREEDOM + 1) * (samples * np.log1p(excess))[used].sum())

        return cost(self) - cost(dataclasses.replace(other, whitening=self.whitening))

    def equations(
        self, noise: Noise, used: Chosen, rows: Bool[np.ndarray, " rows"] | bool = True
    ) -> tuple[Float[np.ndarray, "unknowns unknowns"], Float[np.ndarray, "used unknowns"]]:
        """Return the information matrix, and each stretch's gradient of the log-likelihood."""
        spread = _DEGREES_OF_FREEDOM * noise.variance + self.mean_square
        weights = rows * (_DEGREES_OF_FREEDOM + 1) / (spread * noise.frames)
        size, count = len(self.unknowns), self.parts.gradient.shape[2] - OFFSETS
        information, gradients = np.zeros((size, size)), []
        for index in np.flatnonzero(used & ~self.ran_away):
            own = count + OFFSETS * (self.logs[index] - 1) + np.arange(OFFSETS)
            places = np.r_[np.arange(count), own if self.logs[index] else own[:0]]
            taken = slice(len(places))
            normal = np.tensordot(weights[index], self.parts.normal[index], 1)
            information[np.ix_(places, places)] += normal[taken, taken]
            gradients.append(np.zeros(size))
            gradients[-1][places] = (weights[index] @ self.parts.gradient[index])[taken]
        return information, np.reshape(gradients, (-1, size))


class Objective(NamedTuple):
    """The model's structure, the stretches that it must explain, and RK4's steps in a frame."""

    structure: Structure
    stretches: Sequence[Stretch]
    steps: int

    @jax.enable_x64(True)
    def misfit(
        self, unknowns: Float[np.ndarray, " unknowns"], horizon: int, whitening: Whitening | None
    ) -> Misfit:
        """Predict `horizon` frames ahead. Without a `whitening`, the whitened rows are zero."""
        if whitening is None:
            whitening = np.zeros((MEMORY + 1, IMU_OUTPUTS, IMU_OUTPUTS))
        names, stretches = self.structure.names, self.stretches
        logs = np.array([stretch.flight.log for stretch in stretches])
        offsets = np.r_[np.zeros(OFFSETS), unknowns[len(names) :]].reshape(-1, OFFSETS)[logs]
        parameters, parts = unknowns[: len(names)], list[NormalEquations]()
        for block in build_blocks(
            stretches, self.steps, *(parameters[names.index(n)] for n in DELAYS)
        ):
            size = block.real.shape[1]
            own = offsets[np.minimum(len(parts) * size + np.arange(size), len(logs) - 1)].T
            parts.append(
                linearise_block(self.structure, parameters, own, block, horizon, whitening)
            )
        joined = jax.tree.map(lambda *each: np.concatenate(each)[: len(logs)], *parts)
        lengths = np.array([len(stretch.times) - 1 for stretch in stretches])
        return Misfit(unknowns, joined, whitening, lengths, logs)
