"""An unbroken piece of flight before it is cut into frames: its samples, and its path."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.spatial.transform import Rotation

from jaxnav.flights import Samples, Times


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
