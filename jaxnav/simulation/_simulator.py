"""Flying the truth and sensing it, for one member or with members on the last axis."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxnav._arrays import Scalar, Vector, norm, stack
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._flow import Controls
from jaxnav.earth._atmosphere import Atmosphere, pressure_altitude
from jaxnav.earth._magnetic import MagneticModel
from jaxnav.earth._rotations import from_euler, rotate, rotate_back
from jaxnav.earth._wgs84 import local_earth
from jaxnav.flights._measurements import FRAME_RATE, SAMPLE_RATE, Measurements, Reading
from jaxnav.motion._state import VehicleState
from jaxnav.motion._vdm import VehicleInputs, VehicleModel
from jaxnav.simulation._autopilot import Autopilot, AutopilotState, actuate
from jaxnav.simulation._faults import Faults, FaultState
from jaxnav.simulation._informants import Horizontal, Informant
from jaxnav.simulation._instruments import Instruments, InstrumentState, Signals
from jaxnav.simulation._random import START, Dice, Stream
from jaxnav.simulation._script import Script
from jaxnav.simulation._weather import Weather, WeatherState

T = TypeVar("T")


class World(NamedTuple):
    """Everything that is true of each member at one instant."""

    frame: Int[Array, ""]
    dice: Dice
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
    informant: Horizontal | None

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
    informant: Informant | None
    magnetic: MagneticModel
    atmosphere: Atmosphere
    atmosphere_sigma: Float[Array, " 2"]
    reveals_wind: bool = eqx.field(static=True)

    def init(self, dice: Dice) -> World:
        """Each member in trim at the first waypoint, heading for the second."""
        day = dice.normal(Stream.DAY, START, 2)
        atmosphere = Atmosphere(
            self.atmosphere.temperature_offset + self.atmosphere_sigma[0] * day[0],
            self.atmosphere.pressure_offset + self.atmosphere_sigma[1] * day[1],
        )
        zero = jnp.zeros_like(day[0])
        trim, route = self.autopilot.trim, self.autopilot.route
        autopilot = self.autopilot.init(zero.shape)
        position = stack(*(part + zero for part in route.positions[:, 0]))
        weather = self.weather.init(dice, position)
        q_nb = from_euler(0.0, trim.pitch, route.towards(autopilot.waypoint, position)[0])
        velocity_b = trim.airspeed * stack(
            jnp.cos(trim.alpha) * jnp.cos(trim.beta),
            jnp.sin(trim.beta),
            jnp.sin(trim.alpha) * jnp.cos(trim.beta),
        )
        velocity_n = rotate(q_nb, velocity_b) + weather.smooth_n
        frame = jnp.zeros((), dtype=int)
        return World(
            frame=frame,
            dice=dice,
            atmosphere=atmosphere,
            vehicle=VehicleState.of(position, velocity_n, q_nb, jnp.zeros_like(position)),
            controls=self._with_script(autopilot.command[None], frame)[0],
            actuators=autopilot.command,
            fuel_used=zero,
            autopilot=autopilot,
            weather=weather,
            instruments=self.instruments.init(dice),
            faults=self.faults.init(trim.airspeed, atmosphere.at(position[2]), autopilot.command),
            informant=self.informant and self.informant.init(self.weather, weather, dice),
        )

    def fly_second(
        self, world: World, denied: Bool[Array, " frames"], observe: Callable[[World], T]
    ) -> tuple[World, tuple[Measurements, T]]:
        """Also returns each frame's measurements, and what `observe` keeps of the world at its end.

        `denied` says for the end of each frame whether GNSS is denied.
        """
        aged = self.instruments.aged(world.instruments, world.dice, world.frame // FRAME_RATE)
        field_n = self.magnetic.field_n(world.vehicle.position)

        def frame(world: World, denied: Array) -> tuple[World, tuple[Measurements, T]]:
            world, measurements = self._fly_frame(world, field_n, denied)
            return world, (measurements, observe(world))

        return jax.lax.scan(frame, world._replace(instruments=aged), denied)

    def _with_script(
        self, actuators: Float[Array, "samples controls *members"], frame: Int[Array, ""]
    ) -> Float[Array, "samples controls *members"]:
        return actuators if self.script is None else self.script.added_to(actuators, frame)

    def _fly_frame(
        self, world: World, field_n: Vector, denied: Bool[Array, ""]
    ) -> tuple[World, Measurements]:
        aircraft, start = self.aircraft, world.vehicle
        model = VehicleModel(
            aircraft,
            aircraft.weight_and_balance.after(world.fuel_used),
            local_earth(start.position),
            world.atmosphere.at(start.height),
        )
        autopilot, command = self.autopilot.step(
            world.autopilot,
            start,
            world.air_velocity_b,
            world.frame / FRAME_RATE,
            1 / FRAME_RATE,
        )
        weather, air = self.weather.step(
            world.weather, world.dice, world.frame, start, aircraft.span
        )
        elapsed = np.arange(len(air)) / SAMPLE_RATE
        actuators = actuate(world.actuators, command, elapsed)
        controls = self._with_script(actuators, world.frame)
        inputs = VehicleInputs(controls, air[:, :3], air[:, 3:])
        vehicle, imu = model.fly(start, inputs, 1 / SAMPLE_RATE)

        last = model.sense(vehicle, VehicleInputs(*(part[-1] for part in inputs)))
        outside = world.atmosphere.at(vehicle.height)
        signals = Signals(
            imu=jax.tree.map(lambda early, late: jnp.concatenate([early, late[None]]), imu, last),
            controls=controls,
            navigation=vehicle,
            pressure_altitude=pressure_altitude(outside.pressure),
            airspeed=norm(vehicle.velocity_n - inputs.wind_n[-1]),
            temperature=outside.temperature,
            magnetic_field_b=rotate_back(vehicle.q_nb, field_n),
        )
        times = world.frame / FRAME_RATE + elapsed
        faults, signals = self.faults.on_signals(world.faults, signals, outside, times[-1])
        instruments, measurements = self.instruments.measure(
            world.instruments, world.dice, world.frame, signals, model.earth, denied
        )
        faults, measurements = self.faults.on_measurements(faults, measurements, model.earth, times)
        if self.reveals_wind:
            measurements = dataclasses.replace(
                measurements, wind_n=inputs.wind_n, wind_rate_b=inputs.wind_rate_b
            )
        informant = world.informant
        if self.informant is not None:
            assert informant is not None
            informant, told_n = self.informant.step(
                informant, self.weather, weather, world.dice, world.frame
            )
            reading = Reading(told_n, jnp.ones(told_n.shape, dtype=bool), jnp.zeros(()))
            measurements = dataclasses.replace(measurements, outside_wind=reading)
        burnt = aircraft._fuel_flow(world.controls, model.air.density) / FRAME_RATE
        following = world._replace(
            frame=world.frame + 1,
            vehicle=vehicle,
            controls=controls[-1],
            actuators=actuators[-1],
            fuel_used=world.fuel_used + burnt,
            autopilot=autopilot,
            weather=weather,
            instruments=instruments,
            faults=faults,
            informant=informant,
        )
        return following, measurements
