"""Flying the aerodynamic model through a frame, on the measured controls."""

import jax.numpy as jnp

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._flow import Controls
from jaxnav.arrays import Scalar, Vector, select
from jaxnav.earth._rotations import about_down, compose, rotate
from jaxnav.motion._dead_reckoning import advance_position
from jaxnav.motion._state import VehicleState
from jaxnav.motion._vdm import VehicleInputs, VehicleModel
from jaxnav.navigators.inertial._error_state import InsEstimate, turn_in_frame
from jaxnav.navigators.inertial._ins_state import Frame
from jaxnav.sensors._measurements import Measurements

MODEL_NEEDS = frozenset({"imu", "controls", "barometer", "heading"})
"""The `needs` of every method that flies the model."""


def measured_controls(measurements: Measurements) -> Controls:
    if measurements.controls is None:
        raise ValueError("A method that flies the aircraft's model needs the measured controls.")
    return measurements.controls


def mean_controls(measurements: Measurements) -> Controls:
    return measured_controls(measurements).mean(axis=0)


def vehicle_inputs(measurements: Measurements, estimated_wind_n: Vector) -> VehicleInputs:
    """Return the model's inputs. A wind that is known exactly takes the place of the estimate."""
    calm = jnp.zeros_like(measurements.imu.rate_b)
    wind_n, wind_rate_b = measurements.wind_n, measurements.wind_rate_b
    return VehicleInputs(
        measured_controls(measurements),
        calm + estimated_wind_n if wind_n is None else wind_n,
        calm if wind_rate_b is None else wind_rate_b,
    )


def fly_model(
    model: VehicleModel,
    inputs: VehicleInputs,
    start: VehicleState,
    inertial: InsEstimate,
    measurements: Measurements,
) -> VehicleState:
    """Fly the model through a frame.

    In a gap of the controls, it keeps its motion through the air and turns with the gyros.
    """
    end, _ = model.fly(start, inputs, measurements.dt)
    if measurements.controls_fresh is None:
        return end
    turn, wind_n = about_down(turn_in_frame(inertial, measurements)), inputs.wind_n[0]
    velocity_n = rotate(turn, start.velocity_n - wind_n) + wind_n
    duration = measurements.duration
    coasted = start.replace(
        position=advance_position(
            start.position, model.earth, start.velocity_n, velocity_n, duration
        ),
        velocity_n=velocity_n,
        q_nb=compose(turn, start.q_nb),
    )
    return select(measurements.controls_fresh, end, coasted)


def add_wind(vehicle: VehicleState, wind_n: Vector) -> VehicleState:
    """Turn a velocity through the air into one over the ground. Minus the wind turns it back."""
    return vehicle.replace(velocity_n=vehicle.velocity_n + wind_n)


def fuel_burnt(aircraft: Aircraft, frame: Frame) -> Scalar:
    """Return the kilograms of fuel that a frame uses, at the throttle of its start."""
    flow = aircraft.fuel_flow(measured_controls(frame.measurements)[0], frame.air.density)
    return flow * frame.measurements.duration
