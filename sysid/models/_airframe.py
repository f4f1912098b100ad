"""A conventional aircraft as a `Model`: polynomial terms, a thrust curve, positions and delays."""

import dataclasses
import functools
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

from jaxtyping import Array, Float

from jaxnav import InputError
from jaxnav.aircraft import (
    FLOW_VARIABLES,
    Aircraft,
    Coefficients,
    EngineSetting,
    Polynomial,
    PolynomialEngine,
    WindAxesAerodynamics,
    format_term,
    parse_term,
)
from jaxnav.arrays import Real, Vector, constant
from jaxnav.earth import STANDARD_GRAVITY
from jaxnav.files import read_text
from sysid.models._model import Model, Parameters, Prior
from sysid.models._signs import match_signs

AXES = Coefficients._fields
THRUST_SHAPE = tuple(f"thrust.{n}" for n in ("level", "curvature", "cubic", "speed", "idle"))
_Values: TypeAlias = Mapping[str, Real]
_ANGLES = {"alpha", "beta", "aileron", "elevator", "rudder", "flap"}
_UNITS = {"engine": "span", "imu": "span", "thrust": "weight", "fuel_rate": "1/h"}
_UNITS |= {"surface_delay_s": "s", "surface_lag_s": "s", "engine_lag_s": "s"}


class Condition(NamedTuple):
    """Where the flights mostly are: true airspeed in m/s, density over 1.225 kg/m³, throttle."""

    airspeed: Real
    density_ratio: Real
    throttle: Real


class AirframeModel(Model):
    """The model that `fit` identifies. `model_from_size` and `model_from_guess` build one.

    Its parameters are aerodynamic terms with the names of an aircraft file, like `lift.alpha` and
    `induced_drag`; the thrust curve of `thrust_terms`; shifts of the engines and of the IMU in
    spans, like `engine.z` and `imu.x`; `fuel_rate`, the share of the mass that an hour at full
    throttle burns; `surface_delay_s`; `surface_lag_s`; and `engine_lag_s`.

    Attributes:
        base: It gives the geometry, the masses, the limits and the places that are shifted.
        imu: Where the IMU of `base` is, in metres from the datum of its file.
        usual: The condition that the thrust curve is about.
    """

    base: Aircraft
    imu: Vector
    usual: Condition

    def aircraft(self, values: Float[Array, " parameters"]) -> Aircraft:
        """Return the whole aircraft with these values. Its positions count from the shifted IMU."""
        named, base = dict(zip(self.names, values, strict=True)), self.base
        aerodynamics = WindAxesAerodynamics(
            **{axis: _build_polynomial(_get_terms(named, axis), FLOW_VARIABLES) for axis in AXES},
            induced_drag=constant(named.get("induced_drag", 0.0)),
            lift_at_least_drag=named["lift_at_least_drag"],
        )
        thrust = _build_polynomial(self.thrust_terms(named), EngineSetting._fields)
        flow = constant(named.get("fuel_rate", 0.0)) * self.mass_per_engine / 3600
        shift, engines = self.imu_shift(values), []
        for index, engine in enumerate(base.engines):
            outwards = named.get("engine.spacing", 0.0) * (index - (len(base.engines) - 1) / 2)
            moved = constant([0.0, named["engine.y"] + outwards, named["engine.z"]]) * base.span
            engines.append(PolynomialEngine(engine.position + moved - shift, flow, thrust))
        masses = base.weight_and_balance
        moments = ("moments", "moments_per_kg_of_fuel", "moments_per_kg_at_points")
        shifted: dict[str, Any] = {n: shift_moments(getattr(masses, n), shift) for n in moments}
        return dataclasses.replace(
            base,
            aerodynamic_reference=base.aerodynamic_reference - shift,
            aerodynamics=aerodynamics,
            engines=tuple(engines),
            weight_and_balance=dataclasses.replace(masses, **shifted),
            cruise_airspeed=self.usual.airspeed,
            surface_delay=named["surface_delay_s"],
            surface_lag=named["surface_lag_s"],
            engine_lag=named["engine_lag_s"],
        )

    def imu_shift(self, values: Float[Array, " parameters"]) -> Vector:
        """Return how far these values move the IMU, in metres."""
        places = (self.parameters.index(f"imu.{axis}") for axis in "xyz")
        return constant([values[place] for place in places]) * self.base.span

    def thrust_terms(self, values: _Values) -> dict[str, Real]:
        """Return each engine's thrust as the terms of a polynomial, from the values `thrust.*`.

        With x and v for throttle and airspeed over their usual values, it is the weight and the
        relative density times x (level + curvature (x − 1) + cubic (x − 1)² + speed (v − 1))
        + idle (1 − x).
        """
        level, curvature, cubic, speed, idle = (values[name] for name in THRUST_SHAPE)
        unit = self.mass_per_engine * STANDARD_GRAVITY / self.usual.density_ratio
        x = 1 / self.usual.throttle
        return {
            "density_ratio": unit * idle,
            "density_ratio*throttle": unit * x * (level - curvature + cubic - speed - idle),
            "density_ratio*throttle^2": unit * x**2 * (curvature - 2 * cubic),
            "density_ratio*throttle^3": unit * x**3 * cubic,
            "density_ratio*throttle*airspeed": unit * x * speed / self.usual.airspeed,
        }

    @property
    def mass_per_engine(self) -> Real:
        """The mass in kg over the number of engines."""
        return self.base.weight_and_balance.moments[0] / len(self.base.engines)

    @property
    def trim_names(self) -> list[str]:
        """The parameters that set the trim but hardly the quick response, like drag and thrust."""
        slow = "drag.", "induced_drag", "lift_at_least_drag", "thrust.", "engine.", "fuel_rate"
        return [name for name in self.names if name.startswith(slow) or name.endswith(".zero")]

    @property
    def units(self) -> dict[str, str]:
        """The unit of each parameter, or "1". Rates in a term have no dimension (2-13)."""
        units = {}
        for name in self.names:
            angles = sum(factor in _ANGLES for factor in find_factors(name) or ())
            per_angle = ["1", "1/rad", "1/rad²", "1/rad³", f"1/rad^{angles}"][min(angles, 4)]
            units[name] = _UNITS.get(name.partition(".")[0], per_angle)
        return units

    def with_terms(self, priors: Mapping[str, Prior]) -> Self:
        """Return the model with these priors. An aerodynamic term that it lacks is added."""
        priors = {respell(name): prior for name, prior in priors.items()}
        optional = "induced_drag", "engine.spacing"
        added = {
            name: prior
            for name, prior in priors.items()
            if name not in self.names and (name in optional or find_factors(name) is not None)
        }
        own = {name: self.parameters[name] for name in self.names}
        longer = dataclasses.replace(self, parameters=Parameters.of(own | added))
        return longer.with_priors(priors)

    def without_terms(self, names: Collection[str]) -> Self:
        """Return the model without these aerodynamic terms."""
        kept = {name: self.parameters[name] for name in self.names if name not in names}
        return dataclasses.replace(self, parameters=Parameters.of(kept))

    def fix(self, values: Mapping[str, Real]) -> Self:
        """Hold these parameters at these values. An aerodynamic term that it lacks is added.

        If a control's main term is held with the other sign, its other terms turn round too.
        """
        held = {respell(name): value for name, value in values.items()}
        if len(held) < len(values):
            raise InputError("One term is given twice, spelt differently. Give it once.")
        return match_signs(self, held).with_terms({n: Prior(x, 0.0) for n, x in held.items()})


def find_factors(name: str) -> tuple[str, ...] | None:
    """Return the factors of an aerodynamic term like `lift.alpha^2`, or None for other names."""
    axis, _, term = name.partition(".")
    try:
        return parse_term(term, FLOW_VARIABLES) if axis in AXES else None
    except ValueError as error:
        raise InputError(f"'{name}': {error}") from None


def respell(name: str) -> str:
    """Spell a term as files do, so that `yaw.p*alpha` and `yaw.alpha*p` are one parameter."""
    factors = find_factors(name)
    return name if factors is None else f"{name.partition('.')[0]}.{format_term(factors)}"


@functools.cache
def read_beliefs() -> dict[str, Any]:
    """Return the tables of `priors.toml`."""
    return tomllib.loads(read_text(Path(__file__).with_name("priors.toml")))


def shift_moments(moments: Float[Array, "10 ..."], origin: Vector) -> Float[Array, "10 ..."]:
    """Return the ten moments of `WeightAndBalance` about another origin."""
    mass, first = moments[0], moments[1:4]
    moved = [first[i] - mass * origin[i] for i in range(3)]

    def change(i: int, j: int) -> Array:
        return -origin[i] * first[j] - origin[j] * moved[i]

    squares = [moments[4 + i] + change(i - 1, i - 1) + change(i - 2, i - 2) for i in range(3)]
    products = [moments[7 + k] + change(*pair) for k, pair in enumerate([(0, 1), (0, 2), (1, 2)])]
    return constant([mass, *moved, *squares, *products])


def _get_terms(values: _Values, axis: str) -> dict[str, Real]:
    start = f"{axis}."
    return {name.removeprefix(start): x for name, x in values.items() if name.startswith(start)}


def _build_polynomial(terms: _Values, variables: tuple[str, ...]) -> Polynomial:
    factors = tuple(parse_term(term, variables) for term in terms)
    return Polynomial(factors, constant(list(terms.values())))
