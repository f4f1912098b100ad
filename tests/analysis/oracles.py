"""The thesis' hand-derived INS error model (2.2.2.1), in NumPy alone."""

import numpy as np
from scipy.spatial.transform import Rotation

SPIN = 7.292115e-5
_AXIS, _FLATTENING = 6378137.0, 1 / 298.257223563
_E2 = _FLATTENING * (2 - _FLATTENING)


def skew(a):
    return np.array([[0, -a[2], a[1]], [a[2], 0, -a[0]], [-a[1], a[0], 0]])


def matrix_nb(attitude):
    return Rotation.from_euler("ZYX", attitude[::-1]).as_matrix()


def slopes(function, at):
    """The Jacobian by complex steps, which is exact to rounding."""
    at = np.atleast_1d(at).astype(complex)
    return np.stack([np.imag(function(at + 1e-30j * e)) * 1e30 for e in np.eye(len(at))], axis=-1)


def radii(position):
    """M + h and N + h."""
    w = np.sqrt(1 - _E2 * np.sin(position[0]) ** 2)
    return np.array([_AXIS * (1 - _E2) / w**3, _AXIS / w]) + position[2]


def gravity(position):
    s2, h = np.sin(position[0]) ** 2, position[2] / _AXIS
    surface = 9.7803253359 * (1 + 0.00193185265241 * s2) / np.sqrt(1 - _E2 * s2)
    return surface * (1 - 2 * (1 + _FLATTENING * (1 - 2 * s2) + 0.00344978650684) * h + 3 * h * h)


def inertial_matrices(position, velocity_n, attitude, force_b):
    """A and B of (2-22), for errors of latitude, longitude and height."""
    (m, n), (vn, ve, vd), r_nb = radii(position), velocity_n, matrix_nb(attitude)
    sin, cos, tan = np.sin(position[0]), np.cos(position[0]), np.tan(position[0])
    g_latitude, _, g_height = slopes(gravity, position)
    a, b = np.zeros((9, 9)), np.zeros((9, 6))
    a[:3, :3] = [[0, 0, -vn / m**2], [tan * ve / (n * cos), 0, -ve / (n**2 * cos)], [0, 0, 0]]
    a[:3, 3:6] = np.diag([1 / m, 1 / (n * cos), -1])
    a[3:6, 0] = [
        -2 * SPIN * cos * ve - ve**2 / (n * cos**2),
        2 * SPIN * (cos * vn - sin * vd) + vn * ve / (n * cos**2),
        g_latitude + 2 * SPIN * sin * ve,
    ]
    a[3:6, 2] = [
        tan * ve**2 / n**2 - vn * vd / m**2,
        -(tan * vn * ve + ve * vd) / n**2,
        g_height + ve**2 / n**2 + vn**2 / m**2,
    ]
    a[3:6, 3:6] = [
        [vd / m, -2 * SPIN * sin - 2 * tan * ve / n, vn / m],
        [2 * SPIN * sin + tan * ve / n, (tan * vn + vd) / n, 2 * SPIN * cos + ve / n],
        [-2 * vn / m, -2 * SPIN * cos - 2 * ve / n, 0],
    ]
    a[3:6, 6:] = -skew(r_nb @ force_b)
    a[6:, :3] = [
        [SPIN * sin, 0, ve / n**2],
        [0, 0, -vn / m**2],
        [SPIN * cos + ve / (n * cos**2), 0, -tan * ve / n**2],
    ]
    a[6:, 3:6] = [[0, -1 / n, 0], [1 / m, 0, 0], [0, tan / n, 0]]
    a[6:, 6:] = [
        [0, -SPIN * sin - tan * ve / n, vn / m],
        [SPIN * sin + tan * ve / n, 0, SPIN * cos + ve / n],
        [-vn / m, -SPIN * cos - ve / n, 0],
    ]
    b[3:6, :3] = b[6:, 3:] = r_nb
    return a, b


def metres_per_unit(position):
    """What takes the thesis' nine errors to ours, whose position is north, east and down."""
    m, n = radii(position)
    return np.array([m, n * np.cos(position[0]), -1, *[1] * 6])
