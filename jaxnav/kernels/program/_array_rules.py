"""What each of JAX's array operations does to the scalars of its arguments."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from jax.extend.core import JaxprEqn

from jaxnav.kernels.program import _indexing as indexing
from jaxnav.kernels.program import _triangular as triangular
from jaxnav.kernels.program._builder import Builder
from jaxnav.kernels.program._program import UnsupportedError, Values

LIBRARY_FUNCTIONS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "asinh"),
    *("acosh", "atanh", "exp", "exp2", "expm1", "log", "log1p", "pow", "cbrt", "erf", "erfc"),
)
"""Those that the C library has under the same name."""

_SAME_NAME = (
    *("add", "sub", "mul", "div", "rem", "neg", "abs", "sqrt", "max", "min", "floor", "ceil"),
    *("lt", "le", "eq", "ne", "shift_left", "shift_right_logical", "shift_right_arithmetic"),
)
_RENAMED = {"add_any": "add", "and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor"}
_ON_FLAGS = {"add": "bitwise_or", "max": "bitwise_or", "mul": "bitwise_and", "min": "bitwise_and"}
_REDUCTIONS = {"sum": "add", "prod": "mul", "max": "max", "min": "min"} | {
    name: f"bitwise_{name}" for name in ("and", "or", "xor")
}
_IDENTITIES = ("copy", "copy_p", "stop_gradient", "name", "sharding_constraint", "reshard")


def _result_type(equation: JaxprEqn) -> Any:
    return equation.outvars[0].aval


def _operation(name: str, equation: JaxprEqn) -> str:
    return _ON_FLAGS.get(name, name) if _result_type(equation).dtype == bool else name


def _elementwise(name: str) -> Callable[..., Values]:
    def rule(builder: Builder, equation: JaxprEqn, *inputs: Values) -> Values:
        if name in ("pow", "mul"):  # their arguments may be of other types than the result
            inputs = tuple(_convert(builder, equation, each) for each in inputs)
        return builder.apply(_operation(name, equation), *inputs)

    return rule


def _convert(builder: Builder, equation: JaxprEqn, x: Values) -> Values:
    dtype = _result_type(equation).dtype
    if x.size and builder.dtypes[x.flat[0]] == dtype:
        return x
    return builder.apply("convert_element_type", x, dtype=dtype)


def _bitcast(builder: Builder, equation: JaxprEqn, x: Values) -> Values:
    if x.shape != _result_type(equation).shape:
        raise UnsupportedError("'bitcast_convert_type' to another width")
    return builder.apply("bitcast_convert_type", x, dtype=_result_type(equation).dtype)


def _not(builder: Builder, equation: JaxprEqn, x: Values) -> Values:
    dtype = _result_type(equation).dtype
    return builder.apply("bitwise_xor", x, builder.constant(~np.zeros((), dtype), dtype))


def _integer_pow(builder: Builder, equation: JaxprEqn, x: Values) -> Values:
    power = equation.params.get("y", 2)
    one = result = np.broadcast_to(builder.constant(1, _result_type(equation).dtype), x.shape)
    for bit in f"{abs(power):b}":
        result = builder.apply("mul", result, result)
        result = builder.apply("mul", result, x) if bit == "1" else result
    return builder.apply("div", one, result) if power < 0 else result


def _select_n(builder: Builder, equation: JaxprEqn, which: Values, *cases: Values) -> Values:
    dtype, (chosen, *others) = equation.invars[0].aval.dtype, cases  # type: ignore[attr-defined]
    for number, case in enumerate(others, 1):
        is_flag = dtype == np.bool_
        flag = which if is_flag else builder.apply("eq", which, builder.constant(number, dtype))
        chosen = builder.apply("select", flag, case, chosen)
    return chosen


def _reduction(name: str) -> Callable[..., Values]:
    def rule(builder: Builder, equation: JaxprEqn, x: Values) -> Values:
        axes, result = equation.params["axes"], _result_type(equation)
        if not x.size:
            empty = name in ("mul", "bitwise_and")
            return builder.constant(np.full(result.shape, empty), result.dtype)
        rows = np.moveaxis(x, axes, range(len(axes))).reshape(-1, *result.shape)
        return builder.reduce(_operation(name, equation), rows)

    return rule


def _cumulative(name: str) -> Callable[..., Values]:
    def rule(builder: Builder, equation: JaxprEqn, x: Values) -> Values:
        axis, result = equation.params["axis"], x.copy()
        rows = np.moveaxis(result, axis, 0)[:: -1 if equation.params["reverse"] else 1]
        for index in range(1, len(rows)):
            rows[index] = builder.apply(name, rows[index - 1, ...], rows[index, ...])
        return result

    return rule


def _dot_general(builder: Builder, equation: JaxprEqn, *inputs: Values) -> Values:
    (summed, stacked), result = equation.params["dimension_numbers"], _result_type(equation)

    def matrices(x: Values, summed: tuple[int, ...], stacked: tuple[int, ...]) -> Values:
        free = [axis for axis in range(x.ndim) if axis not in (*summed, *stacked)]
        sizes = [math.prod(x.shape[axis] for axis in each) for each in (stacked, free, summed)]
        return _convert(builder, equation, x).transpose(*stacked, *free, *summed).reshape(sizes)

    pairs = zip(*map(matrices, inputs, summed, stacked), strict=True)
    products = [builder.product(left, right.T, result.dtype) for left, right in pairs]
    return np.array(products, np.int64).reshape(result.shape)


def _broadcast_in_dim(_: Builder, equation: JaxprEqn, x: Values) -> Values:
    shape = _result_type(equation).shape
    lengths = dict(zip(equation.params["broadcast_dimensions"], x.shape, strict=True))
    return np.broadcast_to(x.reshape([lengths.get(axis, 1) for axis in range(len(shape))]), shape)


def _reshape(_: Builder, equation: JaxprEqn, x: Values) -> Values:
    order = equation.params["dimensions"] if equation.primitive.name == "reshape" else None
    return (x if order is None else x.transpose(order)).reshape(_result_type(equation).shape)


def _slice(_: Builder, equation: JaxprEqn, x: Values) -> Values:
    options = equation.params
    bounds = options["start_indices"], options["limit_indices"], options["strides"] or [1] * x.ndim
    return x[tuple(map(slice, *bounds))]


def _pad(_: Builder, equation: JaxprEqn, x: Values, filling: Values) -> Values:
    result, places = np.full(_result_type(equation).shape, filling), list[np.ndarray]()
    for axis, (low, _high, gap) in enumerate(equation.params["padding_config"]):
        place = low + (gap + 1) * np.arange(x.shape[axis])
        inside = (place >= 0) & (place < result.shape[axis])
        x, places = x.compress(inside, axis), [*places, place[inside]]
    result[np.ix_(*places)] = x
    return result


def _empty(builder: Builder, equation: JaxprEqn) -> Values:
    result = _result_type(equation)
    return np.full(result.shape, builder.undefined(result.dtype))


def _default_platform(builder: Builder, equation: JaxprEqn) -> Values:
    """A program serves every platform, so it takes the branch that JAX keeps for any."""
    if None not in (platforms := equation.params["platforms"]):
        raise UnsupportedError("'platform_dependent' without a default")
    return builder.constant(platforms.index(None), _result_type(equation).dtype)


def _iota(builder: Builder, equation: JaxprEqn) -> Values:
    result, axis = _result_type(equation), equation.params["dimension"]
    counts = builder.constant(np.arange(result.shape[axis]), result.dtype)
    return counts[np.indices(result.shape)[axis]]


RULES: dict[str, Callable[..., Any]] = {
    **{name: _elementwise(name) for name in (*_SAME_NAME, *LIBRARY_FUNCTIONS)},
    **{name: _elementwise(operation) for name, operation in _RENAMED.items()},
    **{f"reduce_{name}": _reduction(operation) for name, operation in _REDUCTIONS.items()},
    **{f"cum{name}": _cumulative(_REDUCTIONS[name]) for name in ("sum", "prod", "max", "min")},
    **dict.fromkeys(_IDENTITIES, lambda _, __, x: x),
    "optimization_barrier": lambda _, __, *inputs: inputs,
    "gt": lambda builder, _, a, b: builder.apply("lt", b, a),
    "ge": lambda builder, _, a, b: builder.apply("le", b, a),
    "not": _not,
    "round": lambda builder, _, x: builder.apply("round", x),
    "convert_element_type": _convert,
    "bitcast_convert_type": _bitcast,
    "integer_pow": _integer_pow,
    "square": _integer_pow,
    "select_n": _select_n,
    "dot_general": _dot_general,
    "broadcast_in_dim": _broadcast_in_dim,
    "reshape": _reshape,
    "squeeze": _reshape,
    "slice": _slice,
    "pad": _pad,
    "iota": _iota,
    "platform_index": _default_platform,
    **dict.fromkeys(("empty", "empty2"), _empty),
    "transpose": lambda _, equation, x: x.transpose(equation.params["permutation"]),
    "rev": lambda _, equation, x: np.flip(x, equation.params["dimensions"]),
    "tile": lambda _, equation, x: np.tile(x, equation.params["reps"]),
    "concatenate": lambda _, equation, *x: np.concatenate(x, equation.params["dimension"]),
    "stack": lambda _, equation, *x: np.stack(x, equation.params["axis"]),
    "unstack": lambda _, e, x: [np.asarray(row) for row in np.moveaxis(x, e.params["axis"], 0)],
    "split": lambda _, e, x: np.split(x, np.cumsum(e.params["sizes"])[:-1], e.params["axis"]),
    "dynamic_slice": indexing.dynamic_slice,
    "dynamic_update_slice": indexing.dynamic_update_slice,
    "gather": indexing.gather,
    **dict.fromkeys(indexing.SCATTERS, indexing.scatter),
    "cholesky": triangular.cholesky,
    "triangular_solve": triangular.solve,
}
