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
    """Return one member's Rauch-Tung-Striebel gain P⁺ Φᵀ (P⁻)⁻¹ across a step of `propagate`.

    Args:
        posterior: The covariance P⁺ before the step, of shape [states, states].
        change: The upper left block of Φ − I, as `propagate` takes it.
        prior: The covariance P⁻ after the step, before any measurement.
    """
    moving, driving = change.shape
    carried = posterior.at[:moving].add(change @ posterior[:driving])
    # Metres and tesla differ by more orders of magnitude than a solver can bear.
    scale = 1 / jnp.sqrt(jnp.diagonal(prior))[:, None]
    return (scale * cho_solve(cho_factor(scale * prior * scale.T), scale * carried)).T


def smoothed_errors(
    gains: Float[np.ndarray, "steps states states"], corrections: Float[np.ndarray, "steps states"]
) -> Float[np.ndarray, "steps+1 states"]:
    """Run the smoother backwards in NumPy, for a filter that feeds its corrections back.

    Args:
        gains: The `smoother_gain` of each step, of shape [steps, states, states].
        corrections: The error that the filter estimated after each step, of shape [steps, states].

    Returns:
        What to add to the filter's state at the start and after each correction, of shape [steps +
        1, states].
    """
    errors = np.zeros((len(corrections) + 1, corrections.shape[1]))
    for step in reversed(range(len(corrections))):
        errors[step] = gains[step] @ (errors[step + 1] + corrections[step])
    return errors
