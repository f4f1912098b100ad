"""What the model fusion filters (3.1) share."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Scalar, Vector
from jaxnav.estimation._kalman import Covariance, each_member
from jaxnav.estimation._transition import Transition
from jaxnav.navigators._air import total_wind_n
from jaxnav.navigators._interface import Solution
from jaxnav.navigators._processes import Processes
from jaxnav.navigators.inertial._error_state import mean_sample
from jaxnav.navigators.inertial._ins_state import Frame
from jaxnav.navigators.joint._filter import JointFilter, JointState
from jaxnav.navigators.model._model_errors import Linearisation, ModelDynamics, parameter_processes
from jaxnav.navigators.model._model_flight import MODEL_NEEDS, add_wind, fuel_burnt
from jaxnav.navigators.model._takeover import ModelStart, start_model
from jaxnav.navigators.model._trim_calibration import named_offsets
from jaxnav.sensors._measurements import Measurements


class ModelFusion(JointFilter):
    """A joint filter that holds the aircraft's model. The pitot serves only to start that.

    Its `own` must have the field `fuel_used`.
    """

    needs: ClassVar[frozenset[str]] = MODEL_NEEDS

    def solution(self, state: JointState) -> Solution:
        return super().solution(state)._replace(uses_model=state.running)

    def _calibrations(self, state: JointState) -> dict[str, Scalar]:
        offsets = self._values(state)["offsets"]
        trim = named_offsets(offsets) if self.settings.calibrates_trim else {}
        return super()._calibrations(state) | trim

    def _own_processes(self, own: Any) -> Processes:
        return parameter_processes(self)

    def _has_inputs(self, measurements: Measurements) -> Flag:
        sensed, driven = super()._has_inputs(measurements), measurements.controls_fresh
        return sensed if driven is None else sensed & driven

    def _consider_states(self, denied: Flag) -> dict[str, Flag | bool]:
        fixed = jnp.logical_not(self.settings.fusion.estimates_coefficients)
        uncalibrated = self.sensors.installation is not None and not self.settings.calibrates_trim
        return {"coefficients": fixed, "masses": fixed, "offsets": uncalibrated}

    def _dynamics(self, state: JointState, frame: Frame) -> ModelDynamics:
        air = self._air_statistics(state.own, self._filter.is_denied(state.ins))
        return ModelDynamics(self, air, frame, state.own.fuel_used)

    def _fuel_used(self, state: JointState, frame: Frame) -> Scalar:
        """Return the fuel that has been used by the end of the frame."""
        return state.own.fuel_used + fuel_burnt(self.aircraft, frame)

    def _start_model(self, state: JointState, frame: Frame) -> ModelStart:
        """Return the model as it would start now, with its velocity relative to the air."""
        wind_n, measurements = total_wind_n(self._values(state)), frame.measurements
        rate_b = state.ins.inertial.remove_biases(mean_sample(measurements)).rate_b
        cruise = self.aircraft.cruise_airspeed
        vehicle, possible = start_model(state.ins, wind_n, rate_b, cruise, measurements)
        return ModelStart(add_wind(vehicle, -wind_n), possible)

    def _propagate_model_errors(
        self, state: JointState, rates: Linearisation, moving: slice, frame: Frame
    ) -> tuple[JointState, Transition]:
        """Propagate the model's errors over the window. Also return one frame's transition."""

        def one_member(prior: Covariance, rates: Linearisation) -> tuple[Covariance, Transition]:
            duration = frame.measurements.duration
            step = Transition.of(rates.by_states[:, moving], rates.by_noises, duration)
            window = step.repeat(self.settings.frames_per_update)
            return window.propagate(prior, rates.by_states, moving), step

        propagate = each_member(one_member, state.running.shape)
        covariance, step = propagate(state.ins.covariance, rates)
        return state._replace(ins=state.ins._replace(covariance=covariance)), step


def ramp(first: Vector, last: Vector, frame: Frame) -> Float[Array, "samples 3 *members"]:
    """Interpolate linearly between the ends of a frame, at each of its samples."""
    shares = jnp.linspace(0, 1, len(frame.measurements.imu.rate_b))
    return first + jnp.tensordot(shares, last - first, axes=0)
