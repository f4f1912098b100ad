"""The linear model of small motions about a trim, and its files."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.io
from jaxtyping import Array, Float

from jaxnav import InputError
from jaxnav.aircraft import SURFACES, Aircraft, AirMotion, Controls, Trim, linearise
from jaxnav.arrays import Scalar, call_in_float64, dot, norm, stack
from jaxnav.earth import STANDARD_GRAVITY
from jaxnav.files import claim_outputs, write_bytes
from jaxnav.kernels import kernel

_RATES = dict.fromkeys("pqr", "rad/s")
_ATTITUDE = {"roll": "rad", "pitch": "rad"}
_STATES = dict.fromkeys("uvw", "m/s") | _RATES | _ATTITUDE
_OUTPUTS = (
    {"airspeed": "m/s", "alpha": "rad", "beta": "rad"}
    | _RATES
    | _ATTITUDE
    | {"heading_rate": "rad/s", "climb_rate": "m/s"}
    | {f"specific_force_{axis}": "m/s^2" for axis in "xyz"}
)


class StateSpace(eqx.Module):
    """dx/dt = A x + B u and y = C x + D u, where x, u and y are departures from a trim.

    Velocities, flow angles and specific force are those at the IMU, in body axes and SI units.

    - The states are `u`, `v`, `w`, `p`, `q`, `r`, `roll` and `pitch`.
    - The inputs are `aileron`, `elevator`, `rudder`, `flap`, and `throttle` or `throttle_1` and on.
    - The outputs are `airspeed`, `alpha`, `beta`, `p`, `q`, `r`, `roll`, `pitch`, `heading_rate`,
      `climb_rate`, and `specific_force_x`, `_y` and `_z`. Integrate the two rates for the heading
      and the height.

    Attributes:
        A: The state matrix, as `linearise` gives it.
        B: The input matrix, likewise.
        C: The output matrix.
        D: The feedthrough matrix.
        state_trim: The states at the trim.
        input_trim: The inputs at the trim.
        output_trim: The outputs at the trim.
    """

    A: Float[Array | np.ndarray, "8 8"]
    B: Float[Array | np.ndarray, "8 inputs"]
    C: Float[Array | np.ndarray, "13 8"]
    D: Float[Array | np.ndarray, "13 inputs"]
    state_trim: Float[Array | np.ndarray, " 8"]
    input_trim: Float[Array | np.ndarray, " inputs"]
    output_trim: Float[Array | np.ndarray, " 13"]

    @property
    def states(self) -> dict[str, str]:
        """The name and the unit of each state, in order."""
        return dict(_STATES)

    @property
    def inputs(self) -> dict[str, str]:
        """The name and the unit of each input. Several throttles are numbered from 1."""
        engines = self.input_trim.shape[-1] - len(SURFACES)
        throttles = ["throttle"] if engines == 1 else [f"throttle_{n + 1}" for n in range(engines)]
        return dict.fromkeys(SURFACES, "rad") | dict.fromkeys(throttles, "1")

    @property
    def outputs(self) -> dict[str, str]:
        """The name and the unit of each output, in order."""
        return dict(_OUTPUTS)


def state_space(aircraft: Aircraft, condition: Trim) -> StateSpace:
    """Linearise an aircraft and what its sensors read, about a condition from `trim`.

    The density is held, and the controls act at once. The result holds NumPy float64, or JAX
    arrays under a JAX transformation.
    """
    at = condition.state, condition.controls
    (c, d), outputs = call_in_float64(_output_jacobians, aircraft, *at, condition.density)
    return StateSpace(*linearise(aircraft, condition), c, d, *at, outputs)


def _outputs(
    aircraft: Aircraft, state: Float[Array, " 8"], controls: Controls, density: Scalar
) -> tuple[Float[Array, " 13"], Float[Array, " 13"]]:
    """Return the outputs twice: to be differentiated, and to be kept."""
    velocity, rate, (roll, pitch) = state[:3], state[3:6], state[6:]
    down = stack(-jnp.sin(pitch), jnp.sin(roll) * jnp.cos(pitch), jnp.cos(roll) * jnp.cos(pitch))
    air = AirMotion(velocity, rate, jnp.zeros(3), density, STANDARD_GRAVITY * down)
    force, _ = aircraft.accelerations(aircraft.weight_and_balance.after(), air, controls)
    u, v, w = velocity
    air_data = norm(velocity), jnp.arctan2(w, u), jnp.arcsin(v / norm(velocity))
    heading_rate = (rate[1] * jnp.sin(roll) + rate[2] * jnp.cos(roll)) / jnp.cos(pitch)
    outputs = stack(*air_data, *state[3:], heading_rate, -dot(velocity, down), *force)
    return outputs, outputs


_output_jacobians = kernel(jax.jacfwd(_outputs, (1, 2), has_aux=True))


def save_state_space(
    aircraft: Aircraft,
    path: str | Path,
    condition: Trim,
    height: float,
    inputs: Sequence[str | Path] = (),
) -> list[Path]:
    """Write `state_space`'s matrices with their names, units and trim, atomically.

    The file has these keys:

    - `A`, `B`, `C` and `D`.
    - `state_names`, `state_units` and `state_trim`, and likewise with `input_` and `output_`.
    - `airspeed_m_s`, `height_m`, `climb_angle_rad` and `density_kg_m3`: the flight condition.
    - `aircraft`: its name.
    - `surface_delay_s`, `surface_lag_s` and `engine_lag_s`, which the matrices leave out.

    Args:
        aircraft: The aircraft, with any aerodynamics.
        path: A file that ends in `.mat`, `.json` or `.npz`. All three have the same keys.
        condition: The result of `trim` for this aircraft.
        height: The height of that trim in metres, which the file records.
        inputs: Files that must not be replaced.

    Returns:
        The one file that was written.
    """
    path = Path(path).expanduser()
    encode = _ENCODERS.get(path.suffix.lower())
    if encode is None:
        raise InputError(
            f"{path}: its suffix chooses the kind of file. End it in .mat for MATLAB, or in .json "
            "or .npz."
        )
    content = _content(aircraft, condition, height)
    with claim_outputs([path], inputs):
        write_bytes(path, encode(content))
    return [path]


def _content(aircraft: Aircraft, condition: Trim, height: float) -> dict[str, np.ndarray]:
    model = state_space(aircraft, condition)
    if not all(np.isfinite(part).all() for part in jax.tree.leaves(model)):
        raise InputError(
            f"The aircraft '{aircraft.name}' has slopes that are not finite at this trim. Check "
            "its aerodynamics there, or choose another airspeed."
        )
    content: dict[str, Any] = {name: getattr(model, name) for name in "ABCD"}
    for kind in "state", "input", "output":
        units = getattr(model, f"{kind}s")
        content[f"{kind}_names"], content[f"{kind}_units"] = list(units), list(units.values())
        content[f"{kind}_trim"] = getattr(model, f"{kind}_trim")
    climb_rate = model.output_trim[list(_OUTPUTS).index("climb_rate")]
    content |= {
        "aircraft": aircraft.name,
        "airspeed_m_s": condition.airspeed,
        "height_m": float(height),
        "climb_angle_rad": np.arcsin(climb_rate / condition.airspeed),
        "density_kg_m3": condition.density,
        "surface_delay_s": aircraft.surface_delay,
        "surface_lag_s": aircraft.surface_lag or 0.0,
        "engine_lag_s": aircraft.engine_lag,
    }
    return {name: np.asarray(value) for name, value in content.items()}


def _encode_mat(content: dict[str, np.ndarray]) -> bytes:
    # Lists of names become cell arrays, as `ss` takes them. Otherwise they are padded with blanks.
    cells = {k: x.astype(object) for k, x in content.items() if x.dtype.kind == "U" and x.ndim}
    scipy.io.savemat(buffer := io.BytesIO(), content | cells, oned_as="column")
    return buffer.getvalue()


def _encode_json(content: dict[str, np.ndarray]) -> bytes:
    lines = (f'  "{name}": {json.dumps(value.tolist())}' for name, value in content.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _encode_npz(content: dict[str, Any]) -> bytes:
    np.savez(buffer := io.BytesIO(), **content)
    return buffer.getvalue()


_ENCODERS = {".mat": _encode_mat, ".json": _encode_json, ".npz": _encode_npz}
