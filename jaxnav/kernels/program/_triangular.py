"""Cholesky's factorisation and triangular solves, written out for small matrices."""

import numpy as np
from jax.extend.core import JaxprEqn

from jaxnav.kernels.program._builder import Builder
from jaxnav.kernels.program._program import Values


def cholesky(builder: Builder, equation: JaxprEqn, matrix: Values) -> Values:
    """Like JAX's, the factor is NaN throughout if the matrix is not positive definite."""
    if not matrix.size:
        return matrix
    dtype, size = builder.dtypes[matrix.flat[0]], matrix.shape[-1]
    zero, one, nan = builder.constant([0, 1, np.nan], dtype)[:, None]
    rest, factor = matrix.copy(), np.full(matrix.shape, zero)
    for k in range(size):
        root = builder.apply("sqrt", rest[..., k, k : k + 1])
        column = builder.apply("mul", rest[..., k + 1 :, k], builder.apply("div", one, root))
        factor[..., k:, k] = np.concatenate([root, column], axis=-1)
        outer = builder.apply("mul", column[..., :, None], column[..., None, :])
        rest[..., k + 1 :, k + 1 :] = builder.apply("sub", rest[..., k + 1 :, k + 1 :], outer)
    definite = builder.apply("lt", zero, factor[..., -1:, -1:])
    return builder.apply("select", definite, factor, nan)


def solve(builder: Builder, equation: JaxprEqn, matrix: Values, right: Values) -> Values:
    if not right.size:
        return right
    options, one = equation.params, builder.constant(1, builder.dtypes[right.flat[0]])
    # Every case becomes that of a lower triangle on the left, by transposing and reversing.
    transposed = options["transpose_a"] == options["left_side"]
    matrix = matrix.swapaxes(-1, -2) if transposed else matrix
    order = slice(None, None, 1 if options["lower"] != transposed else -1)
    result = right.copy()
    rows = (result if options["left_side"] else result.swapaxes(-1, -2))[..., order, :]
    matrix = matrix[..., order, order]
    for k in range(matrix.shape[-1]):
        row, below = rows[..., k : k + 1, :], rows[..., k + 1 :, :]
        if not options["unit_diagonal"]:
            inverse = builder.apply("div", one, matrix[..., k : k + 1, k : k + 1])
            row[:] = builder.apply("mul", row, inverse)
        below[:] = builder.apply(
            "sub", below, builder.apply("mul", matrix[..., k + 1 :, k, None], row)
        )
    return result
