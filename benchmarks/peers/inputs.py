"""The inputs that trials share, as plain NumPy arrays."""

import math
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float, Float64

STEPS = 100
DT = 0.01
STEPS_PER_SECOND = round(1 / DT)
LEVELLING_FREQUENCY = math.tau / (7 * 60)  # the modified INS's ω, as in Görcke (2018), 2.2.2.3

Precision = Literal["float64", "float32"]
States = Float64[np.ndarray, "components members"]
Signal = Float[np.ndarray, "samples components members"]
Tracks = Float64[np.ndarray, "seconds 3 members"]
"""Latitude, longitude and height at the end of each second."""


class Workload(NamedTuple):
    """Starting states, always in float64, and the signals that drive them."""

    state: States
    inputs: tuple[Signal, ...]

    def block(self, start: int, stop: int) -> "Workload":
        """These members, in contiguous arrays."""
        state, *inputs = (
            np.ascontiguousarray(array[..., start:stop]) for array in (self.state, *self.inputs)
        )
        return Workload(state, tuple(inputs))

    def in_precision(self, precision: Precision) -> "Workload":
        return Workload(self.state, tuple(x.astype(precision, copy=False) for x in self.inputs))

    @property
    def precision(self) -> Precision:
        return "float32" if self.inputs[0].dtype == np.float32 else "float64"

    @property
    def member_steps(self) -> int:
        return self.state.shape[1] * (len(self.inputs[0]) - 1)


class TriadModel(NamedTuple):
    """What a filter assumes of three gyros or accelerometers, in SI units."""

    bias_sigma: float
    noise_density: float
    bias_walk: float


class FlightLog(NamedTuple):
    """One simulated member's IMU and GNSS, and what a filter may know of their errors."""

    guess: Float64[np.ndarray, " 10"]
    guess_sigmas: Float64[np.ndarray, "3 3"]  # of position, velocity and attitude, in NED
    specific_force_b: Float64[np.ndarray, "samples 3"]
    rate_b: Float64[np.ndarray, "samples 3"]
    fix_samples: list[int]
    fixes: Float64[np.ndarray, "fixes 6"]
    fix_position_sigma: float
    fix_velocity_sigma: float
    accelerometer: TriadModel
    gyro: TriadModel
