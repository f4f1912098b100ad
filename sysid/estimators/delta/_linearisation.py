"""What keeps the augmented filter from learning from its own errors.

Its rows multiply uncertain coefficients by uncertain angles and noisy controls. Linearised in the
plain way, it would take every error of those for a manoeuvre, and end up wrong and sure.
"""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.aircraft import DELTA_NAMES, Controls
from jaxnav.arrays import Real, Vector, stack
from jaxnav.earth import rotate, rotate_back
from jaxnav.sensors import Sensors
from sysid.estimators.delta._balance import noise_band
from sysid.estimators.delta._problem import Coefficients
from sysid.estimators.delta._tracking import FrameMeans


def wind_without_sideslip(frame: FrameMeans, wind_n: Vector) -> Vector:
    """Guess a first wind. From calm, the filter would see a sideslip that never was."""
    forward, _, down = rotate_back(frame.q_nb, frame.velocity_n - wind_n)
    forward = jnp.where(frame.has_airspeed, frame.airspeed, forward)
    north, east, _ = frame.velocity_n - rotate(frame.q_nb, stack(forward, 0.0, down))
    return stack(north, east, wind_n[2])


def hold_controls(
    sensors: Sensors, held: Controls, controls: Float[Array, "frames controls *members"]
) -> Float[Array, "frames controls *members"]:
    """Hold each control where it was when it last moved by more than its sensor's noise."""
    zero, steadied = jnp.zeros_like(held[0]), []
    bands = stack(*(noise_band(sensor) + zero for sensor in sensors.of_controls(len(held))))
    for measured in controls:
        held = jnp.where(jnp.abs(measured - held) > bands, measured, held)
        steadied.append(held)
    return jnp.stack(steadied)


def hold_jacobian(
    slope: Float[Array, "rows constants *members"],
    held: Float[Array, "rows constants *members"],
    threshold: Float[Array, "rows *members"],
    prior_sigma: Float[Array, "constants *members"],
) -> Float[Array, "rows constants *members"]:
    """Hold the Jacobian until the square of its change, in prior deviations, passes `threshold`.

    An aircraft answers a change in the wind within the window. A slope that followed that answer
    would be correlated with the innovation, and bias the derivatives all through the steady legs.
    """
    change = (slope - held) * prior_sigma[None]
    moved = (change**2 > threshold[:, None]).any(axis=(0, 1))
    return jnp.where(moved, slope, held)


def regained_variance(
    correction: Coefficients, wind_variance: Vector, airspeed: Real
) -> list[Real]:
    """Return the variance that each constant term regains when its α or β derivative is corrected.

    The filter knows only the term's sum with the derivative times an uncertain angle. It would take
    the old and the new sum for two measurements of that angle.
    """
    north, east, down = wind_variance / airspeed**2
    angles, regained = {"alpha": down, "beta": north + east}, {}
    for name, change in zip(DELTA_NAMES, correction, strict=True):
        axis, _, variable = name.partition("_")
        if variable in angles:
            regained[f"{axis}_zero"] = change**2 * angles[variable]
    return [regained.get(name, 0.0) for name in DELTA_NAMES]
