"""Flight-test inputs (4.1.5.1), added to the autopilot's commands at set times."""

import math
from typing import Literal, NamedTuple, get_args

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxnav.aircraft._flow import SURFACES
from jaxnav.arrays import Scalar

Shape = Literal["doublet", "3-2-1-1", "multisine", "sweep"]
SHAPES: tuple[Shape, ...] = get_args(Shape)
HARMONICS = 12
"""A multisine has this many, the lowest of which lasts the whole input."""


def waveforms(progress: Float[Array, " inputs"]) -> Float[Array, "4 inputs"]:
    """Each of `SHAPES` as `progress` runs from 0 to 1, with a peak of 1."""
    sevenths = 7 * progress
    steps = jnp.where((sevenths < 3) | ((sevenths >= 5) & (sevenths < 6)), 1.0, -1.0)
    # Sines begin and end at zero. Schroeder's phases, rounded to signs, keep their sum's peak low.
    orders = np.arange(1, HARMONICS + 1)
    signs = np.sign(np.cos(math.pi * orders**2 / HARMONICS + 0.1))
    peak = np.abs(np.sin(math.tau * np.outer(np.linspace(0, 1, 2001), orders)) @ signs).max()
    multisine = jnp.sin(math.tau * progress[:, None] * orders[None]) @ signs / peak
    doublet = jnp.where(progress < 0.5, 1.0, -1.0)
    return jnp.stack([doublet, steps, multisine, jnp.sin(math.tau * progress)])


class Manoeuvres(NamedTuple):
    """The same schedule for every member. Times in seconds, amplitudes in radians."""

    start: Float[Array, " inputs"]
    duration: Float[Array, " inputs"]
    hands_off: Float[Array, " inputs"]
    amplitude: Float[Array, " inputs"]
    surface: Int[Array, " inputs"]
    shape: Int[Array, " inputs"]

    def at(self, time: Scalar) -> tuple[Float[Array, " 4"], Bool[Array, " 4"]]:
        """What to add to each surface, and whether the autopilot has let go of it."""
        elapsed = time - self.start
        progress = elapsed / self.duration
        wave = jnp.take_along_axis(waveforms(progress), self.shape[None], axis=0)[0]
        deflection = jnp.where((progress >= 0) & (progress < 1), self.amplitude * wave, 0.0)
        released = (elapsed >= 0) & (elapsed < self.duration + self.hands_off)
        moves = jnp.arange(len(SURFACES))[:, None] == self.surface[None]
        return (moves * deflection[None]).sum(axis=1), (moves & released[None]).any(axis=1)
