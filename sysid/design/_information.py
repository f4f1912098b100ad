"""What a flight will tell filter error of a model's parameters, before it is flown.

For small motions the innovations are the errors of the model's equations, through a linear filter.
Fisher's information is then a sum over frequencies (Whittle's form): at each, the outputs'
sensitivities, weighed by the inverse spectrum of their noise. That noise is the sensors' own, and
the aircraft's response to gusts and to the noise in its logged controls. The sensitivities are
linear in the motion, so the information is quadratic in it, and needs no loop over time.
"""

import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxnav.aircraft import SURFACES, AirMotion, Trim, linearise
from jaxnav.arrays import call_in_float64, stack
from jaxnav.earth import STANDARD_GRAVITY
from jaxnav.sensors import FRAME_RATE, SAMPLE_RATE
from sysid.design._flight_test import FlightTest
from sysid.design._motion import INPUT_RATE, Motion
from sysid.design._waveforms import highest_frequency
from sysid.models import Model

# The regressors: velocity and rate, the controls, the controls' rates, and a constant.
_MOTION, _CONTROLS, _CONTROL_RATES, _REGRESSORS = slice(0, 6), slice(6, 10), slice(10, 14), 15
# Errors enter as six accelerations, or as errors of the seven outputs: the IMU's and the airspeed.
_ACCELERATIONS, _OUTPUTS = 6, 7
# Steps have a little power above the band of a multisine.
_BAND_OVER_INPUTS = 2.0
# Even ideal sensors leave this much, in m/s², rad/s and m/s over √Hz.
_LEAST_NOISE = np.repeat([1e-4, 1e-5, 1e-3], [3, 3, 1])


class Information(eqx.Module):
    """The accuracy that a fit will reach, as a function of the motion. Use `Information.of`.

    It holds for small motions about one trim, so it leaves a nonlinear term to its prior. The
    sensors' biases and scale factors are unknown too, within their deviations.

    Attributes:
        sigma: The deviation of each parameter's prior.
        slopes: The error that one prior deviation of each unknown makes, for each regressor.
        weights: At each frequency, the weight of each product of two errors.
    """

    sigma: Float[Array, " parameters"]
    slopes: Float[Array, "unknowns errors regressors"]
    weights: Complex[Array, "frequencies errors errors"]

    @staticmethod
    def of(model: Model, test: FlightTest) -> "Information":
        """Prepare the prediction for a model of the test's aircraft, at the model's start."""
        mean, sigma = np.asarray(model.parameters.mean), np.asarray(model.parameters.sigma)
        by_regressor, by_gust, by_parameter = call_in_float64(
            _differentiate, model, mean, test.condition
        )
        outputs = np.zeros((_OUTPUTS, _REGRESSORS))
        outputs[:3], outputs[3:6, 3:6] = by_regressor[:3], np.eye(3)
        speed = test.condition.airspeed
        outputs[6, :3], outputs[6, -1] = test.condition.velocity_b / speed, speed
        of_parameters = np.moveaxis(by_parameter * sigma, -1, 0)
        slopes = np.concatenate(
            [
                np.pad(of_parameters, ((0, 0), (0, _OUTPUTS), (0, 0))),
                np.pad(_sensor_slopes(test, outputs), ((0, 0), (_ACCELERATIONS, 0), (0, 0))),
            ]
        )
        return Information(sigma, slopes, _weights(test, outputs, by_regressor, by_gust))

    def covariance(self, motion: Motion) -> Float[Array, "parameters parameters"]:
        """Return the covariance of the parameters after a flight with this motion.

        It is a pure and differentiable function, and needs float64 under a JAX transformation.
        """
        return call_in_float64(_covariance, self, motion)


@jax.jit
def _covariance(information: Information, motion: Motion) -> Float[Array, "parameters parameters"]:
    controls = motion.controls
    rates = jnp.gradient(controls, 1 / INPUT_RATE, axis=0)
    regressors = jnp.c_[motion.states[:, _MOTION], controls, rates, jnp.ones(len(controls))]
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
    posterior = jnp.linalg.inv(fisher + jnp.eye(len(fisher)))[: len(sigma), : len(sigma)]
    return sigma[:, None] * posterior * sigma


@eqx.filter_jit
def _differentiate(model: Model, values: Array, condition: Trim) -> tuple[Array, Array, Array]:
    """Return the accelerations' slopes in the regressors and in a rolling gust, at trim.

    The third result is the slope of the first in each parameter.
    """

    def accelerations(values: Array, regressors: Array, rolling_gust: Array) -> Array:
        aircraft = model.aircraft(values)
        lags = stack(*[aircraft.surface_delay] * 3, aircraft.engine_lag)
        moved = regressors[_CONTROLS] - lags * regressors[_CONTROL_RATES]
        controls = condition.controls + stack(*moved[:3], 0.0, *[moved[3]] * len(aircraft.engines))
        air = AirMotion(
            condition.velocity_b + regressors[:3],
            regressors[3:6],
            stack(rolling_gust, 0.0, 0.0),
            condition.density,
            STANDARD_GRAVITY * stack(-jnp.sin(condition.pitch), 0.0, jnp.cos(condition.pitch)),
        )
        mass = aircraft.weight_and_balance.after()
        return jnp.concatenate(aircraft.accelerations(mass, air, controls))

    def expand(values: Array) -> tuple[Array, tuple[Array, Array]]:
        at_trim, slope = jax.linearize(
            lambda x: accelerations(values, x[:-1], x[-1]), jnp.zeros(_REGRESSORS)
        )
        slopes = jax.vmap(slope, out_axes=1)(jnp.eye(_REGRESSORS))
        expansion = slopes.at[:, -1].set(at_trim)
        return expansion, (expansion, slopes[:, -1])

    by_parameter, (by_regressor, by_gust) = jax.jacfwd(expand, has_aux=True)(values)
    return by_regressor, by_gust, by_parameter


def _sensor_slopes(
    test: FlightTest, outputs: Float[np.ndarray, "7 regressors"]
) -> Float[np.ndarray, "14 7 regressors"]:
    """Return the outputs' errors for one deviation of each bias, and of each scale factor."""
    triads = [*[test.sensors.accelerometer] * 3, *[test.sensors.gyro] * 3]
    biases = [*(math.hypot(t.turn_on_bias, t.bias) for t in triads), test.sensors.airspeed.flicker]
    scales = [*(triad.scale_factor for triad in triads), 0.0]
    constant = np.eye(_REGRESSORS)[-1]
    return np.concatenate(
        [np.diag(biases)[..., None] * constant, np.diag(scales)[..., None] * outputs]
    )


def _weights(
    test: FlightTest,
    outputs: Float[np.ndarray, "7 regressors"],
    by_regressor: Float[np.ndarray, "6 regressors"],
    by_gust: Float[np.ndarray, " 6"],
) -> Complex[np.ndarray, "frequencies 13 13"]:
    seconds, sensors = test.time_s[-1], test.sensors
    harmonics = np.arange(math.ceil(_BAND_OVER_INPUTS * highest_frequency(test) * seconds))
    # The mean stands for the band about zero, in which a neutral mode may have its pole.
    frequencies = math.tau / seconds * np.maximum(harmonics, 0.25)
    dynamics, _ = linearise(test.aircraft, test.condition)
    states = np.linalg.inv(1j * frequencies[:, None, None] * np.eye(len(dynamics)) - dynamics)
    # A gust changes the velocity through the air, but an accelerometer feels only what follows.
    from_gusts = outputs[:, _MOTION] @ states[:, _MOTION, _MOTION]
    from_accelerations = from_gusts + np.diag([1, 1, 1, 0, 0, 0, 0])[:, :_ACCELERATIONS]

    engines = len(test.condition.controls) - len(SURFACES)
    controls = np.r_[[sensors.surface.white] * 3, sensors.throttle.white / math.sqrt(engines)]
    pushes = np.c_[
        by_regressor[:, _CONTROLS] * controls / math.sqrt(SAMPLE_RATE),
        by_gust * test.gusts.roll_rate,
    ]
    driven = np.concatenate(
        [from_accelerations @ pushes, from_gusts[..., :3] * test.gusts.acceleration], axis=2
    )
    pitot = sensors.airspeed.white / math.sqrt(FRAME_RATE) if test.has_pitot else 1e3
    own = np.repeat([sensors.accelerometer.noise, sensors.gyro.noise, pitot], [3, 3, 1])
    noise = driven @ driven.conj().mT + np.diag(np.maximum(own, _LEAST_NOISE) ** 2)

    direct = np.broadcast_to(np.eye(_OUTPUTS), noise.shape)
    errors = np.concatenate([from_accelerations, direct], axis=2)
    # Each frequency but zero stands for its negative too.
    counts = np.where(harmonics > 0, 2, 1)[:, None, None]
    return counts / seconds * errors.conj().mT @ np.linalg.solve(noise, errors)
