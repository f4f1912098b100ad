"""The output errors of a flight in segments, with every candidate's segments as one batch."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float64

from .airframe import COEFFICIENTS, Airframe, build_airframe, stack_airframes
from .layout import POSITION, RATE, VELOCITY, Scalars, Vectors, VehicleStates
from .vehicle import Vehicle, VehicleInputs

_STAGE_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)


class Flight(NamedTuple):
    dt: float
    starts: VehicleStates
    controls: Float64[np.ndarray, "frames controls members"]
    control_change: Float64[np.ndarray, "frames controls members"]
    density: Float64[np.ndarray, "frames members"]
    measured: Float64[np.ndarray, "frames 7 members"]  # force, rate and airspeed, as means


class Candidate(NamedTuple):
    """One value of everything that a fit varies."""

    airframe: Airframe
    winds: Float64[np.ndarray, "6 segments"]  # at each segment's start, and its change to the end


def changed_airframe(
    file: dict[str, Any], delta: Mapping[str, float], masses: Float64[np.ndarray, " points"]
) -> Airframe:
    """With these Δ-coefficients, and these kilograms more at its point masses."""
    file = copy.deepcopy(file)
    aerodynamics = file["aerodynamics"]
    aerodynamics["induced_drag"] += delta["induced_drag"]
    for name, value in delta.items():
        axis, _, term = name.partition("_")
        if axis in COEFFICIENTS:
            aerodynamics[axis][term] = aerodynamics[axis].get(term, 0) + value
    for point, mass in zip(file["mass"]["points"], masses, strict=True):
        point["mass_kg"] = point.get("mass_kg", 0) + mass
    return build_airframe(file, delta)


def output_errors(
    candidates: Sequence[Candidate], flight: Flight
) -> Float64[np.ndarray, "frames 7 candidates segments"]:
    airframes, winds = zip(*candidates, strict=True)
    frames, channels, segments = flight.measured.shape

    def tile(rows: Float64[np.ndarray, "*rows segments"]) -> Float64[np.ndarray, "*rows members"]:
        return np.tile(rows, len(candidates))

    state, errors = tile(flight.starts), tile(flight.measured)
    vehicle = _SensingVehicle(stack_airframes(airframes, segments), state[POSITION])
    wind, change = np.split(np.hstack(winds), 2)
    change, still = change / frames, np.zeros_like(wind)
    airspeed = np.linalg.norm(state[VELOCITY] - wind, axis=0)
    for index, row in enumerate(errors):
        controls, half = tile(flight.controls[index]), tile(flight.control_change[index] / 2)
        start = VehicleInputs(controls - half, wind, still)
        end = VehicleInputs(controls + half, wind := wind + change, still)
        vehicle.begin_frame(tile(flight.density[index]), row)
        state = vehicle.step(state, start, end, flight.dt)
        before, airspeed = airspeed, np.linalg.norm(state[VELOCITY] - wind, axis=0)
        row[6] -= (before + airspeed) / 2
    return errors.reshape(frames, channels, len(candidates), segments)


class _SensingVehicle(Vehicle):
    """Takes the density as measured, and subtracts each step's mean IMU reading from a row."""

    def __init__(self, airframe: Airframe, position: Vectors) -> None:
        super().__init__(airframe, position)
        self._density_gradient = np.zeros(position.shape[1])
        self._loads[-1] = 1

    def begin_frame(self, density: Scalars, row: Float64[np.ndarray, "7 members"]) -> None:
        self._density_intercept, self._row, self._weights = density, row, iter(_STAGE_WEIGHTS)

    def _derivative(self, state: VehicleStates, inputs: VehicleInputs, out: VehicleStates) -> None:
        throttles, weight = inputs.controls[4:], next(self._weights)
        self._loads[-1 - len(throttles) : -1] = throttles
        super()._derivative(state, inputs, out)
        self._row[:3] -= weight * self._response[:3]
        self._row[3:6] -= weight * state[RATE]
