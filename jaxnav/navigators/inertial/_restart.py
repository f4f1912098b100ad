"""Restarting the INS once its errors are too large to be linear: from a fix, or after a gap."""

import jax.numpy as jnp

from jaxnav.arrays import Flag, Real, Scalar, Vector, cross, norm, select, stack
from jaxnav.earth._rotations import about_down, compose, from_euler, to_euler, wrap
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.estimation._kalman import Covariance
from jaxnav.estimation._layout import variances
from jaxnav.motion._dead_reckoning import air_velocity_along_heading
from jaxnav.navigators.inertial._aiding import has_compass, heading_residual
from jaxnav.navigators.inertial._error_state import (
    INS_LAYOUT,
    InsEstimate,
    clear_covariance,
    inflate_covariance,
    mean_sample,
)
from jaxnav.navigators.inertial._ins_state import InsState
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT
from jaxnav.sensors._measurements import Measurements, Reading

# The doubt about a state that restarts from a fix: metres, and m/s.
_RESTART_POSITION_SIGMA, _RESTART_VELOCITY_SIGMA = 100.0, 20.0
# In radians. The filter is not linear beyond it.
_LARGEST_TILT = 0.3
# Seconds without the IMU from which on the new attitude is better than the old.
_SHORTEST_GAP = 0.5
# What the new attitude is worth, in radians, and the new velocity, as a share of the airspeed.
_TILT_SIGMA, _HEADING_SIGMA, _VELOCITY_SHARE = 0.08, 0.2, 0.2


def restart_from_fix(
    state: InsState, lost: Flag, gnss: Reading, gate: Real
) -> tuple[InsEstimate, Covariance]:
    """Take position and velocity from the fix, as far as it has them."""
    inertial, navigation = state.inertial, state.inertial.navigation
    taken = stack(*(lost & valid for valid in gnss.valid))
    moving = jnp.where(taken, gnss.value, navigation.packed[:6])
    tilt = _unexpected_tilt_variance(state, moving[3:] - navigation.velocity_n, gate)
    covariance = inflate_covariance(state.covariance, tilt, attitude=1.0)
    covariance = clear_covariance(covariance, position=list(taken[:3]), velocity=list(taken[3:]))
    return (
        inertial._replace(
            navigation=navigation.replace(position=moving[:3], velocity_n=moving[3:])
        ),
        inflate_covariance(
            covariance, lost, position=_RESTART_POSITION_SIGMA, velocity=_RESTART_VELOCITY_SIGMA
        ),
    )


def _unexpected_tilt_variance(state: InsState, jump_n: Vector, gate: Real) -> Scalar:
    """Return the variance of a tilt that made the velocity drift further than the gate allows.

    Without this doubt, a filter that is too sure of a wrong attitude loses every restart again.
    """
    north, east, _ = INS_LAYOUT.split(variances(state.covariance))["velocity"]
    excess = jump_n[0] ** 2 + jump_n[1] ** 2 - gate**2 * (north + east)
    variance = excess / (STANDARD_GRAVITY * jnp.maximum(state.since_fix, 1.0)) ** 2
    return jnp.clip(variance, 0.0, _LARGEST_TILT**2)


def realign(
    state: InsState, measurements: Measurements, ground_n: Vector, wind_n: Vector, denied: Flag
) -> tuple[InsState, Scalar]:
    """Find the attitude afresh, after a gap in the IMU that falls into an outage.

    The INS misses whatever the aircraft does in such a gap. Without GNSS, no filter recovers from
    the tens of degrees that this can leave. `ground_n` is about the velocity over the ground.

    Also return the change of the heading, which is zero wherever no gap has just ended.
    """
    surroundings, inertial = state.surroundings, state.inertial
    if measurements.imu_fresh is None:
        return state, jnp.zeros_like(state.age)
    navigation, imu = inertial.navigation, inertial.remove_biases(mean_sample(measurements))
    pitot = surroundings.pitot
    airspeed = jnp.where(pitot > BLOCKED_PITOT, pitot, norm(ground_n - wind_n + 1e-9))
    x, y, z = imu.specific_force_b - cross(imu.rate_b, stack(airspeed, 0.0, 0.0))
    heading = to_euler(navigation.q_nb)[2]
    # The offset keeps the gradient finite in a log without an IMU.
    level = from_euler(jnp.arctan2(-y, 1e-9 - z), jnp.arctan2(x, jnp.hypot(y, z + 1e-9)), heading)
    levelled = inertial._replace(navigation=navigation.replace(q_nb=level))
    compass = heading_residual(levelled, measurements, surroundings.field_n)
    turn = wrap(compass.value)
    north, east, _ = (
        air_velocity_along_heading(airspeed, heading + turn, navigation.velocity_n[2]) + wind_n
    )
    aligned = navigation.replace(
        velocity_n=stack(north, east, navigation.velocity_n[2]),
        q_nb=compose(about_down(turn), level),
    )

    over = measurements.imu_fresh & (compass.valid | (not has_compass(measurements)))
    gap = surroundings.imu_gap + ~measurements.imu_fresh * measurements.duration
    due = over & (gap > _SHORTEST_GAP) & denied & surroundings.airborne
    # Without a compass, the heading stays as doubtful as the gap has made it.
    attitude = [due, due, due & has_compass(measurements)]
    covariance = clear_covariance(
        state.covariance, attitude=attitude, velocity=[due, due, jnp.zeros_like(due)]
    )
    speed = _VELOCITY_SHARE * airspeed
    covariance = inflate_covariance(
        covariance,
        due,
        attitude=[_TILT_SIGMA, _TILT_SIGMA, _HEADING_SIGMA],
        velocity=[speed, speed, 0.0],
    )
    state = state._replace(
        inertial=inertial._replace(navigation=select(due, aligned, navigation)),
        covariance=covariance,
        surroundings=surroundings._replace(imu_gap=jnp.where(over, 0.0, gap)),
    )
    return state, jnp.where(due, turn, 0.0)
