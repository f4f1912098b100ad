"""The filter of `adaptive` without an IMU: airspeed along the compass, and its drift."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxnav.arrays import Flag, Scalar, Vector, dot, select, stack
from jaxnav.earth._rotations import rotate_back, to_euler, wrap
from jaxnav.earth._wgs84 import local_earth
from jaxnav.estimation._layout import diagonal, variances
from jaxnav.motion._dead_reckoning import advance_position, air_velocity_along_heading
from jaxnav.navigators._accuracy import time_left
from jaxnav.navigators._air import USUAL_AIR, AirStatistics
from jaxnav.navigators._drift import (
    LAYOUT,
    DriftFilter,
    drift_processes,
    drift_velocity,
    drift_wind,
)
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators.adaptive._wind_model import WindModel, WindSample
from jaxnav.navigators.fixes._fix import PositionFix
from jaxnav.navigators.inertial._aiding import fix_variances, has_fix
from jaxnav.navigators.inertial._compass import CompassReckoning, CompassState
from jaxnav.navigators.inertial._error_state import FLICKER_WALK_TIME
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT
from jaxnav.navigators.inertial._wind_estimate import outside_change
from jaxnav.navigators.joint._filter import TELLING_TURN, TURN_MEMORY
from jaxnav.sensors._measurements import Measurements

# Nothing measures roll and pitch, and the climb comes from the barometer. In rad and m/s.
_TILT_SIGMA, _CLIMB_SIGMA = 0.25, 1.0
# A compass that is silent for longer, in seconds, may miss a turn at this rate, in rad/s.
_COMPASS_INTERVAL, _TURN_RATE = 2.0, 0.05
# Keeps the filter listening in smooth air, in m/s.
_LEAST_GUST_SIGMA = 0.3
# Fixes further apart than this, in seconds, give no sample of the wind.
_LONGEST_SPAN = 5.5


class ReckoningState(NamedTuple):
    compass: CompassState
    """It gives heading, airspeed and height. Its position and wind are not used."""
    position: Vector
    drift: DriftFilter
    wind: WindModel
    residual_n: Vector
    """What the last GNSS fix was off from the position that it left."""
    since_fix: Scalar
    since_heading: Scalar
    recent_turn: Scalar
    """The radians by which the heading has changed lately."""
    flying: Flag


class AdaptiveReckoning(Navigator):
    """Dead reckoning whose wind, and whose errors of airspeed and heading, a filter estimates."""

    def init(self, guess: InitialGuess) -> ReckoningState:
        compass, wind = self._compass.init(guess), WindModel.at_start(self.settings)
        drift = DriftFilter.at_start(guess.position_sigma, drift_processes(wind.air))
        position, zero, never = guess.navigation.position, jnp.zeros(()), jnp.array(False)
        return ReckoningState(compass, position, drift, wind, 0 * position, zero, zero, zero, never)

    def step(self, state: ReckoningState, measurements: Measurements) -> ReckoningState:
        compass, duration = self._compass.step(state.compass, measurements), measurements.duration
        surroundings, height = compass.surroundings, compass.navigation.height
        flying = surroundings.airborne & (surroundings.airspeed > BLOCKED_PITOT)
        before_n, after_n = _air_velocity_n(state.compass), _air_velocity_n(compass)
        earth = local_earth(state.position)
        position = advance_position(state.position, earth, before_n, after_n, duration)

        drift = state.drift.propagate(_air(state), _mean_velocity_n(compass), duration, flying)
        since_heading = jnp.where(_has_heading(measurements), 0.0, state.since_heading + duration)
        unseen = diagonal(
            LAYOUT.join((), position=_gap_diffusion(since_heading, after_n) * duration)
        )
        drift = drift._replace(covariance=drift.covariance + unseen)
        rise = -compass.navigation.velocity_n[2] * duration
        walked = state.wind.outlook.cautious_walk * duration
        estimates, covariance = state.wind.propagate(LAYOUT, *drift, rise, walked)
        estimates += outside_change(LAYOUT, state.compass.wind, compass.wind)
        turn = wrap(
            to_euler(compass.navigation.q_nb)[2] - to_euler(state.compass.navigation.q_nb)[2]
        )
        moved = state._replace(
            compass=compass,
            position=position.at[2].set(height),
            drift=DriftFilter(estimates, covariance),
            since_fix=state.since_fix + duration,
            since_heading=since_heading,
            recent_turn=state.recent_turn * (1 - duration / TURN_MEMORY) + turn,
            flying=flying,
        )
        moved, sample = self._apply_gnss(_feed_back(moved), measurements)
        wind = state.wind.learn(sample, compass.wind, measurements)
        drift = DriftFilter(*wind.hand_over(state.wind, LAYOUT, *moved.drift))
        moved = moved._replace(wind=wind, drift=drift)
        # The wind is learnt in the air, from the take-off on.
        return select(state.flying, moved, _forget_wind(moved))

    def solution(self, state: ReckoningState) -> Solution:
        own, values, air = self._compass.solution(state.compass), state.drift.values, _air(state)
        mean_n, outlook = _mean_velocity_n(state.compass), state.wind.outlook
        drifting_n = stack(*drift_velocity(values, mean_n), 0.0) * state.flying
        navigation = own.navigation.replace(
            position=state.position, velocity_n=_air_velocity_n(state.compass) + drifting_n
        )
        wind_n = stack(*drift_wind(values), 0.0)
        barometer = self.sensors.barometer.flicker**2 * state.since_fix / FLICKER_WALK_TIME
        heading = LAYOUT.split(variances(state.drift.covariance) + state.drift.estimates**2)[
            "heading"
        ][0]
        height, tilt = self.sensors.gnss_vertical.variance() + barometer, _TILT_SIGMA**2
        others = diagonal(stack(0.0, 0.0, height, 0.0, 0.0, _CLIMB_SIGMA**2, tilt, tilt, heading))
        motion = state.drift.motion_covariance(mean_n)
        return own._replace(
            navigation=navigation,
            wind_n=wind_n,
            air_velocity_b=rotate_back(navigation.q_nb, navigation.velocity_n - wind_n),
            covariance=state.drift.reported(air, mean_n, others),
            rnav5_time_left=time_left(motion, outlook.sigma, outlook.time, outlook.cautious_walk),
        )

    def _calibrations(self, state: ReckoningState) -> dict[str, Scalar]:
        scale = 1 / (1 + state.drift.values["speed"][0])
        return {"pitot_scale": scale} | state.wind.calibrations()

    def _apply_fix(self, state: ReckoningState, fix: PositionFix) -> tuple[ReckoningState, Flag]:
        # Only a turn tells these errors from the wind. Between turns, noise would drive them.
        turning = jnp.abs(state.recent_turn) > TELLING_TURN
        drift, used = state.drift.apply_fix(fix, _mean_velocity_n(state.compass), turning)
        return _feed_back(state._replace(drift=drift)), used

    @property
    def _compass(self) -> CompassReckoning:
        return self._sibling(CompassReckoning)

    def _apply_gnss(
        self, state: ReckoningState, measurements: Measurements
    ) -> tuple[ReckoningState, WindSample]:
        """Take any GNSS fix. Also return the wind that it shows since the one before."""
        gnss, earth, seen = measurements.gnss, local_earth(state.position), self.solution(state)
        velocity_n, span, fixed = seen.navigation.velocity_n, state.since_fix, has_fix(gnss)

        def residual(state: ReckoningState) -> Vector:
            return (earth.offset_n(gnss.value[:3], state.position) + gnss.age * velocity_n) * fixed

        variance = stack(*fix_variances(self.sensors, measurements, velocity_n))
        offset_n, gate = residual(state), self.settings.gate
        fix = PositionFix(offset_n[:2], variance, 0 * span, fixed, gate, fixed)
        wind_n = seen.wind_n + (offset_n - state.residual_n) / span
        taken, _ = self._apply_fix(state, fix)
        taken = taken._replace(residual_n=residual(taken), since_fix=0 * span)
        valid = fixed & state.flying & (span < _LONGEST_SPAN)
        valid &= state.compass.surroundings.pitot > BLOCKED_PITOT
        sample = WindSample(wind_n[:2], state.position[2], measurements.duration, span * valid)
        return select(fixed, taken, state), sample


def _air(state: ReckoningState) -> AirStatistics:
    """Return the wind's statistics. On the ground, the gusts stand for the taxiing."""
    gusts = jnp.hypot(state.wind.outlook.gust_sigma, _LEAST_GUST_SIGMA)
    return state.wind.air._replace(gust_sigma=jnp.where(state.flying, gusts, USUAL_AIR.wind_sigma))


def _air_velocity_n(compass: CompassState) -> Vector:
    airspeed, navigation = compass.surroundings.airspeed, compass.navigation
    heading, sink_rate = to_euler(navigation.q_nb)[2], navigation.velocity_n[2]
    return air_velocity_along_heading(airspeed * (airspeed > BLOCKED_PITOT), heading, sink_rate)


def _mean_velocity_n(compass: CompassState) -> Vector:
    """Return the air velocity on which the errors of airspeed and heading act.

    If they acted on the gusts too, the filter would explain those away by too slow an airspeed.
    """
    heading = to_euler(compass.navigation.q_nb)[2]
    return air_velocity_along_heading(compass.mean_airspeed, heading, 0 * heading)


def _has_heading(measurements: Measurements) -> Flag:
    reading = measurements.magnetic_heading or measurements.magnetic_field_b
    assert reading is not None
    return reading.valid.all()


def _gap_diffusion(since_heading: Scalar, air_velocity_n: Vector) -> Scalar:
    """Return the variance that the position gains in a second, from turns that no compass shows."""
    missed = jnp.maximum(since_heading - _COMPASS_INTERVAL, 0.0)
    turned = jnp.minimum(_TURN_RATE * missed, 1.0)
    return dot(air_velocity_n, air_velocity_n) * turned**2 * missed


def _feed_back(state: ReckoningState) -> ReckoningState:
    """Move the filter's offset into the position."""
    offset_n, estimates = stack(*state.drift.values["position"], 0.0), state.drift.estimates
    return state._replace(
        position=state.position + local_earth(state.position).position_rate(offset_n),
        drift=state.drift._replace(estimates=estimates.at[:2].set(0.0)),
    )


def _forget_wind(state: ReckoningState) -> ReckoningState:
    processes = {**drift_processes(state.wind.air), **state.wind.shear_processes}
    sigmas = jnp.sqrt(jnp.diagonal(state.drift.covariance)[:2])
    drift = DriftFilter.at_start(sigmas, processes)
    outside = LAYOUT.join((), steady_wind=list(state.compass.wind.outside_n[:2]))
    return state._replace(drift=drift._replace(estimates=outside))
