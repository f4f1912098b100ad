"""Simulated flights with GNSS throughout, in the forms that jaxnav and python-ins take."""

import dataclasses
import math

import jax
import numpy as np

from jaxnav import member_key, simulate_measurements
from jaxnav.navigators.inertial import FLICKER_WALK_TIME
from jaxnav.sensors import FRAME_RATE, TriadErrors

from .flight_runs import Sensed, thesis
from .inputs import STEPS_PER_SECOND, FlightLog, Tracks, TriadModel


class Flights:
    def __init__(self, members: int, seconds: int) -> None:
        scenario, keys = thesis(), member_key(0, np.arange(members))
        simulator = scenario.simulator()
        with jax.enable_x64(True):
            flown = jax.vmap(lambda key: simulate_measurements(simulator, key, seconds))(keys)
        guess, measurements, _, truth, _ = jax.device_get(flown)
        self.truth: Tracks = np.moveaxis(truth.navigation.position[:, 1:], 0, -1)
        # `ins` does not read the controls, which would only add to its memory.
        measurements = dataclasses.replace(measurements, controls=None)
        self._sensed = Sensed(scenario.navigator("ins"), guess, measurements)

    def first(self, members: int) -> Sensed:
        navigator, *inputs = self._sensed
        return Sensed(navigator, *jax.tree.map(lambda leaf: leaf[:members].copy(), inputs))

    def log(self) -> FlightLog:
        """Of the first member."""
        navigator, guess, measurements = self.first(1)
        sensors, gnss = navigator.sensors, measurements.gnss
        force, rate = (
            np.vstack([x[0, 0, 0], x[0, :, 1:].reshape(-1, 3)]) for x in measurements.imu
        )
        frames = np.flatnonzero(gnss.valid[0, :, 0])
        return FlightLog(
            guess=np.ravel(guess.navigation.packed),
            guess_sigmas=np.array(guess[1:])[:, 0],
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
        bias_walk=float(errors.bias) / math.sqrt(FLICKER_WALK_TIME),
    )
