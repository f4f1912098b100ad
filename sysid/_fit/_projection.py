"""The fit's covariance as one of the 24 Δ-coefficients, which is what campaigns draw from."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft import DELTA_NAMES, SURFACES, AirMotion, DeltaModel
from jaxnav.arrays import constant
from jaxnav.kernels import block_kernel
from sysid._fit._structure import Structure
from sysid.data._flights import Flight

_POINTS = 2000
# The flown conditions are blurred by this much, so that doubt about what never moved is kept:
# a share of the airspeed, rad/s, radians, and a share of full throttle.
_VELOCITY_BLUR, _RATE_BLUR, _SURFACE_BLUR, _THROTTLE_BLUR = 0.02, 0.02, 0.01, 0.03


@jax.enable_x64(True)
def delta_covariance(
    structure: Structure,
    parameters: Float[np.ndarray, " parameters"],
    covariance: Float[np.ndarray, "parameters parameters"],
    flights: Sequence[Flight],
) -> Float[np.ndarray, "24 24"]:
    """Map each parameter to the Δ-coefficients that act most like it in the flown conditions."""
    slopes = _slopes(structure, parameters, *_sample_conditions(flights))
    by_parameter, by_delta = (np.hstack(list(np.asarray(each))).T for each in slopes)
    scale = np.linalg.norm(by_delta, axis=0)
    projection = np.linalg.lstsq(by_delta / scale, by_parameter)[0] / scale[:, None]
    return projection @ covariance @ projection.T


def _sample_conditions(
    flights: Sequence[Flight],
) -> tuple[AirMotion, Float[Array, "controls points"]]:
    def conditions_of(flight: Flight) -> Float[np.ndarray, "times values"]:
        controls = [flight.control(i, flight.times) for i in range(len(flight.controls))]
        parts = flight.air_velocity_b, flight.state[:, 10:], flight.density, *controls
        return np.column_stack(parts)[flight.usable]

    random = np.random.default_rng(0)
    points = random.choice(np.concatenate([conditions_of(flight) for flight in flights]), _POINTS).T
    blur = [*[_VELOCITY_BLUR * np.median(points[0])] * 3, *[_RATE_BLUR] * 3, 0.0]
    blur += [*[_SURFACE_BLUR] * 3, 0.0]
    points[: len(blur)] += np.c_[blur] * random.standard_normal((len(blur), _POINTS))
    points[7 + len(SURFACES) :] += _THROTTLE_BLUR * random.standard_normal(_POINTS)
    velocity, rate, density, controls = map(constant, np.split(points, [3, 6, 7]))
    return AirMotion(velocity, rate, 0 * rate, density[0]), controls


@block_kernel(shared=(0, 1))
def _slopes(
    structure: Structure,
    parameters: Float[Array, " parameters"],
    air: AirMotion,
    controls: Float[Array, " controls"],
) -> tuple[Float[Array, "6 parameters"], Float[Array, "6 24"]]:
    def accelerations(parameters: Array, delta: Array) -> Float[Array, " 6"]:
        aircraft = structure.aircraft(structure.named(parameters)).with_delta(DeltaModel(delta))
        force, turning = aircraft.accelerations(aircraft.weight_and_balance.after(), air, controls)
        return jnp.concatenate([force, turning * aircraft.span / 2])

    return jax.jacrev(accelerations, (0, 1))(parameters, jnp.zeros(len(DELTA_NAMES)))
