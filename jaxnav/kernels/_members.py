"""Running a function of one member on a block, whose arrays have the members on their last axes."""

import functools
import typing
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

from jaxnav.kernels._kernel import make_kernel

T = TypeVar("T")


def flight_kernel(
    *, brief: bool = False, whole: bool = False
) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Return a decorator like `kernel(sparse=True)`, for a step whose state a `scan` carries.

    Under `vmap` all its results have members, so the state keeps one shape from step to step.

    Args:
        brief: It runs only once in a flight, so it is compiled quickly and not tuned.
        whole: It also computes the results that go unused, so all callers share one compilation.
    """
    return functools.partial(make_kernel, sparse=True, for_block=True, brief=brief, whole=whole)


def block_kernel(
    *, shared: Sequence[int] = (), brief: bool = False
) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Return a decorator that is `flight_kernel` under `jax.vmap` and `jax.jit`.

    Every leaf of the function's arguments and results then has the members on its last axis.

    Args:
        shared: The positions of the arguments that serve all members, and so have no such axis.
        brief: As in `flight_kernel`.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        compiled = flight_kernel(brief=brief)(function)

        @functools.wraps(function)
        def on_block(*args: Any) -> T:
            axes = tuple(None if index in shared else -1 for index in range(len(args)))
            return jax.vmap(compiled, axes, -1)(*args)

        return jax.jit(on_block)

    return decorate


def map_members(
    function: Callable[..., T], members: tuple[int, ...], args: Sequence[Any], ranks: Sequence[Any]
) -> T:
    """Call `function` for each member. A leaf has members if it has more axes than its rank.

    `ranks` has the structure of `args`. The rank of a leaf that members always share is None.
    """
    structure: Any
    leaves, structure = jax.tree.flatten(tuple(args))
    pairs = list(zip(leaves, structure.flatten_up_to(tuple(ranks)), strict=True))
    axes = [None if rank is None or jnp.ndim(leaf) <= rank else -1 for leaf, rank in pairs]
    leaves = [
        leaf if axis is None else jnp.broadcast_to(leaf, (*leaf.shape[:rank], *members))
        for (leaf, rank), axis in zip(pairs, axes, strict=True)
    ]

    def flat(*leaves: Any) -> T:
        return function(*jax.tree.unflatten(structure, leaves))

    for _ in members:
        flat = jax.vmap(flat, tuple(axes), -1)
    return flat(*leaves)


def declared_ranks(tree: Any, leading: int = 0) -> Any:
    """For each leaf, the axes that its field's annotation puts before `*members`, or None.

    Shapes alone cannot tell three members from three components. `leading` axes are added.
    """

    def rank_of(node: Any, annotation: Any) -> Any:
        children, structure = jax.tree.flatten_with_path(node, lambda child: child is not node)
        if not jax.tree_util.treedef_is_leaf(structure) or not children:
            fields = _annotations(node.__class__)
            ranks = [rank_of(x, fields.get(getattr(key, "name", ""))) for (key,), x in children]
            return jax.tree.unflatten(structure, ranks)
        for option in (annotation, *typing.get_args(annotation)):
            if (axes := getattr(option, "dim_str", "").split()) and axes[-1].endswith("members"):
                return leading + len(axes) - 1
        return None

    return rank_of(tree, None)


@functools.cache
def _annotations(kind: type) -> dict[str, Any]:
    try:
        return typing.get_type_hints(kind)
    except (NameError, TypeError):  # a user's class may name types that are not imported
        return {}
