"""An unbroken piece of flight before it is cut into frames: its samples, and its path."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float
from scipy.spatial.transform import Rotation

from jaxnav.earth import LocalAir
from jaxnav.flights import COLUMNS, Samples, Times

IMU_COLUMNS = [name for name in COLUMNS if name.startswith(("accel", "gyro"))]


class Motion(NamedTuple):
    """How the aircraft moved, from any source. Time lies on the first axis."""

    times: Times
    flying: Bool[np.ndarray, " times"]
    """It flew freely, and the path can be trusted."""
    attitude: Rotation
    air_velocity_n: Float[np.ndarray, "times 3"]
    wind_n: Float[np.ndarray, "times 3"]
    height: Float[np.ndarray, " times"]
    climb_rate: Float[np.ndarray, " times"]
    """The wind, the height and the climb are NaN if they are not known."""
    gravity: Float[np.ndarray, " times"]
    density: Float[np.ndarray, " times"]


class Reconstruction(NamedTuple):
    """A path, and what was learnt of the sensors along it."""

    motion: Motion
    air: LocalAir
    imu_bias: Float[np.ndarray, "times 6"]
    bias_sigma: Float[np.ndarray, " 6"]
    pitot_scale: float
    pitot_scale_sigma: float
    calibration: dict[str, float]

    @property
    def has_gnss(self) -> bool:
        return bool(np.isfinite(self.motion.wind_n).all())

    def cut(self, start: float, end: float) -> "Reconstruction | None":
        """Return the part between two times, or None if nothing of that is flown."""
        rows = (self.motion.times > start) & (self.motion.times <= end)
        if self.motion.flying[rows].sum() < 2:
            return None
        motion, air, imu_bias = jax.tree.map(lambda series: series[rows], self[:3])
        return self._replace(motion=motion, air=air, imu_bias=imu_bias)


class Piece(NamedTuple):
    """Times count from the start of the log."""

    motion: Motion
    outputs: tuple[Samples | None, ...]
    """The fresh samples of each of `OUTPUTS`, with the calibration that was found taken off."""
    controls: tuple[Samples | None, ...]
    """None for one that stays at zero."""
    bias_sigma: Float[np.ndarray, " 9"]
    scale_sigma: Float[np.ndarray, " 9"]
    calibration: dict[str, float]
