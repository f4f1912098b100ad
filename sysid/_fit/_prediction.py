"""Flying stretches from their controls, as the covariance-free method would.

Bank, course and height follow the reconstructed path (3.2.1). Airspeed, flow angles, climb and the
rates are the model's own, so the fit answers for just what navigation will rely on.
"""

import dataclasses
import functools
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Bool, Float, Int

from jaxnav.aircraft import SURFACES, Aircraft
from jaxnav.arrays import Vector, scan_intervals, select, stack, subtract
from jaxnav.earth import LocalAir, local_earth, rotate_back
from jaxnav.kernels import block_kernel, kernel
from jaxnav.motion import ImuSample, VehicleInputs, VehicleModel, VehicleState
from jaxnav.navigators.model import TrimOffsets, apply_constraints, apply_trim_offsets
from jaxnav.sensors import FRAME_RATE
from sysid._fit._structure import DELAYS, Structure, Values
from sysid.data._stretches import Block
from sysid.estimators.delta._tracking import time_mean

OUTPUTS = {
    **{f"specific force {axis}": "m/s²" for axis in "xyz"},
    **{f"{axis} rate": "rad/s" for axis in ("roll", "pitch", "yaw")},
    **{f"{axis} air velocity": "m/s" for axis in ("forward", "sideways", "downward")},
    "sine of pitch": "1",
}
AIRSPEED = list(OUTPUTS).index("forward air velocity")
IMU_OUTPUTS, MEMORY = 6, 3
"""The first outputs are also whitened, by a filter that looks back this many frames."""
Whitening: TypeAlias = Float[np.ndarray, "memory+1 6 6"]


class NormalEquations(NamedTuple):
    """The least-squares terms of each stretch, with J the slope of the prediction.

    The rows are the outputs, and then the whitened ones. The columns are the parameters, and then
    the stretch's four trim offsets.
    """

    measured: Float[np.ndarray, "members outputs frames"]
    residual: Float[np.ndarray, "members outputs frames"]
    """r, which is measured minus predicted, and zero where a frame is not real."""
    normal: Float[np.ndarray, "members rows columns columns"]
    """JᵀJ."""
    gradient: Float[np.ndarray, "members rows columns"]
    """Jᵀr."""


@np.errstate(over="ignore", invalid="ignore")  # a model that runs away is found by its results
def linearise_block(
    structure: Structure,
    parameters: Float[np.ndarray, " parameters"],
    offsets: Float[np.ndarray, "4 members"],
    block: Block,
    horizon: int,
    whitening: Whitening,
) -> NormalEquations:
    """Predict a block of stretches, and form their normal equations.

    The model restarts from the path every `horizon` frames. With 1, this is equation error.
    The block's controls must already be delayed as `parameters` say.
    """
    predicted = _predict(structure, parameters, np.int64(horizon), offsets, block)
    slopes, outputs, measured = (np.asarray(each) for each in predicted)
    both, real = np.empty((*outputs.T.shape, slopes.shape[2] + 1)), np.asarray(block.real).T
    both[..., :-1], both[..., -1] = slopes.transpose(3, 1, 0, 2), (measured - outputs).T
    both.swapaxes(1, 2)[~real] = 0.0
    series = both, whiten(both, whitening, real)
    products = np.concatenate([each.mT @ each for each in series], axis=1)[:, :, :-1]
    return NormalEquations(measured.T, both[..., -1].copy(), products[..., :-1], products[..., -1])


@np.errstate(over="ignore", invalid="ignore")
def whiten(
    series: Float[np.ndarray, "members outputs frames columns"],
    whitening: Whitening,
    real: Bool[np.ndarray, "members frames"],
) -> Float[np.ndarray, "members 6 frames columns"]:
    """Filter the IMU's outputs. A frame that is not real, or has too few before it, becomes 0."""
    imu, width = series[:, :IMU_OUTPUTS], series.shape[3]
    flat = imu.reshape(len(imu), IMU_OUTPUTS, -1)
    white, end = np.zeros(flat.shape), flat.shape[2]
    for back, matrix in enumerate(whitening):
        white[..., MEMORY * width :] += (
            matrix @ flat[..., (MEMORY - back) * width : end - back * width]
        )
    result = white.reshape(imu.shape)
    result.swapaxes(1, 2)[~real] = 0.0
    return result


@block_kernel(shared=(0, 1, 2))
def _predict(
    structure: Structure,
    parameters: Float[Array, " parameters"],
    horizon: Int[Array, ""],
    offsets: TrimOffsets,
    stretch: Block,
) -> tuple[Float[Array, "frames outputs columns"], Array, Float[Array, "frames outputs"]]:
    """Return the slopes of the outputs, the outputs, and their measured values."""
    count = len(parameters)

    def predicted(change: Float[Array, " columns"]) -> tuple[Array, Array]:
        values = dict(structure.named(parameters + change[:count]))
        values |= {name: change[structure.names.index(name)] for name in DELAYS}
        outputs = _fly_stretch(structure, values, offsets + change[count:], stretch, horizon)
        return outputs, outputs

    slopes, outputs = jax.jacfwd(predicted, has_aux=True)(jnp.zeros(count + len(offsets)))
    path = VehicleState(stretch.state[1:]), stretch.wind_n[1:]
    measured = jnp.c_[stretch.imu, jax.lax.map(lambda now: _outputs_of_state(*now), path)]
    return slopes, outputs, measured


def _outputs_of_state(vehicle: VehicleState, wind_n: Vector) -> Float[Array, " 4"]:
    """Return the last four of `OUTPUTS`."""
    w, x, y, z = vehicle.q_nb
    return stack(*rotate_back(vehicle.q_nb, vehicle.velocity_n - wind_n), 2 * (w * y - x * z))


def _fly_stretch(
    structure: Structure,
    values: Values,
    offsets: TrimOffsets,
    block: Block,
    horizon: Int[Array, ""],
) -> Float[Array, "frames outputs"]:
    """Predict one stretch. The delays in `values` add to those that its controls already have."""
    shift = structure.imu_shift(values)
    aircraft = _shift_imu(structure.aircraft(values), shift)
    earth = local_earth(block.state[0, :3])
    steps, count = block.controls.shape[1] - 1, block.controls.shape[2]
    delays = stack(*(values[DELAYS[i >= len(SURFACES)]] for i in range(count)))[None]
    share, unused = jnp.linspace(0, 1, steps + 1)[:, None], jnp.zeros(())

    def frame(vehicle: VehicleState, index: Int[Array, ""]) -> tuple[VehicleState, Array]:
        start, end = VehicleState(block.state[index]), VehicleState(block.state[index + 1])
        vehicle = select((index % horizon == 0) | ~block.real[index], start, vehicle)
        mass = aircraft.weight_and_balance.after(
            structure.fuel_flow(values) * block.engine_time[index]
        )
        mass = dataclasses.replace(mass, centre_of_gravity=subtract(mass.centre_of_gravity, shift))
        # The model needs only the density, which is renewed in every frame.
        air = LocalAir(start.height, unused, unused, block.density[index], unused)
        wind_n = block.wind_n[index][None] * (1 - share) + block.wind_n[index + 1][None] * share
        controls = block.controls[index] + delays * block.control_slopes[index]
        model, inputs = apply_trim_offsets(
            VehicleModel(aircraft, mass, earth, air),
            VehicleInputs(controls, wind_n, jnp.zeros_like(wind_n)),
            offsets,
        )
        step = functools.partial(_step, model, dt=1 / (FRAME_RATE * steps))
        vehicle, imu = scan_intervals(step, vehicle, inputs)
        vehicle = apply_constraints(vehicle, end, wind_n[-1])
        return vehicle, jnp.concatenate(
            [*map(time_mean, imu), _outputs_of_state(vehicle, wind_n[-1])]
        )

    return jax.lax.scan(frame, VehicleState(block.state[0]), jnp.arange(len(block.real)))[1]


def _step(
    model: VehicleModel, state: VehicleState, start: VehicleInputs, end: VehicleInputs, dt: float
) -> tuple[VehicleState, ImuSample]:
    """Do `model.step`, but hold latitude and longitude, on which no output depends."""
    packed, unpack = ravel_pytree((model, state, start, end))

    @jax.jit
    def advance(packed: Array) -> Float[Array, " 14"]:
        varied, *arguments = unpack(packed)
        following, imu = varied.step(*arguments, dt)
        return jnp.concatenate([following.packed[2:], imu.specific_force_b])

    # As a kernel of its own, it is compiled once for all rows, which share the step's values.
    @kernel
    def jacobian_row(packed: Array, weights: Array) -> Array:
        return jax.vjp(advance, packed)[1](weights)[0]

    # A step has fewer results than the fit has parameters, so reverse mode is the faster one.
    jacobian, by_rows = jax.vmap(jacobian_row, (None, 0)), jax.custom_jvp(advance)
    by_rows.defjvps(lambda tangent, result, at: jacobian(at, jnp.eye(len(result))) @ tangent)
    moved, force = jnp.split(by_rows(packed), [11])
    return VehicleState(state.packed.at[2:].set(moved)), ImuSample(force, state.rate_b)


def _shift_imu(aircraft: Aircraft, shift: Vector) -> Aircraft:
    """Move the IMU, from which the positions of the wing and the engines count."""
    return dataclasses.replace(
        aircraft,
        aerodynamic_reference=aircraft.aerodynamic_reference - shift,
        engines=tuple(
            dataclasses.replace(e, position=e.position - shift) for e in aircraft.engines
        ),
    )
