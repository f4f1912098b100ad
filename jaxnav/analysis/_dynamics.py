"""Linear error dynamics, by differentiating a motion model's own step."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.arrays import Scalar
from jaxnav.kernels import kernel

ErrorStep: TypeAlias = Callable[
    [Float[Array, " errors"], Scalar, Float[Array, " condition"]], Float[Array, " states"]
]
"""From the errors of states and inputs, a time step and a condition, to the states' next errors."""

# Conditions go in blocks of one size, so that one compilation serves every track.
_BLOCK = 128


class ErrorDynamics(NamedTuple):
    """The linear model dx/dt = A x + B s of a navigator's errors, in SI units and radians.

    Attributes:
        system_matrix: A, of shape [states, states].
        input_matrix: B, of shape [states, inputs].
        states: The names of the errors x.
        inputs: The names of the errors s that drive them.
    """

    system_matrix: Float[np.ndarray, "states states"]
    input_matrix: Float[np.ndarray, "states inputs"]
    states: tuple[str, ...]
    inputs: tuple[str, ...]


class ErrorModel:
    """The named errors of a motion model, and their dynamics in any condition."""

    def __init__(self, step: ErrorStep, states: tuple[str, ...], inputs: tuple[str, ...]) -> None:
        self.states, self.inputs = states, inputs

        def rates(errors: Float[Array, " errors"], condition: Array) -> Float[Array, " states"]:
            # The slope of a step of no length is the differential equation behind it.
            return jax.jvp(lambda dt: step(errors, dt, condition), (0.0,), (1.0,))[1]

        def slopes(condition: Array) -> Float[Array, "states errors"]:
            return jax.jacfwd(rates)(jnp.zeros(len(states + inputs)), condition)

        self._slopes = jax.jit(jax.vmap(kernel(slopes, sparse=True)))

    def along(
        self, conditions: Float[np.ndarray, "rows condition"]
    ) -> Float[np.ndarray, "rows states errors"]:
        """Return A and B side by side, for each condition."""
        padded = np.pad(conditions, ((0, -len(conditions) % _BLOCK), (0, 0)), mode="edge")
        with jax.enable_x64(True):
            blocks = [self._slopes(block) for block in np.split(padded, len(padded) // _BLOCK)]
            return np.concatenate(jax.device_get(blocks))[: len(conditions)]

    def at(self, condition: Float[np.ndarray, "1 condition"]) -> ErrorDynamics:
        system, inputs = np.hsplit(self.along(condition)[0], [len(self.states)])
        return ErrorDynamics(system, inputs, self.states, self.inputs)
