"""Flying the true aircraft and sensing it, a second at a time."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.arrays import Real, Vector, constant, norm, stack, strongly_typed
from jaxnav.earth._atmosphere import Atmosphere, pressure_altitude
from jaxnav.earth._magnetic import MagneticModel
from jaxnav.earth._rotations import compose, from_euler, from_rotation_vector, rotate, rotate_back
from jaxnav.earth._wgs84 import local_earth, position_error_n
from jaxnav.kernels._members import flight_kernel
from jaxnav.kernels._precision import require_float64
from jaxnav.motion._state import NavigationState, VehicleState
from jaxnav.motion._vdm import VehicleInputs, VehicleModel
from jaxnav.navigators._interface import InitialGuess
from jaxnav.sensors._measurements import FRAME_RATE, SAMPLE_RATE, Measurements, Reading
from jaxnav.sensors._outages import SAME_INSTANT
from jaxnav.simulation._autopilot import Autopilot, actuate
from jaxnav.simulation._faults import Faults
from jaxnav.simulation._instruments import Instruments, Signals
from jaxnav.simulation._position_fixes import PositionFixes
from jaxnav.simulation._random import START, RandomStreams, Stream
from jaxnav.simulation._redundancy import VotedInput
from jaxnav.simulation._script import Script
from jaxnav.simulation._truth import Passage, RecordedState, SimulatedSecond, Truth, TruthState
from jaxnav.simulation.missions._areas import Areas, Geofence
from jaxnav.simulation.weather._weather import Weather
from jaxnav.simulation.weather._wind_information import WindInformation


class Simulator(eqx.Module):
    """The true aircraft with its autopilot, weather and sensors. `Scenario.simulator` makes one.

    It is a pytree, so `eqx.tree_at` changes any of its numbers and `jax.grad` differentiates them.
    Its functions are for one member, and need float64.
    """

    aircraft: Aircraft
    """The true aircraft. The autopilot and its trim stay as they are if this is replaced."""
    autopilot: Autopilot
    script: Script | None
    weather: Weather
    """Its `wind` has `steady_n`, `sigma` and `correlation_time`, in m/s and seconds (4.1.3)."""
    instruments: Instruments
    """Its `sensors` are the deviations from which the sensors' errors are drawn (4.1.4)."""
    faults: Faults
    wind_information: WindInformation | None
    magnetic: MagneticModel
    atmosphere: Atmosphere
    atmosphere_sigma: Float[Array, " 2"]
    """By how much each member's day differs from `atmosphere`, in kelvin and pascals."""
    outages: Float[Array, "outages 2"]
    """The first and the last second of each span without GNSS."""
    guess_sigmas: Float[Array, "3 3"]
    """The initial guess' deviations in m, m/s and rad, each along north, east and down."""
    reveals_wind: bool = eqx.field(static=True)
    guess_scales: Real = 1.0
    """The guess' actual errors are so many times as large as it states."""
    position_fixes: PositionFixes | None = None
    """Its `sigma` is the deviation of each fix in metres."""
    voted_inputs: tuple[VotedInput, ...] = ()
    jammed_areas: Areas | None = None
    """GNSS is denied while the true aircraft is in one. Its `radii` are in metres."""
    geofence: Geofence | None = None

    def init(self, key: PRNGKeyArray) -> TruthState:
        """Start the member of this key in trim at the first waypoint, heading for the second."""
        require_float64()
        state = _start(self._for_kernels(), RandomStreams.from_key(key))
        if self.position_fixes is None:
            return state
        return state._replace(trail=self.position_fixes.init(state.vehicle.position))

    def step(
        self, state: TruthState, steer_by: NavigationState | None = None
    ) -> tuple[TruthState, Measurements, Truth]:
        """Fly one second.

        Args:
            state: The state at its start.
            steer_by: A navigator's solution at that instant. The autopilot then goes by a position
                and a velocity that have its errors. By default it goes by the truth.

        Returns:
            The state one second later, what the sensors measured, and the truth at the end of each
            frame. The leaves of the last two have a leading axis of ten frames.
        """
        following, second = self._fly(state, steer_by)
        return following, second.received, second.truth

    def _fly(
        self, state: TruthState, steer_by: NavigationState | None
    ) -> tuple[TruthState, SimulatedSecond]:
        require_float64()
        denied = self._denied_frames(state)
        believed = None if steer_by is None else steer_by.packed[:6]
        following, measurements, truth, passages = _fly_second(
            state._replace(trail=None), self._for_kernels(), denied, believed
        )
        if self.position_fixes is not None:
            assert state.trail is not None
            trail, fixes = self.position_fixes.step(
                state.trail, truth.navigation.position, state.streams, state.frame
            )
            measurements = dataclasses.replace(measurements, position_fix=fixes)
            following = following._replace(trail=trail)
        return following, SimulatedSecond(measurements, truth, denied, passages)

    def observe(self, state: TruthState) -> Truth:
        """Return the truth that a state stands for."""
        return Truth(
            RecordedState(state.vehicle.packed[:10]),
            state.wind_n,
            state.air_velocity_b,
            state.vehicle.rate_b,
            state.controls,
            self.weather.wind.wandering_n(state.weather.wind)[:2],
        )

    def initial_guess(self, state: TruthState) -> InitialGuess:
        """Return what a navigator is told at the start: the state, with this member's errors."""
        return _guess(state._replace(trail=None), self.guess_sigmas, self.guess_scales)

    def without_outages(self) -> "Simulator":
        """Return the same simulator with GNSS throughout."""
        return dataclasses.replace(self, outages=constant([]).reshape(0, 2), jammed_areas=None)

    def _for_kernels(self) -> "Simulator":
        """The kernels are the same whatever the outages, the areas and the position fixes."""
        return dataclasses.replace(self.without_outages(), position_fixes=None, geofence=None)

    def _denied_frames(self, state: TruthState) -> Bool[Array, " frames"]:
        """Whether GNSS is denied at the end of each frame of the next second."""
        ends = (state.frame + np.arange(1, FRAME_RATE + 1))[:, None] / FRAME_RATE
        first, last = jnp.reshape(jnp.asarray(self.outages), (-1, 2)).T
        denied = ((ends >= first - SAME_INSTANT) & (ends <= last + SAME_INSTANT)).any(axis=1)
        if self.jammed_areas is None:
            return denied
        # A whole second counts as jammed if the place where it will end is.
        vehicle = state.vehicle
        ahead = vehicle.position + local_earth(vehicle.position).position_rate(vehicle.velocity_n)
        return denied | (self.jammed_areas.count_around(ahead, ends[-1, 0]) > 0)

    def _first_state(self, streams: RandomStreams) -> TruthState:
        day = streams.normal(Stream.DAY, START, 2)
        atmosphere = Atmosphere(
            self.atmosphere.temperature_offset + self.atmosphere_sigma[0] * day[0],
            self.atmosphere.pressure_offset + self.atmosphere_sigma[1] * day[1],
        )
        zero = jnp.zeros_like(day[0])
        trim, route = self.autopilot.trim, self.autopilot.route
        autopilot = self.autopilot.init(zero.shape)
        position = stack(*(part + zero for part in route.positions[:, 0]))
        weather = self.weather.init(streams, position)
        q_nb = from_euler(0.0, trim.pitch, route.towards(autopilot.waypoint, position)[0])
        velocity_b = trim.airspeed * stack(
            jnp.cos(trim.alpha) * jnp.cos(trim.beta),
            jnp.sin(trim.beta),
            jnp.sin(trim.alpha) * jnp.cos(trim.beta),
        )
        velocity_n = rotate(q_nb, velocity_b) + weather.smooth_n
        frame = jnp.zeros((), dtype=int)
        return TruthState(
            frame=frame,
            streams=streams,
            atmosphere=atmosphere,
            vehicle=VehicleState.of(position, velocity_n, q_nb, jnp.zeros_like(position)),
            controls=self._with_script(autopilot.command[None], frame)[0],
            actuators=autopilot.command,
            fuel_used=zero,
            autopilot=autopilot,
            weather=weather,
            instruments=self.instruments.init(streams),
            faults=self.faults.init(trim.airspeed, atmosphere.at(position[2]), autopilot.command),
            wind_information=self.wind_information
            and self.wind_information.init(self.weather, weather, streams),
            voted_inputs=tuple(each.init(streams) for each in self.voted_inputs),
        )

    def _with_script(
        self, actuators: Float[Array, "samples controls *members"], frame: Int[Array, ""]
    ) -> Float[Array, "samples controls *members"]:
        return actuators if self.script is None else self.script.added_to(actuators, frame)

    def _fly_frame(
        self,
        truth: TruthState,
        field_n: Vector,
        denied: Bool[Array, ""],
        error: Float[Array, " 6"] | None,
    ) -> tuple[TruthState, Measurements]:
        aircraft, start = self.aircraft, truth.vehicle
        model = VehicleModel(
            aircraft,
            aircraft.weight_and_balance.after(truth.fuel_used),
            local_earth(start.position),
            truth.atmosphere.at(start.height),
        )
        believed: NavigationState = start
        if error is not None:
            believed = NavigationState(jnp.concatenate([start.packed[:6] - error, start.q_nb]))
        autopilot, command = self.autopilot.step(
            truth.autopilot,
            start,
            truth.air_velocity_b,
            believed,
            denied,
            truth.frame / FRAME_RATE,
            1 / FRAME_RATE,
        )
        weather, air = self.weather.step(
            truth.weather, truth.streams, truth.frame, start, aircraft.span
        )
        elapsed = np.arange(len(air)) / SAMPLE_RATE
        actuators = actuate(truth.actuators, command, elapsed)
        controls = self._with_script(actuators, truth.frame)
        inputs = VehicleInputs(controls, air[:, :3], air[:, 3:])
        vehicle, imu = model.fly(start, inputs, 1 / SAMPLE_RATE)

        last = model.sense(vehicle, VehicleInputs(*(part[-1] for part in inputs)))
        outside = truth.atmosphere.at(vehicle.height)
        signals = Signals(
            imu=jax.tree.map(lambda early, late: jnp.concatenate([early, late[None]]), imu, last),
            controls=controls,
            navigation=vehicle,
            pressure_altitude=pressure_altitude(outside.pressure),
            airspeed=norm(vehicle.velocity_n - inputs.wind_n[-1]),
            temperature=outside.temperature,
            magnetic_field_b=rotate_back(vehicle.q_nb, field_n),
        )
        times = truth.frame / FRAME_RATE + elapsed
        faults, sensed = self.faults.on_signals(truth.faults, signals, outside, times[-1])
        instruments, measurements = self.instruments.measure(
            truth.instruments, truth.streams, truth.frame, sensed, model.earth
        )
        faults, measurements = self.faults.on_measurements(faults, measurements, model.earth, times)
        voted = list(truth.voted_inputs)
        for i, each in enumerate(self.voted_inputs):
            voted[i], measurements = each.step(
                voted[i],
                self.instruments.sensors,
                truth.streams,
                truth.frame,
                signals,
                measurements,
                times,
            )
        if self.reveals_wind:
            measurements = dataclasses.replace(
                measurements, wind_n=inputs.wind_n, wind_rate_b=inputs.wind_rate_b
            )
        wind_information = truth.wind_information
        if self.wind_information is not None:
            assert wind_information is not None
            wind_information, told_n = self.wind_information.step(
                wind_information, self.weather, weather, truth.streams, truth.frame
            )
            reading = Reading(told_n, jnp.ones(told_n.shape, dtype=bool), jnp.zeros(()))
            measurements = dataclasses.replace(measurements, outside_wind=reading)
        burnt = aircraft.fuel_flow(truth.controls, model.air.density) / FRAME_RATE
        following = truth._replace(
            frame=truth.frame + 1,
            vehicle=vehicle,
            controls=controls[-1],
            actuators=actuators[-1],
            fuel_used=truth.fuel_used + burnt,
            autopilot=autopilot,
            weather=weather,
            instruments=instruments,
            faults=faults,
            wind_information=wind_information,
            voted_inputs=tuple(voted),
        )
        return following, measurements


@flight_kernel(brief=True, whole=True)
def _start(simulator: Simulator, streams: RandomStreams) -> TruthState:
    return strongly_typed(simulator._first_state(streams))


@flight_kernel(whole=True)
def _fly_second(
    state: TruthState,
    simulator: Simulator,
    denied: Bool[Array, " frames"],
    believed: Float[Array, " 6"] | None,
) -> tuple[TruthState, Measurements, Truth, Passage | None]:
    """The error of the `believed` position and velocity is held through the second."""
    error, error_n = None, jnp.zeros(3)
    if believed is not None:
        error = state.vehicle.packed[:6] - believed
        error_n = position_error_n(state.vehicle.position, believed[:3])
    second = state.frame // FRAME_RATE
    aged = simulator.instruments.advance_flicker(state.instruments, state.streams, second)
    field_n = simulator.magnetic.field_n(state.vehicle.position)

    def fly_frame(
        state: TruthState, denied: Array
    ) -> tuple[TruthState, tuple[Measurements, Truth, Passage | None]]:
        state, measurements = simulator._fly_frame(state, field_n, denied, error)
        progress = state.autopilot.progress
        passage = progress and Passage(
            progress.waypoint, progress.phase, progress.offset_n + error_n
        )
        return state, (measurements, simulator.observe(state), passage)

    state, frames = jax.lax.scan(fly_frame, state._replace(instruments=aged), denied)
    return state, *frames


@flight_kernel(brief=True)
def _guess(state: TruthState, sigmas: Float[Array, "3 3"], scales: Real) -> InitialGuess:
    true = state.vehicle
    errors = scales * sigmas * state.streams.normal(Stream.GUESS, START, 3, 3)
    guessed = NavigationState.of(
        true.position - local_earth(true.position).position_rate(errors[0]),
        true.velocity_n - errors[1],
        compose(from_rotation_vector(-errors[2]), true.q_nb),
    )
    return InitialGuess(guessed, *sigmas)
