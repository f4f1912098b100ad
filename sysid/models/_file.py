"""The aircraft file of a fitted `AirframeModel`, with its covariance as that of Δ-coefficients."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft import DELTA_NAMES, AircraftFile, AirMotion, DeltaModel, describe_aircraft
from jaxnav.arrays import correlation_matrix
from jaxnav.files import validate
from jaxnav.kernels import block_kernel
from sysid.data import FlightData
from sysid.models._airframe import AirframeModel
from sysid.models._flown import sample_points

_DIGITS = 7


def describe_fitted_aircraft(
    model: AirframeModel,
    values: Float[Array, " parameters"],
    covariance: Float[Array, "parameters parameters"],
    flights: Sequence[FlightData],
    name: str = "aircraft",
) -> AircraftFile:
    """Return the content of the file for an estimate, which `format_aircraft_file` writes out.

    It keeps the datum of the model's own file. A negative delay, which no file can hold, is zero,
    and shortens any lag of the surfaces.

    Args:
        model: The model that was fitted.
        values: Its estimated parameters.
        covariance: Theirs. The file holds what `project_covariance` makes of it.
        flights: The flights that it was fitted to.
        name: The aircraft's name.
    """
    is_delay = np.array(model.names) == "surface_delay_s"
    # Rounding can leave an estimate just beyond the bound that it is pressed against.
    lower = np.where(is_delay, 0.0, model.parameters.lower)
    early = np.minimum(values, 0.0) @ is_delay * (np.array(model.names) == "surface_lag_s")
    clipped: Any = np.clip(values + early, lower, model.parameters.upper)
    content = describe_aircraft(model.aircraft(clipped)).model_dump(exclude_none=True)
    imu, masses = model.imu + model.imu_shift(clipped), content["mass"]
    placed = [(content["geometry"], "imu_m"), (content["geometry"], "aerodynamic_reference_m")]
    placed += [(masses, "centre_of_gravity_m")]
    placed += [(each, "position_m") for each in (*masses["points"], *content["engines"])]
    for table, key in placed:
        table[key] = list(np.round(imu + np.array(table[key]), 9) + 0.0)

    moved = max(np.abs(np.asarray(f.controls)[np.asarray(f.usable), :, :3]).max() for f in flights)
    limit = max(content["envelope"]["surface_limit_deg"], np.ceil(np.degrees(moved)))
    content["envelope"]["surface_limit_deg"] = min(limit, 90.0)
    content = round_numbers(content | {"name": name})
    deltas = project_covariance(model, values, covariance, flights)
    content["uncertainty"] = describe_uncertainty(deltas)
    return validate(AircraftFile, content, "The fitted aircraft")


def describe_uncertainty(
    covariance: Float[np.ndarray, "24 24"], digits: int = _DIGITS, decimals: int = 8
) -> dict[str, Any]:
    """Return a file's `[uncertainty]`, with so many digits of σ and decimals of correlation."""
    alike = np.round(correlation_matrix((covariance + covariance.T) / 2), decimals) + 0.0
    np.fill_diagonal(alike, 1)
    sigma = round_numbers(np.sqrt(np.diag(covariance)).tolist(), digits)
    return {
        "sigma": dict(zip(DELTA_NAMES, sigma, strict=True)),
        "correlation": dict(zip(DELTA_NAMES, alike.tolist(), strict=True)),
    }


@jax.enable_x64(True)
def project_covariance(
    model: AirframeModel,
    values: Float[Array, " parameters"],
    covariance: Float[Array, "parameters parameters"],
    flights: Sequence[FlightData],
) -> Float[np.ndarray, "24 24"]:
    """Return the covariance of the 24 Δ-coefficients, which is what campaigns draw from.

    Each parameter counts as the Δ-coefficients that act most like it in the flown conditions. One
    whose own term is held stays exact.
    """
    slopes = _find_slopes(model, np.asarray(values, float), *sample_points(flights))
    by_parameter, by_delta = (np.hstack(list(np.asarray(each))).T for each in slopes)
    # The IMU's place changes what it reads, and not how the aircraft flies.
    by_parameter[:, np.char.startswith(model.names, "imu.")] = 0.0
    held = {name.replace(".", "_") for name in model.names if model.parameters[name].sigma == 0}
    free = ~np.isin(DELTA_NAMES, list(held))
    scale = np.linalg.norm(by_delta[:, free], axis=0)
    projection = np.zeros((len(DELTA_NAMES), len(values)))
    projection[free] = np.linalg.lstsq(by_delta[:, free] / scale, by_parameter)[0] / scale[:, None]
    return projection @ np.asarray(covariance) @ projection.T


@block_kernel(shared=(0, 1))
def _find_slopes(
    model: AirframeModel,
    values: Float[Array, " parameters"],
    air: AirMotion,
    controls: Float[Array, " controls"],
) -> tuple[Float[Array, "6 parameters"], Float[Array, "6 24"]]:
    def accelerations(values: Array, delta: Array) -> Float[Array, " 6"]:
        aircraft = model.aircraft(values).with_delta(DeltaModel(delta))
        force, turning = aircraft.accelerations(aircraft.weight_and_balance.after(), air, controls)
        return jnp.concatenate([force, turning * aircraft.span / 2])

    return jax.jacrev(accelerations, (0, 1))(values, jnp.zeros(len(DELTA_NAMES)))


def round_numbers(content: Any, digits: int = _DIGITS) -> Any:
    """Round every float in nested tables and lists to so many significant digits."""

    def shorten(value: Any) -> Any:
        return value if isinstance(value, str | int) else float(f"{float(value):.{digits}g}")

    return jax.tree.map(shorten, content)
