"""Starting the aerodynamic model from the INS."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxnav.arrays import Flag, Real, Vector, norm
from jaxnav.earth._rotations import to_euler
from jaxnav.motion._dead_reckoning import air_velocity_along_heading
from jaxnav.motion._state import VehicleState
from jaxnav.navigators.inertial._ins_state import InsState
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT
from jaxnav.sensors._measurements import Measurements

SETTLING_TIME = 10.0
"""Unless GNSS is lost, a model waits so long, or the INS's first errors would set off a phugoid."""

# The model starts once the aircraft is airborne and has this share of its cruise speed.
_STARTING_SPEED = 0.5


class ModelStart(NamedTuple):
    vehicle: VehicleState
    possible: Flag
    """The aircraft flies."""


def start_model(
    ins: InsState, wind_n: Vector, rate_b: Vector, cruise: Real, measurements: Measurements
) -> ModelStart:
    """Return the model's state as it would start now, and whether it may."""
    navigation, pitot = ins.inertial.navigation, ins.surroundings.pitot
    speed = norm(navigation.velocity_n - wind_n + 1e-9)
    if measurements.wind_n is None:
        # The wind is not yet known, and its error must not become a sideslip.
        guessed = jnp.clip(speed, 0.8 * cruise, 1.3 * cruise)
        measured = (pitot > _STARTING_SPEED * cruise) & (ins.since_fix == 0)
        air_velocity_n = air_velocity_along_heading(
            jnp.where(measured, pitot, guessed),
            to_euler(navigation.q_nb)[2],
            jnp.clip(navigation.velocity_n[2], -guessed / 2, guessed / 2),
        )
        navigation = navigation.replace(velocity_n=air_velocity_n + wind_n)
    # A coasting INS can reach any speed, so a working pitot has the say.
    fast = jnp.where(pitot > BLOCKED_PITOT, pitot, speed) > _STARTING_SPEED * cruise
    return ModelStart(VehicleState.of(navigation.packed, rate_b), ins.surroundings.airborne & fast)
