"""How the residuals change with the unknowns, for the fit's curvature and covariance.

Differentiating RK4 for each of some fifty unknowns is slow. Here the equations of motion are
differentiated once a frame, and the sensitivity equations are solved by the implicit midpoint
rule. That is good to about a percent. The gradient that decides the estimate is exact.
"""

from typing import TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav._arrays import Scalar, cross
from jaxnav.earth._rotations import rotate
from jaxnav.estimation._layout import diagonal
from jaxnav.flights._measurements import FRAME_RATE
from sysid._balance import equation_error
from sysid._problem import Problem
from sysid._segments import Segments, Unknowns
from sysid._tracking import Frame

Slopes: TypeAlias = Float[Array, "segments frames 7 unknowns"]
"""In the order of `Unknowns`."""

_STATES = 9  # the errors of velocity and attitude in NED, and of the angular rate


def equation_slopes(problem: Problem, segments: Segments, unknowns: Unknowns) -> Slopes:
    def at(now: tuple[Frame, Scalar]) -> Float[Array, "segments 7 unknowns"]:
        return jnp.moveaxis(_jacobians(problem, segments, unknowns, *now)[1], -1, 0)

    return jax.lax.map(at, (segments.frames, segments.shares)).swapaxes(0, 1)


def output_slopes(problem: Problem, flown: Segments, unknowns: Unknowns) -> Slopes:
    """`flown` is the path that the model took with these unknowns."""
    half_step = 0.5 / FRAME_RATE

    def cross_frame(start: Array, now: tuple[Frame, Scalar]) -> tuple[Array, Array]:
        frame = now[0]
        by_state, by_unknown = _jacobians(problem, flown, unknowns, *now)
        identity = diagonal(jnp.ones_like(by_state[0]))
        attitude, rate = identity[3:6], identity[6:]
        force_n = rotate(frame.q_nb, frame.imu.specific_force_b)
        dynamics = jnp.concatenate(
            [
                cross(attitude, force_n[:, None]) - rotate(frame.q_nb[:, None], by_state[:3]),
                rotate(frame.q_nb[:, None], rate),
                -by_state[3:6],
            ]
        )
        forced_n = -rotate(frame.q_nb[:, None], by_unknown[:3])
        forcing = jnp.concatenate([forced_n, jnp.zeros_like(forced_n), -by_unknown[3:6]])
        solver = _inverse(identity - half_step * dynamics)
        reading = by_state.at[3:6].set(-rate)
        solver, forcing, reading, direct = (
            jnp.moveaxis(x, -1, 0) for x in (solver, forcing, reading, by_unknown.at[3:6].set(0))
        )
        middle = solver @ (start + half_step * forcing)
        return 2 * middle - start, reading @ middle + direct

    still = jnp.zeros((len(flown.nodes.fuel_used), _STATES, sum(map(len, unknowns))))
    return jax.lax.scan(cross_frame, still, (flown.frames, flown.shares))[1].swapaxes(0, 1)


def _jacobians(
    problem: Problem, segments: Segments, unknowns: Unknowns, frame: Frame, share: Scalar
) -> tuple[Float[Array, "7 9 segments"], Float[Array, "7 unknowns segments"]]:
    """Of the equation errors. With its own copy of the unknowns, each segment gets its own."""
    zero = jnp.zeros_like(frame.density)

    def errors(state: Array, unknowns: Unknowns) -> Float[Array, "7 segments"]:
        aircraft, mass = unknowns.applied_to(problem.aircraft, segments.nodes.fuel_used)
        true = frame.corrected(*jnp.split(state, 3))._replace(controls=unknowns.controls(frame))
        return equation_error(aircraft, mass, true, unknowns.wind_n(share))

    copies = jax.tree.map(lambda x: (x if x.ndim > 1 else x[:, None]) + zero[None], unknowns)
    value, pull_back = jax.vjp(errors, jnp.zeros((_STATES, len(zero))), copies)
    by_state, by_unknown = jax.vmap(pull_back)(diagonal(jnp.ones_like(value)))
    return (by_state, jnp.concatenate(by_unknown, axis=1))


def _inverse(matrix: Float[Array, "n n segments"]) -> Float[Array, "n n segments"]:
    """Gauss-Jordan without pivoting, for matrices near the identity. LAPACK's calls cost more."""
    size = len(matrix)

    def eliminate(index: Array, rows: Array) -> Array:
        pivot = rows[index] / rows[index, index][None]
        return (rows - rows[:, index][:, None] * pivot[None]).at[index].set(pivot)

    joined = jnp.concatenate([matrix, diagonal(jnp.ones_like(matrix[0]))], axis=1)
    return jax.lax.fori_loop(0, size, eliminate, joined)[:, size:]
