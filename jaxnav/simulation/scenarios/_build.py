"""From a scenario to a simulator, checking that its aircraft can fly it."""

import math
from collections.abc import Sequence

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from jaxnav._errors import InputError, blaming
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._flow import SURFACES
from jaxnav.aircraft._trim import Trim, trim
from jaxnav.arrays import constant
from jaxnav.earth._atmosphere import Atmosphere
from jaxnav.earth._magnetic import magnetic_model
from jaxnav.sensors._measurements import FRAME_RATE
from jaxnav.sensors._wind_fields import WindGrid, WindSeries
from jaxnav.simulation._autopilot import design_autopilot
from jaxnav.simulation._faults import Faults, Schedule
from jaxnav.simulation._instruments import Instruments
from jaxnav.simulation._manoeuvres import SHAPES, Manoeuvres
from jaxnav.simulation._position_fixes import PositionFixes
from jaxnav.simulation._redundancy import VotedInput
from jaxnav.simulation._route import Route
from jaxnav.simulation._script import Script
from jaxnav.simulation._simulator import Simulator
from jaxnav.simulation.missions._plan import build_mission
from jaxnav.simulation.missions._shapes import build_areas, build_geofence
from jaxnav.simulation.scenarios._control_sources import build_script, scripted_controls
from jaxnav.simulation.scenarios._event_schema import Fault, RedundancyTable, controls_named
from jaxnav.simulation.scenarios._fix_schema import PositionFixesTable, in_frames
from jaxnav.simulation.scenarios._scenario import Scenario
from jaxnav.simulation.scenarios._schema import ScenarioFile
from jaxnav.simulation.scenarios._wind_files import flown_field
from jaxnav.simulation.weather._intensity import Intensity, level_named
from jaxnav.simulation.weather._weather import Weather
from jaxnav.simulation.weather._wind import WindModel
from jaxnav.simulation.weather._wind_information import AircraftAhead, LowPass, WindInformation


def build_simulator(scenario: Scenario) -> Simulator:
    file, aircraft, day = scenario.file, _aircraft(scenario), scenario.file.atmosphere
    atmosphere = Atmosphere(constant(day.temperature_offset_k), constant(day.pressure_offset_pa))
    # A mission has legs of its own, and its route says only where it starts and heads.
    points = file.route.waypoints[: None if file.mission is None else 2]
    route = Route(
        constant([p.position for p in points]).T,
        constant([p.airspeed_m_s or aircraft.cruise_airspeed for p in points]),
    )
    mission, seconds = None, float(scenario.duration)
    if file.mission is None:
        # Waypoints with the same airspeed and height share a trim.
        firsts = np.unique(np.c_[route.airspeeds, route.positions[2]], axis=0, return_index=True)[1]
        trims = [
            _trim_at(scenario, aircraft, route, i, atmosphere) for i in sorted(firsts.tolist())
        ]
    else:
        plan = scenario._plan()
        with blaming(file.mission.source or scenario.name):
            mission, trims = build_mission(plan, file.mission, aircraft, atmosphere)
        seconds = min(seconds, plan.seconds)
    _check_fuel(scenario, aircraft, trims, seconds)
    return Simulator(
        aircraft=aircraft,
        autopilot=design_autopilot(
            aircraft,
            trims[0],
            route,
            _manoeuvres(file),
            math.radians(file.route.bank_limit_deg),
            file.route.yaw_damper,
            "autopilot" if file.controls is None else file.controls.feedback,
            mission,
        ),
        script=_script(scenario, aircraft, trims[0]),
        weather=build_weather(file, flown_field(scenario)),
        instruments=Instruments(
            sensors=file.sensors.build(),
            frames_per_fix=FRAME_RATE // file.sensors.gnss_rate_hz,
            controls=len(trims[0].controls),
            has_pitot=file.sensors.pitot,
            has_reference=file.sensors.reference_ins,
        ),
        faults=build_faults(scenario),
        wind_information=_wind_information(file),
        magnetic=magnetic_model(file.date),
        atmosphere=atmosphere,
        atmosphere_sigma=constant([day.temperature_sigma_k, day.pressure_sigma_pa]),
        outages=constant(scenario.outages).reshape(-1, 2),
        guess_sigmas=_guess_sigmas(file),
        reveals_wind=file.navigation.wind_information == "ideal",
        position_fixes=_position_fixes(file.position_fixes),
        voted_inputs=_voted_inputs(scenario),
        jammed_areas=build_areas(file.jammed_areas) if file.jammed_areas else None,
        geofence=build_geofence(file.mission),
    )


def _position_fixes(table: PositionFixesTable | None) -> PositionFixes | None:
    if table is None:
        return None
    return PositionFixes(
        runs=np.array(table.runs),  # type: ignore[arg-type]
        sigma=constant(table.sigma_m),
        wrong_frames=np.array([in_frames(fix.time_s) for fix in table.wrong], int),  # type: ignore[arg-type]
        wrong_offsets=constant([fix.offset_m for fix in table.wrong]).reshape(-1, 2),
        wrong_share=constant(table.wrong_share),
        wrong_distance=constant(table.wrong_distance_m or 0.0),
        delay=in_frames(table.delay_s),
    )


def _guess_sigmas(file: ScenarioFile) -> Float[Array, "3 3"]:
    initial = file.initial_errors
    attitude = np.radians([initial.tilt_deg, initial.tilt_deg, initial.heading_deg])
    return constant([[initial.position_m] * 3, [initial.velocity_m_s] * 3, attitude])


def build_weather(file: ScenarioFile, field: WindGrid | WindSeries | None = None) -> Weather:
    wind, gusts, turbulence = file.wind, file.gusts, file.turbulence
    patches = [(patch.start_s, patch.end, level_named(patch.level)) for patch in turbulence.patches]
    return Weather(
        wind=WindModel(
            steady_n=constant(wind.steady_m_s),
            sigma=constant([wind.horizontal_sigma_m_s] * 2 + [wind.vertical_sigma_m_s]),
            correlation_time=constant(wind.correlation_time_s),
            gust_rate=constant(gusts.per_hour / 3600),
            gust_sigma=constant([gusts.horizontal_sigma_m_s] * 2 + [gusts.vertical_sigma_m_s]),
            gust_lengths=constant(gusts.duration_range_s),
        ),
        intensity=Intensity(
            least_level=constant(level_named(turbulence.level)),
            intermittent=constant(turbulence.level == "intermittent"),
            patches=constant(patches).reshape(-1, 3),
        ),
        ground_height=constant(file.route.ground_height_m),
        field=field,
    )


def _wind_information(file: ScenarioFile) -> WindInformation | None:
    table = file.navigation
    if table.wind_information == "low-pass":
        return LowPass(constant(table.wind_low_pass_s))
    if table.wind_information == "reports" and table.wind_file is None:
        return AircraftAhead(constant(table.explained_by_reports(file.wind.horizontal_sigma_m_s)))
    return None


def build_faults(scenario: Scenario) -> Faults:
    schedules, engines = {}, len(scenario._true_aircraft().engines)
    for kind in Faults._fields:
        faults = [fault for fault in scenario.file.faults if fault.kind.replace("-", "_") == kind]
        schedules[kind] = _schedule(scenario, faults, [_fault_size(f, engines) for f in faults])
    return Faults(**schedules)


def _voted_inputs(scenario: Scenario) -> tuple[VotedInput, ...]:
    inputs = []
    for name, count in scenario.file.redundancy or RedundancyTable():
        stuck, offset = (
            [f for f in scenario.file.faults if (f.input, f.kind) == (name, kind)]
            for kind in ("sensor-stuck", "sensor-offset")
        )
        numbers = np.arange(1, count + 1)
        schedules = (
            _schedule(scenario, stuck, [numbers == f.sensor for f in stuck]),
            _schedule(scenario, offset, [(numbers == f.sensor) * f.sensor_offset for f in offset]),
        )
        if count > 1 or stuck or offset:
            inputs.append(VotedInput(name, count, *schedules))
    return tuple(inputs)


def _schedule(scenario: Scenario, faults: Sequence[Fault], sizes: ArrayLike) -> Schedule | None:
    # One that begins too late keeps its row, so that moving it compiles nothing again.
    starts = [f.start_s if f.start_s < scenario.duration else math.inf for f in faults]
    return Schedule(*map(constant, (starts, [f.end for f in faults], sizes))) if faults else None


def _fault_size(fault: Fault, engines: int) -> list[float]:
    if fault.field_nt is not None:
        field, none = [1e-9 * part for part in fault.field_nt], [0.0] * 3
        return field + none if fault.fixed_in == "body" else none + field
    if fault.control is not None:
        frozen = controls_named(fault.control, engines)
        return [float(place in frozen) for place in range(len(SURFACES) + engines)]
    if fault.rate_m_s is not None:
        return [*fault.rate_m_s, fault.onset_s or 0.0]
    return list(fault.offset_m or ())


def _script(scenario: Scenario, aircraft: Aircraft, start: Trim) -> Script | None:
    table = scenario.file.controls
    if table is None or (table.file is None and not table.script):
        return None
    channels = scenario._recorded_controls or scripted_controls(table, len(aircraft.engines))
    limit = float(aircraft.surface_limit)
    return build_script(table, channels, start.controls, limit, scenario.duration, scenario.name)


def _manoeuvres(file: ScenarioFile) -> Manoeuvres | None:
    inputs = file.manoeuvres
    if not inputs:
        return None
    rows = [(m.start_s, m.duration_s, m.hands_off_s, math.radians(m.amplitude_deg)) for m in inputs]
    kinds = [(SURFACES.index(m.surface), SHAPES.index(m.shape)) for m in inputs]
    return Manoeuvres(*constant(rows).T, *np.transpose(kinds))


def _aircraft(scenario: Scenario) -> Aircraft:
    aircraft = scenario._true_aircraft()
    if scenario.file.fuel_burn:
        return aircraft
    flows = [constant(0.0)] * len(aircraft.engines)
    return eqx.tree_at(lambda at: [each.full_fuel_flow for each in at.engines], aircraft, flows)


def _trim_at(
    scenario: Scenario, aircraft: Aircraft, route: Route, index: int, atmosphere: Atmosphere
) -> Trim:
    airspeed, height = float(route.airspeeds[index]), float(route.positions[2, index])
    with blaming(f"{scenario.name}: route.waypoints[{index + 1}]"):
        return trim(aircraft, airspeed, height, atmosphere=atmosphere)


def _check_fuel(scenario: Scenario, aircraft: Aircraft, trims: list[Trim], seconds: float) -> None:
    least_flow = min(
        float(aircraft.fuel_flow(at.controls, at.density))
        for at in {id(x): x for x in trims}.values()
    )
    needed, carried = least_flow * seconds, aircraft.weight_and_balance.fuel_mass
    if needed > carried:
        raise InputError(
            f"{scenario.name}: duration_s: the flight needs at least {needed:.0f} kg of fuel, and "
            f"'{aircraft.name}' carries {carried:.0f} kg. Shorten it, add fuel_kg to a point mass, "
            "or set fuel_burn = false."
        )
