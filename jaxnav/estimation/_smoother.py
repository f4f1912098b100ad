"""The Rauch-Tung-Striebel smoother, for a filter that feeds its corrections back."""

import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_factor, cho_solve
from jaxtyping import Array, Float


def smoother_gain(
    posterior: Float[Array, "states states"],
    change: Float[Array, "moving driving"],
    prior: Float[Array, "states states"],
) -> Float[Array, "states states"]:
    """P⁺ Φᵀ (P⁻)⁻¹ across one step of `propagate` with this `change`."""
    moving, driving = change.shape
    carried = posterior.at[:moving].add(change @ posterior[:driving])
    # Metres and tesla differ by more orders of magnitude than a solver can bear.
    scale = 1 / jnp.sqrt(jnp.diagonal(prior))[:, None]
    return (scale * cho_solve(cho_factor(scale * prior * scale.T), scale * carried)).T


def smoothed_errors(
    gains: Float[np.ndarray, "steps states states"], corrections: Float[np.ndarray, "steps states"]
) -> Float[np.ndarray, "steps+1 states"]:
    """What hindsight adds to the filter's state at the start, and after each step's correction."""
    errors = np.zeros((len(corrections) + 1, corrections.shape[1]))
    for step in reversed(range(len(corrections))):
        errors[step] = gains[step] @ (errors[step + 1] + corrections[step])
    return errors
