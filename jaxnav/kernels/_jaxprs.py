"""Reading JAX's traces. What differs between JAX's versions is settled here."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, jaxpr_as_fun, jaxprs_in_params
from jax.interpreters import partial_eval as pe

P = ParamSpec("P")
T = TypeVar("T")

# A larger constant becomes an input, so that a table is not copied into the program.
_LARGEST_FOLDED = 4096
_CALLS = frozenset(
    (
        "jit",
        "closed_call",
        "core_call",
        "eval_jaxpr",
        "remat2",
        "custom_jvp_call",
        "custom_vjp_call",
    )
)


def with_deep_stack(function: Callable[P, T]) -> Callable[P, T]:
    """The same function, which first reserves room for all the Python frames below it.

    CPython maps and unmaps memory whenever a call crosses the end of its 16 KiB of stack. Tracing
    and compiling recurse deeply, and lose seconds if an inner loop happens to lie there. A frame
    that claims a large stack gets a piece twice its size, and leaves the rest to its callees.
    """

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        return function(*args, **kwargs)

    inner: Any = call
    inner.__code__ = inner.__code__.replace(co_stacksize=2**15)
    return call


@with_deep_stack
def trace(function: Callable[..., Any], types: Sequence[Any]) -> tuple[ClosedJaxpr, list[Any], Any]:
    """The trace, what it closes over as its first inputs, and the shapes of its results.

    Small constants stay inside, where they can be folded.
    """
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(*types)
    jaxpr, constants = opened(closed)
    passed = [isinstance(x, jax.core.Tracer) or np.size(x) > _LARGEST_FOLDED for x in constants]
    if not any(passed):
        return closed, [], shapes
    kept = [not x for x in passed]
    inputs = pick(jaxpr.constvars, kept), [*pick(jaxpr.constvars, passed), *jaxpr.invars]
    return _close(jaxpr, *inputs, pick(constants, kept)), pick(constants, passed), shapes


def evaluate(closed: ClosedJaxpr, *arguments: Any) -> list[Any]:
    return jaxpr_as_fun(closed)(*arguments)


@functools.lru_cache(256)
def drop_unused(
    closed: ClosedJaxpr, used: tuple[bool, ...], kept: tuple[bool, ...]
) -> tuple[ClosedJaxpr, list[bool]]:
    """With only the `used` outputs. Also returns which inputs are left, beside the `kept` ones."""
    (jaxpr, constants), count = opened(closed), len(closed.consts)
    whole = _close(jaxpr, [], [*jaxpr.constvars, *jaxpr.invars], []).jaxpr
    less, needed = pe.dce_jaxpr(whole, used, [True] * count + list(kept))
    return _close(less, less.invars[:count], less.invars[count:], constants), needed[count:]


def pick(items: Sequence[T], chosen: Sequence[bool]) -> list[T]:
    return [item for item, is_chosen in zip(items, chosen, strict=True) if is_chosen]


def _close(
    jaxpr: Jaxpr, constant_inputs: list[Any], inputs: list[Any], constants: Sequence[Any]
) -> ClosedJaxpr:
    names = jaxpr.debug_info.with_unknown_names()
    changed = Jaxpr(constant_inputs, inputs, jaxpr.outvars, jaxpr.eqns, jaxpr.effects, names)
    return ClosedJaxpr(changed, constants)


def opened(traced: Any) -> tuple[Jaxpr, Sequence[Any]]:
    """A trace and its constants, whether it is closed or not."""
    return getattr(traced, "jaxpr", traced), getattr(traced, "consts", ())


def callee(equation: JaxprEqn) -> Any | None:
    """The trace that an equation merely calls, if it does."""
    if equation.primitive.name in _CALLS:
        return equation.params.get("jaxpr") or equation.params["call_jaxpr"]
    return None


def side_effect(jaxpr: Jaxpr) -> str:
    """The name of an operation that has one."""
    equation = next(each for each in jaxpr.eqns if each.effects)
    inner = next((each for each in jaxprs_in_params(equation.params) if each.effects), None)
    return equation.primitive.name if inner is None else side_effect(inner)


def scan_sizes(equation: JaxprEqn) -> tuple[int, int]:
    """How many of a scan's inputs are constants, and how many are its carry."""
    options = equation.params
    if "num_carry" in options:
        return options["num_consts"], options["num_carry"]
    constants, carry, _ = options["ft_in"].unpack()
    return len(constants), len(carry)


@functools.lru_cache(4096)
def dependent_outputs(traced: Any, marked: tuple[bool, ...]) -> tuple[bool, ...]:
    """Which outputs may depend on the marked inputs."""
    jaxpr, _ = opened(traced)
    reached = {variable for variable, mark in zip(jaxpr.invars, marked, strict=True) if mark}

    def marks(variables: Sequence[Any]) -> tuple[bool, ...]:
        return tuple(not isinstance(x, Literal) and x in reached for x in variables)

    for equation in jaxpr.eqns:
        if any(inputs := marks(equation.invars)):
            outputs = zip(equation.outvars, _dependent_results(equation, inputs), strict=True)
            reached.update(variable for variable, mark in outputs if mark)
    return marks(jaxpr.outvars)


def _dependent_results(equation: JaxprEqn, marked: tuple[bool, ...]) -> Sequence[bool]:
    name, options = equation.primitive.name, equation.params
    if (inner := options["jaxpr"] if name == "kernel" else callee(equation)) is not None:
        return dependent_outputs(inner, marked)
    if name == "cond" and not marked[0]:
        branches = (dependent_outputs(branch, marked[1:]) for branch in options["branches"])
        return [any(each) for each in zip(*branches, strict=True)]
    if name != "scan":
        return [True] * len(equation.outvars)
    start, count = scan_sizes(equation)
    while True:
        results = dependent_outputs(options["jaxpr"], marked)
        carry = tuple(map(max, marked[start : start + count], results[:count]))
        if carry == marked[start : start + count]:
            return *carry, *results[count:]
        marked = *marked[:start], *carry, *marked[start + count :]
