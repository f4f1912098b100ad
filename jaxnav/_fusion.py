"""Running a step as one loop over the members, on a CPU.

XLA's CPU back end compiles a loop for each intermediate array, some 140 for a step of the VDM, and
spends much of its time passing values between them. The one loop with many results that it can
compile is a reduction of several arrays, whose combiner may be any function of scalars. So the step
is rewritten for the scalars of one member, and made the combiner.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun
from jaxtyping import Array

from jaxnav._scalars import NotElementwise, on_scalars

T = TypeVar("T")

# With more loads and stores, LLVM does not vectorise a loop, and many small ones are faster.
_MOST_ACCESSES = 250


def in_one_loop(function: Callable[..., T], members: tuple[int, ...], *args: Any) -> T:
    """`function(*args)`. Only plain arithmetic on each member is sped up, and no derivative."""
    if jax.default_backend() != "cpu" or len(members) > 1:
        return function(*args)
    traced, results = jax.make_jaxpr(function, return_shape=True)(*args)

    def plain(inputs: list[Array]) -> list[Array]:
        count = len(traced.consts)
        return jaxpr_as_fun(ClosedJaxpr(traced.jaxpr, inputs[:count]))(*inputs[count:])

    @eqx.filter_custom_jvp
    def fused(inputs: list[Array]) -> list[Array]:
        try:
            return _as_reduction(traced, inputs, members)
        except NotElementwise:
            return plain(inputs)

    fused.def_jvp(lambda primals, tangents: eqx.filter_jvp(plain, primals, tangents))
    flat = fused([jnp.asarray(x) for x in (*traced.consts, *jax.tree.leaves(args))])
    return jax.tree.unflatten(jax.tree.structure(results), flat)


def _as_reduction(
    traced: ClosedJaxpr, inputs: list[Array], members: tuple[int, ...]
) -> list[Array]:
    """An element holds one member's inputs, until its results take the places of the last ones."""
    outputs, count = traced.out_avals, math.prod(members)
    rows = [row for array in inputs for row in _rows(array, members)]
    types = [output.dtype for output in outputs for _ in range(output.size // count)]
    first = len(rows) - len(types)
    flags = 2
    if (
        any(output.shape[len(output.shape) - len(members) :] != members for output in outputs)
        or [row.dtype for row in rows[first:]] != types
        or (count > 1 and flags + sum(1 + row.ndim for row in rows) > _MOST_ACCESSES)
    ):
        raise NotElementwise

    # Two flags say whether an element is more than the identity, and whether it still holds inputs.
    # So the result is the same however XLA groups the elements, as that of a reduction must be.
    def combine(left: Sequence[Array], right: Sequence[Array]) -> tuple[Array, ...]:
        pairs = zip(left, right, strict=True)
        *given, present, raw = (jax.lax.select(right[-flags], b, a) for a, b in pairs)
        results = on_scalars(traced.jaxpr, given, members[0] if members else None)
        last = [jax.lax.select(raw, *pair) for pair in zip(results, given[first:], strict=True)]
        return (*given[:first], *last, present, raw & ~present)

    # Of one element, XLA would skip the combiner. Of two equal ones, LLVM computes it only once.
    element = rows + [jnp.array(True)] * flags
    twice = tuple(jax.lax.broadcast_in_dim(x, (2, *members), (1,) * x.ndim) for x in element)
    identity = tuple(np.zeros((), row.dtype) for row in element)
    # Without the barrier, StableHLO's search for unused results does not end.
    reduced = iter(jax.lax.optimization_barrier(jax.lax.reduce(twice, identity, combine, (0,))))
    results = itertools.islice(reduced, first, None)
    return [
        jnp.stack(list(itertools.islice(results, output.size // count))).reshape(output.shape)
        for output in outputs
    ]


def _rows(array: Array, members: tuple[int, ...]) -> list[Array]:
    """One for each scalar of a member."""
    shape = (-1, *members) if array.shape[-1:] == members else (-1,)
    return list(jnp.unstack(array.reshape(shape)))
