"""Reading and writing arrays at computed indices. Indices that are constants cost nothing."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from jax.extend.core import JaxprEqn
from jax.lax import GatherScatterMode

from jaxnav.kernels.program._builder import BOOL, INDEX, Builder
from jaxnav.kernels.program._program import UnsupportedError, Values

SCATTERS = {"scatter": None} | {
    f"scatter-{name}": name for name in ("add", "sub", "mul", "min", "max")
}
# Writing at an index that varies compares it with every place, which only a small array can bear.
_MOST_COMPARISONS = 100_000


def dynamic_slice(builder: Builder, equation: JaxprEqn, array: Values, *starts: Values) -> Values:
    return builder.look_up(
        array, _slice_places(builder, array, equation.params["slice_sizes"], starts)
    )


def dynamic_update_slice(
    builder: Builder, _: JaxprEqn, array: Values, update: Values, *starts: Values
) -> Values:
    places = _slice_places(builder, array, update.shape, starts)
    return _write(builder, None, array, places.ravel(), update.ravel())


def gather(builder: Builder, equation: JaxprEqn, array: Values, indices: Values) -> Values:
    options, result = equation.params, equation.outvars[0].aval
    places, inside = _window_places(
        builder, array, indices, options["slice_sizes"], options["dimension_numbers"]
    )
    found = builder.look_up(array, places)
    if options["mode"] != GatherScatterMode.FILL_OR_DROP:
        return found
    filling = builder.constant(options["fill_value"], result.dtype)  # type: ignore[attr-defined]
    return builder.apply("select", inside, found, filling)


def scatter(
    builder: Builder, equation: JaxprEqn, array: Values, indices: Values, updates: Values
) -> Values:
    numbers = equation.params["dimension_numbers"]
    lengths = iter([updates.shape[axis] for axis in numbers.update_window_dims])
    single = (*numbers.inserted_window_dims, *numbers.operand_batching_dims)
    sizes = [1 if axis in single else next(lengths) for axis in range(array.ndim)]
    places, inside = _window_places(builder, array, indices, sizes, numbers)
    if equation.params["mode"] != GatherScatterMode.CLIP:
        places = builder.apply("select", inside, places, builder.constant(-1, INDEX))
    operation = SCATTERS[equation.primitive.name]
    return _write(builder, operation, array, places.ravel(), updates.ravel())


def _slice_places(
    builder: Builder, array: Values, sizes: Sequence[int], starts: Sequence[Values]
) -> Values:
    corner, _ = _corner(builder, array.shape, sizes, dict(enumerate(starts)))
    return builder.apply("add", corner, builder.constant(_offsets(array.shape, sizes), INDEX))


def _window_places(
    builder: Builder, array: Values, indices: Values, sizes: Sequence[int], numbers: Any
) -> tuple[Values, Values]:
    """The flat place of each element that is gathered or scattered, and whether it is in bounds.

    The dimension numbers of both operations have the same five fields under different names.
    """
    window_axes, collapsed, indexed, paired, paired_with = numbers
    batch = indices.shape[:-1]
    starts = {axis: indices[..., column] for column, axis in enumerate(indexed)}
    for axis, other in zip(paired, paired_with, strict=True):
        starts[axis] = builder.constant(np.indices(batch)[other], INDEX)
    corner, inside = _corner(builder, array.shape, sizes, starts)
    offsets = _offsets(array.shape, sizes).squeeze((*collapsed, *paired))
    corner, inside = (
        np.broadcast_to(x, batch)[(..., *[None] * offsets.ndim)] for x in (corner, inside)
    )
    places = builder.apply("add", corner, builder.constant(offsets, INDEX))
    last = range(len(batch), places.ndim)
    return np.moveaxis(places, last, window_axes), np.moveaxis(inside, last, window_axes)


def _corner(
    builder: Builder, shape: tuple[int, ...], sizes: Sequence[int], starts: dict[int, Values]
) -> tuple[Values, Values]:
    """The flat place at which a window begins once it is moved into bounds, and if it was in."""
    corner, inside = builder.constant(0, INDEX), builder.constant(True, BOOL)
    for axis, start in starts.items():
        dtype = builder.dtypes[start.flat[0]] if start.size else INDEX
        last = min(shape[axis] - sizes[axis], np.iinfo(dtype).max)
        moved = builder.apply("max", start, builder.constant(0, dtype))
        moved = builder.apply("min", moved, builder.constant(last, dtype))
        inside = builder.apply("bitwise_and", inside, builder.apply("eq", moved, start))
        if last > 0:
            stride = builder.constant(math.prod(shape[axis + 1 :]), INDEX)
            moved = builder.apply("convert_element_type", moved, dtype=INDEX)
            corner = builder.apply("add", corner, builder.apply("mul", moved, stride))
    return corner, inside


def _offsets(shape: tuple[int, ...], sizes: Sequence[int]) -> np.ndarray:
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    return np.asarray(np.tensordot(np.array(strides, int), np.indices(sizes), 1))


def _write(
    builder: Builder, operation: str | None, array: Values, places: Values, updates: Values
) -> Values:
    """Replace the entries at `places`, or combine them with the updates. Place -1 is nowhere."""

    def combine(old: Values, new: Values) -> Values:
        return new if operation is None else builder.apply(operation, old, new)

    result = array.flatten()
    if (known := builder.numbers(places)) is not None:
        waiting = np.flatnonzero(known >= 0)
        while len(waiting):
            targets, firsts = np.unique(known[waiting], return_index=True)
            result[targets] = combine(result[targets], updates[waiting[firsts]])
            waiting = np.delete(waiting, firsts)
    elif array.size * len(places) > _MOST_COMPARISONS:
        raise UnsupportedError(f"'scatter' into {array.size} numbers at indices that vary")
    else:
        everywhere = builder.constant(np.arange(array.size), INDEX)
        for place, update in zip(places[:, None], updates[:, None], strict=True):
            hit = builder.apply("eq", everywhere, place)
            result = builder.apply("select", hit, combine(result, update), result)
    return result.reshape(array.shape)
