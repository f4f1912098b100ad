"""Controls that are set beforehand, by a script or by a recorded flight."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxnav.sensors._measurements import STEPS_IN_A_FRAME


class Script(NamedTuple):
    """The same for every member, in the units of `Controls`."""

    offsets: Float[Array, "samples controls"]
    """From trim, at the sample rate from the start of the flight. The last is held."""
    lowest: Float[Array, " controls"]
    highest: Float[Array, " controls"]

    def added_to(
        self, controls: Float[Array, "samples controls *members"], frame: Int[Array, ""]
    ) -> Float[Array, "samples controls *members"]:
        """Behind the actuators, because a recorded deflection has already been through them."""
        samples = frame * STEPS_IN_A_FRAME + np.arange(len(controls))
        offsets = jnp.take(self.offsets, samples, axis=0, mode="clip")
        shared = (..., *[None] * (controls.ndim - 2))
        return jnp.clip(controls + offsets[shared], self.lowest[shared], self.highest[shared])
