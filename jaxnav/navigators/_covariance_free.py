"""`covariance-free` (3.2): the VDM carries the position, the modified INS attitude and height."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp

from jaxnav._arrays import Flag, Scalar, Vector, norm, select
from jaxnav.earth._atmosphere import LocalAir
from jaxnav.earth._rotations import about_down, multiply, rotate, rotate_back, to_euler
from jaxnav.earth._wgs84 import LocalEarth, local_earth
from jaxnav.flights._measurements import Measurements
from jaxnav.motion._dead_reckoning import along_heading, reckoned
from jaxnav.motion._state import VehicleState
from jaxnav.motion._vdm import VehicleInputs, VehicleModel
from jaxnav.navigators._constraints import constrain
from jaxnav.navigators._inertial import mean_sample
from jaxnav.navigators._ins import Ins, InsState, aided_span
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators._levelling import Loops
from jaxnav.navigators._pairing import Carrier, paired_step, turn_in_frame, with_velocity
from jaxnav.navigators._surroundings import BLOCKED_PITOT
from jaxnav.navigators._trim_calibration import Evidence, Offsets, Trimming, offset_model

# The model starts once the aircraft is airborne and has this share of its cruise speed.
_STARTING_SPEED = 0.5
# Unless GNSS is lost, it waits this many seconds more, or the INS's first errors would set off a
# phugoid.
_SETTLING_TIME = 10.0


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


class CovarianceFree(Navigator):
    """With GNSS it is `ins`, and the VDM flies along, ready to take over (3.2.4)."""

    name: ClassVar[str] = "covariance-free"
    needs: ClassVar[frozenset[str]] = frozenset({"imu", "controls", "barometer", "heading"})

    @property
    def _ins(self) -> Ins:
        return Ins(self.aircraft, self.sensors, self.magnetic, self.settings)

    def init(self, guess: InitialGuess) -> CovarianceFreeState:
        ins, zero = self._ins.init(guess), jnp.zeros_like(guess.navigation.height)
        vehicle = VehicleState.of(guess.navigation.packed, jnp.zeros_like(ins.wind.wind_n))
        trimming = Trimming.at_start(ins.wind) if self.settings.calibrates_trim else None
        return CovarianceFreeState(
            ins, vehicle, zero > 0, zero, zero, vehicle.velocity_n, Loops(zero, zero), trimming
        )

    def step(self, state: CovarianceFreeState, measurements: Measurements) -> CovarianceFreeState:
        start = state.ins.inertial.navigation
        earth, air = local_earth(start.position), state.ins.surroundings.air(start.height)
        inputs = _vehicle_inputs(measurements, state.ins.wind.wind_n)
        state = self._started(state, inputs.wind_n[0], measurements)
        vehicle, trimming = self._flown(state, inputs, earth, air, measurements)

        alone = state.running & self._ins._denied(state.ins)
        carrier = Carrier(state.reference_velocity_n, vehicle.velocity_n, vehicle.position, alone)
        ins, loops, turn = paired_step(
            self._ins, state.ins, state.loops, carrier, earth, air, measurements
        )
        air_velocity_n = vehicle.velocity_n - inputs.wind_n[-1]

        # The model goes on relative to the air, because a new wind estimate is no gust.
        def constrained(flown: VehicleState, _: Offsets | None = None) -> VehicleState:
            in_air = flown.replace(velocity_n=flown.velocity_n - inputs.wind_n[-1])
            return constrain(in_air, ins.inertial.navigation, jnp.zeros_like(air_velocity_n))

        span = aided_span(state.ins, ins, measurements)
        if trimming is None:
            vehicle = constrained(vehicle)
            ins = self._ins._with_wind(ins, span, measurements, norm(air_velocity_n))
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
        burnt = self.aircraft.fuel_flow(inputs.controls[0], air.density) * measurements.duration
        return CovarianceFreeState(
            ins=ins,
            vehicle=vehicle.replace(velocity_n=vehicle.velocity_n + ins.wind.wind_n),
            running=state.running & ins.surroundings.airborne,
            running_time=(state.running_time + measurements.duration) * state.running,
            fuel_used=state.fuel_used + burnt,
            reference_velocity_n=rotate(about_down(turn), air_velocity_n) + inputs.wind_n[-1],
            loops=loops,
            trimming=trimming,
        )

    def solution(self, state: CovarianceFreeState) -> Solution:
        inertial, vehicle = self._ins.solution(state.ins), state.vehicle
        navigation = select(
            state.running & inertial.denied,
            with_velocity(inertial.navigation, vehicle.velocity_n),
            inertial.navigation,
        )
        modelled = rotate_back(vehicle.q_nb, vehicle.velocity_n - inertial.wind_n)
        air_velocity_b = jnp.where(state.running, modelled, inertial.air_velocity_b)
        return Solution(navigation, inertial.wind_n, air_velocity_b, inertial.denied, state.running)

    def _calibrations(self, state: CovarianceFreeState) -> dict[str, Scalar]:
        trim = {} if state.trimming is None else state.trimming.named()
        return self._ins._calibrations(state.ins) | trim

    def _started(
        self, state: CovarianceFreeState, wind_n: Vector, measurements: Measurements
    ) -> CovarianceFreeState:
        """Until it is ready, the model is set up afresh again and again, so it cannot run away."""
        inertial, cruise = state.ins.inertial, self.aircraft.cruise_airspeed
        navigation = inertial.navigation
        pitot = state.ins.surroundings.pitot
        speed = norm(navigation.velocity_n - wind_n + 1e-9)
        if measurements.wind_n is None:
            # The wind is not yet known, and its error must not become a sideslip.
            guessed = jnp.clip(speed, 0.8 * cruise, 1.3 * cruise)
            measured = (pitot > _STARTING_SPEED * cruise) & (state.ins.since_fix == 0)
            air_velocity_n = along_heading(
                jnp.where(measured, pitot, guessed),
                to_euler(navigation.q_nb)[2],
                jnp.clip(navigation.velocity_n[2], -guessed / 2, guessed / 2),
            )
            navigation = navigation.replace(velocity_n=air_velocity_n + wind_n)
        rate_b = inertial.calibrated(measurements.imu).rate_b[0]
        fresh = VehicleState.of(navigation.packed, rate_b)
        # A coasting INS can reach any speed, so a working pitot has the say.
        fast = jnp.where(pitot > BLOCKED_PITOT, pitot, speed) > _STARTING_SPEED * cruise
        # It is set up just after a fix, so that it takes nothing from the pitot in an outage.
        goes_on = state.running & (_ready(state, measurements) | (state.ins.since_fix > 0))
        return state._replace(
            vehicle=select(goes_on, state.vehicle, fresh),
            running=state.running | (state.ins.surroundings.airborne & fast),
            reference_velocity_n=select(goes_on, state.reference_velocity_n, fresh.velocity_n),
            trimming=state.trimming
            and state.trimming.restarted(~goes_on, fresh.velocity_n - wind_n),
        )

    def _flown(
        self,
        state: CovarianceFreeState,
        inputs: VehicleInputs,
        earth: LocalEarth,
        air: LocalAir,
        measurements: Measurements,
    ) -> tuple[VehicleState, Trimming | None]:
        mass = self.aircraft.weight_and_balance.after(state.fuel_used)
        model = VehicleModel(self.aircraft, mass, earth, air)

        def fly(start: VehicleState, offsets: Offsets | None) -> VehicleState:
            trimmed, driven = (
                (model, inputs) if offsets is None else offset_model(model, inputs, offsets)
            )
            flown, _ = trimmed.fly(start, driven, measurements.dt)
            if measurements.controls_fresh is None:
                return flown
            turn = turn_in_frame(state.ins.inertial, measurements)
            coasted = _coasted(start, inputs.wind_n[0], turn, earth, measurements.duration)
            return select(measurements.controls_fresh, flown, coasted)

        if state.trimming is None:
            return fly(state.vehicle, None), None
        return state.trimming.through(fly, state.vehicle)


def _ready(state: CovarianceFreeState, measurements: Measurements) -> Flag:
    settled = state.running_time > _SETTLING_TIME
    return settled if measurements.controls_fresh is None else settled & measurements.controls_fresh


def _coasted(
    vehicle: VehicleState, wind_n: Vector, turn: Scalar, earth: LocalEarth, duration: Scalar
) -> VehicleState:
    """Without controls, the model keeps its motion through the air and turns with the gyros."""
    velocity_n = rotate(about_down(turn), vehicle.velocity_n - wind_n) + wind_n
    return vehicle.replace(
        position=reckoned(vehicle.position, earth, vehicle.velocity_n, velocity_n, duration),
        velocity_n=velocity_n,
        q_nb=multiply(about_down(turn), vehicle.q_nb),
    )


def _vehicle_inputs(measurements: Measurements, estimated_wind_n: Vector) -> VehicleInputs:
    if measurements.controls is None:
        raise ValueError("The covariance-free method needs the measured controls.")
    calm = jnp.zeros_like(measurements.imu.rate_b)
    wind_n, wind_rate_b = measurements.wind_n, measurements.wind_rate_b
    return VehicleInputs(
        measurements.controls,
        calm + estimated_wind_n if wind_n is None else wind_n,
        calm if wind_rate_b is None else wind_rate_b,
    )
