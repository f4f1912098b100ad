"""The parameters of a fit, and the aircraft that they stand for: in jit, and as a file."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft import (
    FLOW_VARIABLES,
    Aircraft,
    AircraftFile,
    Coefficients,
    EngineSetting,
    Polynomial,
    PolynomialEngine,
    WindAxesAerodynamics,
    parse_term,
)
from jaxnav.arrays import Real, Vector, stack
from jaxnav.earth import STANDARD_GRAVITY

AXES = Coefficients._fields
THRUST_SHAPE = ("level", "curvature", "cubic", "speed", "idle")
DELAYS = ("surface_delay_s", "engine_lag_s")
POLAR = ("induced_drag", "lift_at_least_drag")
Values: TypeAlias = Mapping[str, Real]


class Condition(NamedTuple):
    """Where the logs mostly fly."""

    airspeed: Real
    height: Real
    density_ratio: Real
    throttle: Real


class Structure(eqx.Module):
    """An airframe whose aerodynamics and engines are to be fitted."""

    airframe: Aircraft
    usual: Condition
    kept_terms: dict[str, Real]
    """What is assumed or guessed, and not fitted, named like the parameters."""
    names: tuple[str, ...] = eqx.field(static=True)

    def named(self, parameters: Float[Array, " parameters"] | np.ndarray) -> Values:
        return self.kept_terms | dict(zip(self.names, parameters, strict=False))

    def flip_sign(self, surface: str) -> "Structure":
        """Reverse this surface in the terms that are not fitted, for logs with the other sign."""
        kept = {
            name: value * (-1) ** parse_term(term, FLOW_VARIABLES).count(surface)
            for axis in AXES
            for term, value in terms_of(self.kept_terms, axis).items()
            for name in [f"{axis}.{term}"]
        }
        return dataclasses.replace(self, kept_terms=self.kept_terms | kept)

    def aircraft(self, values: Values) -> Aircraft:
        """Build the model. Its positions count from the airframe's IMU, without `imu_shift`."""
        aerodynamics = WindAxesAerodynamics(
            **{axis: _polynomial(terms_of(values, axis), FLOW_VARIABLES) for axis in AXES},
            induced_drag=values["induced_drag"],
            lift_at_least_drag=values["lift_at_least_drag"],
        )
        thrust = _polynomial(self.thrust_terms(values), EngineSetting._fields)
        engines = tuple(
            PolynomialEngine(engine.position + shift, self.fuel_flow(values), thrust)
            for engine, shift in zip(
                self.airframe.engines, self._engine_shifts(values), strict=True
            )
        )
        return dataclasses.replace(self.airframe, aerodynamics=aerodynamics, engines=engines)

    def imu_shift(self, values: Values) -> Vector:
        return stack(*(values[f"imu.{axis}"] for axis in "xyz")) * self.airframe.span

    def fuel_flow(self, values: Values) -> Real:
        """Return each engine's fuel flow at full throttle and sea level, in kg/s."""
        return values.get("fuel_rate", 0.0) * self._mass_per_engine / 3600

    def thrust_terms(self, values: Values) -> dict[str, Real]:
        """Return each engine's thrust as the terms of a polynomial.

        With x and v for throttle and airspeed over their usual values, it is the weight and the
        relative density times x (level + curvature (x − 1) + cubic (x − 1)² + speed (v − 1))
        + idle (1 − x).
        """
        level, curvature, cubic, speed, idle = (values[f"thrust.{name}"] for name in THRUST_SHAPE)
        unit = self._mass_per_engine * STANDARD_GRAVITY / self.usual.density_ratio
        x = 1 / self.usual.throttle
        return {
            "density_ratio": unit * idle,
            "density_ratio*throttle": unit * x * (level - curvature + cubic - speed - idle),
            "density_ratio*throttle^2": unit * x**2 * (curvature - 2 * cubic),
            "density_ratio*throttle^3": unit * x**3 * cubic,
            "density_ratio*throttle*airspeed": unit * x * speed / self.usual.airspeed,
        }

    def file_content(self, base: AircraftFile, values: Values) -> dict[str, Any]:
        """Return the content of the airframe's file `base`, with these values filled in."""
        content = base.model_dump(exclude_none=True, exclude={"uncertainty"})
        content["geometry"]["imu_m"] = list(np.add(base.geometry.imu_m, self.imu_shift(values)))
        content["aerodynamics"] = {
            **{name: values[name] for name in POLAR},
            **{axis: terms_of(values, axis) for axis in AXES},
        }
        content["engines"] = [
            {
                "kind": "polynomial",
                "position_m": list(np.add(engine.position_m, shift)),
                "fuel_flow_kg_h": 3600 * self.fuel_flow(values),
                "thrust_n": self.thrust_terms(values),
            }
            for engine, shift in zip(base.engines, self._engine_shifts(values), strict=True)
        ]
        content["controls"] = {name: values[name] for name in DELAYS}
        return content

    @property
    def _mass_per_engine(self) -> Real:
        return self.airframe.weight_and_balance.moments[0] / len(self.airframe.engines)

    def _engine_shifts(self, values: Values) -> list[Vector]:
        count, spacing = len(self.airframe.engines), values.get("engine.spacing", 0.0)
        across = (values["engine.y"] + spacing * (i - (count - 1) / 2) for i in range(count))
        return [stack(0.0, y, values["engine.z"]) * self.airframe.span for y in across]


def terms_of(values: Values, axis: str) -> dict[str, Real]:
    start = f"{axis}."
    return {name.removeprefix(start): x for name, x in values.items() if name.startswith(start)}


def _polynomial(terms: Mapping[str, Real], variables: tuple[str, ...]) -> Polynomial:
    return Polynomial(tuple(parse_term(term, variables) for term in terms), stack(*terms.values()))
