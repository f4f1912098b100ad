"""The INS paired with a carrier: whatever carries the position once GNSS is lost (3.2)."""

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
from jaxnav.navigators.inertial._error_state import Inertial, doubting, integrate
from jaxnav.navigators.inertial._ins import GAP_TURN, Ins
from jaxnav.navigators.inertial._ins_state import Frame, InsState
from jaxnav.navigators.inertial._realignment import realign
from jaxnav.sensors._measurements import Measurements

# What the modified INS's attitude is worth when GNSS returns, in radians.
_HANDBACK_ATTITUDE_SIGMAS = [0.03, 0.03, 0.06]


class Carrier(NamedTuple):
    """How the carrier moved over one frame."""

    before_n: Vector
    after_n: Vector
    position: Vector
    alone: Flag
    """It is in charge, and the INS is the modified model."""


class Paired(NamedTuple):
    ins: InsState
    """Where the carrier is alone, its horizontal velocity is the modified model's internal one."""
    loops: levelling.Loops
    turn: Scalar
    """The correction of the heading. Taken for a real turn, it would tilt the INS, which would in
    turn mislead the magnetometer."""


def paired_step(
    method: Ins, state: InsState, loops: levelling.Loops, carrier: Carrier, frame: Frame
) -> Paired:
    """One frame of the INS. The wind estimate only ages."""
    earth, air, measurements = frame
    start, settings = state.inertial, method.settings
    moved = _inertial_frame(method, start, carrier, earth, measurements)
    state = method._carried(state, moved, air, measurements)
    field_n = state.surroundings.field_n
    levelled, loops, turn = levelling.aided(moved, loops, measurements, field_n, settings)
    state = state._replace(inertial=select(carrier.alone, levelled, moved))
    if measurements.imu_fresh is not None:
        # The filter rests while the carrier is alone, and must still learn of a gap.
        gap = (carrier.alone & ~measurements.imu_fresh) * measurements.duration
        state = state._replace(covariance=doubting(state.covariance, gap, attitude=GAP_TURN))
    state, jump = realign(state, measurements, carrier.after_n, state.wind.wind_n, carrier.alone)
    filtered = _filtered(method, state, start, carrier, earth, measurements)
    return Paired(filtered, loops, turn * carrier.alone + jump)


def with_velocity(navigation: NavigationState, carrier_n: Vector) -> NavigationState:
    """The carrier's horizontal velocity in place of the modified model's internal one."""
    north, east, _ = carrier_n
    return navigation.replace(velocity_n=stack(north, east, navigation.velocity_n[2]))


def _inertial_frame(
    method: Ins, start: Inertial, carrier: Carrier, earth: LocalEarth, measurements: Measurements
) -> Inertial:
    """The modified model where the carrier is alone; with ω = ω_S undamped, plain strapdown."""
    modified = levelling.guidance(
        start, earth, carrier.before_n, carrier.after_n, measurements, method.settings
    )
    plain = Guidance(start.navigation.velocity_n, jnp.zeros(()), SCHULER_FREQUENCY, 0.0)
    guidance = select(carrier.alone, modified, plain)
    moved = integrate(Partial(modified_change, earth, guidance), start, measurements)
    navigation = moved.navigation
    carried = stack(carrier.position[0], carrier.position[1], navigation.height)
    position = jnp.where(carrier.alone, carried, navigation.position)
    return moved._replace(navigation=navigation.replace(position=position))


def _filtered(
    method: Ins,
    state: InsState,
    start: Inertial,
    carrier: Carrier,
    earth: LocalEarth,
    measurements: Measurements,
) -> InsState:
    """Run the INS/GNSS filter for members that have GNSS, or have just got it back."""
    returning = carrier.alone & has_fix(measurements.gnss)
    active = ~carrier.alone | returning

    def real_motion(inertial: Inertial) -> Inertial:
        real = with_velocity(inertial.navigation, carrier.after_n)
        return inertial._replace(navigation=select(returning, real, inertial.navigation))

    def run() -> InsState:
        covariance = doubting(
            state.covariance,
            returning,
            attitude=list(_HANDBACK_ATTITUDE_SIGMAS),
            gyro_bias=method.sensors.gyro.bias,
            accelerometer_bias=method.sensors.accelerometer.bias,
            barometer_bias=jnp.sqrt(state.since_fix),
        )
        handed = state._replace(inertial=real_motion(state.inertial), covariance=covariance)
        filtered, _ = method._filtered(handed, real_motion(start), earth, measurements)
        return select(active, filtered, state)

    return jax.lax.cond(active.any(), run, lambda: state)
