"""Simulated flights with GNSS throughout, in the forms that jaxnav and python-ins take."""

import dataclasses
import math

import jax
import numpy as np

from jaxnav.kernels._members import block_kernel
from jaxnav.navigators.inertial._error_state import FLICKER_TIME
from jaxnav.sensors._descriptions import TriadErrors
from jaxnav.sensors._measurements import FRAME_RATE
from jaxnav.simulation._model_errors import initial_guess

from .flight_runs import Sensed, sense_second, start, thesis
from .inputs import STEPS_PER_SECOND, FlightLog, Tracks, TriadModel


class Flights:
    def __init__(self, members: int, seconds: int) -> None:
        with jax.enable_x64(True):
            campaign = thesis()
            truth = start(campaign.simulator, members)
            guess = block_kernel(shared=(1,))(initial_guess)(truth, campaign.guess_sigmas)
            record = []
            for _ in range(seconds):
                truth, frames = sense_second(campaign.simulator, truth)
                # `ins` does not read the controls, which would only add to its memory.
                frames = dataclasses.replace(frames, controls=None)
                record.append(jax.device_get((truth.vehicle.position, frames)))
        tracks, measurements = jax.tree.map(lambda *each: np.stack(each), *record)
        self.truth: Tracks = tracks
        self._sensed = jax.device_get(Sensed(campaign.navigators[0], guess, measurements))

    def first(self, members: int) -> Sensed:
        navigator, *inputs = self._sensed
        return Sensed(navigator, *jax.tree.map(lambda leaf: leaf[..., :members].copy(), inputs))

    def log(self) -> FlightLog:
        """Of the first member."""
        navigator, guess, measurements = self.first(1)
        sensors, gnss = navigator.sensors, measurements.gnss
        force, rate = (
            np.vstack([x[0, 0, 0, :, 0], x[:, :, 1:].reshape(-1, 3)]) for x in measurements.imu
        )
        frames = np.flatnonzero(gnss.valid[..., 0, 0])
        return FlightLog(
            guess=np.ravel(guess.navigation.packed),
            guess_sigmas=np.array(guess[1:])[..., 0],
            specific_force_b=force,
            rate_b=rate,
            fix_samples=((frames + 1) * STEPS_PER_SECOND // FRAME_RATE).tolist(),
            fixes=np.reshape(gnss.value, (-1, 6))[frames],
            fix_position_sigma=math.hypot(*sensors.gnss_horizontal),
            fix_velocity_sigma=math.hypot(*sensors.gnss_velocity),
            accelerometer=_model(sensors.accelerometer),
            gyro=_model(sensors.gyro),
        )


def _model(errors: TriadErrors) -> TriadModel:
    return TriadModel(
        bias_sigma=math.hypot(errors.turn_on_bias, errors.bias),
        noise_density=float(errors.noise),
        bias_walk=float(errors.bias) / math.sqrt(FLICKER_TIME),
    )
