"""From an aircraft file to an aircraft model."""

from pathlib import Path

import numpy as np

from jaxnav.aircraft import _schema as schema
from jaxnav.aircraft._aerodynamics import Aerodynamics, BodyAxesAerodynamics, WindAxesAerodynamics
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._flow import FLOW_VARIABLES
from jaxnav.aircraft._mass import WeightAndBalance, point_moments
from jaxnav.aircraft._polynomial import Polynomial
from jaxnav.aircraft._propulsion import (
    Engine,
    EngineSetting,
    PolynomialEngine,
    PropellerEngine,
    SlipstreamEngine,
)
from jaxnav.arrays import Vector, constant, covariance_root
from jaxnav.files._schema import Triple, locate, read_toml, validate

BUILTIN_FOLDER = Path(__file__).parent / "builtin"


def load_aircraft(name: str | Path) -> Aircraft:
    """Load a built-in aircraft or an aircraft file.

    Args:
        name: `twin`, `navion`, `beaver`, `ultra-stick-25e`, or the path of a TOML file.

    Raises:
        InputError: If there is no such aircraft, or its file is wrong.
    """
    return build_aircraft(read_aircraft_file(name))


def read_aircraft_file(name: str | Path, beside: Path = Path()) -> schema.AircraftFile:
    """Read and check an aircraft's file, for a caller that needs its keys and not the model.

    Args:
        name: A built-in aircraft's name, or the path of a TOML file.
        beside: The folder that a relative path starts from.
    """
    path = locate(name, BUILTIN_FOLDER, "aircraft", beside)
    return validate(schema.AircraftFile, read_toml(path, schema.AIRCRAFT_FORMAT_VERSION), path)


def build_aircraft(file: schema.AircraftFile) -> Aircraft:
    """Build the model that a checked file describes, in SI units and with the IMU as origin."""
    geometry, envelope, imu = file.geometry, file.envelope, file.geometry.imu_m
    table = file.uncertainty
    return Aircraft(
        name=file.name,
        wing_area=constant(geometry.wing_area_m2),
        span=constant(geometry.span_m),
        chord=constant(geometry.chord_m),
        aerodynamic_reference=_from_imu(geometry.aerodynamic_reference_m, imu),
        aerodynamics=_aerodynamics(file.aerodynamics),
        engines=tuple(_engine(engine, imu) for engine in file.engines),
        weight_and_balance=_weight_and_balance(file.mass, imu),
        cruise_airspeed=constant(envelope.cruise_airspeed_m_s),
        alpha_limits=constant(np.radians(envelope.alpha_limits_deg)),
        beta_limit=constant(np.radians(envelope.beta_limit_deg)),
        surface_limit=constant(np.radians(envelope.surface_limit_deg)),
        surface_delay=constant(file.controls.surface_delay_s),
        engine_lag=constant(file.controls.engine_lag_s),
        delta_root=None if table is None else constant(covariance_root(table.covariance())),
        surface_lag=constant(lag) if (lag := file.controls.surface_lag_s) else None,
    )


def _from_imu(position: Triple, imu: Triple) -> Vector:
    return constant(np.subtract(position, imu))


def _aerodynamics(table: schema.AerodynamicsTable) -> Aerodynamics:
    polynomials = {
        name: Polynomial.parse(terms, FLOW_VARIABLES)
        for name, terms in table
        if isinstance(terms, dict)
    }
    if table.lift is None:
        return BodyAxesAerodynamics(**polynomials)
    least = table.lift_at_least_drag
    return WindAxesAerodynamics(
        **polynomials,
        induced_drag=constant(table.induced_drag or 0.0),
        lift_at_least_drag=constant(table.lift.get("zero", 0.0) if least is None else least),
    )


def _engine(table: schema.EngineTable, imu: Triple) -> Engine:
    common = _from_imu(table.position_m, imu), constant(table.fuel_flow_kg_h / 3600)
    if isinstance(table, schema.PropellerTable):
        useful_power = constant(table.power_w * table.efficiency)
        return PropellerEngine(*common, useful_power, constant(table.static_thrust_n))
    if isinstance(table, schema.PolynomialTable):
        return PolynomialEngine(*common, Polynomial.parse(table.thrust_n, EngineSetting._fields))
    power = Polynomial.parse(table.power_w, EngineSetting._fields)
    return SlipstreamEngine(*common, power, constant(table.offset), constant(table.gain_per_m2))


def _weight_and_balance(table: schema.Mass, imu: Triple) -> WeightAndBalance:
    points, inertia = table.points, table.inertia_kg_m2
    per_kg = np.reshape([point_moments(*_from_imu(p.position_m, imu)) for p in points], (-1, 10)).T
    fuel = np.array([point.fuel_kg for point in points])
    body = table.mass_kg * np.array(point_moments(*_from_imu(table.centre_of_gravity_m, imu)))
    body[4:] += inertia.xx, inertia.yy, inertia.zz, inertia.xy, inertia.xz, inertia.yz
    return WeightAndBalance(
        moments=constant(body + per_kg @ (fuel + [point.mass_kg for point in points])),
        fuel_mass=constant(fuel.sum()),
        moments_per_kg_of_fuel=constant(per_kg @ fuel / (fuel.sum() or 1.0)),
        moments_per_kg_at_points=constant(per_kg),
        point_sigmas={
            "normal": constant([point.normal_sigma_kg for point in points]),
            "accurate": constant([point.accurate_sigma_kg for point in points]),
        },
        point_masses=constant([point.mass_kg for point in points]),
        point_names=tuple(point.name for point in points),
    )
