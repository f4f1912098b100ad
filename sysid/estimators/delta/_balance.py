"""The equations of motion as measurements: what the IMU felt against what the model predicts."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.aircraft import Aircraft, AirMotion, MassProperties
from jaxnav.arrays import Real, Vector, norm, stack
from jaxnav.earth import STANDARD_GRAVITY, rotate_back
from jaxnav.sensors import STEPS_IN_A_FRAME, ChannelErrors
from sysid.estimators.delta._tracking import FrameMeans

FORCE_CHANNELS = {f"specific force {axis}": "m s-2" for axis in "xyz"}
AIRSPEED_CHANNEL = {"airspeed": "m s-1"}

# A control that stays within this many deviations of its sensor's noise has not moved.
_STILL = 6.0


def equation_error(
    aircraft: Aircraft, mass: MassProperties, frame: FrameMeans, wind_n: Vector
) -> Float[Array, "7 *members"]:
    """Return measured minus modelled specific force, angular acceleration and airspeed."""
    air_velocity_b = rotate_back(frame.q_nb, frame.velocity_n - wind_n)
    gravity_b = rotate_back(frame.q_nb, stack(0.0, 0.0, STANDARD_GRAVITY))
    still = jnp.zeros_like(wind_n)
    air = AirMotion(air_velocity_b, frame.imu.rate_b, still, frame.density, gravity_b)
    force, angular_acceleration = aircraft.accelerations(mass, air, frame.controls)
    return stack(
        *(frame.imu.specific_force_b - force),
        *(frame.angular_acceleration_b - angular_acceleration),
        jnp.where(frame.has_airspeed, frame.airspeed - norm(frame.final_velocity_n - wind_n), 0.0),
    )


def noise_band(sensor: ChannelErrors) -> Real:
    """Return how far the noise alone can take the mean of a frame.

    An estimator that took such noise for motion would find that the control does nothing, and
    be sure of it.
    """
    return _STILL * jnp.sqrt(sensor.white**2 / STEPS_IN_A_FRAME + sensor.flicker**2)
