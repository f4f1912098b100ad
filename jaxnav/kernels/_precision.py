"""The precision of the arithmetic at the IMU's rate.

States, measurements and covariances are float64 between frames. In float32, a frame's steps sum up
an offset from its start, which is added once. Steps of centimetres, or the Earth's rotation, would
be lost if they were added to a latitude or a quaternion in float32.
"""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxnav._errors import InputError, suggestion
from jaxnav.arrays import scan_intervals
from jaxnav.kernels._kernel import freeze_functions, kernel, make_kernel
from jaxnav.kernels._members import declared_ranks, map_members
from jaxnav.kernels._targets import has_float64, warn_unsupported

T = TypeVar("T")
Step: TypeAlias = Callable[..., tuple[Any, Any]]

PRECISIONS = ("float64", "float32")

# Like `jax.enable_x64`, it is read while tracing, and is part of what `jit` caches by.
_WORKING = jax.make_user_context("float64")


def require_float64() -> None:
    """Refuse to run where JAX would round latitudes to float32, whose steps are near 0.4 m."""
    if not has_float64():
        raise RuntimeError(
            "jaxnav's kernels need float64. Call them inside `with jax.enable_x64(True):`, "
            "or set JAX_ENABLE_X64=1."
        )


def jit_in_float64(*, wide: tuple[str, ...] = ()) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Compile a function that computes in float64, even for a caller that has not enabled that.

    Such a caller gets 32 bits, apart from the `wide` fields of the result. The function then
    becomes one primitive, so that JAX also builds its derivatives and batches in float64.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        def widen_and_call(*args: Any) -> Any:
            return function(*_convert(args, {"float32": np.float64}))

        def call_and_narrow(*args: Any) -> Any:
            result = widen_and_call(*args)
            narrow = _convert(result, {"float64": np.float32, "int64": np.int32})
            return narrow._replace(**{name: getattr(result, name) for name in wide})

        plain, enclosed = (
            jax.jit(widen_and_call),
            make_kernel(call_and_narrow, False, backend="jax"),
        )

        @functools.wraps(function)
        def call(*args: Any) -> Any:
            args = freeze_functions(args)
            if has_float64():
                return plain(*args)
            # JAX remembers the type in which it has traced a NumPy array, and the caller's own
            # `jit` would then refuse that array. A view counts as another.
            args = jax.tree.map(lambda x: x.view() if isinstance(x, np.ndarray) else x, args)
            with jax.enable_x64(True):
                return enclosed(*args)

        return call

    return decorate


def _convert(tree: T, types: dict[str, type]) -> T:
    return jax.tree.map(
        lambda x: x.astype(types[str(x.dtype)]) if str(x.dtype) in types else x, tree
    )


def check_precision(name: str) -> None:
    if name not in PRECISIONS:
        raise InputError(f"Unknown precision '{name}'. {suggestion(str(name), PRECISIONS)}")


def working_precision(name: str) -> contextlib.AbstractContextManager[None]:
    """Within this context, the steps at the IMU's rate are traced in "float64" or "float32"."""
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


def accumulate(step: Step, parameters: Any, start: T, samples: Any) -> tuple[T, Any]:
    """Step through the intervals between samples, as one kernel in the working precision.

    `step(parameters, state_of, total, early, late)` advances a running sum by adding to it, and
    also returns an output. `state_of` turns a sum into the state that it stands for.
    """
    members = jax.tree.leaves(start)[0].shape[1:]
    args = parameters, start, samples
    if not members:
        return _accumulating(step)(*args)
    ranks = declared_ranks(parameters), jax.tree.map(lambda _: 1, start), declared_ranks(samples, 1)
    try:
        return map_members(_accumulating(step), members, args, ranks)
    except (TypeError, ValueError):
        # Either a leaf has members that its annotation does not declare, or this fails too.
        results = _accumulate(step, *args)
        warn_unsupported("a model whose fields have members but no `*members` in their annotations")
        return results


@functools.cache
def _accumulating(step: Step) -> Callable[..., Any]:
    return kernel(functools.partial(_accumulate, step))


def _accumulate(step: Step, parameters: Any, start: T, samples: Any) -> tuple[T, Any]:
    origin = None if current_precision() == "float64" else narrowed(start)

    def state_of(total: T) -> T:
        return total if origin is None else added(origin, total)

    # Reverse mode computes a step again, which is faster than storing its thousand values.
    @functools.partial(jax.checkpoint, prevent_cse=False)
    def interval(*each: Any) -> tuple[T, Any]:
        # Users' aerodynamic models may hold NumPy constants, which promote to float64.
        return narrowed(step(narrowed(parameters), state_of, *each))

    if origin is None:
        return scan_intervals(interval, start, samples)
    zero = jax.tree.map(jnp.zeros_like, origin)
    offset, outputs = widened(scan_intervals(interval, zero, narrowed(samples)))
    return added(start, offset), outputs


def _cast(tree: T, dtype: Any) -> T:
    return jax.tree.map(lambda x: jnp.asarray(x, dtype) if eqx.is_inexact_array(x) else x, tree)
