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
from jaxtyping import Array, Bool, Float, Int

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._flow import SURFACES
from jaxnav.arrays import Vector, scan_intervals, select, stack, subtract
from jaxnav.earth._atmosphere import LocalAir
from jaxnav.earth._rotations import rotate_back
from jaxnav.earth._wgs84 import local_earth
from jaxnav.kernels import kernel
from jaxnav.kernels._members import block_kernel
from jaxnav.motion._state import VehicleState
from jaxnav.motion._vdm import VehicleInputs, VehicleModel
from jaxnav.navigators.model import TrimOffsets, apply_constraints, apply_trim_offsets
from jaxnav.sensors._measurements import FRAME_RATE
from sysid._fit._structure import DELAYS, Structure, Values
from sysid.data._stretches import Block
from sysid.estimators._tracking import time_mean

OUTPUTS = {
    **{f"specific force {axis}": "m/s²" for axis in "xyz"},
    **{f"{axis} rate": "rad/s" for axis in ("roll", "pitch", "yaw")},
    **{f"{axis} air velocity": "m/s" for axis in ("forward", "sideways", "downward")},
    "sine of pitch": "1",
}
AIRSPEED = list(OUTPUTS).index("forward air velocity")
IMU_OUTPUTS, MEMORY = 6, 3
"""The first outputs are also whitened, by a filter that looks back this many frames."""
Whitening: TypeAlias = Float[Array, "memory+1 6 6"]


# As a kernel of its own, a step is computed once for all the columns of its Jacobian.
_step = kernel(VehicleModel.step)


class Linearised(NamedTuple):
    """The columns are the parameters, and then each member's four trim offsets.

    The rows are the outputs, and then the whitened ones.
    """

    measured: Float[Array, "members outputs frames"]
    residual: Float[Array, "members outputs frames"]
    """Measured minus predicted, and zero where a frame is not real."""
    normal: Float[Array, "members rows columns columns"]
    pull: Float[Array, "members rows columns"]
    """JᵀJ and Jᵀr, where J is the slope of the prediction."""


@jax.jit
def linearised(
    structure: Structure,
    parameters: Float[Array, " parameters"],
    offsets: TrimOffsets,
    block: Block,
    horizon: Int[Array, ""],
    whitening: Whitening,
) -> Linearised:
    """The model restarts from the path every `horizon` frames. With 1, this is equation error.

    The block's controls must already be delayed as `parameters` say.
    """
    slopes, outputs, seen = _predict(structure, parameters, horizon, offsets, block)
    measured, real = jnp.concatenate([block.imu, seen], axis=1), block.real[:, None]
    residual = jnp.where(real, measured - outputs, 0.0).T
    slopes = jnp.where(real[:, None], slopes, 0.0).transpose(3, 1, 0, 2)
    both = jnp.concatenate([slopes, residual[..., None]], axis=-1)
    both = jnp.concatenate([both, whitened(both, whitening, block.real.T)], axis=1)
    products = jnp.einsum("moti,motj->moij", both[..., :-1], both)
    return Linearised(measured.T, residual, products[..., :-1], products[..., -1])


def whitened(
    series: Float[Array, "members outputs frames columns"],
    whitening: Whitening,
    real: Bool[Array | np.ndarray, "members frames"],
) -> Float[Array, "members 6 frames columns"]:
    """Zero where a frame is not real, or has too few before it."""
    frames = series.shape[2]
    parts = [
        jnp.einsum("ij,mjtc->mitc", matrix, series[:, :IMU_OUTPUTS, MEMORY - back : frames - back])
        for back, matrix in enumerate(whitening)
    ]
    padded = jnp.pad(sum(parts[1:], parts[0]), ((0, 0), (0, 0), (MEMORY, 0), (0, 0)))
    return jnp.where(real[:, None, :, None], padded, 0.0)


@block_kernel(shared=(0, 1, 2))
def _predict(
    structure: Structure,
    parameters: Float[Array, " parameters"],
    horizon: Int[Array, ""],
    offsets: TrimOffsets,
    stretch: Block,
) -> tuple[Float[Array, "frames outputs columns"], Array, Float[Array, "frames 4"]]:
    """The slopes of the outputs, the outputs, and the last four of them on the path itself."""
    count = len(parameters)

    def predicted(change: Float[Array, " columns"]) -> tuple[Array, Array]:
        values = dict(structure.named(parameters + change[:count]))
        values |= {name: change[structure.names.index(name)] for name in DELAYS}
        outputs = _flown(structure, values, offsets + change[count:], stretch, horizon)
        return outputs, outputs

    slopes, outputs = jax.jacfwd(predicted, has_aux=True)(jnp.zeros(count + len(offsets)))
    path = VehicleState(stretch.state[1:]), stretch.wind_n[1:]
    return slopes, outputs, jax.lax.map(lambda now: _outputs_of_state(*now), path)


def _outputs_of_state(vehicle: VehicleState, wind_n: Vector) -> Float[Array, " 4"]:
    """The last four of `OUTPUTS`."""
    w, x, y, z = vehicle.q_nb
    return stack(*rotate_back(vehicle.q_nb, vehicle.velocity_n - wind_n), 2 * (w * y - x * z))


def _flown(
    structure: Structure,
    values: Values,
    offsets: TrimOffsets,
    block: Block,
    horizon: Int[Array, ""],
) -> Float[Array, "frames outputs"]:
    """Here the delays in `values` are on top of those of the block."""
    shift = structure.imu_shift(values)
    aircraft = _seen_from(structure.aircraft(values), shift)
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


def _seen_from(aircraft: Aircraft, shift: Vector) -> Aircraft:
    """Wing and engines from an IMU that is moved by `shift`."""
    return dataclasses.replace(
        aircraft,
        aerodynamic_reference=aircraft.aerodynamic_reference - shift,
        engines=tuple(
            dataclasses.replace(e, position=e.position - shift) for e in aircraft.engines
        ),
    )
