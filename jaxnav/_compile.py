"""Compiling kernels so that XLA's CPU back end runs them fast."""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar

import jax

T = TypeVar("T")
Options: TypeAlias = tuple[tuple[str, Any], ...]

# XLA's CPU back end gives each output its own loop and repeats in it every cheap term that the
# output depends on. The first option keeps `shared` barriers alive until after fusion, which
# stops that, and turns off the pass that cannot compile a barrier in a tiny loop.
# The second selects the loop emitter that vectorises these kernels best, and the third lets it use
# AVX-512 where there is any.
_FOR_BLOCKS: Options = (
    ("xla_disable_hlo_passes", "cse_barrier_expander,small-while-loop-hoisting"),
    ("xla_cpu_use_fusion_emitters", False),
    ("xla_cpu_prefer_vector_width", 512),
)
_FOR_ONE_CALL: Options = (*_FOR_BLOCKS, ("xla_backend_optimization_level", 0))

_TRACING = contextvars.ContextVar("tracing", default=False)


def shared(value: T) -> T:
    """Mark a value that several results use, so that it is computed once. An identity."""
    return jax.lax.optimization_barrier(value) if jax.default_backend() == "cpu" else value


def jit(function: Callable[..., T]) -> Callable[..., T]:
    """`jax.jit` with the options that suit blocks of members. Not for use within `jax.jit`."""
    return _jit(function, _FOR_BLOCKS)


def jit_once(function: Callable[..., T]) -> Callable[..., T]:
    """`jax.jit` for a function that takes longer to optimise than to run."""
    return _jit(function, _FOR_ONE_CALL)


def _jit(function: Callable[..., T], options: Options) -> Callable[..., T]:
    # Made at the first call, because importing jaxnav must not start a back end.
    @functools.cache
    def compiled() -> Callable[..., T]:
        return jax.jit(as_one_kernel()(function), compiler_options=_supported(options))

    @functools.wraps(function)
    def call(*args: Any) -> T:
        return (function if within_kernel() else compiled())(*args)

    return call


@contextlib.contextmanager
def as_one_kernel() -> Iterator[None]:
    """A kernel that another one calls becomes part of it, since only the outermost has options."""
    token = _TRACING.set(True)
    try:
        yield
    finally:
        _TRACING.reset(token)


def within_kernel() -> bool:
    return _TRACING.get()


def require_float64() -> None:
    """Refuse to run where JAX would round latitudes to float32, whose steps are near 0.4 m."""
    if jax.dtypes.canonicalize_dtype(float) != "float64":
        raise RuntimeError(
            "jaxnav's kernels need float64. Call them inside `with jax.enable_x64(True):`, "
            "or set JAX_ENABLE_X64=1."
        )


@functools.cache
def _supported(options: Options) -> dict[str, Any]:
    if jax.default_backend() != "cpu":
        return {}
    probe = jax.jit(lambda x: jax.lax.fori_loop(0, 3, lambda _, y: shared(y + 1) * y, x)).lower(1.0)
    supported = {}
    for name, value in options:
        try:
            probe.compile({name: value})
        except jax.errors.JaxRuntimeError:
            continue  # These are not stable XLA interfaces; losing one costs only speed.
        supported[name] = value
    return supported
