"""An aircraft file, reduced to the constants that a VDM step needs."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float, Float64
from numpy.typing import DTypeLike

from .polynomials import Polynomials

TWIN = Path(__file__).parents[2] / "jaxnav" / "aircraft" / "builtin" / "twin.toml"

VARIABLES = ("alpha", "beta", "p", "q", "r", "aileron", "elevator", "rudder", "flap")
COEFFICIENTS = ("drag", "side", "lift", "roll", "pitch", "yaw")
RATE_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
REFERENCE_DENSITY = 1.225


@dataclass(frozen=True)
class Airframe:
    """A propeller aircraft with full tanks, whose aerodynamic reference point is the origin."""

    coefficients: Polynomials
    induced_drag: float | Float[np.ndarray, " members"]
    lift_at_least_drag: float
    alpha_limits: tuple[float, float]
    half_lengths: tuple[float, float, float]  # b/2, c/2, b/2 of (2-13)
    lever_arm_velocity: Float[np.ndarray, "3 3"]  # rate to velocity of the origin about the IMU
    thrust_knees: tuple[float, ...]  # efficiency × power / static thrust, m/s
    response: Float[np.ndarray, "*groups 6 loads"]  # see `_response`

    def astype(self, dtype: DTypeLike) -> "Airframe":
        return replace(
            self,
            coefficients=self.coefficients.astype(dtype),
            lever_arm_velocity=self.lever_arm_velocity.astype(dtype),
            response=self.response.astype(dtype),
        )


def read_airframe(path: Path = TWIN) -> Airframe:
    return build_airframe(tomllib.loads(path.read_text(encoding="utf-8")))


def build_airframe(file: dict[str, Any], added: Mapping[str, float] | None = None) -> Airframe:
    """`added` holds the Δ-coefficients of the engines (4-2), which then cost more loads."""
    geometry, aerodynamics = file["geometry"], file["aerodynamics"]
    span, chord = geometry["span_m"], geometry["chord_m"]
    low, high = np.radians(file["envelope"]["alpha_limits_deg"]).tolist()
    return Airframe(
        coefficients=Polynomials(VARIABLES, [aerodynamics[name] for name in COEFFICIENTS]),
        induced_drag=aerodynamics["induced_drag"],
        lift_at_least_drag=aerodynamics["lift_at_least_drag"],
        alpha_limits=(low, high),
        half_lengths=(span / 2, chord / 2, span / 2),
        lever_arm_velocity=_skew(np.array(geometry["imu_m"])),
        thrust_knees=tuple(
            engine["efficiency"] * engine["power_w"] / engine["static_thrust_n"]
            for engine in file["engines"]
        ),
        response=_response(file, added),
    )


def stack_airframes(airframes: Sequence[Airframe], members_each: int) -> Airframe:
    """Let each airframe fly its own group of members. Only coefficients and masses may differ."""
    return replace(
        airframes[0],
        coefficients=Polynomials.stack([each.coefficients for each in airframes]),
        induced_drag=np.repeat([each.induced_drag for each in airframes], members_each),
        response=np.stack([each.response for each in airframes]),
    )


def _response(
    file: dict[str, Any], added: Mapping[str, float] | None
) -> Float64[np.ndarray, "6 loads"]:
    """(2-8) and (2-9) as a matrix, which gives the IMU's specific force and dω/dt.

    With the mass fixed, both are linear in these loads:
    ρV² times the three force and three moment coefficients in body axes;
    the six products of the rates in `RATE_PAIRS`;
    ρ throttle / sqrt(V² + knee²) for each engine;
    with `added`, each throttle, and 1.
    """
    geometry = file["geometry"]
    mass, centre, inertia = _mass_properties(file["mass"])
    imu_to_centre = centre - geometry["imu_m"]
    axes, zero = np.eye(3), np.zeros(3)

    def column(
        force: Float64[np.ndarray, "3"], moment: Float64[np.ndarray, "3"]
    ) -> Float64[np.ndarray, "6"]:
        angular = np.linalg.solve(inertia, moment)
        return np.concatenate([force / mass - np.cross(angular, imu_to_centre), angular])

    half_area = geometry["wing_area_m2"] / 2
    lengths = geometry["span_m"], geometry["chord_m"], geometry["span_m"]
    columns = [half_area * column(axis, np.cross(-centre, axis)) for axis in axes]
    columns += [half_area * column(zero, arm) for arm in np.diag(lengths)]
    for i, j in RATE_PAIRS:
        orders = [(axes[a], axes[b]) for a, b in {(i, j), (j, i)}]
        centripetal = np.sum([np.cross(a, np.cross(b, imu_to_centre)) for a, b in orders], axis=0)
        gyroscopic = np.sum([np.cross(a, inertia @ b) for a, b in orders], axis=0)
        columns.append(column(-mass * centripetal, -gyroscopic))
    for engine in file["engines"]:
        force = engine["efficiency"] * engine["power_w"] / REFERENCE_DENSITY * axes[0]
        columns.append(column(force, np.cross(engine["position_m"] - centre, force)))
    if added is not None:
        arms = [np.cross(engine["position_m"] - centre, axes[0]) for engine in file["engines"]]
        pushes = [column(axes[0], arm) for arm in arms]
        twist = np.array([added["engine_roll_throttle"], 0, added["engine_yaw_throttle"]])
        columns += [added["thrust_throttle"] * push + column(zero, twist) for push in pushes]
        columns.append(added["thrust_zero"] * np.sum(pushes, axis=0))
    return np.column_stack(columns)


def _mass_properties(
    table: dict[str, Any],
) -> tuple[float, Float64[np.ndarray, "3"], Float64[np.ndarray, "3 3"]]:
    """Mass, centre of gravity, and inertia about it. The body's axes must be principal."""
    points = table["points"]
    masses = [table["mass_kg"], *(p.get("mass_kg", 0) + p.get("fuel_kg", 0) for p in points)]
    positions = np.array([table["centre_of_gravity_m"], *(p["position_m"] for p in points)])
    centre = np.average(positions, axis=0, weights=masses)
    inertia = np.diag([table["inertia_kg_m2"][axis] for axis in ("xx", "yy", "zz")])
    for mass, position in zip(masses, positions, strict=True):
        offset = _skew(position - centre)
        inertia = inertia - mass * offset @ offset
    return sum(masses), centre, inertia


def _skew(v: Float64[np.ndarray, "3"]) -> Float64[np.ndarray, "3 3"]:
    x, y, z = v
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
