"""`kernel`: a JAX primitive that holds a function of one member, and its transformation rules.

`vmap` only notes which operands have members, on their last axis. A derivative is a new kernel.
Nothing is compiled until the primitive is lowered, when the platform is known.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax.extend.core import JaxprEqn, Primitive
from jax.interpreters import ad, batching, mlir
from jax.interpreters import partial_eval as pe
from jaxtyping import Array

from jaxnav.kernels._jaxprs import (
    dependent_outputs,
    drop_unused,
    evaluate,
    pick,
    side_effect,
    trace,
)
from jaxnav.kernels._targets import (
    Options,
    count_members,
    current_backend,
    has_float64,
    result_types,
    run,
    warn_unsupported,
)

T = TypeVar("T")

kernel_p = Primitive("kernel")
kernel_p.multiple_results = True


def jit(function: Callable[..., T]) -> Callable[..., T]:
    """Another name for `jax.jit`, which is all that jaxnav's functions need."""
    return jax.jit(function)


def kernel(function: Callable[..., T], *, sparse: bool = False) -> Callable[..., T]:
    """Compile a pure function of one member as a whole. Give it members with `jax.vmap`.

    It takes pytrees of arrays and functions, returns pytrees of arrays, and works with every JAX
    transformation. With `sparse`, a constant zero times anything is zero, even times NaN, so that
    Jacobians and their products lose the work on their structural zeros.
    """
    return make_kernel(function, sparse)


def make_kernel(
    function: Callable[..., T],
    sparse: bool,
    for_block: bool = False,
    brief: bool = False,
    whole: bool = False,
    backend: str | None = None,
) -> Callable[..., T]:
    """`kernel`, with all of the `Options`."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> T:
        leaves, structure = jax.tree.flatten((args, kwargs))

        def flat(*leaves: Array) -> T:
            args, kwargs = jax.tree.unflatten(structure, leaves)
            return function(*args, **kwargs)

        x64 = has_float64()
        options = Options(sparse, backend or current_backend(), for_block, brief, whole, x64)
        return _bind(flat, leaves, [False] * len(leaves), options)

    return traced_once(call)


def freeze_functions(tree: T) -> T:
    """Make static the leaves that are functions, like a network's activation, for `jax.jit`."""
    return jax.tree.map(lambda x: jax.tree_util.Partial(x) if callable(x) else x, tree)


def traced_once(function: Callable[..., T]) -> Callable[..., T]:
    """`jax.jit` for a long function that a kernel calls often, also with functions as leaves.

    JAX then traces, differentiates and transposes it once for all these calls.
    """
    compiled = jax.jit(function)

    @functools.wraps(function)
    def with_any_leaves(*args: Any, **kwargs: Any) -> T:
        args, kwargs = freeze_functions((args, kwargs))
        return compiled(*args, **kwargs)

    return with_any_leaves


def _bind(
    function: Callable[..., T], operands: Sequence[Any], mapped: Sequence[bool], options: Options
) -> T:
    types = [
        jax.ShapeDtypeStruct(x.shape[: x.ndim - m], x.dtype, weak_type=x.weak_type)
        for x, m in zip(map(jax.typeof, operands), mapped, strict=True)
    ]
    jaxpr, constants, shapes = trace(function, types)
    operands, mapped = [*constants, *operands], (*[False] * len(constants), *mapped)
    if jaxpr.effects:
        warn_unsupported(f"'{side_effect(jaxpr.jaxpr)}'")
        results = run("jax", operands, jaxpr, mapped, options)
    else:
        results = kernel_p.bind(*operands, jaxpr=jaxpr, mapped=mapped, options=options)
    return jax.tree.unflatten(jax.tree.structure(shapes), results)


def _as_traced(rule: Callable[..., T]) -> Callable[..., T]:
    """JAX may apply a rule after the caller has left `jax.enable_x64`."""

    @functools.wraps(rule)
    def apply(*args: Any, options: Options, **kwargs: Any) -> T:
        with jax.enable_x64(options.x64):
            return rule(*args, options=options, **kwargs)

    return apply


@kernel_p.def_abstract_eval
def _result_types(*types: Any, jaxpr: Any, mapped: Sequence[bool], options: Options) -> list[Any]:
    return result_types(jaxpr, types, mapped)


@kernel_p.def_impl
@_as_traced
def _run_eagerly(*operands: Array, **parameters: Any) -> list[Array]:
    with jax.disable_jit(False):
        return _compiled(*operands, **parameters)


_compiled = jax.jit(kernel_p.bind, static_argnames=("jaxpr", "mapped", "options"))


def _batch(
    operands: Sequence[Array],
    axes: Sequence[int | None],
    *,
    jaxpr: Any,
    mapped: Sequence[bool],
    options: Options,
) -> tuple[list[Array], list[int | None]]:
    """A second `vmap` multiplies the members."""
    added = tuple(axis is not None for axis in axes)
    operands = [
        x if a is None else jnp.moveaxis(x, a, -1) for x, a in zip(operands, axes, strict=True)
    ]
    members = [count_members(operands, added)]
    if any(mapped):
        members[:0] = [
            next(x.shape[-1 - a] for x, m, a in zip(operands, mapped, added, strict=True) if m)
        ]

        def merge(x: Array, old: bool, new: bool) -> Array:
            if not (old or new):
                return x
            own = x.shape[: x.ndim - old - new]
            x = x.reshape(*own, members[0] if old else 1, members[1] if new else 1)
            return jnp.broadcast_to(x, (*own, *members)).reshape(*own, members[0] * members[1])

        operands = list(map(merge, operands, mapped, added))
    results = kernel_p.bind(
        *operands, jaxpr=jaxpr, mapped=tuple(map(max, mapped, added)), options=options
    )
    results = [x.reshape(*x.shape[:-1], *members) for x in results]
    every = members[-1] == 0 or (options.for_block and not any(mapped))
    varies = [True] * len(results) if every else dependent_outputs(jaxpr, added)
    pairs = list(zip(results, varies, strict=True))
    return [x if v else x[..., 0] for x, v in pairs], [x.ndim - 1 if v else None for x, v in pairs]


def _jvp(
    primals: Sequence[Array],
    tangents: Sequence[Any],
    *,
    jaxpr: Any,
    mapped: Sequence[bool],
    options: Options,
) -> tuple[list[Array], list[Any]]:
    """The tangents' kernel computes the primals again, so reverse mode stores only the operands."""
    results = kernel_p.bind(*primals, jaxpr=jaxpr, mapped=mapped, options=options)
    moved = tuple(not isinstance(tangent, ad.Zero) for tangent in tangents)
    moves = [
        dependent and jnp.issubdtype(result.dtype, jnp.inexact)
        for dependent, result in zip(dependent_outputs(jaxpr, moved), results, strict=True)
    ]

    def push_forward(*both: Array) -> list[Array]:
        at, along = both[: len(primals)], both[len(primals) :]
        return jax.jvp(_partial(jaxpr, at, moved, moves), pick(at, moved), list(along))[1]

    operands, own = [*primals, *pick(tangents, moved)], [*mapped, *pick(mapped, moved)]
    slopes = _bind(push_forward, operands, own, options._replace(whole=False))
    zeros = [ad.Zero(jax.typeof(result).to_tangent_aval()) for result in results]
    return results, _replace(zeros, moves, slopes)


def _transpose(
    cotangents: Sequence[Any], *operands: Any, jaxpr: Any, mapped: Sequence[bool], options: Options
) -> list[Array | None]:
    linear = [ad.is_undefined_primal(operand) for operand in operands]
    known, pulled = [not x for x in linear], [not isinstance(x, ad.Zero) for x in cotangents]
    if not any(pulled):
        return [None] * len(operands)

    def pull_back(*both: Array) -> tuple[Array, ...]:
        zeros = [jnp.zeros(x.shape, x.dtype) for x in pick(jaxpr.in_avals, linear)]
        at = _replace([None] * len(operands), known, both[: sum(known)])
        transposed = jax.linear_transpose(_partial(jaxpr, at, linear, pulled), *zeros)
        return transposed(list(both[sum(known) :]))

    arguments = [*pick(operands, known), *pick(cotangents, pulled)]
    results = _bind(
        pull_back, arguments, [*pick(mapped, known), *[any(mapped)] * sum(pulled)], options
    )
    # An operand that the members share collects the cotangents of all.
    pairs = zip(results, pick(mapped, linear), strict=True)
    totals = [x.sum(axis=-1) if any(mapped) and not own else x for x, own in pairs]
    return _replace([None] * len(operands), linear, totals)


def _drop_unused(used: list[bool], *more: Any) -> tuple[list[bool], JaxprEqn | None]:
    equation = next(each for each in more if isinstance(each, JaxprEqn))  # JAX's versions differ
    if not any(used):
        return [False] * len(equation.invars), None
    if equation.params["options"].whole:
        return [True] * len(equation.invars), equation
    closed, mapped = equation.params["jaxpr"], equation.params["mapped"]
    # One operand with members has to stay, to say how many there are.
    kept = tuple(own and not any(mapped[:index]) for index, own in enumerate(mapped))
    jaxpr, needed = drop_unused(closed, tuple(used), kept)
    parameters = equation.params | {"jaxpr": jaxpr, "mapped": tuple(pick(mapped, needed))}
    inputs, outputs = pick(equation.invars, needed), pick(equation.outvars, used)
    return needed, equation.replace(invars=inputs, outvars=outputs, params=parameters)


def _partial(
    jaxpr: Any, at: Sequence[Any], varied: Sequence[bool], wanted: Sequence[bool]
) -> Callable[..., list[Array]]:
    """The wanted outputs as a function of the varied inputs."""
    return lambda *given: pick(evaluate(jaxpr, *_replace(at, varied, given)), wanted)


def _replace(items: Sequence[Any], chosen: Sequence[bool], others: Sequence[Any]) -> list[Any]:
    remaining = iter(others)
    return [next(remaining) if x else item for item, x in zip(items, chosen, strict=True)]


def _lowering(default: str) -> Callable[..., Any]:
    def lower(
        *operands: Array, jaxpr: Any, mapped: tuple[bool, ...], options: Options
    ) -> list[Array]:
        target = default if options.backend == "auto" else options.backend
        return run(target, operands, jaxpr, mapped, options)

    return _as_traced(mlir.lower_fun(lower, multiple_results=True))


batching.primitive_batchers[kernel_p] = _as_traced(_batch)
ad.primitive_jvps[kernel_p] = _as_traced(_jvp)
ad.primitive_transposes[kernel_p] = _as_traced(_transpose)
pe.dce_rules[kernel_p] = _drop_unused
mlir.register_lowering(kernel_p, _lowering("rows"))
mlir.register_lowering(kernel_p, _lowering("native"), platform="cpu")
