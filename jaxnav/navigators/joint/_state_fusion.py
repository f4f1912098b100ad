"""`state-fusion` (3.1.2): INS and model fly side by side, and are told that they are equal."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.aircraft._flow import SURFACES
from jaxnav.arrays import Scalar, cross, dot, norm, stack
from jaxnav.earth._rotations import (
    between,
    normalize_quaternion,
    rotate,
    rotate_back,
    to_rotation_vector,
)
from jaxnav.estimation._kalman import Observations
from jaxnav.estimation._layout import Errors
from jaxnav.motion._state import VehicleState
from jaxnav.navigators._air import total_wind_n
from jaxnav.navigators._interface import Solution
from jaxnav.navigators._processes import sizes_of
from jaxnav.navigators.inertial._error_state import last_sample
from jaxnav.navigators.inertial._ins_state import Frame, InsState
from jaxnav.navigators.joint._filter import JointState, OwnObservations, Restart
from jaxnav.navigators.joint._fusion import ModelFusion, ramp
from jaxnav.navigators.model._constraints import ATTITUDE_BAND
from jaxnav.navigators.model._model_errors import (
    VEHICLE,
    correct_vehicle,
    linearise_with_noise,
    parameter_processes,
    start_sigmas,
)
from jaxnav.navigators.model._model_flight import add_wind, fly_model, mean_controls, vehicle_inputs

# The Jacobians miss about this share of the angle by which a gust parts the model from the INS.
# Taken for exact, they explain that rest by leaps of the airspeed, which grow with each update.
_NONLINEAR_SHARE = 0.1


class Vehicle(NamedTuple):
    in_air: VehicleState
    """Its position is the INS's, since a pseudo measurement of that would add nothing."""
    fuel_used: Scalar
    sums: Float[Array, "6+controls *members"]
    """Of the air velocity in body axes, the rates and the controls, over the window's frames."""


class StateFusion(ModelFusion):
    """The method `state-fusion` (3.1.2), in which the INS and the whole model fly side by side.

    One filter holds both, the wind and the model's coefficients. Pseudo measurements say that their
    attitudes are equal (3-7), and so are their velocities, at the IMU (3-6) or at the centre of
    gravity (3-9). The keys that begin with `pseudo_` choose the point and the noise. A tenth of
    the residuals counts as noise too, which keeps the filter stable in rough air.

    It needs the aircraft's model, the controls, an IMU, a barometer, and a magnetometer or compass.
    """

    name: ClassVar[str] = "state-fusion"

    def solution(self, state: JointState) -> Solution:
        solution, in_air = super().solution(state), state.own.in_air
        modelled = rotate_back(in_air.q_nb, in_air.velocity_n)
        air_velocity_b = jnp.where(state.running, modelled, solution.air_velocity_b)
        return solution._replace(air_velocity_b=air_velocity_b)

    @property
    def _own_sizes(self) -> dict[str, int]:
        return {**VEHICLE, **sizes_of(parameter_processes(self))}

    def _init_own(self, ins: InsState) -> Vehicle:
        still = jnp.zeros_like(ins.wind.wind_n)
        sums = jnp.zeros((6 + len(SURFACES) + len(self.aircraft.engines), *ins.age.shape))
        return Vehicle(VehicleState.of(ins.inertial.navigation.packed, still), 0 * ins.age, sums)

    def _propagate_own(self, before: JointState, after: JointState, frame: Frame) -> Vehicle:
        measurements, values = frame.measurements, self._values(before)
        first, last = total_wind_n(values), total_wind_n(self._values(after))
        inputs = vehicle_inputs(measurements, ramp(first, last, frame))
        model, inputs = self._dynamics(before, frame).model(values, inputs)
        start = before.own.in_air.replace(position=before.ins.inertial.navigation.position)
        start = add_wind(start, inputs.wind_n[0])
        end = fly_model(model, inputs, start, before.ins.inertial, measurements)
        end = add_wind(end, -inputs.wind_n[-1])
        rate_b = (start.rate_b + end.rate_b) / 2
        parts = rotate_back(end.q_nb, end.velocity_n), rate_b, mean_controls(measurements)
        sums = before.own.sums + jnp.concatenate(parts)
        return Vehicle(end, self._fuel_used(before, frame), sums)

    def _observe(self, state: JointState, frame: Frame) -> OwnObservations:
        # Linearisation at the window's end, the filter would see errors that are not observable.
        layout, means = self._layout, state.own.sums / self.settings.frames_per_update
        ends = state.window.start.navigation.q_nb, state.ins.inertial.navigation.q_nb
        q_nb = normalize_quaternion(ends[0] + ends[1])
        midway = VehicleState.of(
            state.own.in_air.position, rotate(q_nb, means[:3]), q_nb, means[3:6]
        )
        dynamics = self._dynamics(state, frame)._replace(controls=means[6:])
        state = state._replace(own=state.own._replace(sums=jnp.zeros_like(means)))
        rates = linearise_with_noise(
            self._at_estimates(state, lambda values: dynamics.error_rates(values, midway)[0]),
            layout,
            state.running.shape,
            ("wind", "gust", *self._own_sizes, "steady_wind"),
        )
        moving = layout.span("wind", "rate")
        state, _ = self._propagate_model_errors(state, rates, moving, frame)
        return OwnObservations(state, self._pseudo_measurements(state, frame), moving)

    def _pseudo_measurements(self, state: JointState, frame: Frame) -> Observations:
        (earth, _, measurements), fusion = frame, self.settings.fusion
        members, mass = state.running.shape, self.aircraft.weight_and_balance
        arm_b = mass.after(state.own.fuel_used).centre_of_gravity * fusion.at_centre_of_gravity
        imu = last_sample(measurements)

        def differences(values: Errors) -> Float[Array, "6 *members"]:
            inertial = state.ins.inertial.correct(values, earth)
            ins, model = inertial.navigation, correct_vehicle(state.own.in_air, values)
            ins_n = ins.velocity_n + rotate(
                ins.q_nb, cross(inertial.remove_biases(imu).rate_b, arm_b)
            )
            model_n = model.velocity_n + rotate(model.q_nb, cross(model.rate_b, arm_b))
            turn = to_rotation_vector(between(ins.q_nb, model.q_nb))
            return jnp.concatenate([ins_n - model_n - total_wind_n(values), turn])

        varied = ("velocity", "attitude", "gyro_bias", "wind", "gust", *VEHICLE, "steady_wind")
        value, slope = self._layout.linearise(
            self._at_estimates(state, differences), members, varied
        )
        # One sample's noise has hardly moved the states, so (3-5) would change nothing here.
        gyro = self.sensors.gyro.noise**2 / measurements.dt * dot(arm_b, arm_b)
        speed_squared = dot(state.own.in_air.velocity_n, state.own.in_air.velocity_n) + 1.0
        apart = dot(value[:3], value[:3]) / speed_squared + dot(value[3:], value[3:])
        # The cap keeps the filter from ignoring a model that is far off, which would then run away.
        nonlinear = _NONLINEAR_SHARE**2 * jnp.minimum(apart, ATTITUDE_BAND**2)
        variance = stack(
            *[fusion.velocity_sigma**2 + gyro + nonlinear * speed_squared] * 3,
            *[fusion.attitude_sigma**2 + nonlinear] * 3,
        )
        return Observations(value, -slope, variance, jnp.ones(value.shape, dtype=bool))

    def _correct_own(self, state: JointState, correction: Errors) -> JointState:
        """Correct the model, and restate its errors so that they keep their meaning in NED."""
        before, after = state.own.in_air, correct_vehicle(state.own.in_air, correction)

        def remaining(errors: Errors) -> Float[Array, "6 *members"]:
            turn_n = rotate(before.q_nb, errors["orientation"])
            slip_n = rotate(before.q_nb, errors["air_velocity"])
            slip_n += cross(turn_n, before.velocity_n - after.velocity_n)
            return jnp.concatenate([rotate_back(after.q_nb, each) for each in (slip_n, turn_n)])

        held = ("air_velocity", "orientation")
        state = state._replace(own=state.own._replace(in_air=after))
        return self._reset_errors(state, remaining, held, self._layout.span(*held))

    def _propose_restart(self, state: JointState, frame: Frame) -> Restart:
        in_air, possible = self._start_model(state, frame)
        sigmas = start_sigmas(norm(in_air.velocity_n))
        return Restart(state.own._replace(in_air=in_air), sigmas, in_air.velocity_n, possible)
