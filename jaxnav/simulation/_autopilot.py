"""A loose waypoint autopilot (4.1.2) for any stable aircraft.

Each loop asks for a rate. The aircraft's own linearisation says how much control gives that rate,
so the same time constants serve every airframe and every sign convention. The same loops, slowed
down and smoothed, stand in for a pilot who feels no motion (4.2.3).
"""

import math
from typing import Literal, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._flow import SURFACES, Controls
from jaxnav.aircraft._trim import LINEAR_STATES, Trim, linearise
from jaxnav.arrays import Flag, Real, Scalar, Vector, call_in_float64, constant, norm, select, stack
from jaxnav.earth._rotations import to_euler, wrap
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.motion._state import NavigationState, VehicleState
from jaxnav.simulation._manoeuvres import Manoeuvres
from jaxnav.simulation._route import Demand, Route, turn_radius
from jaxnav.simulation.missions._guidance import Mission, Progress

Feedback = Literal["autopilot", "pilot", "none"]

# Time constants in seconds.
_COURSE_TIME, _ROLL_TIME, _AILERON_TRIM_TIME = 8.0, 1.2, 3.0
_HEIGHT_TIME, _PITCH_TIME, _PITCH_TRIM_TIME, _LEVEL_PITCH_TIME = 20.0, 1.5, 8.0, 30.0
_SPEED_TIME, _THROTTLE_TRIM_TIME = 8.0, 30.0
_ROLL_RATE_LIMIT, _PITCH_LIMIT = math.radians(15), math.radians(12)
_STEEPEST_CLIMB = 0.035
# Outside this share of the commanded airspeed, pitch gives up height to regain speed.
_SPEED_BAND = 0.1
_CAPTURE_RADII, _GENTLEST_TURN = 1.2, 0.3
# A pilot's attitude loops take this many times as long, and act through two lags of this length.
_PILOT_SLOWNESS, _PILOT_LAG = 2.0, 0.5
# A fin is weak if it gives less than this yawing moment coefficient for a radian of sideslip.
_WEAK_FIN, _RUDDER_TRIM_TIME = 0.05, 10.0
# Gusts upset a slow aircraft further than the loose loops can bring it back from. Beyond these
# angles, and beyond its greatest angle of attack, it is recovered with a short time constant.
_UPSET_BANK, _UPSET_PITCH = math.radians(55), math.radians(25)
_RECOVERY_TIME = 0.5
_MOST_OVERBANKING = math.radians(3)
# Holding the height in a lasting downdraught would cost the airspeed. So the level pitch stays
# within so many of the engines' steepest climbs from trim, and between these least and most angles.
_LEVEL_PITCH_CLIMBS, _LEVEL_PITCH_BANDS = 2.0, (math.radians(5), math.radians(10))


class AutopilotState(NamedTuple):
    waypoint: Int[Array, "*members"]
    aileron_trim: Scalar
    elevator_trim: Scalar
    rudder_trim: Scalar
    throttle_trim: Scalar
    level_pitch: Scalar
    """The pitch that has lately held the height. It changes with speed and weight."""
    command: Controls
    """Its last commands, without any test input."""
    intended: Controls | None = None
    """A pilot's commands after the first of the two lags."""
    progress: Progress | None = None
    """In a mission, it takes the place of `waypoint`."""


class Autopilot(eqx.Module):
    route: Route
    manoeuvres: Manoeuvres | None
    bank_limit: Real
    alpha_limit: Real
    surface_limit: Real
    trim: Trim
    aileron_per_roll_rate: Real
    elevator_per_pitch_rate: Real
    rudder_per_yaw_rate: Real
    rudder_per_turn_rate: Real
    rudder_per_roll_rate: Real
    rudder_per_sideslip: Real
    """These three coordinate the turns of an aircraft with a weak fin, and are otherwise zero."""
    throttle_per_acceleration: Real
    climb_limit: Real
    level_pitch_band: Real
    feedback: Feedback = eqx.field(static=True)
    mission: Mission | None = None
    """With it, the aircraft keeps to the legs of the route, and flies them once."""

    def init(self, members: tuple[int, ...]) -> AutopilotState:
        command = stack(*(jnp.full(members, control) for control in self.trim.controls))
        pitch = jnp.full(members, self.trim.pitch)
        trims = command[0], command[1], command[2], command[-1], pitch
        intended = command if self.feedback == "pilot" else None
        progress = self.mission and self.mission.init()
        return AutopilotState(jnp.ones(members, dtype=int), *trims, command, intended, progress)

    def step(
        self,
        state: AutopilotState,
        vehicle: VehicleState,
        air_velocity_b: Vector,
        believed: NavigationState,
        denied: Flag,
        time: Scalar,
        dt: float,
    ) -> tuple[AutopilotState, Controls]:
        """The commands for the `dt` seconds from `time` on.

        Guidance goes by the `believed` position and velocity, and the inner loops by the truth.
        """
        new = state
        if self.feedback != "none":
            new, demand = self._guide(state, believed, norm(air_velocity_b), denied, dt)
            new = self._follow(new, demand, vehicle, air_velocity_b, dt)
        if state.intended is not None:
            share = 1 - math.exp(-dt / _PILOT_LAG)
            intended = state.intended + share * (new.command - state.intended)
            command = state.command + share * (intended - state.command)
            new = new._replace(command=command, intended=intended)
        if self.manoeuvres is None:
            return new, new.command
        # The middle of the step, so that rounding cannot move an edge by a whole step.
        deflections, released = self.manoeuvres.at(time + dt / 2)
        # The throttle is let go with the elevator, or it would damp the phugoid.
        held = [*released, *[released[1]] * (len(new.command) - len(SURFACES))]
        command = stack(*map(jnp.where, held, state.command, new.command))
        unmoved = state._replace(
            waypoint=new.waypoint, intended=new.intended, progress=new.progress
        )
        following = select(released[1], unmoved, new)._replace(
            aileron_trim=jnp.where(released[0], state.aileron_trim, new.aileron_trim),
            rudder_trim=jnp.where(released[2], state.rudder_trim, new.rudder_trim),
            command=command,
        )
        surfaces = (
            jnp.clip(command[i] + deflection, -self.surface_limit, self.surface_limit)
            for i, deflection in enumerate(deflections)
        )
        return following, stack(*surfaces, *command[len(SURFACES) :])

    def _follow(
        self,
        state: AutopilotState,
        demand: Demand,
        vehicle: VehicleState,
        air_velocity_b: Vector,
        dt: float,
    ) -> AutopilotState:
        slowness, rate_gain = (_PILOT_SLOWNESS, 0.0) if self.feedback == "pilot" else (1.0, 0.5)
        airspeed = norm(air_velocity_b)
        roll, pitch, _ = to_euler(vehicle.q_nb)
        turn_rate = STANDARD_GRAVITY / airspeed * jnp.tan(jnp.clip(roll, -1.0, 1.0))
        bank, climb, wanted_speed, more_throttle = demand
        path = -vehicle.velocity_n[2] / airspeed
        # Beyond half the greatest angle of attack it turns more gently, so as not to stall.
        alpha = air_velocity_b[2] / airspeed
        bank = bank * jnp.clip(2 - 2 * alpha / self.alpha_limit, _GENTLEST_TURN, 1)
        # The slower an aircraft is, the faster it turns, and the faster it must be rolled.
        fastest = jnp.maximum(_ROLL_RATE_LIMIT, STANDARD_GRAVITY / airspeed)
        roll_rate = jnp.clip((bank - roll) / (slowness * _ROLL_TIME), -fastest, fastest)
        # A turn with the nose up deepens the bank by itself, which can outrun the loop.
        roll_rate -= _beyond(turn_rate * jnp.sin(pitch), _MOST_OVERBANKING)
        roll_rate -= _beyond(roll, _UPSET_BANK) / (slowness * _RECOVERY_TIME)
        lacking = self.aileron_per_roll_rate * (roll_rate - vehicle.rate_b[0])
        aileron = state.aileron_trim + self.aileron_per_roll_rate * roll_rate + rate_gain * lacking
        skid = vehicle.rate_b[2] - turn_rate * jnp.cos(roll)
        pedal = self.rudder_per_sideslip * air_velocity_b[1] / airspeed
        rudder = state.rudder_trim + self.rudder_per_yaw_rate * skid
        rudder += self.rudder_per_turn_rate * turn_rate * jnp.cos(roll) + pedal / slowness
        rudder += self.rudder_per_roll_rate * roll_rate

        excess = airspeed / wanted_speed - 1
        nose_up = climb + 0.5 * (climb - path) + _beyond(excess, _SPEED_BAND)
        wanted_pitch = state.level_pitch + jnp.clip(nose_up, -_PITCH_LIMIT, _PITCH_LIMIT)
        pull = self.elevator_per_pitch_rate * (wanted_pitch - pitch) / (slowness * _PITCH_TIME)
        stalling = jnp.maximum(alpha - self.alpha_limit, 0.0)
        upset = stalling + _beyond(pitch, _UPSET_PITCH) / slowness
        pull -= self.elevator_per_pitch_rate * upset / _RECOVERY_TIME
        in_turn = self.elevator_per_pitch_rate * turn_rate * jnp.sin(roll)
        push = self.throttle_per_acceleration * (wanted_speed - airspeed) / _SPEED_TIME
        in_climb = self.throttle_per_acceleration * STANDARD_GRAVITY * climb

        limit = self.surface_limit
        surfaces = jnp.clip(
            stack(aileron, state.elevator_trim + pull + in_turn, rudder, 0.0), -limit, limit
        )
        # Power that the rudder cannot hold straight would spin the aircraft.
        most_power = jnp.maximum(1 - 2 * jnp.abs(_beyond(rudder / limit, 0.8)), 0.0)
        throttle = jnp.clip(state.throttle_trim + push + in_climb + more_throttle, 0, most_power)
        level_pitch = (
            state.level_pitch + (pitch - path - state.level_pitch) * dt / _LEVEL_PITCH_TIME
        )
        engines = len(self.trim.controls) - len(SURFACES)
        return AutopilotState(
            state.waypoint,
            jnp.clip(
                state.aileron_trim + lacking * dt / (slowness * _AILERON_TRIM_TIME), -limit, limit
            ),
            jnp.clip(
                state.elevator_trim + pull * dt / (slowness * _PITCH_TRIM_TIME), -limit, limit
            ),
            jnp.clip(
                state.rudder_trim + pedal * dt / (slowness * _RUDDER_TRIM_TIME), -limit, limit
            ),
            jnp.clip(state.throttle_trim + push * dt / _THROTTLE_TRIM_TIME, 0, 1),
            level_pitch - _beyond(level_pitch - self.trim.pitch, self.level_pitch_band),
            stack(*surfaces, *[throttle] * engines),
            progress=state.progress,
        )

    def _guide(
        self,
        state: AutopilotState,
        believed: NavigationState,
        airspeed: Scalar,
        denied: Flag,
        dt: float,
    ) -> tuple[AutopilotState, Demand]:
        if self.mission is None:
            waypoint, demand = self._head_for(state.waypoint, believed, airspeed)
            return state._replace(waypoint=waypoint), demand
        assert state.progress is not None
        slowness = _PILOT_SLOWNESS if self.feedback == "pilot" else 1.0
        progress, demand = self.mission.guide(
            state.progress, believed, airspeed, denied, self.bank_limit, slowness, dt
        )
        return state._replace(progress=progress), demand

    def _head_for(
        self, waypoint: Int[Array, "*members"], believed: NavigationState, airspeed: Scalar
    ) -> tuple[Int[Array, "*members"], Demand]:
        """Fly straight towards a waypoint, and take the next once it is near."""
        course, distance = self.route.towards(waypoint, believed.position)
        north, east, _ = believed.velocity_n
        speed = jnp.maximum(airspeed, jnp.hypot(north, east))
        # A waypoint inside the tightest turn could be circled for ever.
        reached = distance < _CAPTURE_RADII * turn_radius(speed, self.bank_limit)
        turn_rate = wrap(course - jnp.arctan2(east, north)) / _COURSE_TIME
        bank = jnp.clip(turn_rate * airspeed / STANDARD_GRAVITY, -self.bank_limit, self.bank_limit)
        waypoint = (waypoint + reached) % len(self.route.airspeeds)
        wanted_height = jnp.asarray(self.route.positions)[2, waypoint]
        wanted_speed = jnp.asarray(self.route.airspeeds)[waypoint]
        climb = (wanted_height - believed.height) / (_HEIGHT_TIME * wanted_speed)
        climb = jnp.clip(climb, -_STEEPEST_CLIMB, self.climb_limit)
        return waypoint, Demand(bank, climb, wanted_speed)


def design_autopilot(
    aircraft: Aircraft,
    trim: Trim,
    route: Route,
    manoeuvres: Manoeuvres | None,
    bank_limit: float,
    yaw_damper: bool,
    feedback: Feedback,
    mission: Mission | None = None,
) -> Autopilot:
    dynamics, control = linearise(aircraft, trim)
    u, v, w, p, q, r = (LINEAR_STATES.index(name) for name in "uvwpqr")
    roll_power, yaw_power, thrust_power = control[p, 0], control[r, 2], control[u, 4:].sum()
    short_period = dynamics[np.ix_([w, q], [w, q])]
    for name, power in ("aileron", roll_power), ("elevator", control[q, 1]):
        if power == 0:
            raise InputError(
                f"The {name} of '{aircraft.name}' does nothing, so it cannot be flown. "
                f"Give its aerodynamics a moment term in {name}."
            )
    if np.linalg.eigvals(short_period).real.max() >= 0 or dynamics[p, p] >= 0:
        raise InputError(
            f"The aircraft '{aircraft.name}' is unstable in pitch or roll, so its model cannot "
            "navigate. Check the centre of gravity, and that pitch.alpha, pitch.q and roll.p are "
            "negative."
        )
    pitch_rate_per_elevator = -np.linalg.solve(short_period, control[[w, q], 1])[1]
    dutch_roll_frequency = math.sqrt(max(dynamics[r, v] * trim.airspeed, 0))
    # The cap keeps the damper stable at the autopilot's rate.
    yaw_damping = (
        min(dutch_roll_frequency / 2, 2.0) if yaw_damper and feedback == "autopilot" else 0.0
    )
    # With a weak fin, the yawing moments of a turn would cause a sideslip that stalls the wing.
    lacking = _WEAK_FIN * _yaw_acceleration_scale(aircraft, trim) - dynamics[r, v] * trim.airspeed
    adverse_yaw = dynamics[r, p] - control[r, 0] * dynamics[p, p] / roll_power
    coordination = 1 / yaw_power if yaw_power and lacking > 0 else 0.0
    spare_climb = (1 - trim.controls[-1]) * thrust_power / STANDARD_GRAVITY
    return Autopilot(
        route=route,
        manoeuvres=manoeuvres,
        bank_limit=constant(bank_limit),
        alpha_limit=aircraft.alpha_limits[1],
        surface_limit=aircraft.surface_limit,
        trim=trim,
        aileron_per_roll_rate=constant(-dynamics[p, p] / roll_power),
        elevator_per_pitch_rate=constant(1 / pitch_rate_per_elevator),
        rudder_per_yaw_rate=constant(-yaw_damping / yaw_power if yaw_power else 0.0),
        rudder_per_turn_rate=constant(-dynamics[r, r] * coordination),
        rudder_per_roll_rate=constant(-adverse_yaw * coordination),
        rudder_per_sideslip=constant(lacking * coordination),
        throttle_per_acceleration=constant(1 / thrust_power),
        climb_limit=constant(min(_STEEPEST_CLIMB, spare_climb / 2)),
        level_pitch_band=constant(np.clip(_LEVEL_PITCH_CLIMBS * spare_climb, *_LEVEL_PITCH_BANDS)),
        feedback=feedback,
        mission=mission,
    )


def _yaw_acceleration_scale(aircraft: Aircraft, trim: Trim) -> Real:
    """The yaw acceleration that a yawing moment coefficient of 1 gives."""
    pressure = 0.5 * trim.density * trim.airspeed**2
    inertia = call_in_float64(lambda mass: mass.after().inertia[2, 2], aircraft.weight_and_balance)
    return pressure * aircraft.wing_area * aircraft.span / float(inertia)


def _beyond(value: Scalar, bound: Real) -> Scalar:
    """The part of a value that lies outside ±`bound`."""
    return value - jnp.clip(value, -bound, bound)


def actuate(
    controls: Controls, command: Controls, times: Float[np.ndarray, " samples"]
) -> Float[Array, "samples controls *members"]:
    """First-order actuators: 0.1 s for the surfaces and 0.5 s for the engines."""
    lags = np.where(np.arange(len(controls)) < len(SURFACES), 0.1, 0.5)
    remaining = np.exp(-times[:, None] / lags)
    return command + (controls - command) * remaining[(...,) + (None,) * (controls.ndim - 1)]
