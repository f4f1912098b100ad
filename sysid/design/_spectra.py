"""The aircraft's sensors near trim: how errors and noise reach them, at each frequency."""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxnav.aircraft import AirMotion, Trim, linearise
from jaxnav.arrays import call_in_float64, stack
from jaxnav.earth import STANDARD_GRAVITY
from jaxnav.sensors import FRAME_RATE, SAMPLE_RATE
from sysid.design._flight_test import FlightTest
from sysid.models import Model

MOTION, CONTROLS, CONTROL_RATES, REGRESSORS = slice(0, 6), slice(6, 10), slice(10, 14), 15
"""The regressors are the velocity and the rate, the controls, their rates, and a constant."""
GUST_RATES = slice(15, 18)
"""The air's angular rates follow the regressors in the columns of an `Expansion`."""
ACCELERATIONS, OUTPUTS = 6, 7
"""Errors enter as accelerations, or as errors of the outputs: the IMU's six, and the airspeed."""

# Even ideal sensors leave this much, in m/s², rad/s and m/s over √Hz.
_LEAST_NOISE = np.repeat([1e-4, 1e-5, 1e-3], [3, 3, 1])
_WITHOUT_PITOT = 1e3


class Expansion(NamedTuple):
    """The accelerations and the outputs, to first order in the regressors and the air's rates."""

    accelerations: Float[np.ndarray, "6 18"]
    by_parameter: Float[np.ndarray, "6 18 parameters"]
    outputs: Float[np.ndarray, "7 18"]

    @staticmethod
    def of(model: Model, condition: Trim) -> "Expansion":
        by_parameter, accelerations = call_in_float64(_differentiate, model, condition)
        outputs = np.zeros((OUTPUTS, GUST_RATES.stop))
        outputs[:3], outputs[3:6, 3:6] = accelerations[:3], np.eye(3)
        outputs[6, :3] = condition.velocity_b / condition.airspeed
        outputs[6, REGRESSORS - 1] = condition.airspeed
        return Expansion(np.asarray(accelerations), np.asarray(by_parameter), outputs)


class Spectra(NamedTuple):
    """Transfer functions at some frequencies. The four gusts are white noises of unit density."""

    from_errors: Complex[np.ndarray, "frequencies 7 13"]
    from_gusts: Complex[np.ndarray, "frequencies 7 4"]
    """These two lead to the outputs."""
    gust_motion: Complex[np.ndarray, "frequencies 6 4"]
    gust_rates: Complex[np.ndarray, "frequencies 3 4"]
    noise: Complex[np.ndarray, "frequencies 7 7"]
    """The outputs' spectrum from gusts, from their own noise and from that of the controls."""

    @staticmethod
    def of(test: FlightTest, expansion: Expansion, hertz: np.ndarray) -> "Spectra":
        s, sensors = 1j * math.tau * hertz, test.sensors
        dynamics, _ = linearise(test.aircraft, test.condition)
        states = np.linalg.inv(s[:, None, None] * np.eye(len(dynamics)) - dynamics)
        states, outputs = states[:, MOTION, MOTION], expansion.outputs
        felt = np.diag([1, 1, 1, 0, 0, 0, 0])[:, :ACCELERATIONS]
        from_accelerations = outputs[:, MOTION] @ states + felt

        # A gust changes the velocity through the air, but an accelerometer feels only what follows.
        rates = _gust_rates(test, s)
        winds = np.diag([*test.gusts.acceleration, 0, 0, 0])[:, :4]
        motion = states @ (expansion.accelerations[:, GUST_RATES] @ rates - winds)
        from_gusts = outputs[:, MOTION] @ motion + outputs[:, GUST_RATES] @ rates

        throttle = sensors.throttle.white / math.sqrt(len(test.aircraft.engines))
        controls = np.r_[[sensors.surface.white] * 3, throttle] / math.sqrt(SAMPLE_RATE)
        from_controls = from_accelerations @ expansion.accelerations[:, CONTROLS] * controls
        driven = np.concatenate([from_gusts, from_controls], axis=2)
        pitot = sensors.airspeed.white / math.sqrt(FRAME_RATE) if test.has_pitot else _WITHOUT_PITOT
        own = np.repeat([sensors.accelerometer.noise, sensors.gyro.noise, pitot], [3, 3, 1])
        noise = driven @ driven.conj().mT + np.diag(np.maximum(own, _LEAST_NOISE) ** 2)

        direct = np.broadcast_to(np.eye(OUTPUTS), noise.shape)
        from_errors = np.concatenate([from_accelerations, direct], axis=2)
        return Spectra(from_errors, from_gusts, motion, rates, noise)


def _gust_rates(test: FlightTest, s: np.ndarray) -> Complex[np.ndarray, "frequencies 3 4"]:
    """Return the air's rates after MIL-F-8785C. A wind without turbulence has none."""
    (_, sideways, upward), rolling = test.gusts
    speed, rates = test.condition.airspeed, np.zeros((len(s), 3, 4), complex)
    pitching, yawing = (1 / (1 + s * n * test.aircraft.span / (math.pi * speed)) for n in (4, 3))
    rates[:, 0, 3] = rolling * pitching
    rates[:, 1, 2] = -upward / speed * pitching
    rates[:, 2, 1] = sideways / speed * yawing
    return rates * (rolling > 0)


@eqx.filter_jit
def _differentiate(model: Model, condition: Trim) -> tuple[Array, Array]:
    """Return the `by_parameter` and the `accelerations` of an `Expansion`."""

    def accelerations(values: Array, columns: Array) -> Array:
        aircraft = model.aircraft(values)
        # To first order a lag acts like a delay.
        servo = 0.0 if aircraft.surface_lag is None else aircraft.surface_lag
        lags = stack(*[aircraft.surface_delay + servo] * 3, aircraft.engine_lag)
        moved = columns[CONTROLS] - lags * columns[CONTROL_RATES]
        controls = condition.controls + stack(*moved[:3], 0.0, *[moved[3]] * len(aircraft.engines))
        air = AirMotion(
            condition.velocity_b + columns[:3],
            columns[3:6],
            columns[GUST_RATES],
            condition.density,
            STANDARD_GRAVITY * stack(-jnp.sin(condition.pitch), 0.0, jnp.cos(condition.pitch)),
        )
        mass = aircraft.weight_and_balance.after()
        return jnp.concatenate(aircraft.accelerations(mass, air, controls))

    def expand(values: Array) -> tuple[Array, Array]:
        at_trim, slope = jax.linearize(
            lambda x: accelerations(values, x), jnp.zeros(GUST_RATES.stop)
        )
        slopes = jax.vmap(slope, out_axes=1)(jnp.eye(GUST_RATES.stop))
        return (slopes.at[:, REGRESSORS - 1].set(at_trim),) * 2

    return jax.jacfwd(expand, has_aux=True)(model.parameters.mean)
