"""Running a kernel's function as native code, as rows of members, or as it was written."""

import contextlib
import functools
import os
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
from jaxtyping import Array

from jaxnav._errors import InputError, suggestion
from jaxnav.kernels._jaxprs import evaluate, with_deep_stack
from jaxnav.kernels._rows import evaluate_rows
from jaxnav.kernels.native import _compiler as native
from jaxnav.kernels.program._flatten import flatten
from jaxnav.kernels.program._program import UnsupportedError

BACKENDS = ("auto", "rows", "jax")

# Like `jax.enable_x64`, it is read while tracing, and is part of what `jit` caches by.
_BACKEND = jax.make_user_context(None)
_warned: set[str] = set()


class FallbackWarning(UserWarning):
    """A kernel runs as plain JAX, to the same result but more slowly."""


class Options(NamedTuple):
    sparse: bool
    backend: str
    for_block: bool = False
    """Whether `vmap` gives members to every result, even to one that they could share."""
    brief: bool = False
    """Whether compiling takes longer than all its runs, like a kernel that starts a flight."""
    whole: bool = False
    """Whether it keeps results that go unused, so that one compilation serves every caller."""
    x64: bool = True
    """Whether JAX had float64 switched on when it was traced."""


def backend(name: str) -> contextlib.AbstractContextManager[None]:
    """Return a context in which kernels use the back end "auto", "rows" or "jax"."""
    return _BACKEND(_checked(name, "backend"))


def current_backend() -> str:
    return _BACKEND.value or _checked(os.environ.get("JAXNAV_BACKEND") or "auto", "JAXNAV_BACKEND")


def has_float64() -> bool:
    return jax.dtypes.canonicalize_dtype(float) == "float64"


def count_members(operands: Sequence[Any], mapped: Sequence[bool]) -> int:
    return next((x.shape[-1] for x, own in zip(operands, mapped, strict=True) if own), 1)


def result_types(jaxpr: Any, operands: Sequence[Any], mapped: Sequence[bool]) -> list[Any]:
    members = (count_members(operands, mapped),) * any(mapped)
    return [jax.core.ShapedArray(x.shape + members, x.dtype, x.weak_type) for x in jaxpr.out_avals]


def run(
    target: str, operands: Sequence[Array], jaxpr: Any, mapped: tuple[bool, ...], options: Options
) -> list[Array]:
    """`target` is "native", "rows" or "jax". If any operand has members, so has every result."""
    members = count_members(operands, mapped)
    if target == "native" and (reason := native.unavailable()):
        _warn_once(f"Kernels run as plain JAX, which is slower, because {reason}.")
    elif target != "jax" and members > 0:
        try:
            if target == "rows":
                rows = evaluate_rows(flatten(jaxpr, options.sparse), operands, mapped, members)
                return [x.astype(y.dtype) for x, y in zip(rows, jaxpr.out_avals, strict=True)]
            compiled = _compile(jaxpr, options, mapped, native.size_class(members))
        except UnsupportedError as error:
            warn_unsupported(error)
        else:
            return native.call(compiled, operands, result_types(jaxpr, operands, mapped), members)
    plain = functools.partial(evaluate, jaxpr)
    if members == 1 and any(mapped):  # without `vmap`, a branch that is not taken costs nothing
        alone = (x[..., 0] if own else x for x, own in zip(operands, mapped, strict=True))
        return [result[..., None] for result in plain(*alone)]
    axes = tuple(-1 if own else None for own in mapped)
    return (jax.vmap(plain, axes, -1) if any(mapped) else plain)(*operands)


def warn_unsupported(operation: object) -> None:
    _warn_once(
        f"A kernel runs as plain JAX, which is slower, because jaxnav cannot compile {operation}."
    )


def _warn_once(message: str) -> None:
    if message not in _warned:
        _warned.add(message)
        warnings.warn(message, FallbackWarning, stacklevel=2)


@functools.lru_cache(64)
@with_deep_stack
def _compile(
    jaxpr: Any, options: Options, mapped: tuple[bool, ...], members: int
) -> native.Compiled:
    return native.compile_program(flatten(jaxpr, options.sparse), mapped, members, options.brief)


def _checked(name: str, place: str) -> str:
    if name not in BACKENDS:
        raise InputError(f"{place}: unknown back end '{name}'. {suggestion(name, BACKENDS)}")
    return name
