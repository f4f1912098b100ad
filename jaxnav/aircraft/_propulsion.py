"""Engines. Each pushes along the body's x axis from its own position."""

from typing import NamedTuple

import equinox as eqx

from jaxnav.aircraft._polynomial import Polynomial
from jaxnav.arrays import Real, Scalar, Vector, inverse_root
from jaxnav.earth._atmosphere import SEA_LEVEL_DENSITY


class EngineSetting(NamedTuple):
    """The variables of an engine model, each of shape [*members].

    Attributes:
        throttle: From 0 to 1.
        airspeed: The true airspeed in m/s.
        density_ratio: The density of the air over 1.225 kg/m³.
    """

    throttle: Scalar
    airspeed: Scalar
    density_ratio: Scalar


class Engine(eqx.Module):
    """An engine that pushes along the body's x axis. A subclass gives `thrust` or `slipstream`.

    Attributes:
        position: In metres along the body axes from the IMU, of shape [3].
        full_fuel_flow: The fuel flow in kg/s at full throttle and sea level.
    """

    position: Vector
    full_fuel_flow: Real

    def thrust(self, setting: EngineSetting) -> Real:
        """Return the thrust in newtons, which is zero by default."""
        return 0.0

    def slipstream(self, setting: EngineSetting) -> Real:
        """Return the pressure rise across the propeller over the dynamic pressure, or zero."""
        return 0.0

    def fuel_flow(self, throttle: Scalar, density_ratio: Scalar) -> Scalar:
        """Return the fuel flow in kg/s, in proportion to the throttle and the density ratio."""
        return self.full_fuel_flow * throttle * density_ratio


class PropellerEngine(Engine):
    """A piston engine whose power follows the density, with a constant-speed propeller."""

    useful_power: Real
    static_thrust: Real

    def thrust(self, setting: EngineSetting) -> Real:
        # Static thrust at rest, blending into power over speed in cruise.
        knee_speed = self.useful_power / self.static_thrust
        power = self.useful_power * setting.throttle * setting.density_ratio
        return power * inverse_root(setting.airspeed**2 + knee_speed**2)


class PolynomialEngine(Engine):
    """An engine whose thrust is a polynomial: a jet, an electric motor, or that of 4.1.5.4.

    Attributes:
        polynomial: The thrust in newtons, in the variables of `EngineSetting`.
    """

    polynomial: Polynomial

    def thrust(self, setting: EngineSetting) -> Real:
        """Evaluate the polynomial, which gives the thrust in newtons."""
        return self.polynomial(setting)


class SlipstreamEngine(Engine):
    """An engine that acts only through the `slipstream` terms of the aerodynamic model."""

    power: Polynomial
    offset: Real
    gain: Real

    def slipstream(self, setting: EngineSetting) -> Real:
        flux = 0.5 * SEA_LEVEL_DENSITY * setting.density_ratio * setting.airspeed**3
        return self.offset + self.gain * self.power(setting) / flux
