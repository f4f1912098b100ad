"""jaxnav's kernels, stepped through a workload on JAX's default device.

Inputs are on the device before the clock starts, and results stay there until it has stopped.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxnav import jit
from jaxnav.aircraft import Aircraft, load_aircraft
from jaxnav.earth import Atmosphere, local_earth
from jaxnav.kernels import working_precision
from jaxnav.motion import (
    Guidance,
    ImuSample,
    NavigationState,
    VehicleInputs,
    VehicleModel,
    VehicleState,
    integrate_strapdown,
    modified_step,
)

from .inputs import DT, LEVELLING_FREQUENCY, STEPS, Workload
from .trial import Trial

State = TypeVar("State", bound=NavigationState)
Sample = tuple[jax.Array, ...]


def on_device(
    function: Callable[[Any], Any], inputs: Any, work: float, result: Callable[[Any], Any]
) -> Trial:
    with jax.enable_x64(True):
        inputs = jax.block_until_ready(jax.device_put(inputs))

    def run() -> Any:
        with jax.enable_x64(True):
            return jax.block_until_ready(function(inputs))

    def device_peak() -> int | None:
        return (jax.local_devices()[0].memory_stats() or {}).get("peak_bytes_in_use")

    return Trial(run, work, result, device_peak=device_peak)


def batched(kernel: Callable[[Workload], jax.Array], workload: Workload) -> Trial:
    """`kernel` is compiled here, since a compiled function cannot be sent to a worker."""
    compiled = kernel if kernel is vehicle else jit(kernel)
    return on_device(compiled, workload, workload.member_steps, np.asarray)


def strapdown(workload: Workload) -> jax.Array:
    state = NavigationState(jnp.asarray(workload.state))
    imu = ImuSample(*map(jnp.asarray, workload.inputs))
    return integrate_strapdown(state, local_earth(state.position), imu, DT).packed


def modified(workload: Workload) -> jax.Array:
    state = NavigationState(jnp.asarray(workload.state))
    earth = local_earth(state.position)

    def step(state: NavigationState, start: Sample, end: Sample) -> NavigationState:
        guidance = Guidance(start[2], start[3], LEVELLING_FREQUENCY)
        return modified_step(state, earth, guidance, ImuSample(*start[:2]), ImuSample(*end[:2]), DT)

    return _loop(step, state, workload)


def vehicle(workload: Workload) -> jax.Array:
    """In the precision of the workload's inputs. The IMU's readings are not asked for."""
    # The aircraft is an argument, so that XLA cannot fold its parameters into the code.
    with working_precision(workload.precision):
        return _fly(_twin(), workload)


@functools.cache
def _twin() -> Aircraft:
    return jax.device_put(load_aircraft("twin"))


@jit
def _fly(aircraft: Aircraft, workload: Workload) -> jax.Array:
    state = VehicleState(jnp.asarray(workload.state))
    mass, air = aircraft.weight_and_balance.after(), Atmosphere().at(state.height)
    model = VehicleModel(aircraft, mass, local_earth(state.position), air)
    inputs = VehicleInputs(*map(jnp.asarray, workload.inputs))
    return model.fly(state, inputs, DT)[0].packed


def _loop(
    step: Callable[[State, Sample, Sample], State], state: State, workload: Workload
) -> jax.Array:
    # Indexing reads the samples in place, as NumPy's views do. Slices to scan over are copies.
    def sample(index: jax.Array) -> Sample:
        return tuple(jnp.asarray(signal)[index] for signal in workload.inputs)

    return jax.lax.fori_loop(0, STEPS, lambda i, x: step(x, sample(i), sample(i + 1)), state).packed
