"""Building a scalar program, and simplifying each operation as it is added.

Constants are folded, equal terms are computed once, and what does not change in a loop is computed
before it.
"""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from jaxnav.kernels.program._program import (
    UNUSED,
    Apply,
    Lookup,
    Loop,
    Product,
    Statement,
    UnsupportedError,
    Values,
    When,
)

BOOL, INDEX = np.dtype(bool), np.dtype(np.int32)
COMPARISONS = ("lt", "le", "eq", "ne")

_FOLDED: dict[str, Callable[..., Any]] = {
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "neg": np.negative, "abs": np.abs},
    **{"max": np.maximum, "min": np.minimum, "sqrt": np.sqrt, "exp": np.exp, "log": np.log},
    **{"lt": np.less, "le": np.less_equal, "eq": np.equal, "ne": np.not_equal},
    **{"sin": np.sin, "cos": np.cos, "convert_element_type": np.asarray},
    **{name: getattr(np, name) for name in ("bitwise_and", "bitwise_or", "bitwise_xor")},
}
_COMMUTATIVE = frozenset(("add", "mul", "eq", "ne", "bitwise_and", "bitwise_or", "bitwise_xor"))
# A product of more terms runs as a loop.
_MOST_TERMS = 200


@dataclasses.dataclass
class _Scope:
    repeats: bool
    body: list[Statement] = dataclasses.field(default_factory=list)
    known: dict[tuple[Any, ...], int] = dataclasses.field(default_factory=dict)


class Builder:
    def __init__(self) -> None:
        self.dtypes: list[np.dtype] = [np.dtype(np.float64)]
        self.constants: dict[int, Any] = {}
        self.sparse = False
        """Whether a constant zero makes every product zero, even that with a NaN."""
        self._depths, self._scopes = [0], [_Scope(repeats=False)]
        self._constant_of: dict[tuple[np.dtype, bytes], int] = {}
        self._undefined: set[int] = set()

    @property
    def body(self) -> list[Statement]:
        return self._scopes[-1].body

    def new(self, shape: tuple[int, ...], dtype: DTypeLike) -> Values:
        """Values that an input or a statement of the current scope gives."""
        return self._new([checked_dtype(dtype)] * int(np.prod(shape))).reshape(shape)

    def constant(self, numbers: ArrayLike, dtype: DTypeLike) -> Values:
        array = np.asarray(numbers, checked_dtype(dtype))
        return np.array([self._constant(x) for x in array.flat], np.int64).reshape(array.shape)

    def undefined(self, dtype: DTypeLike) -> int:
        """A value that may be anything, like a derivative's residual of a branch not taken."""
        value = int(self.new((), dtype))
        self.constants[value], self._depths[value] = self.dtypes[value].type(0), 0
        self._undefined.add(value)
        return value

    def numbers(self, values: Values) -> np.ndarray | None:
        """What the values hold, if all are constants."""
        found = [self.constants.get(value) for value in values.ravel().tolist()]
        return None if any(x is None for x in found) else np.array(found).reshape(values.shape)

    def apply(self, operation: str, *arguments: Values, dtype: DTypeLike | None = None) -> Values:
        """One operation on broadcast arguments. Only a conversion needs a `dtype`."""
        if any(argument.shape != arguments[0].shape for argument in arguments):
            arguments = tuple(np.broadcast_arrays(*arguments))
        if not arguments[0].size:
            return arguments[0]
        rows = list(zip(*(argument.ravel().tolist() for argument in arguments), strict=True))
        if dtype is None:
            kind = BOOL if operation in COMPARISONS else self.dtypes[rows[0][-1]]
        else:
            kind = checked_dtype(dtype)
        added: dict[tuple[int, str], list[tuple[int, ...]]] = {}
        result_of = {row: self._apply(operation, kind, row, added) for row in dict.fromkeys(rows)}
        for (depth, name), entries in added.items():
            table = np.array(entries).T
            self._scopes[depth].body.append(Apply(name, table[0], table[1:]))
        return np.array([result_of[row] for row in rows]).reshape(arguments[0].shape)

    def reduce(self, operation: str, values: Values) -> Values:
        """Along the first axis, in pairs."""
        while len(values) > 1:
            half = len(values) // 2
            paired = self.apply(operation, values[:half], values[half : 2 * half])
            values = np.concatenate([paired, values[2 * half :]])
        return values[0, ...]

    def product(self, left: Values, right: Values, dtype: np.dtype) -> Values:
        zero = int(self.constant(0, dtype))
        skipped = zero if self.sparse else UNUSED
        terms = (left != skipped).astype(np.float32) @ (right != skipped).astype(np.float32)
        looped = (terms > 1) & (terms.sum() > _MOST_TERMS) & (dtype.kind == "f")
        results = np.full(terms.shape, zero)
        rows, columns = np.nonzero(~looped & (terms > 0))
        if len(rows):
            factors = left[rows].T, right[:, columns]
            results[rows, columns] = self.reduce("add", self.apply("mul", *factors))
        if looped.any():
            results[looped] = self.new((int(looped.sum()),), dtype)
            self.body.append(Product(np.where(looped, results, UNUSED), left, right, skipped))
        return results

    def look_up(self, table: Values, places: Values) -> Values:
        """`places` are indices into the flattened table, and must lie within it."""
        if (known := self.numbers(places)) is not None:
            return np.asarray(table.ravel()[known.astype(int)])
        results = self.new(places.shape, self.dtypes[table.flat[0]])
        self.body.append(Lookup(results.ravel(), places.ravel(), table.ravel()))
        return results

    @contextlib.contextmanager
    def when(self, flag: Values) -> Iterator[None]:
        """What is added inside is undefined wherever the flag does not hold."""
        self._scopes.append(_Scope(repeats=False))
        yield
        body = self._scopes.pop().body
        self.body.append(When(int(flag), body))

    def loop(
        self, turn: Callable[[Values, Values], tuple[Values, Values]], first: Values, rows: Values
    ) -> tuple[Values, Values]:
        """`jax.lax.scan`, with the carry, a row of inputs and a row of outputs as flat arrays."""
        self._scopes.append(_Scope(repeats=True))
        depth, varies = len(self._scopes) - 1, (rows != rows[0]).any(axis=0)
        carried, row = self._new_like(first), rows[0].copy()
        row[varies] = self._new_like(row[varies])
        following, given = turn(carried, row)
        changes = following != carried
        # The carry is renewed in place, so a value that moves within it needs a copy.
        for place in np.flatnonzero(changes & np.isin(following, carried)):
            following[place] = self.apply("copy", following[place, ...])
        inside = np.array([self._depths[value] >= depth for value in given.tolist()], bool)
        body = self._scopes.pop().body
        results = np.tile(given, (len(rows), 1))
        results[:, inside] = self._new_like(results[:, inside])
        inputs, outputs = (row[varies], rows[:, varies]), (given[inside], results[:, inside])
        self.body.append(Loop(body, carried, first, following, *inputs, *outputs))
        for value in carried.tolist():
            self._depths[value] = depth - 1
        return np.where(changes, carried, first), results

    def _new(self, dtypes: list[np.dtype]) -> Values:
        start = len(self.dtypes)
        self.dtypes += dtypes
        self._depths += [len(self._scopes) - 1] * len(dtypes)
        return np.arange(start, len(self.dtypes))

    def _new_like(self, values: Values) -> Values:
        return self._new([self.dtypes[x] for x in values.ravel().tolist()]).reshape(values.shape)

    def _constant(self, number: Any) -> int:
        if self.sparse and number == 0:
            number = number.dtype.type(0)  # without its sign, so that there is one zero to skip
        key = number.dtype, number.tobytes()
        if (value := self._constant_of.get(key)) is None:
            value = self._constant_of[key] = len(self.dtypes)
            self.dtypes.append(number.dtype)
            self._depths.append(0)
            self.constants[value] = number
        return value

    def _apply(
        self,
        operation: str,
        dtype: np.dtype,
        arguments: tuple[int, ...],
        added: dict[tuple[int, str], list[tuple[int, ...]]],
    ) -> int:
        simpler = self._simplify(operation, dtype, arguments)
        if isinstance(simpler, int):
            return simpler
        operation, arguments = simpler
        key, scopes = (operation, dtype, *arguments), self._scopes
        top = len(scopes) - 1
        # It goes as deep as it can without entering a loop that it does not depend on.
        depth = min(max([self._depths[argument] for argument in arguments]), top)
        while (value := scopes[depth].known.get(key)) is None:
            if depth < top and not scopes[depth + 1].repeats:
                depth += 1
                continue
            value = scopes[depth].known[key] = len(self.dtypes)
            self.dtypes.append(dtype)
            self._depths.append(depth)
            added.setdefault((depth, operation), []).append((value, *arguments))
            break
        return value

    def _simplify(
        self, operation: str, dtype: np.dtype, arguments: tuple[int, ...]
    ) -> int | tuple[str, tuple[int, ...]]:
        """A value that is already there, or the cheapest operation that gives the result."""
        first, last = arguments[0], arguments[-1]
        left, right = self.constants.get(first), self.constants.get(last)
        if operation == "select":
            if left is not None or arguments[1] == last:
                return arguments[1] if left else last
            if not self._undefined.isdisjoint(arguments[1:]):
                return arguments[1] if last in self._undefined else last
            return operation, arguments
        if operation == "convert_element_type" and self.dtypes[first] == dtype:
            return first
        if left is None and right is None:
            swapped = operation in _COMMUTATIVE and first > last
            return operation, (last, first) if swapped else arguments
        divides = operation == "div" and dtype.kind == "f"
        if left is not None and right is not None:
            # NumPy and XLA disagree on a float that does not fit an integer.
            truncates = dtype.kind in "iu" and left.dtype.kind == "f"
            fold: Any = np.divide if divides else None if truncates else _FOLDED.get(operation)
            if fold is not None:
                with np.errstate(all="ignore"):
                    numbers = fold(*(left, right)[: len(arguments)])
                    return self._constant(np.asarray(numbers).astype(dtype)[()])
        if operation in _COMMUTATIVE and right is None:
            first, last, left, right = last, first, right, left
        if divides and right is not None and 1e-30 < abs(right) < 1e30:
            return self._simplify("mul", dtype, (first, self._constant(np.reciprocal(right))))
        if operation in ("add", "sub", "bitwise_or", "bitwise_xor") and right == 0:
            return first
        if right == 1 and (operation == "mul" or (operation, dtype) == ("bitwise_and", BOOL)):
            return first
        if right == 1 and (operation, dtype) == ("bitwise_or", BOOL):
            return last
        if self.sparse or dtype.kind != "f":
            if (operation in ("mul", "bitwise_and") and right == 0) or (divides and left == 0):
                return self._constant(dtype.type(0))
            if operation == "sub" and left == 0:
                return "neg", (last,)
        return operation, (first, last)[: len(arguments)]


def checked_dtype(dtype: Any) -> np.dtype:
    with contextlib.suppress(TypeError):
        plain = np.dtype(dtype)
        if plain.kind in "biu" or plain.name in ("float32", "float64"):
            return plain
    raise UnsupportedError(f"numbers of the type {dtype}")
