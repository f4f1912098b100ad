"""Dead reckoning by compass, which needs no attitude filter."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxnav.arrays import Flag, Scalar, Vector, cross, dot, norm, select, stack
from jaxnav.earth._atmosphere import geometric_height
from jaxnav.earth._rotations import about_down, rotate_back, to_euler
from jaxnav.earth._wgs84 import local_earth
from jaxnav.motion._dead_reckoning import advance_position, air_velocity_along_heading
from jaxnav.motion._state import NavigationState
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators.inertial._aiding import fix_variances, has_fix
from jaxnav.navigators.inertial._error_state import mean_sample
from jaxnav.navigators.inertial._ins_state import LONGEST_SPAN
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT, Surroundings
from jaxnav.navigators.inertial._wind_estimate import WindEstimate, gust_density
from jaxnav.sensors._measurements import Measurements

# Fixes closer in time than this would give too noisy a velocity.
_LEAST_FIX_INTERVAL = 0.85
_CLIMB_AVERAGING_TIME, _AIRSPEED_AVERAGING_TIME = 3.0, 30.0
# The error of the last fix before an outage would stay in the wind, so it counts this many times.
_FIX_WEIGHT = 10.0


class CompassState(NamedTuple):
    navigation: NavigationState
    """Its attitude is the heading alone."""
    surroundings: Surroundings
    wind: WindEstimate
    since_fix: Scalar
    barometer: Scalar
    """The height that it last read, or NaN."""
    mean_airspeed: Scalar
    """Without the gusts."""


class CompassReckoning(Navigator):
    """Each fix draws the position towards it, as far as it is precise, and corrects the wind."""

    def init(self, guess: InitialGuess) -> CompassState:
        navigation, zero = guess.navigation, jnp.zeros_like(guess.navigation.height)
        return CompassState(
            navigation.replace(q_nb=about_down(to_euler(navigation.q_nb)[2])),
            # Until a slow pitot first speaks, the aircraft must not seem to stand.
            Surroundings.at_start(navigation)._replace(airspeed=norm(navigation.velocity_n)),
            WindEstimate.calm(zero.shape, self.sensors),
            zero,
            zero + jnp.nan,
            norm(navigation.velocity_n),
        )

    def step(self, state: CompassState, measurements: Measurements) -> CompassState:
        start, duration, denied = state.navigation, measurements.duration, self._is_denied(state)
        earth, air = local_earth(start.position), state.surroundings.air(start.height)
        surroundings = state.surroundings.update(start, air, measurements, self.magnetic, ~denied)
        wind = state.wind.propagate(measurements, denied, self.settings)

        heading = _heading(measurements, surroundings, to_euler(start.q_nb)[2])
        barometer = state.barometer
        if (reading := measurements.pressure_altitude) is not None:
            barometer = jnp.where(reading.valid[0], geometric_height(reading.value[0]), barometer)
        rise = jnp.nan_to_num(barometer - state.barometer)
        sink_rate = start.velocity_n[2]
        sink_rate -= (rise + sink_rate * duration) / _CLIMB_AVERAGING_TIME
        velocity_n = reckoned_velocity(surroundings, wind, heading, sink_rate)
        position = advance_position(start.position, earth, start.velocity_n, velocity_n, duration)
        position = position.at[2].set(start.height + rise)
        moved = NavigationState.of(position, velocity_n, about_down(heading))
        airspeed = state.mean_airspeed
        airspeed += (surroundings.airspeed - airspeed) * duration / _AIRSPEED_AVERAGING_TIME
        since_fix = state.since_fix + duration
        state = CompassState(moved, surroundings, wind, since_fix, barometer, airspeed)
        due = has_fix(measurements.gnss) & (state.since_fix > _LEAST_FIX_INTERVAL)
        return select(due, self._apply_gnss(state, measurements), state)

    def solution(self, state: CompassState) -> Solution:
        navigation, wind_n, denied = state.navigation, state.wind.wind_n, self._is_denied(state)
        air_velocity_b = rotate_back(navigation.q_nb, navigation.velocity_n - wind_n)
        return Solution(navigation, wind_n, air_velocity_b, denied, jnp.zeros_like(denied))

    def _calibrations(self, state: CompassState) -> dict[str, Scalar]:
        return {"pitot_scale": state.wind.pitot_scale}

    def _is_denied(self, state: CompassState) -> Flag:
        return state.since_fix > self.settings.gnss_timeout

    def _apply_gnss(self, state: CompassState, measurements: Measurements) -> CompassState:
        gnss, navigation = measurements.gnss, state.navigation
        earth = local_earth(navigation.position)
        fix = gnss.value[:3] + gnss.age * earth.position_rate(navigation.velocity_n)
        fix = jnp.where(gnss.valid[2], fix, fix.at[2].set(navigation.height))
        offset_n = earth.offset_n(fix, navigation.position)
        taken_n = self._fix_gain(state, measurements, offset_n) * offset_n
        measured_n = jnp.where(
            gnss.valid[3] & gnss.valid[4],
            gnss.value[3:],
            navigation.velocity_n + taken_n / state.since_fix,
        )
        wind, pitot = state.wind, state.surroundings.pitot
        if measurements.wind_n is None:
            use = state.surroundings.airborne & (pitot > BLOCKED_PITOT) & ~self._is_denied(state)
            span = jnp.where(use, jnp.minimum(state.since_fix, LONGEST_SPAN), 0.0)
            seen = navigation.replace(velocity_n=measured_n.at[2].set(navigation.velocity_n[2]))
            heading = to_euler(navigation.q_nb)[2]
            air_velocity_n = air_velocity_along_heading(
                state.mean_airspeed, heading, navigation.velocity_n[2]
            )
            smooth = navigation.replace(velocity_n=air_velocity_n + wind.wind_n)
            wind = wind.update(seen, pitot, span, self.settings, smooth)
        return state._replace(
            navigation=navigation.replace(position=fix - earth.position_rate(offset_n - taken_n)),
            wind=wind,
            since_fix=jnp.zeros_like(state.since_fix),
        )

    def _fix_gain(
        self, state: CompassState, measurements: Measurements, offset_n: Vector
    ) -> Vector:
        """Return the steady-state Kalman gain of a position that gusts move between the fixes.

        It is 1 for the height, after an outage, and for a fix that is too far off to be noise.
        """
        variances = stack(*fix_variances(self.sensors, measurements, state.navigation.velocity_n))
        wandered = gust_density(self.settings) * state.since_fix
        gain = 2 / (1 + jnp.sqrt(1 + 4 * _FIX_WEIGHT * variances / wandered))
        spread = variances + wandered / gain
        wild = (offset_n[:2] ** 2 > self.settings.gate**2 * spread).any(axis=0)
        return stack(*jnp.where(wild | self._is_denied(state), 1.0, gain), 1.0)


def reckoned_velocity(
    surroundings: Surroundings, wind: WindEstimate, heading: Scalar, sink_rate: Scalar
) -> Vector:
    """Return the ground velocity (2-1). An aircraft without airspeed stands, whatever the wind."""
    airspeed = surroundings.airspeed / wind.pitot_scale
    north, east, _ = air_velocity_along_heading(airspeed, heading, sink_rate) + wind.wind_n
    moving = airspeed > BLOCKED_PITOT
    return stack(north * moving, east * moving, sink_rate)


def _heading(measurements: Measurements, surroundings: Surroundings, held: Scalar) -> Scalar:
    """Return the true heading from compass or magnetometer, or `held` if they have no sample."""
    declination = jnp.arctan2(surroundings.field_n[1], surroundings.field_n[0])
    if (reading := measurements.magnetic_heading) is not None:
        return jnp.where(reading.valid[0], reading.value[0] + declination, held)
    if (reading := measurements.magnetic_field_b) is None:
        raise ValueError("Dead reckoning by compass needs a compass or a magnetometer.")
    # Levelled by the specific force alone, it would be tens of degrees off in every turn.
    imu = mean_sample(measurements)
    force = imu.specific_force_b - cross(imu.rate_b, stack(surroundings.airspeed, 0.0, 0.0))
    down = -force / norm(force + 1e-9)
    east = cross(down, reading.value)
    north = cross(east, down)
    valid = reading.valid[0] & reading.valid[1] & reading.valid[2] & (dot(east, east) > 0)
    return jnp.where(
        valid, jnp.arctan2(east[0], jnp.where(valid, north[0], 1.0)) + declination, held
    )
