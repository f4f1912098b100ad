"""Propagating a covariance over a span that is long beside an aircraft's fastest modes."""

from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Real
from jaxnav.estimation._kalman import Covariance, each_member, symmetric
from jaxnav.estimation._layout import diagonal

Square: TypeAlias = Float[Array, "moving moving"]

# A frame is cut into 2² steps. The series of each is stable for modes up to 100 rad/s.
_DOUBLINGS = 2


class Transition(NamedTuple):
    """How one member with ẋ = A x + u + noise moves over a span, for a steady u.

    Its x becomes `state` x + `inputs` u.
    """

    state: Square
    inputs: Square
    noise: Square
    """The covariance that the noise adds."""

    @staticmethod
    def of(rates: Square, forcing: Float[Array, "moving noises"], duration: Real) -> "Transition":
        """Discretise A = `rates`, with `forcing` times unit white noise, over a frame."""
        step, identity = duration / 2**_DOUBLINGS, jnp.eye(len(rates))
        change = step * rates
        mean = identity + change / 2 + change @ change / 6
        pushed = mean @ forcing
        noise = symmetric(step * pushed @ pushed.T)
        first = Transition(identity + change @ mean, step * mean, noise)
        return first.repeat(2**_DOUBLINGS)

    def followed_by(self, matrix: Square) -> "Transition":
        """Append an instant linear change of the states."""
        noise = symmetric(matrix @ self.noise @ matrix.T)
        return Transition(matrix @ self.state, matrix @ self.inputs, noise)

    def repeat(self, count: int) -> "Transition":
        """Return the transition over `count` such spans."""
        if count == 1:
            return self
        half = self.repeat(count // 2)
        doubled = half._then(half)
        return doubled._then(self) if count % 2 else doubled

    def propagate(
        self, covariance: Covariance, rates: Float[Array, "moving states"], moving: slice
    ) -> Covariance:
        """Return Φ P Φᵀ + Q. The states outside `moving` stay, and drive it through `rates`."""
        rows = (self.inputs @ rates).at[:, moving].set(self.state)
        return _remap_states(covariance, rows, moving, self.noise)

    def _then(self, later: "Transition") -> "Transition":
        state, inputs, noise = self.followed_by(later.state)
        return Transition(state, inputs + later.inputs, noise + later.noise)


def remap_states(
    covariance: Covariance, rows: Float[Array, "n states *members"], block: slice
) -> Covariance:
    """Return the covariance once the states in `block` are replaced by `rows` times all states."""
    return each_member(lambda p, j: _remap_states(p, j, block), covariance.shape[2:])(
        covariance, rows
    )


def relax_states(
    covariance: Covariance,
    sigmas: Float[Array, "states *members"],
    kept: Float[Array, "states *members"],
) -> Covariance:
    """Let each state decay as a Gauss-Markov process. A `kept` of 1 leaves it, and 0 renews it."""
    return symmetric(covariance * kept[:, None] * kept[None]) + diagonal(sigmas**2 * (1 - kept**2))


def _remap_states(
    covariance: Covariance, rows: Array, block: slice, noise: Real = 0.0
) -> Covariance:
    covariance = symmetric(covariance)
    spread = rows @ covariance
    corner = spread @ rows.T + noise
    spread = spread.at[:, block].set(symmetric(corner))
    return covariance.at[block].set(spread).at[:, block].set(spread.T)
