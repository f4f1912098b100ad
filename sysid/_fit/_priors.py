"""What is believed before the logs are seen: from three numbers, or from a guessed aircraft."""

import math
import tomllib
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from jaxnav.aircraft import (
    AIRCRAFT_FORMAT_VERSION,
    DELTA_NAMES,
    FLOW_VARIABLES,
    SURFACES,
    Aircraft,
    AircraftFile,
    Engine,
    EngineSetting,
    Trim,
    build_aircraft,
    linear_model,
    parse_term,
)
from jaxnav.arrays import Real, constant
from jaxnav.earth import SEA_LEVEL_DENSITY
from jaxnav.files import read_text, validate
from sysid._fit._structure import AXES, POLAR, THRUST_SHAPE, Condition, Structure

MAIN_TERMS = {
    "aileron": "roll.aileron",
    "elevator": "pitch.elevator",
    "rudder": "yaw.rudder",
    "flap": "lift.flap",
}
"""The term that tells each control's sign."""

# A guessed derivative is trusted to this share of its value, plus this share of the usual doubt.
_GUESS_SHARE = 0.3


class Prior(NamedTuple):
    """Independent normal distributions of the parameters."""

    mean: Float[np.ndarray, " parameters"]
    sigma: Float[np.ndarray, " parameters"]

    def without_signs(self, names: Sequence[str], surfaces: Collection[str]) -> "Prior":
        """Centre the derivatives of these surfaces on zero, wide enough for either sign."""
        steering = (
            sum((_is_term_of(names, surface) for surface in surfaces), np.zeros(len(names))) > 0
        )
        wide = np.hypot(self.sigma, 1.5 * self.mean)
        return Prior(np.where(steering, 0.0, self.mean), np.where(steering, wide, self.sigma))

    def flip_sign(self, names: Sequence[str], surface: str) -> "Prior":
        """Reverse the derivatives of this surface."""
        return self._replace(mean=np.where(_is_term_of(names, surface), -self.mean, self.mean))


def _is_term_of(names: Sequence[str], surface: str) -> np.ndarray:
    return np.array([name.endswith(f".{surface}") for name in names])


def plain_airframe(name: str, engines: int, mass: float, span: float, area: float) -> AircraftFile:
    """Describe a conventional aircraft of this size, as yet without aerodynamics or thrust."""
    usual = _read_priors()["airframe"]
    roll, pitch = (mass * (usual[f"{axis}_radius"] * span) ** 2 for axis in ("roll", "pitch"))
    yaw = usual["yaw_inertia_over_roll_plus_pitch"] * (roll + pitch)
    fuel = usual["fuel_over_mass"] * mass * (mass >= usual["least_mass_with_fuel_kg"])
    content = {
        "format_version": AIRCRAFT_FORMAT_VERSION,
        "name": name,
        "geometry": {"wing_area_m2": area, "span_m": span, "chord_m": area / span},
        "envelope": {"cruise_airspeed_m_s": 1.0},
        "mass": {
            "mass_kg": mass - fuel,
            "inertia_kg_m2": {"xx": roll, "yy": pitch, "zz": yaw},
            "points": [{"name": "fuel", "position_m": [0.0] * 3, "fuel_kg": fuel}] * (fuel > 0),
        },
        "aerodynamics": {axis: {} for axis in AXES},
        "engines": [{"kind": "polynomial", "thrust_n": {}}] * engines,
    }
    return validate(AircraftFile, content, "--mass, --span and --wing-area")


@jax.enable_x64(True)
def structure_and_prior(
    base: AircraftFile, guessed: bool, usual: Condition, shown: Collection[str]
) -> tuple[Structure, Prior]:
    """Choose the parameters and their prior. A control that is not `shown` is not fitted."""
    airframe, beliefs = build_aircraft(base), _read_priors()
    table = {name: tuple(pair) for name, pair in beliefs["parameters"].items()}
    aspect_ratio = float(airframe.span**2 / airframe.wing_area)
    induced_drag = 1 / (math.pi * aspect_ratio * beliefs["airframe"]["oswald_factor"])
    table["induced_drag"] = induced_drag, table["induced_drag"][1]
    unseen = {name for name in table if name.rpartition(".")[2] in {*SURFACES} - {*shown}}
    unseen |= set() if "split thrust" in shown else {"engine.spacing"}
    unseen |= set() if airframe.weight_and_balance.fuel_mass > 0 else {"fuel_rate"}
    names = tuple(name for name in table if name not in unseen)

    structure = Structure(airframe, jax.tree.map(constant, usual), {}, names)
    least = beliefs["airframe"]["lift_at_least_drag"]
    kept: dict[str, Real] = {"lift_at_least_drag": constant(least)}
    if guessed:
        known = _terms_from_guess(base, airframe, usual, list(table)) | _thrust_from_guess(
            structure
        )
        # The prefix "lift" also takes in the guess's lift_at_least_drag.
        others = (name for name in known if name.startswith(AXES) and name not in names)
        kept |= {name: constant(known[name]) for name in others}
        for name, value in known.items():
            if name in names:
                # A log's zeros and its throttle's scale are its own, whatever the guess says.
                own = name.endswith(".zero") or name.startswith("thrust.")
                sigma = table[name][1] if own else _GUESS_SHARE * (abs(value) + table[name][1])
                table[name] = value, sigma
    mean, sigma = np.transpose([table[name] for name in names])
    return Structure(airframe, structure.usual, kept, names), Prior(mean, sigma)


@jax.jit
def _thrust(engine: Engine, setting: EngineSetting) -> Real:
    return engine.thrust(setting)


def _read_priors() -> dict[str, Any]:
    return tomllib.loads(read_text(Path(__file__).with_name("priors.toml")))


def _terms_from_guess(
    file: AircraftFile, aircraft: Aircraft, usual: Condition, names: Sequence[str]
) -> dict[str, float]:
    """Return the guess's own terms if they are in wind axes, or else its linear model's."""
    table = file.aerodynamics
    mass = float(aircraft.weight_and_balance.moments[0])
    terms = {"fuel_rate": sum(engine.fuel_flow_kg_h for engine in file.engines) / mass}
    if table.lift is None or any(engine.kind == "slipstream" for engine in file.engines):
        controls = [0.0] * len(SURFACES) + [usual.throttle] * len(aircraft.engines)
        density = usual.density_ratio * SEA_LEVEL_DENSITY
        level = Trim(*map(constant, (usual.airspeed, 0.05, 0.0, 0.05, controls, density)))
        tangent = zip(DELTA_NAMES, linear_model(aircraft, level).coefficients, strict=True)
        return terms | {n.replace("_", "."): x for n, x in tangent if n.startswith(AXES)}
    spelt = {
        (axis, parse_term(term, FLOW_VARIABLES)): name
        for name in names
        for axis, _, term in [name.partition(".")]
        if axis in AXES
    }
    for axis in AXES:
        for term, value in getattr(table, axis).items():
            terms[spelt.get((axis, parse_term(term, FLOW_VARIABLES)), f"{axis}.{term}")] = value
    polar = map(float, aircraft.aerodynamics.polar())
    return terms | dict(zip(POLAR, polar, strict=True))


def _thrust_from_guess(structure: Structure) -> dict[str, float]:
    """Fit the thrust shape that comes closest to the airframe's own engines, if they push."""
    usual, engines = structure.usual, structure.airframe.engines
    throttle, share = (grid.ravel() for grid in np.mgrid[0.1:1:10j, 0.8:1.2:5j])
    setting = EngineSetting(*map(constant, (throttle, share * usual.airspeed, usual.density_ratio)))
    thrust = sum(np.asarray(_thrust(engine, setting)) for engine in engines) / len(engines)
    if not np.any(thrust):
        return {}
    names = [f"thrust.{name}" for name in THRUST_SHAPE]
    nothing = dict.fromkeys([*names, "engine.y", "engine.z", *POLAR], 0.0)
    nothing |= {f"{axis}.zero": 0.0 for axis in AXES}
    models = (structure.aircraft(nothing | {name: 1.0}) for name in names)
    shapes = [_thrust(model.engines[0], setting) for model in models]
    return dict(zip(names, np.linalg.lstsq(np.array(shapes).T, thrust)[0], strict=True))
