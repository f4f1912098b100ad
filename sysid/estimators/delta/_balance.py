"""The equations of motion as measurements: what the IMU felt against what the model predicts."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft import Aircraft, AirMotion, MassProperties
from jaxnav.arrays import Vector, norm, stack
from jaxnav.earth import STANDARD_GRAVITY, rotate_back
from sysid.estimators.delta._tracking import FrameMeans

CHANNELS = {
    **{f"specific force {axis}": "m/s²" for axis in "xyz"},
    **{f"{axis} acceleration": "rad/s²" for axis in ("roll", "pitch", "yaw")},
    "airspeed": "m/s",
}
_GAUSS_POINTS = np.array([-1, 1]) / math.sqrt(12)


def measured_channels(frame: FrameMeans) -> Float[Array, " 7"]:
    return stack(*frame.imu.specific_force_b, *frame.angular_acceleration_b, frame.airspeed)


class Balance(NamedTuple):
    """An aircraft in a wind."""

    aircraft: Aircraft
    mass: MassProperties
    wind_n: Vector

    def error(self, frame: FrameMeans) -> Float[Array, " 7"]:
        """Return measured minus modelled `CHANNELS`, with the model at the frame's middle."""
        air = AirMotion(
            rotate_back(frame.q_nb, frame.velocity_n - self.wind_n),
            frame.imu.rate_b,
            jnp.zeros(3),
            frame.density,
            rotate_back(frame.q_nb, jnp.array([0.0, 0.0, STANDARD_GRAVITY])),
        )
        force, turning = self.aircraft.accelerations(self.mass, air, frame.controls)
        airspeed = norm(frame.final_velocity_n - self.wind_n)
        return measured_channels(frame) - stack(*force, *turning, airspeed)

    def mean_error(self, frame: FrameMeans) -> Float[Array, " 7"]:
        """Return the same with the model's mean over the frame, by Gauss's rule.

        The model is not linear. Within one frame a small aircraft changes its angle of attack so
        much that the mean drag is not the drag at the mean angle.
        """
        return jax.vmap(lambda share: self.error(frame.shift(share)))(_GAUSS_POINTS).mean(axis=0)
