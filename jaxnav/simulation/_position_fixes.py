"""Position fixes from a landmark, a camera or a radio, which arrive late and may be wrong."""

from typing import TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxnav.arrays import Real, Vector
from jaxnav.earth._wgs84 import local_earth
from jaxnav.sensors._measurements import FRAME_RATE, Reading
from jaxnav.simulation._random import RandomStreams, Stream

Trail: TypeAlias = Float[Array, "delay 3"]
"""The true positions of the frames whose fixes, if they have any, are still under way."""


class PositionFixes(eqx.Module):
    """Times are counted in frames, and are those at which a fix was true."""

    runs: Int[Array, "runs 3"]
    """The first fix, the last and the interval of each run of fixes."""
    sigma: Real
    """The deviation of a sound fix along north and along east, in metres."""
    wrong_frames: Int[Array, " wrong"]
    wrong_offsets: Float[Array, "wrong 2"]
    """What is added to the fixes of `wrong_frames`, in metres north and east."""
    wrong_share: Real
    wrong_distance: Real
    """By chance, a share of all fixes is so many metres off, in any direction."""
    delay: int = eqx.field(static=True)

    def init(self, position: Vector) -> Trail:
        return jnp.tile(position, (self.delay, 1))

    def step(
        self,
        trail: Trail,
        positions: Float[Array, "frames 3"],
        streams: RandomStreams,
        frame: Int[Array, ""],
    ) -> tuple[Trail, Reading]:
        """Return what arrives in the second after `frame`, whose true `positions` are given."""
        known = jnp.concatenate([trail, positions])
        true, frames = known[:FRAME_RATE], frame + np.arange(1, FRAME_RATE + 1) - self.delay
        draws = streams.normal(Stream.POSITION_FIXES, frame // FRAME_RATE, FRAME_RATE, 4)
        chance, turn = jax.scipy.special.ndtr(draws[:, 2:]).T
        direction = jnp.stack([jnp.cos(2 * np.pi * turn), jnp.sin(2 * np.pi * turn)], axis=1)
        errors = self.sigma * draws[:, :2]
        errors += jnp.where(chance < self.wrong_share, self.wrong_distance, 0)[:, None] * direction
        errors += (frames[:, None] == self.wrong_frames).astype(float) @ self.wrong_offsets
        valid = jnp.tile(self._is_taken(frames)[:, None], (1, 4))
        value = jnp.where(valid, jax.vmap(self._report)(true, errors), 0.0)
        return known[FRAME_RATE:], Reading(value, valid, jnp.zeros(FRAME_RATE))

    def _is_taken(self, frames: Int[Array, " frames"]) -> Bool[Array, " frames"]:
        first, last, interval = self.runs.T
        since = frames[:, None] - first
        return ((since >= 0) & (since <= last - first) & (since % interval == 0)).any(axis=1)

    def _report(self, true: Vector, error: Float[Array, " 2"]) -> Float[Array, " 4"]:
        told = true + local_earth(true).position_rate(jnp.append(error, 0.0))
        return jnp.array([told[0], told[1], self.sigma, self.delay / FRAME_RATE])
