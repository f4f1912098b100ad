"""What each member's navigator or estimator does not know: its aircraft and its initial state."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._delta import DeltaModel
from jaxnav.aircraft._linear import linear_model
from jaxnav.arrays import Real, constant
from jaxnav.earth._rotations import compose, from_rotation_vector
from jaxnav.earth._wgs84 import local_earth
from jaxnav.flights.wind._information import read_wind_source
from jaxnav.motion._state import NavigationState
from jaxnav.navigators._air import AirStatistics
from jaxnav.navigators._interface import InitialGuess
from jaxnav.navigators._settings import Settings
from jaxnav.sensors._descriptions import Sensors
from jaxnav.simulation._random import START, RandomStreams, Stream
from jaxnav.simulation._simulator import Simulator, TruthState
from jaxnav.simulation.scenarios._scenario import Scenario
from jaxnav.simulation.scenarios._schema import ScenarioFile
from jaxnav.simulation.scenarios._wind_files import navigation_table, reach_of

# How a day's temperature and pressure stretch pressure altitude, near sea level.
_SCALE_PER_KELVIN, _SCALE_PER_PASCAL = 1 / 288, 0.19 / 101_325


class CoefficientErrors(NamedTuple):
    """The normal distribution of the Δ-coefficients."""

    mean: Float[Array, " 24"]
    root: Float[Array, "24 24"]
    """A square root of the covariance."""

    def draw(self, streams: RandomStreams) -> DeltaModel:
        draws = streams.normal(Stream.COEFFICIENTS, START, len(self.mean))
        return DeltaModel(self.mean + self.root @ draws)


class ModelErrors(NamedTuple):
    """By how much one member's aircraft differs from the nominal one."""

    masses: Float[Array, "points *members"]
    """In kilograms, at the point masses."""
    delta: DeltaModel | None

    def apply(self, aircraft: Aircraft) -> Aircraft:
        aircraft = aircraft.with_added_masses(self.masses)
        return aircraft if self.delta is None else aircraft.with_delta(self.delta)


def believed_model(
    scenario: Scenario, simulator: Simulator
) -> tuple[Aircraft, CoefficientErrors | None]:
    """The navigators' aircraft, and the Δ-coefficients that each member adds to it."""
    aircraft, table, model = simulator.aircraft, scenario.file.model_errors, scenario._uncertainty
    if table.percent is not None:
        nominal = linear_model(aircraft, simulator.autopilot.trim).coefficients
        root = np.diag(np.abs(nominal) * table.percent / 100)
        return aircraft, CoefficientErrors(constant(0 * nominal), constant(root))
    if model is None:
        return aircraft, None
    root = model.root() if table.correlated else np.diag(model.sigma)
    if model.linear is not None:
        aircraft = model.linear.applied_to(aircraft)
    return aircraft, CoefficientErrors(constant(model.mean), constant(root))


def mass_sigmas(file: ScenarioFile, aircraft: Aircraft) -> Float[Array, " points"]:
    sigmas = aircraft.weight_and_balance.point_sigmas
    return constant(sigmas.get(file.model_errors.mass, 0 * sigmas["normal"]))


def navigation_settings(scenario: Scenario, aircraft: Aircraft, sensors: Sensors) -> Settings:
    table, file = navigation_table(scenario), scenario.file
    return table.build(
        sensors,
        air=_air_statistics(file),
        simulated=True,
        mass_sigmas=mass_sigmas(file, aircraft),
        reference_ins=file.sensors.reference_ins,
        wind_source=read_wind_source(table, reach_of(scenario)),
    )


def _air_statistics(file: ScenarioFile) -> AirStatistics:
    """What filters may know of a scenario: never when the air is rough, or how rough."""
    wind, turbulence = file.wind, file.turbulence
    air = AirStatistics(
        wind_sigma=wind.horizontal_sigma_m_s,
        vertical_sigma=wind.vertical_sigma_m_s,
        wind_time=wind.correlation_time_s,
    )
    smooth = turbulence.level == "none" and not (turbulence.patches or file.gusts.per_hour)
    return air._replace(gust_sigma=0.0) if smooth else air


def known_sensors(file: ScenarioFile, simulator: Simulator) -> Sensors:
    """With the barometer's scale error on the scenario's days."""
    day = file.atmosphere
    warmer = math.hypot(day.temperature_offset_k, day.temperature_sigma_k)
    higher = math.hypot(day.pressure_offset_pa, day.pressure_sigma_pa)
    scale = math.hypot(warmer * _SCALE_PER_KELVIN, higher * _SCALE_PER_PASCAL)
    return dataclasses.replace(simulator.instruments.sensors, barometer_scale=constant(scale))


def draw_masses(sigmas: Float[Array, " points"], streams: RandomStreams) -> Float[Array, " points"]:
    return sigmas * streams.normal(Stream.MASS, START, len(sigmas))


def guess_sigmas(file: ScenarioFile) -> Float[Array, "3 3"]:
    """Of position, velocity and attitude, along north, east and down."""
    initial = file.initial_errors
    attitude = np.radians([initial.tilt_deg, initial.tilt_deg, initial.heading_deg])
    return constant([[initial.position_m] * 3, [initial.velocity_m_s] * 3, attitude])


def initial_guess(
    truth: TruthState, sigmas: Float[Array, "3 3"], scales: Real = 1.0
) -> InitialGuess:
    """Of one member. Its errors are `scales` times as large as it states."""
    true = truth.vehicle
    errors = scales * sigmas * truth.streams.normal(Stream.GUESS, START, 3, 3)
    guessed = NavigationState.of(
        true.position - local_earth(true.position).position_rate(errors[0]),
        true.velocity_n - errors[1],
        compose(from_rotation_vector(-errors[2]), true.q_nb),
    )
    return InitialGuess(guessed, *sigmas)
