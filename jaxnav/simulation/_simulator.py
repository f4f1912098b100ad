"""Flying the truth and sensing it, for one member or with members on the last axis."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._flow import Controls
from jaxnav.arrays import Scalar, Vector, norm, stack
from jaxnav.earth._atmosphere import Atmosphere, pressure_altitude
from jaxnav.earth._magnetic import MagneticModel
from jaxnav.earth._rotations import from_euler, rotate, rotate_back
from jaxnav.earth._wgs84 import local_earth
from jaxnav.motion._state import VehicleState
from jaxnav.motion._vdm import VehicleInputs, VehicleModel
from jaxnav.sensors._measurements import FRAME_RATE, SAMPLE_RATE, Measurements, Reading
from jaxnav.simulation._autopilot import Autopilot, AutopilotState, actuate
from jaxnav.simulation._faults import Faults, FaultState
from jaxnav.simulation._instruments import Instruments, InstrumentState, Signals
from jaxnav.simulation._random import START, RandomStreams, Stream
from jaxnav.simulation._script import Script
from jaxnav.simulation.weather._weather import Weather, WeatherState
from jaxnav.simulation.weather._wind_information import Horizontal, WindInformation

T = TypeVar("T")


class TruthState(NamedTuple):
    """Everything that is true of each member at one instant."""

    frame: Int[Array, ""]
    streams: RandomStreams
    atmosphere: Atmosphere
    vehicle: VehicleState
    controls: Controls
    actuators: Controls
    """What the controls would be without a script."""
    fuel_used: Scalar
    autopilot: AutopilotState
    weather: WeatherState
    instruments: InstrumentState
    faults: FaultState
    wind_information: Horizontal | None

    @property
    def wind_n(self) -> Vector:
        return self.weather.motion[:3]

    @property
    def air_velocity_b(self) -> Vector:
        return rotate_back(self.vehicle.q_nb, self.vehicle.velocity_n - self.wind_n)


class Simulator(eqx.Module):
    aircraft: Aircraft
    autopilot: Autopilot
    script: Script | None
    weather: Weather
    instruments: Instruments
    faults: Faults
    wind_information: WindInformation | None
    magnetic: MagneticModel
    atmosphere: Atmosphere
    atmosphere_sigma: Float[Array, " 2"]
    reveals_wind: bool = eqx.field(static=True)

    def init(self, streams: RandomStreams) -> TruthState:
        """Each member in trim at the first waypoint, heading for the second."""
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
        )

    def fly_second(
        self, truth: TruthState, denied: Bool[Array, " frames"], observe: Callable[[TruthState], T]
    ) -> tuple[TruthState, tuple[Measurements, T]]:
        """Also returns each frame's measurements, and what `observe` keeps of the truth at its end.

        `denied` says for the end of each frame whether GNSS is denied.
        """
        aged = self.instruments.aged(truth.instruments, truth.streams, truth.frame // FRAME_RATE)
        field_n = self.magnetic.field_n(truth.vehicle.position)

        def frame(truth: TruthState, denied: Array) -> tuple[TruthState, tuple[Measurements, T]]:
            truth, measurements = self._fly_frame(truth, field_n, denied)
            return truth, (measurements, observe(truth))

        return jax.lax.scan(frame, truth._replace(instruments=aged), denied)

    def _with_script(
        self, actuators: Float[Array, "samples controls *members"], frame: Int[Array, ""]
    ) -> Float[Array, "samples controls *members"]:
        return actuators if self.script is None else self.script.added_to(actuators, frame)

    def _fly_frame(
        self, truth: TruthState, field_n: Vector, denied: Bool[Array, ""]
    ) -> tuple[TruthState, Measurements]:
        aircraft, start = self.aircraft, truth.vehicle
        model = VehicleModel(
            aircraft,
            aircraft.weight_and_balance.after(truth.fuel_used),
            local_earth(start.position),
            truth.atmosphere.at(start.height),
        )
        autopilot, command = self.autopilot.step(
            truth.autopilot,
            start,
            truth.air_velocity_b,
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
        faults, signals = self.faults.on_signals(truth.faults, signals, outside, times[-1])
        instruments, measurements = self.instruments.measure(
            truth.instruments, truth.streams, truth.frame, signals, model.earth, denied
        )
        faults, measurements = self.faults.on_measurements(faults, measurements, model.earth, times)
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
        )
        return following, measurements
