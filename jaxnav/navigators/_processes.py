"""Filter states that are Gauss-Markov processes or constants, such as wind and coefficients."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Real
from jaxnav.estimation._kalman import Covariance
from jaxnav.estimation._layout import ErrorLayout
from jaxnav.estimation._transition import relax_states

# One process with this time, and this share of the variance, stands in for a sensor's flicker.
_FLICKER_TIME, _FLICKER_SHARE = 150.0, 0.75


class GaussMarkov(NamedTuple):
    """A first-order Gauss-Markov process with this deviation, or at a rate of zero a constant."""

    sigma: Real
    rate: Real = 0.0
    """The inverse of its correlation time."""

    @staticmethod
    def for_flicker(rms: Real) -> "GaussMarkov":
        """Return the process that stands in for flicker noise of this size."""
        return GaussMarkov(_FLICKER_SHARE**0.5 * rms, 1 / _FLICKER_TIME)

    @property
    def diffusion(self) -> Real:
        return 2 * self.rate * self.sigma**2

    def plus(self, other: "GaussMarkov") -> "GaussMarkov":
        """Return one process with the variance and the diffusion of the sum of the two."""
        variance = self.sigma**2 + other.sigma**2 + 1e-30
        return GaussMarkov(jnp.sqrt(variance), (self.diffusion + other.diffusion) / (2 * variance))


Processes: TypeAlias = Mapping[str, list[GaussMarkov]]


def sizes_of(processes: Processes) -> dict[str, int]:
    return {name: len(parts) for name, parts in processes.items()}


def pack_processes(
    processes: Processes, layout: ErrorLayout, members: tuple[int, ...]
) -> tuple[Float[Array, "states *members"], Float[Array, "states *members"]]:
    """Return the deviations and the rates of a layout's states. Both are zero for the others."""
    sigmas = {name: [part.sigma for part in parts] for name, parts in processes.items()}
    rates = {name: [part.rate for part in parts] for name, parts in processes.items()}
    return layout.join(members, **sigmas), layout.join(members, **rates)


def propagate_processes(
    covariance: Covariance, processes: Processes, layout: ErrorLayout, duration: Real, moved: slice
) -> Covariance:
    """Let the processes wander, apart from those in `moved`, which have been propagated."""
    sigmas, rates = pack_processes(processes, layout, covariance.shape[2:])
    return relax_states(covariance, sigmas, jnp.exp(-duration * rates.at[moved].set(0.0)))
