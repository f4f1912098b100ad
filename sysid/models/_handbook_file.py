"""The aircraft file of the handbook estimates, with the origin of each number."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxnav.aircraft import AircraftFile
from jaxnav.files import validate
from sysid.models._airframe import read_beliefs
from sysid.models._file import describe_uncertainty, round_numbers
from sysid.models._handbook import (
    Cruise,
    Estimate,
    balance_constants,
    estimate_covariance,
    estimate_derivatives,
    find_drag,
    interpolate_by_mass,
    read_design,
)
from sysid.models._loading import Loading, describe_plain_airframe

_DIGITS = 4
# The lift coefficient at which a cambered wing stalls upside down.
_LEAST_LIFT = -0.7
_WIDEST_ALPHA_DEG = 35.0
_AT_THE_CENTRE = "At the centre of gravity, which is the datum."
_UNCERTAINTY = """\
One standard deviation of each Δ-coefficient. It is the spread of the typical values above among
conventional aircraft, with {formula:.0%} for each formula and {inertia:.0%} for each inertia.
The last four are in N and N m."""
_CORRELATION = """\
Terms with a common cause, like the size of the tail, err together. The constants and the thrust
err so that each drawn model still cruises at about the given speed. Keep the order of the rows."""


class Handbook(NamedTuple):
    """An estimated aircraft, the notes on its keys, and its engine's margin in cruise."""

    file: AircraftFile
    notes: dict[str, str]
    throttle: float
    climb_gradient: float


def describe_handbook_aircraft(cruise: Cruise, fuel: float | None, name: str) -> Handbook:
    """Estimate a conventional aircraft of this size. `fuel` is in kg, and None if it is unknown."""
    design = read_design(cruise.mass)[0]
    derivatives = estimate_derivatives(cruise, design)
    terms = {key: each.value for key, each in derivatives.items()}
    constants = balance_constants(cruise, design, terms)
    trimmed = f"It trims the cruise at a typical α of {design['alpha_deg']:g}°, controls centred."
    aerodynamics = {
        key: Estimate(value, trimmed) if value else Estimate(0.0, "The aircraft is symmetric.")
        for key, value in constants.items()
    }
    inertia = _estimate_inertia(cruise, design)
    loading = Loading(cruise.mass, fuel, [each.value for each in inertia.values()])
    plain = describe_plain_airframe(cruise.span, cruise.wing_area, None, loading)[0]
    content = round_numbers(plain.model_dump(exclude_none=True)) | {"name": name}
    content["engines"] = [{"kind": "propeller"}]

    engine, thrust = _size_engine(cruise, terms, burns_fuel=bool(plain.mass.points))
    estimates = {f"aerodynamics.{key}": x for key, x in (aerodynamics | derivatives).items()}
    estimates |= {f"engines.{key}": each for key, each in engine.items()}
    estimates |= {f"mass.inertia_kg_m2.{key}": each for key, each in inertia.items()}
    for key, (value, _) in estimates.items():
        _find_table(content, key)[key.rpartition(".")[2]] = round_numbers(value, _DIGITS)
    content["envelope"] |= {
        "cruise_airspeed_m_s": cruise.airspeed,
        "alpha_limits_deg": _find_alpha_limits(cruise, design, terms),
    }
    drag = find_drag(cruise, terms)
    covariance = estimate_covariance(cruise, drag / thrust)
    content["uncertainty"] = describe_uncertainty(covariance, _DIGITS, decimals=6)
    file = validate(AircraftFile, content, "The guessed aircraft")
    notes = _write_notes(cruise, design, fuel) | {key: x.origin for key, x in estimates.items()}
    return Handbook(file, notes, drag / thrust, (thrust - drag) / cruise.weight)


def _find_table(content: dict[str, Any], key: str) -> dict[str, Any]:
    table = content
    for part in key.split(".")[:-1]:
        table = table[part][0] if part == "engines" else table[part]
    return table


def _estimate_inertia(cruise: Cruise, design: Mapping[str, float]) -> dict[str, Estimate]:
    usual = read_beliefs()["airframe"]
    across, along = usual["roll_radius"], usual["pitch_radius_over_tail_arm"]
    share = usual["yaw_inertia_over_roll_plus_pitch"]
    roll = cruise.mass * (across * cruise.span) ** 2
    pitch = cruise.mass * (along * design["tail_arm"]) ** 2 * cruise.wing_area
    return {
        "xx": Estimate(roll, f"A typical radius of gyration of {across} spans."),
        "yy": Estimate(pitch, f"A typical radius of gyration of {along} times the tail's arm."),
        "zz": Estimate(share * (roll + pitch), f"Typically {share} of the other two together."),
    }


def _size_engine(
    cruise: Cruise, terms: Mapping[str, float], burns_fuel: bool
) -> tuple[dict[str, Estimate], float]:
    """Return the keys of a propeller engine, and its full thrust in cruise."""
    usual = read_beliefs()["engine"]
    climb, dash, efficiency, consumption = (
        interpolate_by_mass("engine", key, cruise.mass)
        for key in (
            "climb_gradient",
            "top_speed_over_cruise",
            "propeller_efficiency",
            "fuel_kg_per_kwh",
        )
    )
    knee = usual["knee_speed_over_cruise"] * cruise.airspeed
    fast = cruise._replace(airspeed=dash * cruise.airspeed)
    # The inverse of the thrust of a `propeller`.
    useful = max(
        (find_drag(at, terms) + gradient * at.weight) * math.hypot(at.airspeed, knee)
        for at, gradient in [(cruise, climb), (fast, 0.0)]
    )
    thrust, useful = useful / math.hypot(cruise.airspeed, knee), useful / cruise.density_ratio
    power = useful / efficiency
    return {
        "power_w": Estimate(
            power,
            f"Enough to climb at {climb:.0%} in cruise and to fly level at {dash:.2f} times its "
            "speed, as is typical of this mass.",
        ),
        "efficiency": Estimate(efficiency, "Typical of a propeller for this mass."),
        "static_thrust_n": Estimate(
            useful / knee,
            f"The useful power over a typical {usual['knee_speed_over_cruise']} of cruise speed.",
        ),
        "fuel_flow_kg_h": (
            Estimate(consumption * power / 1000, f"A typical {consumption:.2f} kg for each kWh.")
            if burns_fuel
            else Estimate(0.0, "The aircraft is electric.")
        ),
    }, thrust


def _find_alpha_limits(
    cruise: Cruise, design: Mapping[str, float], terms: Mapping[str, float]
) -> list[float]:
    # The elevator that holds an angle of attack takes some of its lift away.
    elevator = -terms["pitch.alpha"] / terms["pitch.elevator"]
    slope = terms["lift.alpha"] + terms["lift.elevator"] * elevator
    steps = (math.degrees((x - cruise.lift) / slope) for x in (_LEAST_LIFT, cruise.greatest_lift))
    angles = (round(design["alpha_deg"] + step, 2) for step in steps)
    return [min(max(angle, -_WIDEST_ALPHA_DEG), _WIDEST_ALPHA_DEG) for angle in angles]


def _write_notes(cruise: Cruise, design: Mapping[str, float], fuel: float | None) -> dict[str, str]:
    beliefs = read_beliefs()
    arm = design["tail_arm"] * math.sqrt(cruise.wing_area)
    usual_fuel = f"A generous {beliefs['airframe']['fuel_over_mass']:.0%} of the mass."
    return {
        **dict.fromkeys(("geometry.wing_area_m2", "geometry.span_m"), "As given."),
        "geometry.chord_m": "The wing area over the span.",
        "geometry.aerodynamic_reference_m": _AT_THE_CENTRE,
        "geometry.imu_m": _AT_THE_CENTRE,
        "envelope.cruise_airspeed_m_s": "As given. It is a true airspeed.",
        "envelope.alpha_limits_deg": (
            f"Where the lift coefficient reaches a typical {_LEAST_LIFT} and, for this Reynolds "
            f"number, {cruise.greatest_lift:.2f}."
        ),
        "envelope.beta_limit_deg": "The default.",
        "envelope.surface_limit_deg": "The default.",
        "mass.mass_kg": "As given, less any fuel.",
        "mass.centre_of_gravity_m": "The datum.",
        "mass.inertia_kg_m2.xy": "The body axes are taken to be the principal axes.",
        "mass.points.position_m": _AT_THE_CENTRE,
        "mass.points.mass_kg": "The tank itself counts with the airframe.",
        "mass.points.fuel_kg": usual_fuel if fuel is None else "As given.",
        "mass.points.normal_sigma_kg": "The mass is taken to be known.",
        "aerodynamics": (
            f"In cruise the lift coefficient CL is {cruise.lift:.3g} and the Reynolds number Re is "
            f"{cruise.reynolds:,.0f}.\nThe span is b, the chord c, and the aspect ratio A is "
            f"{cruise.aspect_ratio:.3g}. These values are typical:\n"
            f"  l = {arm:.3g} m, the tail's arm, {design['tail_arm']} times the root of the wing "
            f"area;\n  H = the tail's lift slope of {design['tail_slope']} times its volume "
            f"coefficient of {design['tail_volume']};\n  F = the fin's lift slope of "
            f"{design['fin_slope']} times its {design['fin_area']} of the wing area.\n"
            "Positive aileron rolls right, elevator pitches down, and rudder yaws left."
        ),
        "engines": "One engine stands for all, and pushes through the centre of gravity.",
        "controls": "Only a log can show delays and lags. `jaxnav-sysid fit` estimates them.",
        "uncertainty.sigma": _UNCERTAINTY.format(**beliefs["doubts"]),
        "uncertainty.correlation": _CORRELATION,
    }
