"""Starting the aerodynamic model from the INS, and flying it through a frame."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxnav._arrays import Flag, Real, Vector, norm, select
from jaxnav.earth._rotations import about_down, multiply, rotate, to_euler
from jaxnav.flights._measurements import Measurements
from jaxnav.motion._dead_reckoning import along_heading, reckoned
from jaxnav.motion._state import VehicleState
from jaxnav.motion._vdm import VehicleInputs, VehicleModel
from jaxnav.navigators._inertial import Inertial
from jaxnav.navigators._ins_state import InsState
from jaxnav.navigators._model_errors import measured_controls
from jaxnav.navigators._pairing import turn_in_frame
from jaxnav.navigators._surroundings import BLOCKED_PITOT

SETTLING_TIME = 10.0
"""Unless GNSS is lost, a model waits so long, or the INS's first errors would set off a phugoid."""

# The model starts once the aircraft is airborne and has this share of its cruise speed.
_STARTING_SPEED = 0.5


class Takeover(NamedTuple):
    vehicle: VehicleState
    possible: Flag
    """The aircraft flies."""


def take_over(
    ins: InsState, wind_n: Vector, rate_b: Vector, cruise: Real, measurements: Measurements
) -> Takeover:
    """The model as it would start now."""
    navigation, pitot = ins.inertial.navigation, ins.surroundings.pitot
    speed = norm(navigation.velocity_n - wind_n + 1e-9)
    if measurements.wind_n is None:
        # The wind is not yet known, and its error must not become a sideslip.
        guessed = jnp.clip(speed, 0.8 * cruise, 1.3 * cruise)
        measured = (pitot > _STARTING_SPEED * cruise) & (ins.since_fix == 0)
        air_velocity_n = along_heading(
            jnp.where(measured, pitot, guessed),
            to_euler(navigation.q_nb)[2],
            jnp.clip(navigation.velocity_n[2], -guessed / 2, guessed / 2),
        )
        navigation = navigation.replace(velocity_n=air_velocity_n + wind_n)
    # A coasting INS can reach any speed, so a working pitot has the say.
    fast = jnp.where(pitot > BLOCKED_PITOT, pitot, speed) > _STARTING_SPEED * cruise
    return Takeover(VehicleState.of(navigation.packed, rate_b), ins.surroundings.airborne & fast)


def vehicle_inputs(measurements: Measurements, estimated_wind_n: Vector) -> VehicleInputs:
    """Wind that is known from outside takes the place of the estimate."""
    calm = jnp.zeros_like(measurements.imu.rate_b)
    wind_n, wind_rate_b = measurements.wind_n, measurements.wind_rate_b
    return VehicleInputs(
        measured_controls(measurements),
        calm + estimated_wind_n if wind_n is None else wind_n,
        calm if wind_rate_b is None else wind_rate_b,
    )


def flown(
    model: VehicleModel,
    inputs: VehicleInputs,
    start: VehicleState,
    inertial: Inertial,
    measurements: Measurements,
) -> VehicleState:
    """Without controls, the model keeps its motion through the air and turns with the gyros."""
    end, _ = model.fly(start, inputs, measurements.dt)
    if measurements.controls_fresh is None:
        return end
    turn, wind_n = about_down(turn_in_frame(inertial, measurements)), inputs.wind_n[0]
    velocity_n = rotate(turn, start.velocity_n - wind_n) + wind_n
    duration = measurements.duration
    coasted = start.replace(
        position=reckoned(start.position, model.earth, start.velocity_n, velocity_n, duration),
        velocity_n=velocity_n,
        q_nb=multiply(turn, start.q_nb),
    )
    return select(measurements.controls_fresh, end, coasted)


def carried_by(vehicle: VehicleState, wind_n: Vector) -> VehicleState:
    """From a velocity through the air to one over the ground, or with the wind's negative back."""
    return vehicle.replace(velocity_n=vehicle.velocity_n + wind_n)
