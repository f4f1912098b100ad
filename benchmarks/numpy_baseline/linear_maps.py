"""A constant matrix times a batch, whose members may come in groups with a matrix each."""

import numpy as np
from jaxtyping import Float


def apply_matrix(
    matrix: Float[np.ndarray, "*groups outputs inputs"],
    rows: Float[np.ndarray, "inputs members"],
    out: Float[np.ndarray, "outputs members"] | None = None,
) -> Float[np.ndarray, "outputs members"]:
    """A stack of matrices splits the members into as many equal, consecutive groups."""
    if matrix.ndim == 2:
        return np.matmul(matrix, rows, out=out)
    groups, outputs, inputs = matrix.shape
    out = np.empty((outputs, rows.shape[1]), rows.dtype) if out is None else out
    grouped_rows = rows.reshape(inputs, groups, -1).swapaxes(0, 1)
    np.matmul(matrix, grouped_rows, out=out.reshape(outputs, groups, -1).swapaxes(0, 1))
    return out
