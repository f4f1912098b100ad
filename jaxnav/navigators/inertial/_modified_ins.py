"""The INS beside a position source, such as the model, that takes over once GNSS is lost (3.2)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.tree_util import Partial

from jaxnav.arrays import Flag, Scalar, Vector, select, stack
from jaxnav.earth._wgs84 import SCHULER_FREQUENCY, LocalEarth
from jaxnav.motion._modified import Guidance, modified_change
from jaxnav.motion._state import NavigationState
from jaxnav.navigators.inertial import _levelling as levelling
from jaxnav.navigators.inertial._aiding import has_fix
from jaxnav.navigators.inertial._error_state import (
    GAP_TURN,
    InsEstimate,
    inflate_covariance,
    integrate,
    mean_sample,
)
from jaxnav.navigators.inertial._ins import Ins
from jaxnav.navigators.inertial._ins_state import Frame, InsState
from jaxnav.navigators.inertial._restart import realign
from jaxnav.sensors._measurements import Measurements

# What the modified INS's attitude is worth when GNSS returns, in radians.
_HANDBACK_ATTITUDE_SIGMAS = [0.03, 0.03, 0.06]


class PositionSource(NamedTuple):
    """The velocities of the position source at both ends of a frame, and where it then is."""

    before_n: Vector
    after_n: Vector
    position: Vector
    alone: Flag
    """It is in charge, and the INS is the modified model."""


class ModifiedInsStep(NamedTuple):
    ins: InsState
    """Where the source is alone, its horizontal velocity is the modified model's internal one."""
    loops: levelling.LoopTimers
    turn: Scalar
    """The correction of the heading. Taken for a real turn, it would tilt the INS, which would in
    turn mislead the magnetometer."""


def step_modified_ins(
    method: Ins, state: InsState, loops: levelling.LoopTimers, source: PositionSource, frame: Frame
) -> ModifiedInsStep:
    """Step the INS filter through a frame, or the modified INS where the source is alone.

    The wind estimate is propagated, but not updated.
    """
    earth, air, measurements = frame
    start, settings = state.inertial, method.settings
    moved = _integrate(method, start, source, earth, measurements)
    state = state._replace(wind=method._propagate_wind(state, measurements))
    state = method._filter._advance(state, moved, air, measurements)
    field_n = state.surroundings.field_n
    levelled, loops, turn = levelling.apply_loops(moved, loops, measurements, field_n, settings)
    state = state._replace(inertial=select(source.alone, levelled, moved))
    if measurements.imu_fresh is not None:
        # The filter rests while the source is alone, and must still learn of a gap.
        gap = (source.alone & ~measurements.imu_fresh) * measurements.duration
        state = state._replace(
            covariance=inflate_covariance(state.covariance, gap, attitude=GAP_TURN)
        )
    state, jump = realign(state, measurements, source.after_n, state.wind.wind_n, source.alone)
    filtered = _run_filter(method, state, start, source, earth, measurements)
    return ModifiedInsStep(filtered, loops, turn * source.alone + jump)


def with_velocity(navigation: NavigationState, source_n: Vector) -> NavigationState:
    """Put the source's horizontal velocity in place of the modified model's internal one."""
    north, east, _ = source_n
    return navigation.replace(velocity_n=stack(north, east, navigation.velocity_n[2]))


def _integrate(
    method: Ins,
    start: InsEstimate,
    source: PositionSource,
    earth: LocalEarth,
    measurements: Measurements,
) -> InsEstimate:
    """Integrate the modified model where the source is alone, and elsewhere plain strapdown.

    The modified model with an undamped ω = ω_S is plain strapdown, so one integration serves both.
    """
    modified = levelling.guidance(
        start, earth, source.before_n, source.after_n, measurements, method.settings
    )
    plain = Guidance(start.navigation.velocity_n, jnp.zeros(()), SCHULER_FREQUENCY, 0.0)
    guidance = select(source.alone, modified, plain)
    moved = integrate(Partial(modified_change, earth, guidance), start, measurements)
    navigation = moved.navigation
    carried = stack(source.position[0], source.position[1], navigation.height)
    position = jnp.where(source.alone, carried, navigation.position)
    return moved._replace(navigation=navigation.replace(position=position))


def _run_filter(
    method: Ins,
    state: InsState,
    start: InsEstimate,
    source: PositionSource,
    earth: LocalEarth,
    measurements: Measurements,
) -> InsState:
    """Run the INS/GNSS filter for members that have GNSS, or have just got it back."""
    returning = source.alone & has_fix(measurements.gnss)
    active = ~source.alone | returning

    def real_motion(inertial: InsEstimate) -> InsEstimate:
        real = with_velocity(inertial.navigation, source.after_n)
        return inertial._replace(navigation=select(returning, real, inertial.navigation))

    def run() -> InsState:
        covariance = inflate_covariance(
            state.covariance,
            returning,
            attitude=list(_HANDBACK_ATTITUDE_SIGMAS),
            gyro_bias=method.sensors.gyro.bias,
            accelerometer_bias=method.sensors.accelerometer.bias,
            barometer_bias=jnp.sqrt(state.since_fix),
        )
        handed = state._replace(inertial=real_motion(state.inertial), covariance=covariance)
        ins, imu = method._filter, mean_sample(measurements)
        handed, _ = ins._propagate_covariance(handed, real_motion(start), earth, imu, measurements)
        filtered, _ = ins.update(handed, earth, measurements)
        return select(active, filtered, state)

    return jax.lax.cond(active.any(), run, lambda: state)
