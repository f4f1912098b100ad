"""How the aircraft moves in a flight test, on the grid of the table of inputs."""

from typing import NamedTuple, TypeAlias

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.integrate import cumulative_trapezoid

from jaxnav.aircraft import SURFACES, Trim
from jaxnav.earth import STANDARD_GRAVITY
from jaxnav.sensors import SAMPLE_RATE, STEPS_IN_A_FRAME, Measurements
from jaxnav.simulation import Truth

INPUT_RATE = 50
"""Samples a second in a table of inputs. An input moves linearly between its samples."""
QUIET_S = 5
"""The seconds of trimmed flight before the inputs, and of free response after them."""
STEERING = SURFACES[:3]
"""The surfaces that get inputs."""
INPUTS = (*STEERING, "throttle")
"""The controls that may get inputs, in the order of their columns."""
Deflections: TypeAlias = Float[Array | np.ndarray, "samples 4"]
"""What is added to each of `INPUTS` at `INPUT_RATE`: radians, and a share of full throttle."""


class Motion(NamedTuple):
    """The departures from trim during a flight test, at `INPUT_RATE`.

    Attributes:
        states: Those of `Trim.state`: u, v, w (m/s), p, q, r (rad/s), roll and pitch (rad).
        controls: Aileron, elevator and rudder in radians, and the throttle. They are the sum of
            the inputs and of what the pilot does.
        load_factor: The normal load factor at the IMU, in g.
    """

    states: Float[Array, "samples 8"]
    controls: Float[Array, "samples 4"]
    load_factor: Float[Array, " samples"]


class LinearResponse(eqx.Module):
    """Small motions of the aircraft and its pilot, from their response to a pulse on each input.

    Attributes:
        spectra: The Fourier transform of each response, padded so that none wraps round.
    """

    spectra: Motion

    def __call__(self, deflections: Deflections) -> Motion:
        """Return the motion that these inputs cause. It is a pure and linear function."""
        length = 2 * (len(self.spectra.states) - 1)
        inputs = jnp.fft.rfft(deflections, length, axis=0)
        spectra = (jnp.einsum("f...i,fi->f...", each, inputs) for each in self.spectra)
        return Motion(*(jnp.fft.irfft(x, length, axis=0)[: len(deflections)] for x in spectra))


def recorded_motion(truth: Truth, measurements: Measurements, condition: Trim) -> Motion:
    """Return the motion of a flight that was recorded in each frame, with ideal sensors.

    The truth has ten samples a second, between which a small aircraft's peaks would hide. The IMU
    is faster, so its integral fills them in.
    """
    force, rate, controls = (
        np.concatenate([each[0, :1], *each[:, 1:]])
        for each in (*measurements.imu, np.asarray(measurements.controls))
    )
    w, x, y, z = np.asarray(truth.navigation.q_nb).T
    down = np.c_[2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)]
    tilt = np.c_[np.arctan2(down[:, 1], down[:, 2]), -np.arcsin(down[:, 0])]
    samples = np.arange(len(force))

    def interpolate(coarse: np.ndarray) -> np.ndarray:
        return np.transpose([np.interp(samples, samples[::STEPS_IN_A_FRAME], c) for c in coarse.T])

    def fill_in(coarse: np.ndarray, slope: np.ndarray) -> np.ndarray:
        integral = cumulative_trapezoid(slope, dx=1 / SAMPLE_RATE, axis=0, initial=0)
        return integral + interpolate(coarse - integral[::STEPS_IN_A_FRAME])

    velocity = np.asarray(truth.air_velocity_b)
    turning = np.cross(rate, interpolate(velocity))
    velocity = fill_in(velocity, force + STANDARD_GRAVITY * interpolate(down) - turning)
    motion = Motion(
        np.c_[velocity, rate, fill_in(tilt, rate[:, :2])] - condition.state,
        (controls - condition.controls)[:, [0, 1, 2, -1]],
        -force[:, 2] / STANDARD_GRAVITY - np.cos(condition.pitch),
    )
    return Motion(*(each[:: SAMPLE_RATE // INPUT_RATE] for each in motion))
