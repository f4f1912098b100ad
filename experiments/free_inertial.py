"""Figures 3 to 5: an unaided INS at rest, with constant biases."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxnav.earth import local_earth
from jaxnav.motion import ImuSample, NavigationState, strapdown_step

from ._drift import NAUTICAL_MILE
from ._output import heading, panels, row
from ._setup import Setup

SCHULER_PERIOD, EARTH_RATE = 5060, 7.292115e-5
# The accelerometer's bias in mg and the gyro's in °/h. Both point north, on the equator.
BIASES = {
    "1 mg alone": (1.0, 0.0),
    "0.01°/h alone": (0.0, 0.01),
    "25 µg and 0.01°/h": (0.025, 0.01),
    "100 µg and 10°/h": (0.1, 10.0),
}


@jax.enable_x64(True)
def errors_nm(accelerometer_mg: float, gyro_deg_h: float) -> np.ndarray:
    """For each second of three Schuler periods. The height is held, as by a barometer."""
    earth = local_earth(jnp.zeros(3))
    force = jnp.array([9.80665e-3 * accelerometer_mg, 0, -earth.gravity])
    imu = ImuSample(force, jnp.array([EARTH_RATE + np.radians(gyro_deg_h) / 3600, 0, 0]))

    def step(packed: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        state = strapdown_step(NavigationState(packed), local_earth(packed[:3]), imu, imu, 1.0)
        return state.packed.at[np.array([2, 5])].set(0), state.position[:2]

    _, angles = jax.lax.scan(step, jnp.zeros(10).at[6].set(1), length=3 * SCHULER_PERIOD)
    metres = angles / earth.position_rate(jnp.ones(3))[:2]
    return np.hypot(*metres.T) / NAUTICAL_MILE


def run(setup: Setup) -> None:
    errors = {name: errors_nm(*biases) for name, biases in BIASES.items()}
    heading("Biases", "Mean over a Schuler period (NM)", "Rate (NM/h)", "After 5 min (m)")
    for name, error in errors.items():
        rate = error[SCHULER_PERIOD - 1] * 3600 / SCHULER_PERIOD
        early = error[299] * NAUTICAL_MILE
        row(name, f"{error[:SCHULER_PERIOD].mean():.2f}", f"{rate:.2f}", f"{early:.0f}")

    figure, axes = panels(1, 3)
    *_, good, cheap = errors.items()
    plots = (good, None), (cheap, None), (cheap, 600)
    for number, each, ((name, error), end) in zip((3, 4, 5), axes, plots, strict=True):
        each.plot(np.arange(1, len(error) + 1)[:end] / 60, error[:end])
        each.set(title=f"{number}: {name}", xlabel="Time (min)", ylabel="Horizontal error (NM)")
    setup.save(figure, "figures-03-05")
