"""The scalar program: what a function does for one member, one number at a time.

A value is an integer that names one scalar. An array is a NumPy array of values, so slicing,
stacking and transposing cost nothing when the program runs.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Int

Values: TypeAlias = Int[np.ndarray, "..."]

UNUSED = 0
"""The value that takes the results which nothing reads."""


class UnsupportedError(Exception):
    """A function cannot become a scalar program. The message names the operation."""


class Apply(NamedTuple):
    """One operation, named as in `jax.lax`, on each column of `arguments`."""

    operation: str
    results: Int[np.ndarray, " count"]
    arguments: Int[np.ndarray, "arity count"]


class Product(NamedTuple):
    """A matrix product that is too large to write out."""

    results: Int[np.ndarray, "rows columns"]
    left: Int[np.ndarray, "rows inner"]
    right: Int[np.ndarray, "inner columns"]
    zero: int
    """Terms with this value as a factor may be left out."""


class Lookup(NamedTuple):
    """Entries of a table, at places that are known only when the program runs."""

    results: Int[np.ndarray, " count"]
    places: Int[np.ndarray, " count"]
    table: Int[np.ndarray, " entries"]


class When(NamedTuple):
    """Statements whose results matter only where `flag` holds. They may run everywhere."""

    flag: int
    body: list["Statement"]


class Loop(NamedTuple):
    """A scan. `carried` starts as `first`, becomes `following` after each turn, and stays."""

    body: list["Statement"]
    carried: Int[np.ndarray, " carries"]
    first: Int[np.ndarray, " carries"]
    following: Int[np.ndarray, " carries"]
    taken: Int[np.ndarray, " inputs"]
    sources: Int[np.ndarray, "turns inputs"]
    given: Int[np.ndarray, " outputs"]
    results: Int[np.ndarray, "turns outputs"]


Statement: TypeAlias = Apply | Product | Lookup | When | Loop


class Program(NamedTuple):
    inputs: list[Values]
    """The values of each are consecutive."""
    body: list[Statement]
    outputs: list[Values]
    dtypes: list[np.dtype]
    """Of every value."""
    constants: dict[int, Any]


def walk(body: list[Statement]) -> Iterator[Statement]:
    """Every statement, also those inside others."""
    for statement in body:
        yield statement
        if isinstance(statement, When | Loop):
            yield from walk(statement.body)


def usual_itemsize(program: Program, statements: Iterable[Statement]) -> int:
    """Eight bytes, or four if more of the results of these statements have four than eight."""
    counts: Counter[int] = Counter()
    for statement in statements:
        if isinstance(statement, Apply):
            counts[program.dtypes[statement.results[0]].itemsize] += len(statement.results)
    return 4 if counts[4] > counts[8] else 8


def join(arrays: list[Values]) -> Values:
    """All their values in one row."""
    return np.concatenate([np.zeros(0, np.int64), *(array.ravel() for array in arrays)])


def split(values: Values, like: list[Values]) -> list[Values]:
    """The reverse of `join`, along the last axis."""
    ends = np.cumsum([array.size for array in like], dtype=int)
    return [
        values[..., end - array.size : end].reshape(values.shape[:-1] + array.shape)
        for array, end in zip(like, ends, strict=True)
    ]


def table_input(program: Program, lookup: Lookup) -> int | None:
    """The input that is a look-up's table, if one is. It is then read where it lies."""
    for number, values in enumerate(program.inputs):
        if values.size == len(lookup.table) and (values.ravel() == lookup.table).all():
            return number
    return None


def free_values(program: Program, loop: Loop) -> Values:
    """What a loop's turns read from outside, apart from constants and whole tables."""
    read, written = [loop.following, loop.given], [loop.carried, loop.taken]
    for statement in walk(loop.body):
        if isinstance(statement, Apply):
            read.append(statement.arguments)
        elif isinstance(statement, Product):
            read += [statement.left, statement.right]
        elif isinstance(statement, Lookup):
            is_input = table_input(program, statement) is not None
            read += [statement.places] if is_input else [statement.places, statement.table]
        elif isinstance(statement, Loop):
            read += [statement.first, statement.following, statement.sources, statement.given]
            written += [statement.carried, statement.taken]
        if not isinstance(statement, When):
            written.append(statement.results)
    return np.setdiff1d(join(read), join([*written, np.array(list(program.constants), int)]))


def prune(program: Program) -> Program:
    """Remove whatever no output depends on."""
    needed = np.zeros(len(program.dtypes), bool)
    needed[join(program.outputs)] = True
    return program._replace(body=_prune_body(program.body, needed))


def _prune_body(body: list[Statement], needed: np.ndarray) -> list[Statement]:
    kept = (_prune_statement(statement, needed) for statement in reversed(body))
    return [statement for statement in kept if statement is not None][::-1]


def _prune_statement(statement: Statement, needed: np.ndarray) -> Statement | None:
    """Also marks what the remainder reads as needed."""
    if isinstance(statement, When):
        body = _prune_body(statement.body, needed)
        needed[statement.flag] |= bool(body)
        return When(statement.flag, body) if body else None
    if isinstance(statement, Loop):
        return _prune_loop(statement, needed)
    used = needed[statement.results]
    if not used.any():
        return None
    if isinstance(statement, Apply):
        statement = Apply(statement[0], statement.results[used], statement.arguments[:, used])
        needed[statement.arguments] = True
    elif isinstance(statement, Lookup):
        statement = Lookup(statement.results[used], statement.places[used], statement.table)
        needed[statement.places] = needed[statement.table] = True
    else:
        rows, columns = used.any(axis=1), used.any(axis=0)
        results = np.where(used, statement.results, UNUSED)[rows][:, columns]
        left, right = statement.left[rows], statement.right[:, columns]
        inner = (left != statement.zero).any(axis=0) & (right != statement.zero).any(axis=1)
        statement = Product(results, left[:, inner], right[inner], statement.zero)
        needed[statement.left] = needed[statement.right] = True
    return statement


def _prune_loop(loop: Loop, needed: np.ndarray) -> Loop | None:
    given = needed[loop.results].any(axis=0)
    needed[loop.given[given]] = True
    while True:
        carried = needed[loop.carried]
        needed[loop.following[carried]] = True
        body = _prune_body(loop.body, needed)
        if (carried == needed[loop.carried]).all():
            break
    if not (given.any() or carried.any()):
        return None
    taken = needed[loop.taken]
    needed[loop.first[carried]] = needed[loop.sources[:, taken]] = True
    carry = loop.carried[carried], loop.first[carried], loop.following[carried]
    inputs = loop.taken[taken], loop.sources[:, taken]
    return Loop(body, *carry, *inputs, loop.given[given], loop.results[:, given])
