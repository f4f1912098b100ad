"""`signal-fusion` (3.1.1): the model predicts what the IMU reads, and the INS alone navigates."""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.aircraft._aircraft import AirMotion
from jaxnav.aircraft._flow import SURFACES
from jaxnav.arrays import Scalar, Vector, scan_intervals, stack
from jaxnav.earth._rotations import rotate
from jaxnav.estimation._kalman import Observations, SharedNoise, each_member
from jaxnav.estimation._layout import Errors
from jaxnav.motion._state import ImuSample
from jaxnav.motion._vdm import VehicleInputs
from jaxnav.navigators._air import body_air_velocity, total_wind_n, wind_rates
from jaxnav.navigators._processes import sizes_of
from jaxnav.navigators.inertial._error_state import imu_densities, mean_sample
from jaxnav.navigators.inertial._ins_state import Frame, InsState
from jaxnav.navigators.joint._filter import JointState, OwnObservations, Restart
from jaxnav.navigators.joint._fusion import ModelFusion, ramp
from jaxnav.navigators.model._model_errors import (
    Linearisation,
    linearise_with_noise,
    parameter_processes,
    start_sigmas,
)
from jaxnav.navigators.model._model_flight import mean_controls, vehicle_inputs


class Signals(NamedTuple):
    rate_b: Vector
    """The model's one state of its own."""
    predicted: ImuSample
    """Its mean over the last frame."""
    fuel_used: Scalar
    operating_point: Float[Array, "6+controls *members"]
    """The air velocity in body axes, the rates and the controls after the last update."""


class SignalFusion(ModelFusion):
    """The method `signal-fusion` (3.1.1), in which the model predicts what the IMU reads.

    The INS alone navigates, and the model carries only its angular rates. One filter holds both,
    the wind and the model's coefficients. Its measurements are the differences of specific force
    and angular rate (3-1). They share their noise with the states (3-4), so the gain is (3-5).

    It needs the aircraft's model, the controls, an IMU, a barometer, and a magnetometer or compass.
    """

    name: ClassVar[str] = "signal-fusion"

    @property
    def _own_sizes(self) -> dict[str, int]:
        return {"rate": 3, **sizes_of(parameter_processes(self))}

    def _init_own(self, ins: InsState) -> Signals:
        still = jnp.zeros_like(ins.wind.wind_n)
        operating_point = jnp.ones((6 + len(SURFACES) + len(self.aircraft.engines), *ins.age.shape))
        return Signals(still, ImuSample(still, still), 0 * ins.age, operating_point)

    def _propagate_own(self, before: JointState, after: JointState, frame: Frame) -> Signals:
        """Integrate the model's rates by Heun's method, along the INS's path through the air."""
        measurements, values, dt = frame.measurements, self._values(before), frame.measurements.dt
        first, last = (
            body_air_velocity(state.ins.inertial.navigation, self._values(state))
            for state in (before, after)
        )
        inputs = vehicle_inputs(measurements, total_wind_n(values))
        model, inputs = self._dynamics(before, frame).model(values, inputs)
        # The path stands in the wind's place, which it has taken into account.
        path = inputs._replace(wind_n=ramp(first, last, frame))
        gravity_b = model.gravity_b(after.ins.inertial.navigation.q_nb)

        def accelerations(rate_b: Vector, at: VehicleInputs) -> tuple[Vector, Vector]:
            air = AirMotion(at.wind_n, rate_b, at.wind_rate_b, model.air.density, gravity_b)
            return model.aircraft.accelerations(model.mass, air, at.controls)

        def step(
            rate_b: Vector, start: VehicleInputs, end: VehicleInputs
        ) -> tuple[Vector, ImuSample]:
            early_force, early = accelerations(rate_b, start)
            late_force, late = accelerations(rate_b + dt * early, end)
            following = rate_b + dt / 2 * (early + late)
            return following, ImuSample((early_force + late_force) / 2, (rate_b + following) / 2)

        rate_b, signals = scan_intervals(step, before.own.rate_b, path)
        predicted = ImuSample(*(each.mean(axis=0) for each in signals))
        return Signals(
            rate_b, predicted, self._fuel_used(before, frame), before.own.operating_point
        )

    def _observe(self, state: JointState, frame: Frame) -> OwnObservations:
        layout, dynamics, members = self._layout, self._dynamics(state, frame), state.running.shape
        imu, duration = mean_sample(frame.measurements), frame.measurements.duration
        # The aircraft and its controls have since answered the same gusts that are in the rows.
        # Slopes taken there would go with the innovations, and bias the attitude.
        operating_point = state.own.operating_point
        now_b = body_air_velocity(state.ins.inertial.navigation, self._values(state))
        dynamics = dynamics._replace(controls=operating_point[6:])

        def rates_and_residuals(values: Errors) -> Float[Array, "15 *members"]:
            true, rate_b = state.ins.inertial.correct(values, frame.earth), values["rate"]
            air_velocity_b = (
                body_air_velocity(true.navigation, values) - now_b + operating_point[:3]
            )
            force, turning = dynamics.accelerations(
                values, air_velocity_b, operating_point[3:6] + rate_b, true.navigation.q_nb
            )
            read = true.remove_biases(imu)
            residuals = read.specific_force_b - force, read.rate_b - rate_b
            return jnp.concatenate([*wind_rates(dynamics.statistics, values), turning, *residuals])

        inertial = ("velocity", "attitude", "accelerometer_bias", "gyro_bias")
        varied = (*inertial, "wind", "gust", *self._own_sizes, "steady_wind")
        function = self._at_estimates(state, rates_and_residuals)
        moving = layout.span("wind", "rate")
        rates, rows = linearise_with_noise(function, layout, members, varied).split(
            moving.stop - moving.start
        )
        state, step = self._propagate_model_errors(state, rates, moving, frame)

        def one_member(
            rows: Linearisation, rates: Linearisation, inputs: Array
        ) -> tuple[Array, SharedNoise]:
            # The rows are means over the frame, and so half a frame older than the states.
            back = duration / 2 * rows.by_states[:, moving]
            jacobian = back @ rates.by_states - rows.by_states
            feedthrough = back @ rates.by_noises - rows.by_noises
            driven = feedthrough @ (inputs @ rates.by_noises).T / duration
            with_states = jnp.zeros_like(jacobian).at[:, moving].set(driven)
            return jacobian, SharedNoise(with_states, feedthrough @ feedthrough.T / duration)

        jacobian, noise = each_member(one_member, members)(rows, rates, step.inputs)
        read = state.ins.inertial.remove_biases(imu)
        residual = jnp.concatenate(jax.tree.map(jnp.subtract, read, state.own.predicted))
        variance, with_ins = self._imu_noise(state, read, duration)
        noise = noise._replace(with_states=noise.with_states + with_ins)
        valid = jnp.ones(residual.shape, dtype=bool)
        return OwnObservations(
            state, Observations(residual, jacobian, variance, valid), moving, noise
        )

    def _imu_noise(
        self, state: JointState, read: ImuSample, duration: Scalar
    ) -> tuple[Float[Array, "6 *members"], Float[Array, "6 states *members"]]:
        """Return the IMU noise's variance in the rows, and their covariance with the INS."""
        q_nb, members = state.ins.inertial.navigation.q_nb, state.running.shape
        shaking, turning = imu_densities(read, self.sensors)
        axes_n = [rotate(q_nb, axis) for axis in jnp.eye(3)]
        with_states = [
            self._layout.join(members, **{name: list(-density * axis_n)})
            for name, density in (("velocity", shaking), ("attitude", turning))
            for axis_n in axes_n
        ]
        return stack(*[shaking] * 3, *[turning] * 3) / duration, jnp.stack(with_states)

    def _correct_own(self, state: JointState, correction: Errors) -> JointState:
        own = state.own._replace(rate_b=state.own.rate_b + correction["rate"])
        return super()._correct_own(state._replace(own=own), correction)

    def _adapt_own(
        self, state: JointState, rows: Observations, variance: Array, frame: Frame
    ) -> Signals:
        air_velocity_b = body_air_velocity(state.ins.inertial.navigation, self._values(state))
        parts = air_velocity_b, state.own.rate_b, mean_controls(frame.measurements)
        return state.own._replace(operating_point=jnp.concatenate(parts))

    def _propose_restart(self, state: JointState, frame: Frame) -> Restart:
        in_air, possible = self._start_model(state, frame)
        sigmas = {"rate": start_sigmas(jnp.zeros(()))["rate"]}
        return Restart(
            state.own._replace(rate_b=in_air.rate_b), sigmas, in_air.velocity_n, possible
        )
