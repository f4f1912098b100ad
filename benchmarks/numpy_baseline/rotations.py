"""Vector and quaternion algebra on rows."""

import numpy as np

from .layout import Matrices, Quaternions, Scalars, Vectors


def squared_norm(v: Vectors | Quaternions) -> Scalars:
    return np.einsum("in,in->n", v, v)


def normalise(q: Quaternions) -> None:
    """Scale to unit length, in place."""
    q *= 1.0 / np.sqrt(squared_norm(q))


def rotation_matrix(q: Quaternions) -> Matrices:
    """I + 2w [u×] + 2 [u×]² for q = (w, u), which also defines it for q of any length."""
    w, x, y, z = q[0], q[1], q[2], q[3]
    x2, y2, z2 = x + x, y + y, z + z
    matrix = np.empty((3, 3, len(w)), q.dtype)
    for i, j, symmetric, skew in (
        (1, 0, x * y2, w * z2),
        (0, 2, x * z2, w * y2),
        (2, 1, y * z2, w * x2),
    ):
        np.add(symmetric, skew, out=matrix[i, j])
        np.subtract(symmetric, skew, out=matrix[j, i])
    x2 *= x
    y2 *= y
    z2 *= z
    np.subtract(1.0 - y2, z2, out=matrix[0, 0])
    np.subtract(1.0, x2, out=x2)
    np.subtract(x2, z2, out=matrix[1, 1])
    np.subtract(x2, y2, out=matrix[2, 2])
    return matrix


def rotate(matrix: Matrices, v: Vectors, out: Vectors | None = None) -> Vectors:
    return np.einsum("ijn,jn->in", matrix, v, out=out)


def rotate_back(matrix: Matrices, v: Vectors) -> Vectors:
    return np.einsum("jin,jn->in", matrix, v)


def turn(q: Quaternions, body: Vectors, frame: Vectors, out: Quaternions) -> None:
    """Write (1, -frame) q (1, body), normalised.

    Each vector is its rotation's axis times the tangent of half the angle. Dividing the
    exponentials by their cosines like this saves a quarter of each product and stays exact.
    """
    w, x, y, z = q[0], q[1], q[2], q[3]
    a, b, c = body[0], body[1], body[2]
    w, x, y, z = (
        w - x * a - y * b - z * c,
        x + w * a + y * c - z * b,
        y + w * b + z * a - x * c,
        z + w * c + x * b - y * a,
    )
    a, b, c = frame[0], frame[1], frame[2]
    np.add(w + a * x + b * y, c * z, out=out[0])
    np.add(x - a * w - b * z, c * y, out=out[1])
    np.add(y - b * w - c * x, a * z, out=out[2])
    np.add(z - c * w - a * y, b * x, out=out[3])
    normalise(out)


def quaternion_rate(q: Quaternions, rate_ib: Vectors, rate_in: Vectors, out: Quaternions) -> None:
    """Write (q ω_ib - ω_in q) / 2, with the two products merged into one."""
    w, x, y, z = q[0], q[1], q[2], q[3]
    total, relative = rate_ib + rate_in, rate_ib - rate_in
    a, b, c = total[0], total[1], total[2]
    np.negative(np.einsum("in,in->n", q[1:], relative), out=out[0])
    np.subtract(w * relative[0] + y * c, z * b, out=out[1])
    np.subtract(w * relative[1] + z * a, x * c, out=out[2])
    np.subtract(w * relative[2] + x * b, y * a, out=out[3])
    out *= 0.5
