"""From JAX's trace of a function to its scalar program: calls, branches and loops."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal

from jaxnav.kernels._jaxprs import callee, opened, scan_sizes
from jaxnav.kernels.program._array_rules import RULES
from jaxnav.kernels.program._builder import Builder
from jaxnav.kernels.program._expansions import expansion
from jaxnav.kernels.program._program import Program, UnsupportedError, Values, join, prune, split

# Every number of an array takes some tens of bytes while its program is built.
_LARGEST_ARRAY = 2**23


def flatten(closed: ClosedJaxpr, sparse: bool) -> Program:
    builder = Builder()
    builder.sparse = sparse
    inputs = [builder.new(x.aval.shape, x.aval.dtype) for x in _checked(closed.jaxpr.invars)]
    outputs = _call(builder, closed, inputs)
    return prune(Program(inputs, builder.body, outputs, builder.dtypes, builder.constants))


def _checked(variables: Sequence[Any]) -> Sequence[Any]:
    for variable in variables:
        if not isinstance(variable.aval, jax.core.ShapedArray):
            raise UnsupportedError(f"a value of the type {variable.aval}")
        if variable.aval.size > _LARGEST_ARRAY:
            raise UnsupportedError(f"an array of over {_LARGEST_ARRAY} numbers for one member")
    return variables


def _call(builder: Builder, traced: Any, arguments: Sequence[Values]) -> list[Values]:
    jaxpr, constants = opened(traced)
    values: dict[Any, Values] = dict(zip(jaxpr.invars, arguments, strict=True))
    for variable, constant in zip(_checked(jaxpr.constvars), constants, strict=True):
        values[variable] = builder.constant(constant, variable.aval.dtype)

    def read(variable: Any) -> Values:
        if isinstance(variable, Literal):
            return builder.constant(variable.val, _checked([variable])[0].aval.dtype)
        return values[variable]

    for equation in jaxpr.eqns:
        _checked(equation.outvars)
        results = _equation(builder, equation, [read(x) for x in equation.invars])
        values.update(zip(equation.outvars, results, strict=True))
    return [read(variable) for variable in jaxpr.outvars]


def _equation(builder: Builder, equation: JaxprEqn, inputs: list[Values]) -> Sequence[Values]:
    name = equation.primitive.name
    if (inner := callee(equation) or expansion(equation)) is not None:
        return _call(builder, inner, inputs)
    if name in _CONTROL:
        return _CONTROL[name](builder, equation, inputs)
    if name not in RULES:
        raise UnsupportedError(f"'{name}'")
    results = RULES[name](builder, equation, *inputs)
    return results if equation.primitive.multiple_results else [np.asarray(results)]


def _cond(builder: Builder, equation: JaxprEqn, inputs: list[Values]) -> list[Values]:
    (index, *arguments), branches = inputs, equation.params["branches"]
    if (known := builder.numbers(index)) is not None:
        return _call(builder, branches[int(known)], arguments)
    chosen: list[Values] = []
    for number, branch in enumerate(branches):
        flag = builder.apply("eq", index, builder.constant(number, builder.dtypes[int(index)]))
        with builder.when(flag):
            results = _call(builder, branch, arguments)
        pairs = zip(results, chosen or results, strict=True)
        chosen = [builder.apply("select", flag, new, old) for new, old in pairs]
    return chosen


def _scan(builder: Builder, equation: JaxprEqn, inputs: list[Values]) -> list[Values]:
    options, (start, count) = equation.params, scan_sizes(equation)
    fixed, carry, rows = inputs[:start], inputs[start : start + count], inputs[start + count :]
    order = slice(None, None, -1 if options["reverse"] else 1)
    results = _repeat(
        builder,
        lambda *both: _call(builder, options["jaxpr"], [*fixed, *both]),
        carry,
        [row[order] for row in rows],
        options["length"],
        unroll=options["unroll"] == 0 or options["unroll"] >= options["length"],
    )
    return [*results[:count], *(stacked[order] for stacked in results[count:])]


def _kernel(builder: Builder, equation: JaxprEqn, inputs: list[Values]) -> list[Values]:
    """A kernel within another. Its own members become the turns of a loop."""
    options, outer = equation.params, builder.sparse
    builder.sparse = outer or options["options"].sparse

    def one_member(*own: Values) -> list[Values]:
        remaining = iter(own)
        pairs = zip(inputs, options["mapped"], strict=True)
        return _call(builder, options["jaxpr"], [next(remaining) if m else x for x, m in pairs])

    rows = [np.moveaxis(x, -1, 0) for x, m in zip(inputs, options["mapped"], strict=True) if m]
    if rows:
        results = _repeat(builder, one_member, [], rows, len(rows[0]), unroll=len(rows[0]) == 1)
        results = [np.moveaxis(result, 0, -1) for result in results]
    else:
        results = one_member()
    builder.sparse = outer
    return results


def _repeat(
    builder: Builder, turn: Any, carry: list[Values], rows: list[Values], turns: int, unroll: bool
) -> list[Values]:
    """The last carry, and then the stacked outputs of `turn(*carry, *row)`."""
    count, outputs = len(carry), list[Any]()
    if turns == 0:
        raise UnsupportedError("a scan of no steps")
    if unroll:
        for index in range(turns):
            results = turn(*carry, *(row[index, ...] for row in rows))
            carry, outputs = results[:count], [*outputs, results[count:]]
        return [*carry, *map(np.stack, zip(*outputs, strict=True))]

    def flat_turn(carried: Values, row: Values) -> tuple[Values, Values]:
        results = turn(*split(carried, carry), *split(row, [x[0, ...] for x in rows]))
        outputs.extend(results[count:])
        return join(results[:count]), join(outputs)

    table = np.hstack([np.zeros((turns, 0), int), *(x.reshape(turns, x[0].size) for x in rows)])
    last, stacked = builder.loop(flat_turn, join(carry), table)
    return [*split(last, carry), *split(stacked, outputs)]


_CONTROL = {"cond": _cond, "scan": _scan, "kernel": _kernel}
