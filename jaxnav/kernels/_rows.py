"""A scalar program as plain JAX, in which each value is a row of all members.

This is the form for a GPU, where a launch costs more than arithmetic. It has no branches, and XLA
fuses long runs of operations on rows. An operation on many values takes them as one stack of rows.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Shaped

from jaxnav.kernels.program._program import (
    Apply,
    Lookup,
    Loop,
    Product,
    Program,
    Statement,
    Values,
    When,
    free_values,
    table_input,
)

Row: TypeAlias = Shaped[Array, " members"]
Stack: TypeAlias = Shaped[Array, "values members"]

_MOST_ROWS = 16
# Each turn of a loop costs launches of its own, so turns are joined up to so many operations.
_LONGEST_TURN = 5000
# XLA's time to fuse grows with the square of a run's length, so it may not fuse longer turns.
_LONGEST_FUSED = 100


def evaluate_rows(
    program: Program, operands: Sequence[Array], mapped: Sequence[bool], members: int
) -> list[Array]:
    with jax.enable_x64(True):
        stacks = [x.reshape(-1, members if m else 1) for x, m in zip(operands, mapped, strict=True)]
        scope = _Scope(program, stacks, members)
        for values, stack in zip(program.inputs, stacks, strict=True):
            scope.hold(values, jnp.broadcast_to(stack, (len(stack), members)))
        scope.run(program.body)
        return [scope.stack(x).reshape(x.shape + (members,) * any(mapped)) for x in program.outputs]


class _Scope:
    def __init__(self, program: Program, inputs: list[Stack], members: int) -> None:
        self._program, self._inputs, self._members = program, inputs, members
        self._rows: dict[int, Row] = {}
        self._stacked: dict[int, tuple[Stack, int]] = {}

    def hold(self, values: Values, stack: Stack) -> None:
        self._stacked |= {x: (stack, place) for place, x in enumerate(values.ravel().tolist())}

    def row(self, value: int) -> Row:
        if value not in self._rows:
            if value in self._program.constants:
                self._rows[value] = lax.full((self._members,), self._program.constants[value])
            else:
                self._rows[value] = lax.index_in_dim(*self._stacked[value], keepdims=False)
        return self._rows[value]

    def stack(self, values: Values) -> Stack:
        """Of values of one type, flattened."""
        wanted, constants = values.ravel().tolist(), self._program.constants
        groups: dict[Any, list[int]] = {}
        for value in dict.fromkeys(wanted):
            source = id(self._stacked[value][0]) if value in self._stacked else ("row", value)
            groups.setdefault("constant" if value in constants else source, []).append(value)

        def piece(group: list[int]) -> Stack:
            if group[0] in constants:
                column = np.array([[constants[value]] for value in group])
                return jnp.broadcast_to(column, (len(group), self._members))
            if group[0] not in self._stacked:
                return lax.expand_dims(self._rows[group[0]], [0])
            return _take(self._stacked[group[0]][0], [self._stacked[x][1] for x in group])

        if not wanted:
            return jnp.zeros((0, self._members))
        joined = lax.concatenate([piece(group) for group in groups.values()], 0)
        places = {x: place for place, x in enumerate(x for each in groups.values() for x in each)}
        return _take(joined, [places[value] for value in wanted])

    def run(self, body: list[Statement]) -> None:
        for statement in body:
            if isinstance(statement, Apply):
                self._apply(statement)
            elif isinstance(statement, Product):
                left, right = (self.stack(x).reshape(*x.shape, -1) for x in statement[1:3])
                product = lax.mul(left[:, :, None], right[None]).sum(axis=1)
                self.hold(statement.results, product.reshape(-1, self._members))
            elif isinstance(statement, Lookup):
                self._look_up(statement)
            elif isinstance(statement, When):
                self.run(statement.body)
            else:
                self._loop(statement)

    def _apply(self, statement: Apply) -> None:
        operation, results, arguments = statement
        dtype = self._program.dtypes[results[0]]
        if len(results) > _MOST_ROWS:
            self.hold(results, _operate(operation, dtype, *map(self.stack, arguments)))
            return
        for result, row in zip(results.tolist(), arguments.T.tolist(), strict=True):
            self._rows[result] = _operate(operation, dtype, *map(self.row, row))

    def _look_up(self, lookup: Lookup) -> None:
        number, constants = table_input(self._program, lookup), self._program.constants
        if number is not None:
            table = self._inputs[number]
        elif all(value in constants for value in lookup.table.tolist()):
            table = jnp.array([[constants[value]] for value in lookup.table.tolist()])
        else:
            table = self.stack(lookup.table)
        found = jnp.take_along_axis(table, self.stack(lookup.places), 0, mode="clip")
        self.hold(lookup.results, found)

    def _loop(self, loop: Loop) -> None:
        carried, taken, given = map(self._by_type, (loop.carried, loop.taken, loop.given))
        # A fused operation may have only so many operands, so a turn gets these in one.
        outside = free_values(self._program, loop)
        parts = [outside[part] for part in self._by_type(outside)]
        apart = len(loop.carried) > 0 and _count_operations(loop.body) > _LONGEST_FUSED
        cut = lax.optimization_barrier if apart else list
        fixed = cut([self.stack(part) for part in parts])

        def turn(carry: list[Stack], inputs: list[Stack]) -> tuple[list[Stack], list[Stack]]:
            inner = _Scope(self._program, self._inputs, self._members)
            own = [loop.carried[part] for part in carried] + [loop.taken[part] for part in taken]
            for values, stack in zip(parts + own, fixed + cut(carry) + inputs, strict=True):
                inner.hold(values, stack)
            inner.run(loop.body)
            following = [inner.stack(loop.following[part]) for part in carried]
            return following, [inner.stack(loop.given[part]) for part in given]

        turns = len(loop.sources)
        last = [self.stack(loop.first[part]) for part in carried]
        inputs = [self.stack(loop.sources[:, x]).reshape(turns, len(x), -1) for x in taken]
        if carried:
            last, outputs = lax.scan(turn, last, inputs, turns, unroll=_joined_turns(loop))
        else:
            _, outputs = jax.vmap(turn, axis_size=turns)([], inputs)
        for part, stack in zip(carried, last, strict=True):
            self.hold(loop.carried[part], stack)
        for part, stack in zip(given, outputs, strict=True):
            self.hold(loop.results[:, part], stack.reshape(-1, self._members))

    def _by_type(self, values: Values) -> list[Values]:
        """The places of the values of each type."""
        names = np.array([self._program.dtypes[value].name for value in values.tolist()])
        return [np.flatnonzero(names == name) for name in np.unique(names)]


def _joined_turns(loop: Loop) -> int:
    if not len(loop.carried):  # its turns run side by side
        return 1
    turns, fitting = len(loop.sources), _LONGEST_TURN // _count_operations(loop.body)
    return max(count for count in range(1, max(fitting, 1) + 1) if turns % count == 0)


def _count_operations(body: list[Statement]) -> int:
    total = 1
    for statement in body:
        if isinstance(statement, When | Loop):
            turns = _joined_turns(statement) if isinstance(statement, Loop) else 1
            total += _count_operations(statement.body) * turns
        elif isinstance(statement, Apply) and len(statement.results) <= _MOST_ROWS:
            total += len(statement.results)
        else:
            total += _MOST_ROWS
    return total


def _take(stack: Stack, places: list[int]) -> Stack:
    if places == list(range(places[0], places[0] + len(places))):
        return lax.slice_in_dim(stack, places[0], places[-1] + 1)
    return stack.at[np.array(places, np.int32)].get(mode="promise_in_bounds")


def _operate(operation: str, dtype: np.dtype, *arguments: Array) -> Array:
    if operation == "copy":
        return arguments[0]
    if operation == "round":
        return lax.round(arguments[0], lax.RoundingMethod.TO_NEAREST_EVEN)
    function = getattr(lax, operation)
    return function(*arguments, dtype) if operation.endswith("_type") else function(*arguments)
