"""What a scenario's navigators are told: their model, its uncertainty, and their settings."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._linear import linear_model
from jaxnav.arrays import constant
from jaxnav.flights.wind._information import read_wind_source
from jaxnav.kernels._kernel import freeze_functions
from jaxnav.navigators._air import AirStatistics
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._settings import Settings
from jaxnav.sensors._descriptions import Sensors
from jaxnav.simulation._model_errors import CoefficientErrors, ModelUncertainty
from jaxnav.simulation._simulator import Simulator
from jaxnav.simulation.scenarios._scenario import Scenario
from jaxnav.simulation.scenarios._schema import ScenarioFile
from jaxnav.simulation.scenarios._wind_files import navigation_table, reach_of

# How a day's temperature and pressure stretch pressure altitude, near sea level.
_SCALE_PER_KELVIN, _SCALE_PER_PASCAL = 1 / 288, 0.19 / 101_325


def build_navigators(
    scenario: Scenario, simulator: Simulator, methods: Sequence[type[Navigator] | Navigator]
) -> tuple[Navigator, ...]:
    """Construct each class as the scenario says. A navigator that exists is taken as it is."""
    model, sensors = _believed_model(scenario, simulator), _known_sensors(scenario.file, simulator)
    parts = model, sensors, simulator.magnetic, _settings(scenario, simulator.aircraft, sensors)
    return tuple(
        freeze_functions(each) if isinstance(each, Navigator) else each(*parts) for each in methods
    )


def build_model_uncertainty(scenario: Scenario, simulator: Simulator) -> ModelUncertainty:
    masses = _mass_sigmas(scenario.file, simulator.aircraft)
    return ModelUncertainty(masses, _coefficient_errors(scenario, simulator))


def _believed_model(scenario: Scenario, simulator: Simulator) -> Aircraft:
    """The true aircraft, or the linear model that an uncertainty file puts in its place."""
    aircraft, model = simulator.aircraft, scenario._uncertainty
    if model is not None and model.linear is not None:
        aircraft = model.linear.applied_to(aircraft)
    errors = _coefficient_errors(scenario, simulator)
    return dataclasses.replace(aircraft, delta_root=None if errors is None else errors.root)


def _coefficient_errors(scenario: Scenario, simulator: Simulator) -> CoefficientErrors | None:
    table, model = scenario.file.model_errors, scenario._uncertainty
    if table.percent is not None:
        nominal = linear_model(simulator.aircraft, simulator.autopilot.trim).coefficients
        root = np.diag(np.abs(nominal) * table.percent / 100)
        return CoefficientErrors(constant(0 * nominal), constant(root))
    if model is None:
        return None
    root = model.root() if table.correlated else np.diag(model.sigma)
    return CoefficientErrors(constant(model.mean), constant(root))


def _mass_sigmas(file: ScenarioFile, aircraft: Aircraft) -> Float[Array, " points"]:
    sigmas = aircraft.weight_and_balance.point_sigmas
    return constant(sigmas.get(file.model_errors.mass, 0 * sigmas["normal"]))


def _settings(scenario: Scenario, aircraft: Aircraft, sensors: Sensors) -> Settings:
    table, file = navigation_table(scenario), scenario.file
    if table.position_fixes is None:
        table = table.model_copy(update={"position_fixes": file.position_fixes is not None})
    return table.build(
        sensors,
        air=_air_statistics(file),
        simulated=True,
        mass_sigmas=_mass_sigmas(file, aircraft),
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


def _known_sensors(file: ScenarioFile, simulator: Simulator) -> Sensors:
    """With the barometer's scale error on the scenario's days."""
    day = file.atmosphere
    warmer = math.hypot(day.temperature_offset_k, day.temperature_sigma_k)
    higher = math.hypot(day.pressure_offset_pa, day.pressure_sigma_pa)
    scale = math.hypot(warmer * _SCALE_PER_KELVIN, higher * _SCALE_PER_PASCAL)
    return dataclasses.replace(simulator.instruments.sensors, barometer_scale=constant(scale))
