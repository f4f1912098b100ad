"""`covariance-free` (3.2): the VDM carries the position, the modified INS attitude and height."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Int

from jaxnav.arrays import Flag, Scalar, Vector, norm, select
from jaxnav.earth._rotations import about_down, rotate, rotate_back
from jaxnav.estimation._kalman import Covariance
from jaxnav.motion._state import VehicleState
from jaxnav.motion._vdm import VehicleInputs, VehicleModel
from jaxnav.navigators._interface import InitialGuess, Solution
from jaxnav.navigators.inertial._error_state import mean_sample
from jaxnav.navigators.inertial._ins_state import Frame, InsState, aided_span
from jaxnav.navigators.inertial._levelling import LoopTimers
from jaxnav.navigators.inertial._modified_ins import (
    PositionSource,
    step_modified_ins,
    with_velocity,
)
from jaxnav.navigators.inertial._two_rates import TwoRateNavigator
from jaxnav.navigators.model._add_on import AddOn, AddOnInputs
from jaxnav.navigators.model._constraints import apply_constraints, bound_attitude
from jaxnav.navigators.model._model_flight import (
    MODEL_NEEDS,
    add_wind,
    fly_model,
    fuel_burnt,
    vehicle_inputs,
)
from jaxnav.navigators.model._takeover import SETTLING_TIME, start_model
from jaxnav.navigators.model._trim_calibration import (
    TrimFilter,
    TrimMeasurements,
    TrimOffsets,
    apply_trim_offsets,
)
from jaxnav.sensors._measurements import FRAME_RATE, Measurements


class CovarianceFreeState(NamedTuple):
    ins: InsState
    vehicle: VehicleState
    running: Flag
    running_time: Scalar
    fuel_used: Scalar
    reference_velocity_n: Vector
    """The VDM's velocity as the modified INS last saw it."""
    loops: LoopTimers
    trim_filter: TrimFilter | None
    frames: Int[Array, ""]
    add_on: Covariance | None


class CovarianceFree(TwoRateNavigator):
    """The method `covariance-free` (3.2), in which the aircraft's model carries the position.

    With GNSS it is `Ins`, and the vehicle dynamics model (2-8, 2-9) flies along on the measured
    controls, ready to take over (3.2.4). In an outage the model gives the horizontal position and
    velocity in the estimated wind, and the modified INS (2-28) gives attitude and height. In every
    frame the constraints (3-11 to 3-13) give the model the bank, course and height of the INS, and
    its pitch is kept within 12° of the INS's, so that rough air cannot make it run away. An add-on
    covariance (3.2.3) reports the accuracy, and never changes the solution.

    It needs the aircraft's model, the controls, an IMU, a barometer, and a magnetometer or compass.
    A pitot helps it to learn the wind, and the key `trim_calibration` lets it learn the control
    zeros.
    """

    name: ClassVar[str] = "covariance-free"
    needs: ClassVar[frozenset[str]] = MODEL_NEEDS

    def init(self, guess: InitialGuess) -> CovarianceFreeState:
        ins, zero = self._ins.init(guess), jnp.zeros_like(guess.navigation.height)
        vehicle = VehicleState.of(guess.navigation.packed, jnp.zeros_like(ins.wind.wind_n))
        return CovarianceFreeState(
            ins=ins,
            vehicle=vehicle,
            running=zero > 0,
            running_time=zero,
            fuel_used=zero,
            reference_velocity_n=vehicle.velocity_n,
            loops=LoopTimers(zero, zero),
            trim_filter=TrimFilter.at_start(ins.wind) if self.settings.calibrates_trim else None,
            frames=jnp.zeros((), dtype=int),
            add_on=AddOn(self).at_start(ins) if self._has_add_on else None,
        )

    def solution(self, state: CovarianceFreeState) -> Solution:
        inertial, vehicle = self._ins.solution(state.ins), state.vehicle
        alone, in_air = self._model_navigates(state), add_wind(vehicle, -inertial.wind_n)
        carried = with_velocity(inertial.navigation, vehicle.velocity_n)
        modelled = rotate_back(vehicle.q_nb, in_air.velocity_n)
        covariance = time_left = None
        if state.add_on is not None:
            covariance, time_left = AddOn(self).report(state.add_on, state.ins, in_air)
            covariance = select(alone, covariance, inertial.covariance)
        return inertial._replace(
            navigation=select(alone, carried, inertial.navigation),
            air_velocity_b=jnp.where(state.running, modelled, inertial.air_velocity_b),
            uses_model=state.running,
            covariance=covariance,
            rnav5_time_left=time_left,
        )

    def _calibrations(self, state: CovarianceFreeState) -> dict[str, Scalar]:
        trim = {} if state.trim_filter is None else state.trim_filter.calibrations()
        return super()._calibrations(state) | trim

    @property
    def _has_add_on(self) -> bool:
        return self.settings.adds_covariance

    @property
    def _frames_per_update(self) -> int | None:
        return FRAME_RATE if self._has_add_on else None

    def _model_navigates(self, state: CovarianceFreeState) -> Flag:
        return state.running & self._filter.is_denied(state.ins)

    def _choose_vehicle(
        self, constrained: VehicleState, free: VehicleState, alone: Flag
    ) -> VehicleState:
        """Choose whether the model continues from its constrained or its unconstrained state."""
        return constrained

    def _update(self, state: CovarianceFreeState, frame: Frame) -> CovarianceFreeState:
        assert state.add_on is not None
        always = jnp.ones_like(state.running)
        covariance, _ = AddOn(self).propagate(
            state.add_on, self._add_on_inputs(state), frame, always
        )
        return state._replace(add_on=covariance)

    def _add_on_inputs(self, state: CovarianceFreeState) -> AddOnInputs:
        in_air, alone = (
            add_wind(state.vehicle, -state.ins.wind.wind_n),
            self._model_navigates(state),
        )
        starting = (state.running_time <= SETTLING_TIME) & ~alone
        return AddOnInputs(state.ins, in_air, state.fuel_used, state.trim_filter, starting, alone)

    def _propagate(self, state: CovarianceFreeState, frame: Frame) -> CovarianceFreeState:
        measurements = frame.measurements
        inputs = vehicle_inputs(measurements, state.ins.wind.wind_n)
        state = self._restart_model(state, inputs.wind_n[0], measurements)
        vehicle, trim_filter = self._fly_model(state, inputs, frame)

        alone = self._model_navigates(state)
        source = PositionSource(
            state.reference_velocity_n, vehicle.velocity_n, vehicle.position, alone
        )
        ins, loops, turn = step_modified_ins(self._ins, state.ins, state.loops, source, frame)
        # The model goes on relative to the air, because a new wind estimate is no gust.
        free = add_wind(vehicle, -inputs.wind_n[-1])

        def constrained(moved: VehicleState, _: TrimOffsets | None = None) -> VehicleState:
            in_air, reference = add_wind(moved, -inputs.wind_n[-1]), ins.inertial.navigation
            in_air = apply_constraints(in_air, reference, jnp.zeros_like(free.velocity_n))
            return bound_attitude(in_air, reference.q_nb)

        span = aided_span(state.ins, ins, measurements)
        if trim_filter is None:
            vehicle = constrained(vehicle)
            ins = self._ins._update_wind(ins, span, measurements, norm(free.velocity_n))
        else:
            vehicle, trim_filter = trim_filter.differentiate(constrained, vehicle)
            evidence = TrimMeasurements(
                ins.inertial.navigation,
                ins.inertial.remove_biases(mean_sample(measurements)).rate_b,
                ins.surroundings.pitot,
                span,
                state.running & _has_settled(state, measurements),
            )
            vehicle, trim_filter, wind = trim_filter.propagate(measurements.duration).update(
                vehicle, ins.wind, evidence, self.aircraft, self.settings, measurements.wind_n
            )
            ins = ins._replace(wind=wind)
        return state._replace(
            ins=ins,
            vehicle=add_wind(self._choose_vehicle(vehicle, free, alone), ins.wind.wind_n),
            running=state.running & ins.surroundings.airborne,
            running_time=(state.running_time + measurements.duration) * state.running,
            fuel_used=state.fuel_used + fuel_burnt(self.aircraft, frame),
            reference_velocity_n=rotate(about_down(turn), free.velocity_n) + inputs.wind_n[-1],
            loops=loops,
            trim_filter=trim_filter,
            frames=state.frames + 1,
        )

    def _restart_model(
        self, state: CovarianceFreeState, wind_n: Vector, measurements: Measurements
    ) -> CovarianceFreeState:
        """Start the model afresh from the INS until it has settled, so that it cannot run away."""
        rate_b = state.ins.inertial.remove_biases(measurements.imu).rate_b[0]
        cruise = self.aircraft.cruise_airspeed
        fresh, possible = start_model(state.ins, wind_n, rate_b, cruise, measurements)
        # It is set up just after a fix, so that it takes nothing from the pitot in an outage.
        goes_on = state.running & (_has_settled(state, measurements) | (state.ins.since_fix > 0))
        return state._replace(
            vehicle=select(goes_on, state.vehicle, fresh),
            running=state.running | possible,
            reference_velocity_n=select(goes_on, state.reference_velocity_n, fresh.velocity_n),
            trim_filter=state.trim_filter
            and state.trim_filter.restart(~goes_on, fresh.velocity_n - wind_n),
        )

    def _fly_model(
        self, state: CovarianceFreeState, inputs: VehicleInputs, frame: Frame
    ) -> tuple[VehicleState, TrimFilter | None]:
        mass = self.aircraft.weight_and_balance.after(state.fuel_used)
        model = VehicleModel(self.aircraft, mass, frame.earth, frame.air)

        def fly(start: VehicleState, offsets: TrimOffsets | None) -> VehicleState:
            driven = (
                (model, inputs) if offsets is None else apply_trim_offsets(model, inputs, offsets)
            )
            return fly_model(*driven, start, state.ins.inertial, frame.measurements)

        if state.trim_filter is None:
            return fly(state.vehicle, None), None
        return state.trim_filter.differentiate(fly, state.vehicle)


def _has_settled(state: CovarianceFreeState, measurements: Measurements) -> Flag:
    settled = state.running_time > SETTLING_TIME
    return settled if measurements.controls_fresh is None else settled & measurements.controls_fresh
