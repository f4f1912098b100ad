"""What a flight will tell filter error of a model's parameters, before it is flown.

For small motions the innovations are the errors of the model's equations, through a linear filter.
Fisher's information is then a sum over frequencies (Whittle's form): at each, the outputs'
sensitivities, weighed by the inverse spectrum of their noise. The sensitivities are linear in the
motion, so the information is quadratic in it, and needs no loop over time. The spectrum of the
response to gusts adds a part that no input changes.
"""

import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxnav.arrays import call_in_float64
from sysid.data import choose_frame_rate
from sysid.design._flight_test import FlightTest
from sysid.design._motion import INPUT_RATE, Motion
from sysid.design._spectra import (
    ACCELERATIONS,
    GUST_RATES,
    MOTION,
    OUTPUTS,
    REGRESSORS,
    Expansion,
    Spectra,
)
from sysid.design._waveforms import highest_frequency
from sysid.models import Model

# Steps have a little power above the band of a multisine.
_BAND_OVER_INPUTS = 2.0
# The gusts' spectrum is smooth, so a few points stand for it up to a share of the frame rate.
_GUST_POINTS, _GUST_BAND = 200, 0.25


class Information(eqx.Module):
    """The accuracy that a fit will reach, as a function of the motion. Use `Information.of`.

    It holds for small motions about one trim, so it cannot tell a nonlinear term from a linear one.
    The sensors' biases and scale factors are unknown too, within their deviations.

    Attributes:
        sigma: The deviation of each parameter's prior.
        slopes: The error that one prior deviation of each unknown makes, for each regressor.
        weights: At each frequency, the weight of each product of two errors.
        without_inputs: The information of the priors and of the response to gusts.
    """

    sigma: Float[Array, " parameters"]
    slopes: Float[Array, "unknowns errors regressors"]
    weights: Complex[Array, "frequencies errors errors"]
    without_inputs: Float[Array, "unknowns unknowns"]

    @staticmethod
    def of(model: Model, test: FlightTest) -> "Information":
        """Prepare the prediction for a model of the test's aircraft, at the means of its priors."""
        expansion, sigma = Expansion.of(model, test.condition), np.asarray(model.parameters.sigma)
        of_parameters = np.moveaxis(expansion.by_parameter * sigma, -1, 0)
        slopes = np.concatenate(
            [
                np.pad(of_parameters, ((0, 0), (0, OUTPUTS), (0, 0))),
                np.pad(_sensor_slopes(test, expansion), ((0, 0), (ACCELERATIONS, 0), (0, 0))),
            ]
        )
        without_inputs = np.eye(len(slopes)) + _gust_information(test, expansion, slopes)
        parts = sigma, slopes[..., :REGRESSORS], _weights(test, expansion), without_inputs
        return Information(*jax.tree.map(np.asarray, parts))

    def covariance(self, motion: Motion) -> Float[Array, "parameters parameters"]:
        """Return the covariance of the parameters after a flight with this motion.

        It is a pure and differentiable function, and needs float64 under a JAX transformation.
        """
        return call_in_float64(_covariance, self, motion)


@jax.jit
def _covariance(information: Information, motion: Motion) -> Float[Array, "parameters parameters"]:
    controls = motion.controls
    rates = jnp.asarray(jnp.gradient(controls, 1 / INPUT_RATE, axis=0))
    regressors = jnp.column_stack(
        [motion.states[:, MOTION], controls, rates, jnp.ones(len(controls))]
    )
    # The last sample begins the next period.
    spectra = jnp.fft.rfft(regressors[:-1], axis=0)[: len(information.weights)] / INPUT_RATE
    products, weights = spectra.conj()[:, :, None] * spectra[:, None], information.weights
    summed = jnp.einsum(
        "fab,fmn->ambn",
        jnp.concatenate([weights.real, -weights.imag]),
        jnp.concatenate([products.real, products.imag]),
    )
    slopes = information.slopes.reshape(len(information.slopes), -1)
    fisher = slopes @ summed.reshape(slopes.shape[1], -1) @ slopes.T
    sigma = information.sigma
    posterior = jnp.linalg.inv(fisher + information.without_inputs)[: len(sigma), : len(sigma)]
    return sigma[:, None] * posterior * sigma


def _sensor_slopes(test: FlightTest, expansion: Expansion) -> Float[np.ndarray, "14 7 columns"]:
    """Return the outputs' errors for one deviation of each bias, and of each scale factor."""
    triads = [*[test.sensors.accelerometer] * 3, *[test.sensors.gyro] * 3]
    biases = np.r_[
        [math.hypot(t.turn_on_bias, t.bias) for t in triads], test.sensors.airspeed.flicker
    ]
    scales = np.array([*(triad.scale_factor for triad in triads), 0.0])
    constant = np.eye(expansion.outputs.shape[1])[REGRESSORS - 1]
    return np.concatenate(
        [np.diag(biases)[..., None] * constant, np.diag(scales)[..., None] * expansion.outputs]
    )


def _weights(test: FlightTest, expansion: Expansion) -> Complex[np.ndarray, "frequencies 13 13"]:
    seconds = test.time_s[-1]
    harmonics = np.arange(math.ceil(_BAND_OVER_INPUTS * highest_frequency(test) * seconds))
    # The mean stands for the band about zero, in which a neutral mode may have its pole.
    at = Spectra.of(test, expansion, np.maximum(harmonics, 0.25) / seconds)
    # Each frequency but zero stands for its negative too.
    counts = np.where(harmonics > 0, 2, 1)[:, None, None]
    return counts / seconds * at.from_errors.conj().mT @ np.linalg.solve(at.noise, at.from_errors)


def _gust_information(
    test: FlightTest, expansion: Expansion, slopes: Float[np.ndarray, "unknowns 13 columns"]
) -> Float[np.ndarray, "unknowns unknowns"]:
    """Return what the spectrum of the outputs tells, if the gusts' strengths are unknown too."""
    seconds = test.time_s[-1]
    top = _GUST_BAND * choose_frame_rate(float(test.condition.airspeed), float(test.aircraft.span))
    edges = np.geomspace(0.5 / seconds, top, _GUST_POINTS + 1)
    at = Spectra.of(test, expansion, np.sqrt(edges[:-1] * edges[1:]))
    errors = slopes[:, None, :, MOTION] @ at.gust_motion
    errors += slopes[:, None, :, GUST_RATES] @ at.gust_rates
    strengths = np.eye(at.from_gusts.shape[-1])[:, None, None] * at.from_gusts
    changes = np.concatenate([at.from_errors @ errors, strengths]) @ at.from_gusts.conj().mT
    relative = np.linalg.inv(at.noise) @ (changes + changes.conj().mT)
    relative *= np.sqrt(seconds * np.diff(edges))[:, None, None]
    fisher = (relative.reshape(len(relative), -1) @ relative.mT.reshape(len(relative), -1).T).real
    (own, across), (_, of_strengths) = (
        np.hsplit(rows, [len(slopes)]) for rows in np.vsplit(fisher, [len(slopes)])
    )
    return own - across @ np.linalg.solve(of_strengths + np.eye(len(strengths)), across.T)
