"""The precision of the arithmetic at the IMU's rate.

States, measurements and covariances are float64 between frames. In float32, a frame's steps sum up
an offset from its start, which is added once. Steps of centimetres, or the Earth's rotation, would
be lost if they were added to a latitude or a quaternion in float32.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxnav._arrays import scan_intervals
from jaxnav._compile import shared
from jaxnav._errors import InputError, suggestion
from jaxnav._fusion import in_one_loop

T = TypeVar("T")
Samples = TypeVar("Samples")

PRECISIONS = ("float64", "float32")

# Like `jax.enable_x64`, it is read while tracing, and is part of what `jit` caches by.
_WORKING = jax.make_user_context("float64")


def check_precision(name: str) -> None:
    if name not in PRECISIONS:
        raise InputError(f"Unknown precision '{name}'. {suggestion(str(name), PRECISIONS)}")


def working_precision(name: str) -> contextlib.AbstractContextManager[None]:
    check_precision(name)
    return _WORKING(name)


def current_precision() -> str:
    return _WORKING.value


def narrowed(tree: T) -> T:
    """In the working precision."""
    return tree if current_precision() == "float64" else _cast(tree, jnp.float32)


def widened(tree: T) -> T:
    return tree if current_precision() == "float64" else _cast(tree, jnp.float64)


def added(a: T, b: T) -> T:
    return jax.tree.map(jnp.add, a, b)


def accumulate(
    step: Callable[[Callable[[T], T], T, Samples, Samples], tuple[T, Any]],
    start: T,
    samples: Samples,
) -> tuple[T, Any]:
    """`scan_intervals` in the working precision. `step` must hold only `narrowed` values.

    It advances a running sum by adding to it. Its first argument turns a sum into the state that
    it stands for.
    """
    members = jax.tree.leaves(start)[0].shape[1:]
    origin = None if current_precision() == "float64" else narrowed(start)

    def state_of(total: T) -> T:
        return total if origin is None else shared(added(origin, total))

    def interval(*each: Any) -> tuple[T, Any]:
        # Users' aerodynamic models may hold NumPy constants, which promote to float64.
        return in_one_loop(lambda *x: narrowed(step(state_of, *x)), members, *each)

    if origin is None:
        return scan_intervals(interval, start, samples)
    zero = jax.tree.map(jnp.zeros_like, origin)
    offset, outputs = widened(scan_intervals(interval, zero, narrowed(samples)))
    return added(start, offset), outputs


def _cast(tree: T, dtype: Any) -> T:
    return jax.tree.map(lambda x: jnp.asarray(x, dtype) if eqx.is_inexact_array(x) else x, tree)
