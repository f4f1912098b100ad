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
from jaxnav.navigators.inertial._levelling import Loops
from jaxnav.navigators.inertial._two_rates import TwoRateNavigator
from jaxnav.navigators.model._add_on import AddOn, Watched
from jaxnav.navigators.model._constraints import constrain
from jaxnav.navigators.model._model_flight import (
    MODEL_NEEDS,
    carried_by,
    flown,
    fuel_burnt,
    vehicle_inputs,
)
from jaxnav.navigators.model._pairing import Carrier, paired_step, with_velocity
from jaxnav.navigators.model._takeover import SETTLING_TIME, take_over
from jaxnav.navigators.model._trim_calibration import Evidence, Offsets, Trimming, offset_model
from jaxnav.sensors._measurements import FRAME_RATE, Measurements


class CovarianceFreeState(NamedTuple):
    ins: InsState
    vehicle: VehicleState
    running: Flag
    running_time: Scalar
    fuel_used: Scalar
    reference_velocity_n: Vector
    """The VDM's velocity as the modified INS last saw it."""
    loops: Loops
    trimming: Trimming | None
    frames: Int[Array, ""]
    add_on: Covariance | None


class CovarianceFree(TwoRateNavigator):
    """With GNSS it is `ins`, and the VDM flies along, ready to take over (3.2.4)."""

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
            loops=Loops(zero, zero),
            trimming=Trimming.at_start(ins.wind) if self.settings.calibrates_trim else None,
            frames=jnp.zeros((), dtype=int),
            add_on=AddOn(self).at_start(ins) if self._has_add_on else None,
        )

    def solution(self, state: CovarianceFreeState) -> Solution:
        inertial, vehicle = self._ins.solution(state.ins), state.vehicle
        alone, in_air = self._alone(state), carried_by(vehicle, -inertial.wind_n)
        carried = with_velocity(inertial.navigation, vehicle.velocity_n)
        modelled = rotate_back(vehicle.q_nb, in_air.velocity_n)
        covariance = time_left = None
        if state.add_on is not None:
            covariance, time_left = AddOn(self).reported(state.add_on, state.ins, in_air)
            covariance = select(alone, covariance, inertial.covariance)
        return inertial._replace(
            navigation=select(alone, carried, inertial.navigation),
            air_velocity_b=jnp.where(state.running, modelled, inertial.air_velocity_b),
            uses_model=state.running,
            covariance=covariance,
            rnav5_time_left=time_left,
        )

    def _calibrations(self, state: CovarianceFreeState) -> dict[str, Scalar]:
        trim = {} if state.trimming is None else state.trimming.named()
        return super()._calibrations(state) | trim

    @property
    def _has_add_on(self) -> bool:
        return self.settings.adds_covariance

    @property
    def _frames_per_update(self) -> int | None:
        return FRAME_RATE if self._has_add_on else None

    def _alone(self, state: CovarianceFreeState) -> Flag:
        return state.running & self._ins._denied(state.ins)

    def _kept(self, constrained: VehicleState, free: VehicleState, alone: Flag) -> VehicleState:
        """Which of the two the model goes on from."""
        return constrained

    def _update(self, state: CovarianceFreeState, frame: Frame) -> CovarianceFreeState:
        assert state.add_on is not None
        always = jnp.ones_like(state.running)
        covariance, _ = AddOn(self).advanced(state.add_on, self._watched(state), frame, always)
        return state._replace(add_on=covariance)

    def _watched(self, state: CovarianceFreeState) -> Watched:
        in_air, alone = carried_by(state.vehicle, -state.ins.wind.wind_n), self._alone(state)
        starting = (state.running_time <= SETTLING_TIME) & ~alone
        return Watched(state.ins, in_air, state.fuel_used, state.trimming, starting, alone)

    def _propagate(self, state: CovarianceFreeState, frame: Frame) -> CovarianceFreeState:
        measurements = frame.measurements
        inputs = vehicle_inputs(measurements, state.ins.wind.wind_n)
        state = self._started(state, inputs.wind_n[0], measurements)
        vehicle, trimming = self._flown(state, inputs, frame)

        alone = self._alone(state)
        carrier = Carrier(state.reference_velocity_n, vehicle.velocity_n, vehicle.position, alone)
        ins, loops, turn = paired_step(self._ins, state.ins, state.loops, carrier, frame)
        # The model goes on relative to the air, because a new wind estimate is no gust.
        free = carried_by(vehicle, -inputs.wind_n[-1])

        def constrained(moved: VehicleState, _: Offsets | None = None) -> VehicleState:
            in_air = carried_by(moved, -inputs.wind_n[-1])
            return constrain(in_air, ins.inertial.navigation, jnp.zeros_like(free.velocity_n))

        span = aided_span(state.ins, ins, measurements)
        if trimming is None:
            vehicle = constrained(vehicle)
            ins = self._ins._with_wind(ins, span, measurements, norm(free.velocity_n))
        else:
            vehicle, trimming = trimming.through(constrained, vehicle)
            evidence = Evidence(
                ins.inertial.navigation,
                ins.inertial.calibrated(mean_sample(measurements)).rate_b,
                ins.surroundings.pitot,
                span,
                state.running & _ready(state, measurements),
            )
            vehicle, trimming, wind = trimming.aged(measurements.duration).updated(
                vehicle, ins.wind, evidence, self.aircraft, self.settings, measurements.wind_n
            )
            ins = ins._replace(wind=wind)
        return state._replace(
            ins=ins,
            vehicle=carried_by(self._kept(vehicle, free, alone), ins.wind.wind_n),
            running=state.running & ins.surroundings.airborne,
            running_time=(state.running_time + measurements.duration) * state.running,
            fuel_used=state.fuel_used + fuel_burnt(self.aircraft, frame),
            reference_velocity_n=rotate(about_down(turn), free.velocity_n) + inputs.wind_n[-1],
            loops=loops,
            trimming=trimming,
            frames=state.frames + 1,
        )

    def _started(
        self, state: CovarianceFreeState, wind_n: Vector, measurements: Measurements
    ) -> CovarianceFreeState:
        """Until it is ready, the model is set up afresh again and again, so it cannot run away."""
        rate_b = state.ins.inertial.calibrated(measurements.imu).rate_b[0]
        cruise = self.aircraft.cruise_airspeed
        fresh, possible = take_over(state.ins, wind_n, rate_b, cruise, measurements)
        # It is set up just after a fix, so that it takes nothing from the pitot in an outage.
        goes_on = state.running & (_ready(state, measurements) | (state.ins.since_fix > 0))
        return state._replace(
            vehicle=select(goes_on, state.vehicle, fresh),
            running=state.running | possible,
            reference_velocity_n=select(goes_on, state.reference_velocity_n, fresh.velocity_n),
            trimming=state.trimming
            and state.trimming.restarted(~goes_on, fresh.velocity_n - wind_n),
        )

    def _flown(
        self, state: CovarianceFreeState, inputs: VehicleInputs, frame: Frame
    ) -> tuple[VehicleState, Trimming | None]:
        mass = self.aircraft.weight_and_balance.after(state.fuel_used)
        model = VehicleModel(self.aircraft, mass, frame.earth, frame.air)

        def fly(start: VehicleState, offsets: Offsets | None) -> VehicleState:
            driven = (model, inputs) if offsets is None else offset_model(model, inputs, offsets)
            return flown(*driven, start, state.ins.inertial, frame.measurements)

        if state.trimming is None:
            return fly(state.vehicle, None), None
        return state.trimming.through(fly, state.vehicle)


def _ready(state: CovarianceFreeState, measurements: Measurements) -> Flag:
    settled = state.running_time > SETTLING_TIME
    return settled if measurements.controls_fresh is None else settled & measurements.controls_fresh
