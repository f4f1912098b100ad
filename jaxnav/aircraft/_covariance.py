"""Covariances of coefficients, whose sizes differ by orders of magnitude."""

import numpy as np
from jaxtyping import Float


def correlation(covariance: Float[np.ndarray, "n n"]) -> Float[np.ndarray, "n n"]:
    """Zero for a variable without variance."""
    sigma = np.sqrt(np.abs(np.diagonal(covariance)))
    sigma = np.where(sigma > 0, sigma, 1.0)
    return covariance / np.outer(sigma, sigma)


def square_root(covariance: Float[np.ndarray, "n n"]) -> Float[np.ndarray, "n n"]:
    """Unlike Cholesky's it exists for a singular covariance, and has no arbitrary signs."""
    values, vectors = np.linalg.eigh(correlation(covariance))
    sigma = np.sqrt(np.diagonal(covariance))
    return sigma[:, None] * (vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)
