"""jaxnav's kernels, stepped through a workload on JAX's default device.

Inputs are on the device before the clock starts, and results stay there until it has stopped.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxnav import jit
from jaxnav.aircraft import Aircraft, load_aircraft
from jaxnav.arrays import scan_intervals
from jaxnav.earth import Atmosphere, local_earth
from jaxnav.kernels import kernel, working_precision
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

from .inputs import DT, LEVELLING_FREQUENCY, Workload
from .trial import Trial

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


def batched(function: Callable[[Workload], jax.Array], workload: Workload) -> Trial:
    """`function` is compiled here, since a compiled function cannot be sent to a worker."""
    compiled = function if function is vehicle else jit(function)
    return on_device(compiled, workload, workload.member_steps, np.asarray)


def strapdown(workload: Workload) -> jax.Array:
    state = NavigationState(jnp.asarray(workload.state))
    imu = ImuSample(*map(jnp.asarray, workload.inputs))
    return integrate_strapdown(state, local_earth(state.position), imu, DT).packed


def modified(workload: Workload) -> jax.Array:
    return jax.vmap(_modified, -1, -1)(workload.state, workload.inputs)


@kernel
def _modified(packed: jax.Array, inputs: Sample) -> jax.Array:
    """For one member."""
    state = NavigationState(packed)
    earth = local_earth(state.position)

    def step(state: NavigationState, start: Sample, end: Sample) -> tuple[NavigationState, None]:
        guidance = Guidance(start[2], start[3], LEVELLING_FREQUENCY)
        samples = ImuSample(*start[:2]), ImuSample(*end[:2])
        return modified_step(state, earth, guidance, *samples, DT), None

    return scan_intervals(step, state, inputs)[0].packed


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
