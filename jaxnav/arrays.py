"""Component-first vector algebra.

Components lie on the first axis and members, if any, on the last. Functions that index
components also accept an operand without a member axis, which all members then share. A step uses
them hundreds of times, so they are jitted, as those of `jax.numpy` are, and traced only once.
"""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

__all__ = [
    "Flag",
    "Matrix",
    "Quaternion",
    "Real",
    "Scalar",
    "Vector",
    "array_module",
    "call_in_float64",
    "constant",
    "correlation_matrix",
    "cross",
    "dot",
    "find_runs",
    "is_traced",
    "norm",
    "scan_intervals",
    "select",
    "stack",
    "strongly_typed",
    "subtract",
]

T = TypeVar("T")
Samples = TypeVar("Samples")

Scalar: TypeAlias = Float[Array, "*members"]
"""One number for each member."""
Flag: TypeAlias = Bool[Array, "*members"]
"""One truth value for each member."""
Vector: TypeAlias = Float[Array, "3 *members"]
"""Three components, followed by any member axes."""
Quaternion: TypeAlias = Float[Array, "4 *members"]
"""A Hamilton quaternion with its scalar first, followed by any member axes."""
Matrix: TypeAlias = Float[Array, "3 3 *members"]
"""Three rows and three columns, followed by any member axes."""
Real: TypeAlias = Float[Array, "*#members"] | float
"""One number for each member, or one that all members share."""


@jax.jit
def stack(*components: Real) -> Float[Array, "components *members"]:
    """Join components along a new first axis, broadcasting those that members share."""
    return jnp.stack(jnp.broadcast_arrays(*components))


def dot(a: Vector, b: Vector) -> Scalar:
    """Return the scalar product of two vectors of shape [3, *members]."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def norm(a: Vector) -> Scalar:
    """Return the length of a vector of shape [3, *members]. It has no gradient at zero."""
    return jnp.sqrt(dot(a, a))


def inverse_root(x: Scalar) -> Scalar:
    """Return 1 / √x."""
    return jax.lax.rsqrt(x)


@jax.jit
def cross(a: Vector, b: Vector) -> Vector:
    """Return the cross product a × b of two vectors of shape [3, *members]."""
    return stack(a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@jax.jit
def subtract(a: Vector, b: Vector) -> Vector:
    """Return `a - b` for vectors of which one may lack the other's member axis."""
    return stack(a[0] - b[0], a[1] - b[1], a[2] - b[2])


@jax.jit
def transform(matrix: Matrix, a: Vector) -> Vector:
    """Multiply a vector by a matrix."""
    return stack(dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a))


def horner(coefficients: Sequence[float], x: Scalar) -> Scalar:
    """Evaluate the polynomial with these coefficients, constant term first."""
    value = x * coefficients[-1] + coefficients[-2]
    for coefficient in reversed(coefficients[:-2]):
        value = value * x + coefficient
    return value


def select(condition: Flag, if_true: T, if_false: T) -> T:
    """Choose between two pytrees of the same structure, by a flag for each member."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


def strongly_typed(state: T) -> T:
    """Give every leaf of a pytree a definite dtype.

    Use it on a first state. A step makes weakly typed leaves strong, and would be compiled twice.
    """
    return jax.tree.map(lambda part: jnp.asarray(part, jnp.result_type(part)), state)


def scan_intervals(
    step: Callable[[T, Samples, Samples], tuple[T, Any]], state: T, samples: Samples
) -> tuple[T, Any]:
    """Run `jax.lax.scan` over the intervals between samples.

    Args:
        step: Takes the state and the samples at an interval's start and end, and returns the next
            state and an output.
        state: The state at the first sample.
        samples: A pytree whose leaves have a leading time axis.

    Returns:
        The state at the last sample, and the outputs stacked along a leading axis.
    """
    early = jax.tree.map(lambda part: part[:-1], samples)
    late = jax.tree.map(lambda part: part[1:], samples)
    return jax.lax.scan(lambda state, ends: step(state, *ends), state, (early, late))


def constant(value: object) -> Float[Array, "..."]:
    """Convert numbers to a model parameter.

    Plain numbers become a NumPy array, which stays float64 whatever mode JAX is in. Values that
    a JAX transformation is tracing become a JAX array.
    """
    return array_module(value).asarray(value, dtype=float)


def array_module(*trees: object) -> ModuleType:
    """Return `jax.numpy` if any leaf of these pytrees is being traced, and otherwise `numpy`."""
    return jnp if any(isinstance(x, jax.core.Tracer) for x in jax.tree.leaves(trees)) else np


def is_traced(*trees: object) -> bool:
    """Tell whether JAX operations on these pytrees would give tracers in place of numbers."""
    # Under `jit` that holds for plain numbers too, which `device_put` shows without compiling.
    return array_module(trees, jax.device_put(0.0)) is jnp


def call_in_float64(function: Callable[..., T], *args: object) -> T:
    """Call a JAX function in float64, whatever mode JAX is in, and return NumPy arrays.

    Under a JAX transformation, this is an ordinary call in the caller's precision.
    """
    if is_traced(args):
        return function(*args)
    with jax.enable_x64(True):
        return jax.device_get(function(*args))


def find_runs(mask: Bool[np.ndarray, " points"]) -> Int[np.ndarray, "runs 2"]:
    """Return the first index of each run of true values, and the index after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def correlation_matrix(covariance: Float[np.ndarray, "n n"]) -> Float[np.ndarray, "n n"]:
    """Scale a NumPy covariance to correlations. A variable without variance gets zeros."""
    sigma = np.sqrt(np.abs(np.diagonal(covariance)))
    sigma = np.where(sigma > 0, sigma, 1.0)
    return covariance / np.outer(sigma, sigma)


def covariance_root(covariance: Float[np.ndarray, "n n"]) -> Float[np.ndarray, "n n"]:
    """Return L with L Lᵀ equal to a NumPy covariance, whose variances may differ widely in size.

    Unlike Cholesky's factor it exists for a singular covariance, and has no arbitrary signs.
    """
    values, vectors = np.linalg.eigh(correlation_matrix(covariance))
    sigma = np.sqrt(np.diagonal(covariance))
    return sigma[:, None] * (vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)
