"""How the residuals change with the unknowns, for the fit's curvature and covariance.

Differentiating RK4 for each of some fifty unknowns is slow. Here the equations of motion are
differentiated once a frame, and the sensitivity equations are solved by the implicit midpoint
rule. That is good to about a percent. The gradient that decides the estimate is exact.
"""

from typing import TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Scalar, cross
from jaxnav.earth import rotate
from jaxnav.sensors import FRAME_RATE
from sysid.estimators.delta._balance import equation_error
from sysid.estimators.delta._problem import Problem
from sysid.estimators.delta._segments import Node, Segments, Unknowns, each_segment
from sysid.estimators.delta._tracking import FrameMeans

Slopes: TypeAlias = Float[Array, "segments frames 7 unknowns"]
"""In the order of `Unknowns`."""

_STATES = 9  # the errors of velocity and attitude in NED, and of the angular rate


def equation_slopes(problem: Problem, segments: Segments, unknowns: Unknowns) -> Slopes:
    return jnp.moveaxis(_equation_slopes(problem, segments, unknowns), -1, 0)


def output_slopes(problem: Problem, flown: Segments, unknowns: Unknowns) -> Slopes:
    """Return the output errors' slopes along `flown`, the model's path with these unknowns."""
    return jnp.moveaxis(_output_slopes(problem, flown, unknowns), -1, 0)


@each_segment
def _equation_slopes(
    problem: Problem, segment: Segments, unknowns: Unknowns
) -> Float[Array, "frames 7 unknowns"]:
    instants = segment.frames, segment.shares
    return jax.lax.map(lambda now: _jacobians(problem, segment.nodes, unknowns, *now)[1], instants)


@each_segment
def _output_slopes(
    problem: Problem, flown: Segments, unknowns: Unknowns
) -> Float[Array, "frames 7 unknowns"]:
    half_step, identity = 0.5 / FRAME_RATE, jnp.eye(_STATES)
    attitude, rate = identity[3:6], identity[6:]

    def cross_frame(start: Array, now: tuple[FrameMeans, Scalar]) -> tuple[Array, Array]:
        frame = now[0]
        by_state, by_unknown = _jacobians(problem, flown.nodes, unknowns, *now)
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
        middle = _inverse(identity - half_step * dynamics) @ (start + half_step * forcing)
        slopes = by_state.at[3:6].set(-rate) @ middle + by_unknown.at[3:6].set(0)
        return 2 * middle - start, slopes

    still = jnp.zeros((_STATES, sum(map(len, unknowns))))
    return jax.lax.scan(cross_frame, still, (flown.frames, flown.shares))[1]


def _jacobians(
    problem: Problem, node: Node, unknowns: Unknowns, frame: FrameMeans, share: Scalar
) -> tuple[Float[Array, "7 9"], Float[Array, "7 unknowns"]]:
    """Differentiate the equation errors with respect to the state and to the unknowns."""

    def errors(state: Array, unknowns: Unknowns) -> Float[Array, " 7"]:
        aircraft, mass = unknowns.apply_to(problem.aircraft, node.fuel_used)
        true = frame.correct(*jnp.split(state, 3))._replace(controls=unknowns.controls(frame))
        return equation_error(aircraft, mass, true, unknowns.wind_n(share))

    by_state, by_unknown = jax.jacrev(errors, (0, 1))(jnp.zeros(_STATES), unknowns)
    return by_state, jnp.concatenate(by_unknown, axis=1)


def _inverse(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """Invert a matrix near the identity, by Gauss-Jordan elimination without pivoting."""
    rows = jnp.hstack([matrix, jnp.eye(len(matrix))])
    for index in range(len(matrix)):
        pivot = rows[index] / rows[index, index]
        rows = (rows - jnp.outer(rows[:, index], pivot)).at[index].set(pivot)
    return rows[:, len(matrix) :]
