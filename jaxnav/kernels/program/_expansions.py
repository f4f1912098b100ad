"""Operations that are written in terms of simpler ones."""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import JaxprEqn
from jaxtyping import Array

from jaxnav.arrays import horner
from jaxnav.kernels.program._program import UnsupportedError

# erf⁻¹(x) / x in float32, in the middle and in the tails (Giles 2010). XLA uses the same.
_MIDDLE = (
    *(1.50140941, 0.246640727, -0.00417768164, -0.00125372503, 0.00021858087),
    *(-4.39150654e-06, -3.5233877e-06, 3.43273939e-07, 2.81022636e-08),
)
_TAILS = (
    *(2.83297682, 1.00167406, 0.00943887047, -0.0076224613, 0.00573950773),
    *(-0.00367342844, 0.00134934322, 0.000100950558, -0.000200214257),
)


def expansion(equation: JaxprEqn) -> Any | None:
    """The trace of what an equation stands for, if it is one of these."""
    name, options = equation.primitive.name, equation.params
    if name == "round" and options["rounding_method"] == jax.lax.RoundingMethod.TO_NEAREST_EVEN:
        return None
    if name == "call_hi_primitive":  # newer JAX defines some functions this way, and expands them
        function: Any = equation.primitive.to_lojax  # type: ignore[attr-defined]
    elif (function := _EXPANSIONS.get(name)) is None:
        return None
    return _trace(function, tuple(x.aval for x in equation.invars), tuple(options.items()))


@functools.lru_cache(256)
def _trace(function: Callable[..., Any], types: tuple[Any, ...], options: tuple[Any, ...]) -> Any:
    with jax.enable_x64(True), jax.numpy_dtype_promotion("standard"):
        return jax.make_jaxpr(functools.partial(function, **dict(options)))(*types)


def _erf_inv(x: Array) -> Array:
    if x.dtype != jnp.float32:
        raise UnsupportedError(f"'erf_inv' in {x.dtype}")
    w = -_logarithm(1 - x * x)
    ratio = jnp.where(w < 5, horner(_MIDDLE, w - 2.5), horner(_TAILS, jnp.sqrt(w) - 3))
    return x * jnp.where(jnp.abs(x) < 1, ratio, jnp.where(jnp.abs(x) == 1, jnp.inf, jnp.nan))


def _logarithm(x: Array) -> Array:
    """Of a positive float32. Unlike the C library's, it runs on all members at once."""
    bits = x.view(jnp.int32)
    exponent = (bits - 0x3F3504F3) >> 23  # leaves a mantissa between √½ and √2
    mantissa = (bits - (exponent << 23)).view(jnp.float32)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = ratio * horner([2 / (2 * k + 1) for k in range(5)], ratio * ratio)
    return series + exponent.astype(jnp.float32) * math.log(2)


def _polynomial(x: Array, *coefficients: Any, **_: Any) -> Array:
    return horner([*coefficients, 0] if len(coefficients) == 1 else coefficients, x)


def _sign(x: Array) -> Array:
    one = jnp.ones_like(x)
    return jnp.where(x > 0, one, jnp.where(x < 0, -one, x))


def _round_away(x: Array, **_: Any) -> Array:
    whole = jnp.floor(jnp.abs(x))
    return _sign(x) * (whole + (jnp.abs(x) - whole >= 0.5))


def _first_place(extreme: Callable[..., Array]) -> Callable[..., Array]:
    def find(x: Array, axes: tuple[int], index_dtype: Any) -> Array:
        hit = (x == extreme(x, axes, keepdims=True)) | (x != x)
        places = jax.lax.broadcasted_iota(index_dtype, x.shape, axes[0])
        return jnp.where(hit, places, x.shape[axes[0]]).min(axes)

    return find


_EXPANSIONS: dict[str, Callable[..., Array]] = {
    "erf_inv": _erf_inv,
    "sign": _sign,
    "round": _round_away,
    "one_minus_square": lambda x, **_: (1 - x) * (1 + x),
    "log2": lambda x, **_: jnp.log(x) / math.log(2),
    "polynomial": _polynomial,
    **dict.fromkeys(("fma", "fmuladd"), lambda a, b, c, **_: a * b + c),
    "rsqrt": lambda x, **_: 1 / jnp.sqrt(x),
    "logistic": lambda x, **_: 1 / (1 + jnp.exp(-x)),
    "is_finite": lambda x: jnp.abs(x) < jnp.inf,
    "clamp": lambda low, x, high: jnp.minimum(jnp.maximum(x, low), high),
    "argmax": _first_place(jnp.max),
    "argmin": _first_place(jnp.min),
    # These two serve `searchsorted`, for which NaN is the greatest number.
    "lt_to": lambda a, b: (a < b) | ((a == a) & (b != b)),
    "le_to": lambda a, b: (a <= b) | (b != b),
}
