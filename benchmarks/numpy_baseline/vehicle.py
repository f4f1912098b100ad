"""The 12-DOF vehicle dynamics model, (2-8) and (2-9), stepped by classical Runge-Kutta."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import DTypeLike

from .airframe import RATE_PAIRS, Airframe
from .atmosphere import density_and_gradient
from .earth import local_earth
from .layout import ATTITUDE, HEIGHT, POSITION, RATE, VELOCITY, Scalars, Vectors, VehicleStates
from .linear_maps import apply_matrix
from .rotations import normalise, quaternion_rate, rotate, rotate_back, rotation_matrix

BETA_LIMIT = math.radians(25)


class VehicleInputs(NamedTuple):
    controls: Float[np.ndarray, "controls members"]  # aileron, elevator, rudder, flap, throttles
    wind_n: Vectors
    wind_rate_b: Vectors


class Vehicle:
    """A batch of aircraft, with the Earth and the air frozen at their starting positions."""

    def __init__(self, airframe: Airframe, position: Vectors, dtype: DTypeLike = float) -> None:
        self._airframe = airframe.astype(dtype)
        self._earth = local_earth(position).astype(dtype)
        density, gradient = density_and_gradient(position[HEIGHT])
        self._density_gradient = gradient.astype(dtype)
        self._density_intercept = (density - gradient * position[HEIGHT]).astype(dtype)

        members = position.shape[1]
        self._monomials = self._airframe.coefficients.workspace(members)
        self._loads = np.empty((airframe.response.shape[-1], members), dtype)
        self._response = np.empty((6, members), dtype)
        self._slope = np.empty((13, members), dtype)
        self._stage = np.empty((13, members), dtype)

    def step(
        self, state: VehicleStates, start: VehicleInputs, end: VehicleInputs, dt: float
    ) -> VehicleStates:
        return self.fly(state, (start, end), dt)

    def fly(
        self, state: VehicleStates, samples: Iterable[VehicleInputs], dt: float
    ) -> VehicleStates:
        """Step from the first sample to the last, and normalise the attitude at the end."""
        for start, end in pairwise(samples):
            state = self._advance(state, start, end, dt)
        normalise(state[ATTITUDE])
        return state

    def _advance(
        self, state: VehicleStates, start: VehicleInputs, end: VehicleInputs, dt: float
    ) -> VehicleStates:
        middle = VehicleInputs(*(a + b for a, b in zip(start, end, strict=True)))
        for rows in middle:
            rows *= 0.5

        # Sums k1 + 2 k2 + 2 k3 + k4 as it goes, so that only one slope occupies the cache.
        total, slope, stage = np.empty_like(state), self._slope, self._stage
        self._derivative(state, start, out=total)
        np.multiply(total, dt / 2, out=stage)
        for reach in (dt / 2, dt):
            stage += state
            self._derivative(stage, middle, out=slope)
            np.multiply(slope, reach, out=stage)
            slope += slope
            total += slope
        stage += state
        self._derivative(stage, end, out=slope)
        total += slope
        total *= dt / 6
        total += state
        return total

    def _derivative(self, state: VehicleStates, inputs: VehicleInputs, out: VehicleStates) -> None:
        airframe, earth, loads = self._airframe, self._earth, self._loads
        velocity, attitude, rate = state[VELOCITY], state[ATTITUDE], state[RATE]
        r_nb = rotation_matrix(attitude)
        air_velocity = rotate_back(r_nb, velocity - inputs.wind_n)
        air_velocity += airframe.lever_arm_velocity @ rate
        density = self._density_gradient * state[HEIGHT]
        density += self._density_intercept

        speed_squared = self._aerodynamic_loads(air_velocity, rate, density, inputs)
        for row, (i, j) in enumerate(RATE_PAIRS, start=6):
            np.multiply(rate[i], rate[j], out=loads[row])
        # Like engines share their square root.
        lapse = {k: density / np.sqrt(speed_squared + k**2) for k in set(airframe.thrust_knees)}
        for engine, knee in enumerate(airframe.thrust_knees):
            np.multiply(inputs.controls[4 + engine], lapse[knee], out=loads[12 + engine])
        response = apply_matrix(airframe.response, loads, out=self._response)

        frame_rate = earth.frame_rate(velocity)
        np.multiply(velocity, earth.position_per_metre, out=out[POSITION])
        rotate(r_nb, response[:3], out=out[VELOCITY])
        earth.add_gravity_and_coriolis(out[VELOCITY], velocity, frame_rate)
        quaternion_rate(attitude, rate, frame_rate, out=out[ATTITUDE])
        out[RATE] = response[3:]

    def _aerodynamic_loads(
        self, air_velocity: Vectors, rate: Vectors, density: Scalars, inputs: VehicleInputs
    ) -> Scalars:
        """Write the first six loads, and return the squared airspeed."""
        airframe, loads, variables = self._airframe, self._loads, self._monomials[1:]
        u, v, w = air_velocity[0], air_velocity[1], air_velocity[2]
        planar_squared = u * u + w * w
        speed_squared = planar_squared + v * v
        planar, per_speed = np.sqrt(planar_squared), 1.0 / np.sqrt(speed_squared)
        sin_beta, cos_beta = v * per_speed, planar * per_speed

        # Inside the limits this equals arctan2(w, u), which takes over twice as long.
        np.arctan(w / np.maximum(u, 1e-30)).clip(*airframe.alpha_limits, out=variables[0])
        np.arcsin(sin_beta).clip(-BETA_LIMIT, BETA_LIMIT, out=variables[1])
        air_rate = np.subtract(rate, inputs.wind_rate_b, out=variables[2:5])
        for row, half_length in zip(air_rate, airframe.half_lengths, strict=True):
            row *= half_length * per_speed
        variables[5:9] = inputs.controls[:4]

        coefficients = airframe.coefficients(self._monomials)
        drag, side, lift = coefficients[0], coefficients[1], coefficients[2]
        drag += airframe.induced_drag * np.square(lift - airframe.lift_at_least_drag)

        # From wind to body axes; u / planar and w / planar are the cosine and sine of alpha.
        pressure = density * speed_squared
        rearward = drag * cos_beta + side * sin_beta
        scale = pressure / planar
        np.multiply(lift * w - rearward * u, scale, out=loads[0])
        np.multiply(side * cos_beta - drag * sin_beta, pressure, out=loads[1])
        np.multiply(lift * u + rearward * w, -scale, out=loads[2])
        np.multiply(coefficients[3:], pressure, out=loads[3:6])
        return speed_squared
