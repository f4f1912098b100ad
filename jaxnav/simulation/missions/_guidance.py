"""Guidance along a mission: its legs, its loiters, and what is done when GNSS is lost.

A leg is a great circle, and is known by its pole: the Earth-centred unit vector to its left.
The aircraft aims at a point on the leg some way ahead. It flies over each waypoint, and then turns.
"""

import enum
import math
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxnav.arrays import Flag, Real, Scalar, Vector, cross, dot, select, stack
from jaxnav.earth._rotations import to_euler, wrap
from jaxnav.earth._wgs84 import MEAN_RADIUS, STANDARD_GRAVITY
from jaxnav.motion._state import NavigationState
from jaxnav.simulation._route import Demand, turn_radius

# In seconds. The heading's time constant is the time to turn by a radian, within these bounds.
_HEADING_TIMES, _HEIGHT_TIME, _ROLL_IN_TIME = (2.0, 3.0), 10.0, 1.0
# It aims so many seconds ahead, which damps the approach to a leg well.
_LOOK_AHEAD_TIME, _TURN_HYSTERESIS = 9.0, math.radians(20)
# A flight that passes its goal further off than this many turn radii turns back to it.
_ARRIVAL_RADII = 2.5
# A loiter ends within this many metres of its height, and this angle of the next leg's course.
_HEIGHT_TOLERANCE, _EXIT_ANGLE = 5.0, math.radians(20)
# It keeps roots and angles differentiable where a vector has no length.
_TINY = 1e-30


class Phase(enum.IntEnum):
    ON_ROUTE = 0
    LEAVING = 1
    """It has turned back to find GNSS."""
    RETURNING = 2
    FINISHED = 3
    RETURNED = 4
    """In these two it circles where it has ended: at the last waypoint, or at home."""


class Legs(NamedTuple):
    """Each waypoint, with the leg that leads to it. Lengths are in metres."""

    ends: Float[Array, "3 *waypoints"]
    """The Earth-centred unit vector of the waypoint."""
    poles: Float[Array, "3 *waypoints"]
    next_poles: Float[Array, "3 *waypoints"]
    """That of the leg after it. The last leg has its own."""
    lengths: Float[Array, "*waypoints"]
    heights: Float[Array, "*waypoints"]
    slopes: Float[Array, "*waypoints"]
    airspeeds: Float[Array, "*waypoints"]
    throttles: Float[Array, "*waypoints"]
    """Of level flight, less that at the first waypoint."""
    climb_limits: Float[Array, "2 *waypoints"]
    """The steepest descent, which is negative, and the steepest climb, as slopes."""
    radii: Float[Array, "*waypoints"]
    """Of a circle round the waypoint, negative for an anticlockwise one."""
    loiters: Float[Array, "5 *waypoints"]
    """1 for a loiter, its angle in radians, its seconds, 1 if it waits for its height, and 1 if
    it waits to line up with the next leg."""


class Progress(NamedTuple):
    waypoint: Int[Array, ""]
    """The one that it heads for, or was heading for when it gave up the route."""
    phase: Int[Array, ""]
    pole: Vector
    bank: Scalar
    """The last that it asked for."""
    circled_angle: Scalar
    circled_time: Scalar
    denied_time: Scalar
    aided_time: Scalar
    """For how long GNSS has been lost, or back."""
    offset_n: Vector
    """From the last goal that it passed to where it then believed itself to be."""


class _View(NamedTuple):
    """The way to a goal, as the aircraft sees it. Vectors are north and east, in metres."""

    goal: Float[Array, " 2"]
    distance: Scalar
    along: Float[Array, " 2"]
    """The direction of the leg."""
    left: Scalar
    """How far the aircraft is to the left of the leg."""
    to_go: Scalar


class Mission(NamedTuple):
    legs: Legs
    last: Int[Array, ""]
    """The index of the last waypoint. Any legs after it are padding."""
    home: Vector
    on_loss: Int[Array, ""]
    """The `Phase` that the loss of GNSS begins."""
    loss_delay: Real

    def init(self) -> Progress:
        zero, first = jnp.zeros(()), jnp.ones((), int)
        pole = jnp.asarray(self.legs.poles)[:, 1]
        return Progress(first, 0 * first, pole, zero, zero, zero, zero, zero, jnp.zeros(3))

    def guide(
        self,
        progress: Progress,
        believed: NavigationState,
        airspeed: Scalar,
        denied: Flag,
        bank_limit: Real,
        slowness: float,
        dt: float,
    ) -> tuple[Progress, Demand]:
        """Return the progress after `dt` seconds, and what the aircraft should do until then."""
        leg = Legs(*(jnp.asarray(each)[..., progress.waypoint] for each in self.legs))
        phase, axes = progress.phase, _local_axes(believed.position)
        on_route, has_ended = phase == Phase.ON_ROUTE, phase >= Phase.FINISHED
        goal = jnp.where(on_route | (phase == Phase.FINISHED), leg.ends, self.home)
        view = _view(goal, progress.pole, axes)
        velocity, tightest = believed.velocity_n[:2], turn_radius(leg.airspeeds, bank_limit)

        radius = jnp.abs(leg.radii)
        has_come = (view.distance < radius + tightest) | (view.to_go <= 0)
        loiters = on_route & (leg.loiters[0] > 0)
        circles = has_ended | (loiters & (has_come | (progress.circled_time > 0)))
        heading_time = slowness * jnp.clip(tightest / leg.airspeeds, *_HEADING_TIMES)
        ahead = jnp.maximum(slowness * _LOOK_AHEAD_TIME * airspeed, tightest)
        # The rate at which the bearing of the goal turns, clockwise.
        sweep = _across(velocity, view.goal) / jnp.maximum(view.distance, radius / 2) ** 2
        # Rolling takes a moment, so it begins just before the waypoint.
        has_next = on_route & ~loiters & (progress.waypoint < self.last)
        rolls_in = has_next & (view.to_go < _ROLL_IN_TIME * airspeed)
        line = _view(goal, jnp.where(rolls_in, leg.next_poles, progress.pole), axes)
        course, turn_rate = select(
            circles,
            _follow_circle(view, leg.radii, velocity, ahead),
            (_bearing(line.along) + jnp.arctan(line.left / ahead), jnp.zeros(())),
        )
        yaw = to_euler(believed.q_nb)[2]
        # In reversing, adverse yaw would otherwise make it change its mind at every step.
        bias = _TURN_HYSTERESIS * jnp.sign(progress.bank)
        error = wrap(_heading_for(course, yaw, velocity, airspeed) - yaw - bias) + bias
        turn_rate += error / heading_time
        bank = jnp.arctan(turn_rate * airspeed / STANDARD_GRAVITY)

        # The height changes evenly along a leg.
        slope = jnp.where(on_route & ~circles, leg.slopes, 0.0)
        height = leg.heights - slope * jnp.clip(view.to_go, 0, leg.lengths)
        rise = slope * (view.to_go < leg.lengths) * _dot(velocity, view.along)
        rise += (height - believed.height) / (slowness * _HEIGHT_TIME)
        demand = Demand(
            jnp.clip(bank, -bank_limit, bank_limit),
            jnp.clip(rise / leg.airspeeds, *leg.climb_limits),
            leg.airspeeds,
            leg.throttles,
        )

        progress = progress._replace(
            bank=demand.bank,
            circled_angle=progress.circled_angle + circles * jnp.sign(leg.radii) * sweep * dt,
            circled_time=progress.circled_time + circles * dt,
            denied_time=jnp.where(denied, progress.denied_time + dt, 0.0),
            aided_time=jnp.where(denied, 0.0, progress.aided_time + dt),
        )
        is_done = circles & _has_loitered(progress, leg, believed, axes)
        # A step has carried it a little way past the waypoint, which is no miss.
        step_past = jnp.clip(-view.to_go, 0, jnp.abs(_dot(velocity, view.along)) * dt)
        offset = -jnp.where(
            loiters, view.goal * (1 - radius / view.distance), view.goal + step_past * view.along
        )
        offset_n = stack(*offset, leg.heights - believed.height)
        passes = jnp.where(loiters, is_done, view.to_go <= 0)
        is_near = loiters | (view.distance < _ARRIVAL_RADII * tightest)
        progress = self._pass(progress, passes, is_near, offset_n, _pole_to(goal, axes))
        return self._react(progress, velocity, axes), demand

    def _pass(
        self, progress: Progress, passes: Flag, is_near: Flag, offset_n: Vector, back: Vector
    ) -> Progress:
        """Go on to the next waypoint, end the flight, or turn back along `back` to its end."""
        on_route, returning = (progress.phase == x for x in (Phase.ON_ROUTE, Phase.RETURNING))
        is_last = returning | (on_route & (progress.waypoint == self.last))
        following, zero = jnp.minimum(progress.waypoint + 1, self.last), jnp.zeros(())
        onward = progress._replace(
            waypoint=following,
            pole=jnp.asarray(self.legs.poles)[:, following],
            circled_angle=zero,
            circled_time=zero,
            offset_n=offset_n,
        )
        phase = jnp.where(returning, int(Phase.RETURNED), int(Phase.FINISHED))
        ending = select(
            is_near, progress._replace(phase=phase, offset_n=offset_n), progress._replace(pole=back)
        )
        return select(passes & (on_route | returning), select(is_last, ending, onward), progress)

    def _react(
        self, progress: Progress, velocity: Float[Array, " 2"], axes: Float[Array, "3 3"]
    ) -> Progress:
        """Give up the route once GNSS has been lost, and stop leaving once it is back."""
        gives_up = (progress.phase == Phase.ON_ROUTE) & (progress.denied_time > self.loss_delay)
        has_left = (progress.phase == Phase.LEAVING) & (progress.aided_time > self.loss_delay)
        phase = jnp.where(gives_up, self.on_loss, progress.phase)
        phase = jnp.where(has_left, int(Phase.RETURNING), phase)
        # What is to the right of its course is to the left of the way back.
        way_back = _unit(velocity[0] * axes[1] - velocity[1] * axes[0])
        pole = jnp.where(phase == Phase.LEAVING, way_back, _pole_to(self.home, axes))
        return progress._replace(
            phase=phase, pole=jnp.where(phase == progress.phase, progress.pole, pole)
        )


def _follow_circle(
    view: _View, signed_radius: Scalar, velocity: Float[Array, " 2"], ahead: Scalar
) -> tuple[Scalar, Scalar]:
    """Return the course that leads onto a circle round the goal, and the rate at which it turns."""
    sense, radius = jnp.sign(signed_radius), jnp.abs(signed_radius)
    inward = jnp.arctan((view.distance - radius) / jnp.minimum(ahead, 2 * radius))
    rate = sense * _length(velocity) * jnp.cos(inward) / jnp.maximum(view.distance, radius)
    return _bearing(view.goal) - sense * (jnp.pi / 2 - inward), rate


def _heading_for(
    course: Scalar, yaw: Scalar, velocity: Float[Array, " 2"], airspeed: Scalar
) -> Scalar:
    """Solve the wind triangle, so that even a wind faster than the aircraft is headed into."""
    wind = velocity - airspeed * stack(jnp.cos(yaw), jnp.sin(yaw))
    from_the_left = _across(stack(jnp.cos(course), jnp.sin(course)), wind)
    return course - jnp.arcsin(jnp.clip(from_the_left / airspeed, -0.95, 0.95))


def _has_loitered(
    progress: Progress, leg: Legs, believed: NavigationState, axes: Float[Array, "3 3"]
) -> Bool[Array, ""]:
    _, angle, seconds, waits_for_height, lines_up = leg.loiters
    is_level = waits_for_height * jnp.abs(leg.heights - believed.height) < _HEIGHT_TOLERANCE
    onward, velocity = _direction(leg.next_poles, axes), believed.velocity_n[:2]
    is_lined_up = (_dot(velocity, onward) >= math.cos(_EXIT_ANGLE) * _length(velocity)) | (
        lines_up == 0
    )
    has_circled = (progress.circled_angle >= angle) | (angle == 0)
    return has_circled & (progress.circled_time >= seconds) & is_level & is_lined_up


def _local_axes(position: Vector) -> Float[Array, "3 3"]:
    """Return the Earth-centred directions of north, east and up."""
    sine, cosine = jnp.sin(position[0]), jnp.cos(position[0])
    x, y = jnp.cos(position[1]), jnp.sin(position[1])
    north, up = stack(-sine * x, -sine * y, cosine), stack(cosine * x, cosine * y, sine)
    return jnp.stack([north, stack(-y, x, 0.0), up])


def _view(goal: Vector, pole: Vector, axes: Float[Array, "3 3"]) -> _View:
    offset = MEAN_RADIUS * stack(dot(goal, axes[0]), dot(goal, axes[1]))
    along = _direction(pole, axes)
    return _View(
        offset, _length(offset), along, MEAN_RADIUS * dot(pole, axes[2]), _dot(offset, along)
    )


def _direction(pole: Vector, axes: Float[Array, "3 3"]) -> Float[Array, " 2"]:
    return stack(-dot(pole, axes[1]), dot(pole, axes[0]))


def _pole_to(goal: Vector, axes: Float[Array, "3 3"]) -> Vector:
    return _unit(cross(axes[2], goal))


def _unit(vector: Vector) -> Vector:
    return vector / jnp.sqrt(dot(vector, vector) + _TINY)


def _dot(a: Float[Array, " 2"], b: Float[Array, " 2"]) -> Scalar:
    return a[0] * b[0] + a[1] * b[1]


def _across(a: Float[Array, " 2"], b: Float[Array, " 2"]) -> Scalar:
    """Return the length of `a` times the part of `b` that points to its right."""
    return a[0] * b[1] - a[1] * b[0]


def _length(vector: Float[Array, " 2"]) -> Scalar:
    return jnp.sqrt(_dot(vector, vector) + _TINY)


def _bearing(vector: Float[Array, " 2"]) -> Scalar:
    return jnp.arctan2(vector[1], vector[0] + _TINY)
