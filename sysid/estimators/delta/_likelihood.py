"""The likelihood of a flight's residuals with the priors, its curvature, and its covariance."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import scipy.fft
from jaxtyping import Array, Float

from jaxnav.arrays import Scalar
from sysid.estimators.delta._information import InformationRoot, Parameters
from sysid.estimators.delta._problem import Problem
from sysid.estimators.delta._segments import SEGMENT_TIME, Residuals, Segments, Unknowns
from sysid.estimators.delta._sensitivity import Slopes

# Residuals stay alike for about this many seconds. It weighs them against the priors.
_RESIDUAL_TIME = 1.0
# The mean of a sensor's drift over an hour, in deviations of the drift.
_LASTING = 0.5
_LEAST_VARIANCE = 1e-12


class Likelihood(NamedTuple):
    """Gaussian residuals whose variance in each channel is unknown too.

    The constants are the coefficients, the masses and the control biases. Each counts from its
    first guess in units of its prior deviation.
    """

    problem: Problem
    segments: Segments
    guess: Float[Array, " 24"]

    @property
    def origin(self) -> Parameters:
        knots = len(self.segments.nodes.fuel_used) + 1
        return Parameters(jnp.zeros_like(self.units), jnp.zeros((knots, 3)))

    def unknowns(self, at: Parameters) -> Unknowns:
        sizes = len(self.guess), len(self.guess) + len(self.problem.mass_sigma)
        moved, masses, control_bias = jnp.split(self.units * at.constants, sizes)
        return Unknowns(
            self.guess + moved, masses, control_bias, at.winds_n[:-1].T, at.winds_n[1:].T
        )

    def cost(self, at: Parameters, residuals: Residuals) -> Scalar:
        """Return the negative log-likelihood, with each variance at its most likely value."""
        fit = self._counts @ jnp.log(self._variances(residuals)) / self._alike
        return (fit + (self._prior_residuals(at) ** 2).sum()) / 2

    def weights(self, residuals: Residuals) -> Float[Array, " 7"]:
        return 1 / (self._alike * self._variances(residuals))

    def _prior_residuals(self, at: Parameters) -> Float[Array, " rows"]:
        return jnp.concatenate([at.constants, self._wind_residuals(at.winds_n)])

    def root(self, residuals: Residuals, slopes: Slopes) -> InformationRoot:
        """Factor the Gauss-Newton curvature of the cost."""
        rows = slopes * jnp.sqrt(self.weights(residuals))[None, None, :, None]
        rows = rows.reshape(len(rows), -1, rows.shape[-1])
        units = jnp.concatenate([self.units, jnp.ones(6)])
        grams = rows.mT @ rows * jnp.outer(units, units)[None]
        first_sigma, kept, variance = self.problem.air.random_walk(SEGMENT_TIME)
        change = jnp.hstack([-jnp.diag(kept), jnp.eye(3)])
        grams = grams.at[:, -6:, -6:].add((change.T / variance[None] @ change)[None])
        return InformationRoot.of(grams, first_sigma**-2)

    def covariance(
        self,
        residuals: Residuals,
        slopes: Slopes,
        root: InformationRoot,
        drift_sigma: Float[Array, " 7"],
    ) -> Float[Array, "24 24"]:
        """The Cramér-Rao bound, corrected for coloured residuals (Morelli and Klein, 1995).

        It adds up what the residuals, the errors of the priors and a drift of each channel's
        sensor, which leaves little trace in the residuals, do to the coefficients.
        """
        size, problem = len(self.guess), self.problem
        response = root.bound[:, :size] * problem.prior_sigma[None]
        winds = root.absorbed @ response
        constants = jnp.broadcast_to(self.units[:, None] * response, (len(slopes), *response.shape))
        through = jnp.concatenate([constants, -winds[:-1], -winds[1:]], axis=1)
        influence = slopes.reshape(len(slopes), -1, slopes.shape[-1]) @ through
        influence = influence.reshape(-1, 7, size).T * self.weights(residuals)[None, :, None]

        doubt = jnp.ones(len(response)).at[size:].divide(problem.nuisance_freedom)
        independent = jnp.hstack(
            [
                response.T * doubt[None],
                jax.vmap(self._wind_residuals, in_axes=-1)(winds),
                influence.sum(axis=2) * _LASTING * drift_sigma[None],
            ]
        )
        return coloured_scatter(influence, in_time_order(residuals)) + independent @ independent.T

    @property
    def units(self) -> Float[Array, " constants"]:
        problem, controls = self.problem, self.segments.frames.controls.shape[1]
        biases = jnp.array([sensor.flicker for sensor in problem.sensors.of_controls(controls)])
        nuisances = (
            jnp.concatenate([problem.mass_sigma, _LASTING * biases]) * problem.nuisance_freedom
        )
        return jnp.concatenate([problem.prior_sigma, nuisances])

    @property
    def _alike(self) -> float:
        return len(self.segments.shares) * _RESIDUAL_TIME / SEGMENT_TIME

    @property
    def _counts(self) -> Float[Array, " 7"]:
        measured = self.segments.frames.has_airspeed
        return jnp.array([measured.size] * 6 + [measured.sum()], dtype=float)

    def _variances(self, residuals: Residuals) -> Float[Array, " 7"]:
        return (residuals**2).sum(axis=(0, 2)) / jnp.maximum(self._counts, 1) + _LEAST_VARIANCE

    def _wind_residuals(self, winds_n: Float[Array, "knots 3"]) -> Float[Array, " rows"]:
        first_sigma, kept, variance = self.problem.air.random_walk(SEGMENT_TIME)
        changes = (winds_n[1:] - kept[None] * winds_n[:-1]) / jnp.sqrt(variance)[None]
        return jnp.concatenate([winds_n[0] / first_sigma, changes.ravel()])


def in_time_order(residuals: Residuals) -> Float[Array, "7 times"]:
    return residuals.transpose(1, 2, 0).reshape(residuals.shape[1], -1)


def coloured_scatter(
    sensitivities: Float[Array, "unknowns channels times"],
    residuals: Float[Array, "channels times"],
) -> Float[Array, "unknowns unknowns"]:
    """Σᵢ Σⱼ Sᵢᵀ R(i − j) Sⱼ, where R is the residuals' autocorrelation at every lag.

    Lags wrap round, after a little padding that suits the FFT.
    """
    times = residuals.shape[1]
    size = scipy.fft.next_fast_len(times, real=True)
    products = jnp.fft.rfft(sensitivities, size).conj() * jnp.fft.rfft(residuals, size)[None]
    # The error that the residuals would have caused, had they come earlier by each lag.
    shifted = jnp.fft.irfft(products.sum(axis=1), size)
    return shifted @ shifted.T / times
