"""Hamilton quaternions, scalar first. `q_nb` takes body coordinates to NED."""

import math

import jax
import jax.numpy as jnp

from jaxnav.arrays import Quaternion, Real, Scalar, Vector, cross, dot, horner, inverse_root, stack

# cos(θ/2) and sin(θ/2)/θ as series in θ².
_COSINE_SERIES = tuple((-0.25) ** k / math.factorial(2 * k) for k in range(7))
_SINE_SERIES = tuple(0.5 * (-0.25) ** k / math.factorial(2 * k + 1) for k in range(7))


@jax.jit
def compose(p: Quaternion, q: Quaternion) -> Quaternion:
    """Return the quaternion product p q (A-28), so that `compose(q_ab, q_bc)` is `q_ac`.

    Quaternions have the shape [4, *members], with the scalar first.
    """
    return stack(
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@jax.jit
def conjugate(q: Quaternion) -> Quaternion:
    """Return the opposite rotation of a unit quaternion."""
    return stack(q[0], -q[1], -q[2], -q[3])


@jax.jit
def normalize_quaternion(q: Quaternion) -> Quaternion:
    """Scale a quaternion of shape [4, *members] to unit length."""
    return q * inverse_root(q[0] ** 2 + q[1] ** 2 + q[2] ** 2 + q[3] ** 2)


@jax.jit
def rotate(q_nb: Quaternion, vector_b: Vector) -> Vector:
    """Turn a vector [3, *members] from body axes to NED, by a unit quaternion [4, *members]."""
    twist = cross(q_nb[1:], vector_b)
    return _finish_rotation(q_nb[0], q_nb[1:], vector_b, twist)


@jax.jit
def rotate_back(q_nb: Quaternion, vector_n: Vector) -> Vector:
    """Turn a vector [3, *members] from NED to body axes. It undoes `rotate`."""
    twist = cross(q_nb[1:], vector_n)
    return _finish_rotation(-q_nb[0], q_nb[1:], vector_n, twist)


def _finish_rotation(real: Scalar, imaginary: Vector, vector: Vector, twist: Vector) -> Vector:
    second = cross(imaginary, twist)
    return stack(*(vector[i] + 2 * (real * twist[i] + second[i]) for i in range(3)))


@jax.jit
def from_rotation_vector(angle: Vector) -> Quaternion:
    """Return the rotation (A-41), within 1e-15 up to 1 rad and 1e-8 up to π, smooth at zero."""
    squared = dot(angle, angle)
    scale = horner(_SINE_SERIES, squared)
    return stack(horner(_COSINE_SERIES, squared), *(scale * angle[i] for i in range(3)))


@jax.jit
def to_rotation_vector(q: Quaternion) -> Vector:
    """Return the shortest rotation vector of `q`, with a finite gradient at the identity."""
    q = jnp.where(q[0] < 0, -q, q)
    squared = dot(q[1:], q[1:])
    small = squared < 1e-8
    sine = jnp.sqrt(jnp.where(small, 1.0, squared))
    return q[1:] * jnp.where(small, 2 + squared / 3, 2 * jnp.arctan2(sine, q[0]) / sine)


def between(q_nb: Quaternion, computed_q_nb: Quaternion) -> Quaternion:
    """Return the rotation, in NED axes, that takes the computed attitude to the other (2-18)."""
    return compose(q_nb, conjugate(computed_q_nb))


def about_down(angle: Real) -> Quaternion:
    """Return the rotation that adds this angle to a heading."""
    return stack(jnp.cos(angle / 2), 0.0, 0.0, jnp.sin(angle / 2))


def from_euler(roll: Real, pitch: Real, yaw: Real) -> Quaternion:
    """Return `q_nb`, of shape [4, *members], from Euler angles in radians.

    They apply in the order yaw, pitch, roll.
    """
    about_y = stack(jnp.cos(pitch / 2), 0.0, jnp.sin(pitch / 2), 0.0)
    about_x = stack(jnp.cos(roll / 2), jnp.sin(roll / 2), 0.0, 0.0)
    return compose(about_down(yaw), compose(about_y, about_x))


def to_euler(q_nb: Quaternion) -> Vector:
    """Return roll, pitch and yaw in radians (2-21), of shape [3, *members].

    Roll and yaw lie within ±π, and pitch within ±π/2.
    """
    w, x, y, z = q_nb
    return stack(
        jnp.arctan2(2 * (y * z + w * x), w * w - x * x - y * y + z * z),
        jnp.arcsin(jnp.clip(2 * (w * y - x * z), -1, 1)),
        jnp.arctan2(2 * (x * y + w * z), w * w + x * x - y * y - z * z),
    )


def wrap(angle: Scalar) -> Scalar:
    """Return the same angle between -π and π."""
    return angle - math.tau * jnp.round(angle / math.tau)
