"""Evaluating a traced function of a block of members on the scalars of one of them.

Each array becomes a NumPy array of scalar tracers. If its last axis is as long as the block, that
axis is cut to one entry. Whatever would mix those entries is refused, so an axis that only happens
to have that length does no harm.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from jax.extend.core import Jaxpr, JaxprEqn, Literal
from jaxtyping import Array

_ARITHMETIC = frozenset(
    (
        *("add", "sub", "mul", "div", "neg", "abs", "sqrt", "square", "integer_pow", "max", "min"),
        *("lt", "le", "gt", "ge", "eq", "ne", "and", "or", "not", "select_n"),
        "convert_element_type",
    )
)
# A call of the C library would keep the loop from being vectorised, unless it can be moved out.
_ONLY_IF_SHARED = frozenset(("tan", "sin", "cos", "exp", "log", "pow"))


class NotElementwise(Exception):
    """The function does more than arithmetic on each member."""


def on_scalars(jaxpr: Jaxpr, scalars: Sequence[Array], members: int | None) -> list[Array]:
    """`scalars` are those of the constants and then the arguments, each in row-major order."""
    remaining = iter(scalars)
    shapes = [_cut(variable, members) for variable in (*jaxpr.constvars, *jaxpr.invars)]
    results = _evaluate(jaxpr, [_gathered(remaining, shape) for shape in shapes], members)
    return [scalar for result in results for scalar in result.flat]


def _evaluate(jaxpr: Jaxpr, inputs: list[np.ndarray], members: int | None) -> list[np.ndarray]:
    values = dict(zip((*jaxpr.constvars, *jaxpr.invars), inputs, strict=True))

    def read(variable: Any) -> np.ndarray:
        if not isinstance(variable, Literal):
            return values[variable]
        kind: Any = variable.aval
        if kind.shape:
            raise NotElementwise
        return _gathered(iter([np.asarray(variable.val, kind.dtype)]), ())

    for equation in jaxpr.eqns:
        results = _applied(equation, list(map(read, equation.invars)), members)
        if [x.shape for x in results] != [_cut(x, members) for x in equation.outvars]:
            raise NotElementwise
        values.update(zip(equation.outvars, results, strict=True))
    return list(map(read, jaxpr.outvars))


def _applied(equation: JaxprEqn, inputs: list[np.ndarray], members: int | None) -> list[np.ndarray]:
    name, options = equation.primitive.name, equation.params
    shape = _cut(equation.outvars[0], members)
    by_member = {_has_members(x, members) for x in (*equation.invars, *equation.outvars)}
    if name == "optimization_barrier":
        return inputs
    if name == "jit" and not options["jaxpr"].consts:
        return _evaluate(options["jaxpr"].jaxpr, inputs, members)
    if name in _ARITHMETIC or (name in _ONLY_IF_SHARED and not any(by_member)):
        operands = zip(*(np.broadcast_to(x, shape).flat for x in inputs), strict=True)
        return [_gathered((equation.primitive.bind(*x, **options) for x in operands), shape)]
    if name == "broadcast_in_dim":
        lengths = dict(zip(options["broadcast_dimensions"], inputs[0].shape, strict=True))
        if _has_members(equation.invars[0], members) and len(shape) - 1 not in lengths:
            raise NotElementwise
        aligned = inputs[0].reshape([lengths.get(axis, 1) for axis in range(len(shape))])
        return [np.broadcast_to(aligned, shape)]
    if len(by_member) > 1:
        raise NotElementwise
    return _rearranged(name, options, inputs, shape)


def _rearranged(
    name: str, options: dict[str, Any], inputs: list[np.ndarray], shape: tuple[int, ...]
) -> list[np.ndarray]:
    if name == "squeeze" or (name == "reshape" and options["dimensions"] is None):
        return [inputs[0].reshape(shape)]
    if name == "slice":
        bounds = options["start_indices"], options["limit_indices"]
        index: Any = *map(slice, *bounds, options["strides"] or [1] * len(shape)), ...
        return [inputs[0][index]]
    if name == "concatenate":
        return [np.concatenate(inputs, options["dimension"])]
    if name == "stack":
        return [np.stack(inputs, options["axis"])]
    if name == "unstack":
        parts = np.moveaxis(inputs[0], options["axis"], 0)
        return [parts[index, ...] for index in range(len(parts))]
    raise NotElementwise


def _has_members(variable: Any, members: int | None) -> bool:
    return members != 1 and variable.aval.shape[-1:] == (members,)


def _cut(variable: Any, members: int | None) -> tuple[int, ...]:
    shape = variable.aval.shape
    return (*shape[:-1], 1) if _has_members(variable, members) else shape


def _gathered(scalars: Iterator[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(scalars, object, math.prod(shape)).reshape(shape)
