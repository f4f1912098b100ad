"""The true flight, a second at a time. One compilation serves every method and command."""

import dataclasses
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxnav.arrays import strongly_typed
from jaxnav.campaign._failures import truth_failure
from jaxnav.kernels._members import block_kernel
from jaxnav.kernels._traces import storable
from jaxnav.motion._state import ImuSample, NavigationState, VehicleState
from jaxnav.sensors._measurements import FRAME_RATE, Measurements, Reading
from jaxnav.sensors._outages import Outage, within
from jaxnav.simulation._model_errors import ModelErrors
from jaxnav.simulation._random import RandomStreams
from jaxnav.simulation._simulator import Simulator, TruthState

Denied: TypeAlias = Bool[Array | np.ndarray, " frames"]
"""Whether GNSS is denied at the end of each frame of a second."""
NEVER_DENIED = np.zeros(FRAME_RATE, dtype=bool)


class Second(NamedTuple):
    """What was measured in each frame, and what was true at its end.

    In a block, every leaf has the members last, even the times and flags of the measurements.
    """

    measurements: Measurements
    vehicle: VehicleState
    wind_n: Float[Array, "frames 3 *members"]
    wandering_n: Float[Array, "frames 2 *members"]
    """The part of the horizontal wind that is neither steady nor from a file."""
    failure: Int[Array, "*members"]
    """At the end of the second."""


storable(Second, Measurements, Reading, ImuSample, NavigationState, VehicleState)


def denied_frames(second: int, outages: tuple[Outage, ...]) -> Denied:
    """Of the second that ends at this time."""
    return within(second + np.arange(1 - FRAME_RATE, 1) / FRAME_RATE, outages)


@block_kernel(shared=(0, 1), brief=True)
def start_truth(simulator: Simulator, seed: Int[Array, ""], member: Int[Array, ""]) -> TruthState:
    return strongly_typed(simulator.init(RandomStreams.of(seed, member)))


@block_kernel(shared=(1, 2))
def fly_truth(
    truth: TruthState, simulator: Simulator, denied: Denied, errors: ModelErrors | None = None
) -> tuple[TruthState, Second]:
    """With `errors`, each member's true aircraft differs from the simulator's."""
    if errors is not None:
        simulator = dataclasses.replace(simulator, aircraft=errors.apply(simulator.aircraft))

    def observe(truth: TruthState) -> tuple[VehicleState, Array, Array]:
        return truth.vehicle, truth.wind_n, wandering_n(truth, simulator)

    truth, (measurements, true) = simulator.fly_second(truth, jnp.asarray(denied), observe)
    return truth, Second(measurements, *true, truth_failure(truth, simulator))


def wandering_n(truth: TruthState, simulator: Simulator) -> Float[Array, "2 *members"]:
    return simulator.weather.wind.wandering_n(truth.weather.wind)[:2]
