"""An airframe's masses: as they are given, or as is usual for its size."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxnav import InputError
from jaxnav.aircraft import AIRCRAFT_FORMAT_VERSION, AircraftFile, build_aircraft
from jaxnav.files import validate
from sysid.models._airframe import AXES, read_beliefs, shift_moments

_INERTIA_KEYS = "xx", "yy", "zz", "xy", "xz", "yz"
# From a paper plane to beyond the largest aircraft that has flown.
_LIMITS = {
    "--mass": (0.001, 1_000_000, "kg"),
    "--span": (0.01, 200, "m"),
    "--wing-area": (0.0001, 5_000, "m²"),
    "--chord": (0.001, 50, "m"),
    "--fuel": (0, 1_000_000, "kg"),
    "--cruise-speed": (1, 300, "m/s"),
    "--height": (-500, 20_000, "m"),
}
# No aircraft has a radius of gyration outside these shares of its span.
_RADII = 0.02, 1.5


class Loading(NamedTuple):
    """What is known of the masses at the start of the first flight. Each may be None.

    Attributes:
        mass: In kg, with the fuel.
        fuel: In kg. Zero stands for an aircraft that burns none.
        inertia: Ixx, Iyy, Izz and perhaps Ixz = ∫xz dm, about the centre of gravity in kg m².
        centre_of_gravity: In metres forward, right and down from the IMU.
    """

    mass: float | None = None
    fuel: float | None = None
    inertia: Sequence[float] | None = None
    centre_of_gravity: Sequence[float] | None = None


def check_size(option: str, value: float) -> float:
    """Return the value of an option like `--span`, or refuse one that no aircraft has."""
    least, most, unit = _LIMITS[option]
    if np.ndim(value) or isinstance(value, str) or not least <= value <= most:
        raise InputError(f"{option} is {value}. Give a number from {least} to {most:,} {unit}.")
    return float(value)


def describe_plain_airframe(
    span: float, wing_area: float, chord: float | None, loading: Loading, engines: int = 1
) -> tuple[AircraftFile, list[str]]:
    """Describe a conventional aircraft without aerodynamics or thrust, and say what is assumed."""
    usual, assumed = read_beliefs()["airframe"], []
    mass = check_size("--mass", loading.mass)  # type: ignore[arg-type]
    span, wing_area = check_size("--span", span), check_size("--wing-area", wing_area)
    if chord is None:
        chord = wing_area / span
        assumed.append(f"The chord is the wing area over the span, {chord:.4g} m.")
    roll, pitch = (mass * (usual[f"{axis}_radius"] * span) ** 2 for axis in ("roll", "pitch"))
    yaw = usual["yaw_inertia_over_roll_plus_pitch"] * (roll + pitch)
    if loading.inertia is None:
        assumed.append(
            f"The inertia is that of usual radii of gyration: {roll:.4g}, {pitch:.4g} and "
            f"{yaw:.4g} kg m². The moment coefficients are wrong by as much as it is."
        )
    if loading.fuel is None:
        fuel = usual["fuel_over_mass"] * mass * (mass >= usual["least_mass_with_fuel_kg"])
        loading = loading._replace(fuel=fuel)
        assumed.append(
            f"{fuel:.4g} kg of the mass are fuel, at the centre of gravity."
            if fuel
            else "The aircraft is electric, so its mass does not change."
        )
    content = {
        "format_version": AIRCRAFT_FORMAT_VERSION,
        "name": "aircraft",
        "geometry": {
            "wing_area_m2": wing_area,
            "span_m": span,
            "chord_m": check_size("--chord", chord),
        },
        "envelope": {"cruise_airspeed_m_s": 1.0},
        "mass": {"mass_kg": mass, "inertia_kg_m2": {"xx": roll, "yy": pitch, "zz": yaw}},
        "aerodynamics": {axis: {} for axis in AXES},
        "engines": [{"kind": "polynomial", "thrust_n": {}}] * engines,
    }
    file = validate(AircraftFile, content, "--mass, --span and --wing-area")
    return apply_loading(file, loading), assumed


def apply_loading(file: AircraftFile, loading: Loading) -> AircraftFile:
    """Return the file with this loading. Its body takes up whatever its points do not give.

    A file that does not place its IMU keeps its centre of gravity, and the IMU is placed from that.
    """
    if all(each is None for each in loading):
        return file
    content, span = file.model_dump(exclude_none=True), file.geometry.span_m
    body, centre = content["mass"], _weigh(file)[1]
    if loading.fuel is not None:
        body["points"] = _fill_tanks(body["points"], check_size("--fuel", loading.fuel), centre)
    if loading.mass is not None:
        carried = sum(point.get("mass_kg", 0) + point["fuel_kg"] for point in body["points"])
        body["mass_kg"] = check_size("--mass", loading.mass) - carried
        if body["mass_kg"] <= 0:
            raise InputError(
                f"--mass is {loading.mass:g} kg, but the fuel and the load weigh {carried:g} kg. "
                "Give the whole mass, with the fuel."
            )
    if loading.centre_of_gravity is not None:
        from_imu = _check_centre(loading.centre_of_gravity, span)
        if any(file.geometry.imu_m):
            mass, now, _ = _weigh(validate(AircraftFile, content, "--mass and --fuel"))
            moved = (file.geometry.imu_m + from_imu - now) * mass / body["mass_kg"]
            body["centre_of_gravity_m"] = (body["centre_of_gravity_m"] + moved).tolist()
        else:
            now = _weigh(validate(AircraftFile, content, "--mass and --fuel"))[1]
            content["geometry"]["imu_m"] = (now - from_imu).tolist()
    if loading.inertia is not None:
        mass, _, inertia = _weigh(validate(AircraftFile, content, "--mass and --fuel"))
        missing = _check_inertia(loading.inertia, mass, span) - inertia
        for key, change in zip(_INERTIA_KEYS, missing, strict=True):
            body["inertia_kg_m2"][key] += float(change)
    without_points = ", less that of the file's mass.points" * bool(file.mass.points)
    return validate(AircraftFile, content, f"--inertia{without_points}")


def _weigh(file: AircraftFile) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the whole mass, its centre from the datum, and the six inertias about that."""
    moments = np.asarray(build_aircraft(file).weight_and_balance.moments)
    centre = moments[1:4] / moments[0]
    inertia = np.asarray(shift_moments(moments, centre))[4:]  # type: ignore[arg-type]
    return moments[0], centre + file.geometry.imu_m, inertia


def _fill_tanks(points: Sequence[Any], fuel: float, centre: np.ndarray) -> list[dict[str, Any]]:
    if held := sum(point["fuel_kg"] for point in points):
        return [point | {"fuel_kg": point["fuel_kg"] * fuel / held} for point in points]
    tank = {"name": "fuel", "position_m": centre.tolist(), "fuel_kg": fuel}
    return [*points, tank] if fuel else list(points)


def _read_numbers(option: str, given: Sequence[float], form: str, *counts: int) -> np.ndarray:
    try:
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim != 1 or len(numbers) not in counts or not np.isfinite(numbers).all():
        raise InputError(f"{option} is {given}. Give {form}.")
    return numbers


def _check_centre(given: Sequence[float], span: float) -> np.ndarray:
    form = "X,Y,Z in metres forward, right and down from the IMU"
    centre = _read_numbers("--centre-of-gravity", given, form, 3)
    if np.linalg.norm(centre) > 2 * span:
        raise InputError(f"--centre-of-gravity is {given}, far outside the aircraft. Give {form}.")
    return centre


def _check_inertia(given: Sequence[float], mass: float, span: float) -> np.ndarray:
    numbers = _read_numbers("--inertia", given, "XX,YY,ZZ or XX,YY,ZZ,XZ in kg m²", 3, 4)
    for moment in numbers[:3]:
        if not _RADII[0] < math.sqrt(max(moment, 0) / mass) / span < _RADII[1]:
            raise InputError(
                f"--inertia: no aircraft of {mass:g} kg and {span:g} m span has a moment of "
                f"{moment:g}. Give the moments in kg m²."
            )
    return np.array([*numbers[:3], 0.0, numbers[3:].sum(), 0.0])
