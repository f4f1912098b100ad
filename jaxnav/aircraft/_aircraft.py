"""An aircraft model, and the accelerations that air and engines give it."""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav._errors import InputError
from jaxnav.aircraft._aerodynamics import Aerodynamics
from jaxnav.aircraft._delta import DeltaModel
from jaxnav.aircraft._flow import SURFACES, Controls, Flow, WindAxes
from jaxnav.aircraft._mass import MassProperties, WeightAndBalance
from jaxnav.aircraft._propulsion import Engine, EngineSetting
from jaxnav.arrays import Real, Scalar, Vector, cross, stack, subtract, transform
from jaxnav.earth._atmosphere import SEA_LEVEL_DENSITY
from jaxnav.kernels._kernel import traced_once

# Below 1 m/s the rate of α fades out, where it would otherwise grow without bound.
_SLOWEST_SQUARED = 1.0


class AirMotion(NamedTuple):
    """How the aircraft moves through the air. Vectors are in body axes, of shape [3, *members].

    Attributes:
        velocity_b: The velocity of the IMU relative to the air (2-11), in m/s.
        rate_b: The aircraft's inertial angular rate in rad/s.
        wind_rate_b: The angular rate of the air in rad/s, which the flow's rates leave out (2-13).
        density: The density of the air in kg/m³.
        gravity_b: The acceleration of gravity in m/s². Only aerodynamics with terms in the rate of
            α need it, and without it that rate is taken as zero.
    """

    velocity_b: Vector
    rate_b: Vector
    wind_rate_b: Vector
    density: Scalar
    gravity_b: Vector | None = None


class Aircraft(eqx.Module):
    """A rigid aircraft, as `load_aircraft` gives it. It is a pytree of its numbers.

    Positions are in metres along the body axes from the IMU, the navigation reference point R.

    Attributes:
        name: The name that messages and reports use.
        wing_area: The reference area of the coefficients in m².
        span: The reference length for roll and yaw in metres.
        chord: The reference length for pitch in metres.
        aerodynamic_reference: The point that the moment coefficients are about.
        aerodynamics: The model of the coefficients.
        engines: The engines, in the order of their throttles.
        weight_and_balance: The masses. Its `after(fuel_used)` gives the `MassProperties`.
        cruise_airspeed: The usual true airspeed in m/s.
        alpha_limits: The least and greatest angle of attack in radians, at which the model's is
            held.
        beta_limit: Likewise for sideslip, to either side.
        surface_limit: The deflection in radians that trim and the autopilot may use.
        surface_delay: The seconds by which the surfaces act after a log shows them.
        engine_lag: The time constant in seconds with which the engines follow a log's throttle.
        delta: The Δ-model on top of the aerodynamics and the engines, if any.
    """

    name: str = eqx.field(static=True)
    wing_area: Real
    span: Real
    chord: Real
    aerodynamic_reference: Vector
    aerodynamics: Aerodynamics
    engines: tuple[Engine, ...]
    weight_and_balance: WeightAndBalance
    cruise_airspeed: Real
    alpha_limits: Float[Array, " 2"]
    beta_limit: Real
    surface_limit: Real
    surface_delay: Real = 0.0
    engine_lag: Real = 0.0
    delta: DeltaModel | None = None
    added_thrust: Real | None = None
    """A further force along x in newtons, through the centre of gravity."""
    delta_root: Float[Array, "24 24"] | None = None
    """A square root of the covariance of its errors, as Δ-coefficients. None if it is exact."""
    surface_lag: Real | None = None
    """The time constant in seconds with which the surfaces follow a log after their delay."""

    def with_delta(self, delta: DeltaModel) -> "Aircraft":
        """Return the same aircraft with this Δ-model in place of any that it had."""
        return dataclasses.replace(self, delta=delta)

    def with_aerodynamics(self, model: Aerodynamics) -> "Aircraft":
        """Return the same aircraft with another aerodynamic model. Any Δ-model stays on top."""
        if not isinstance(model, Aerodynamics):
            raise InputError(
                f"model: give an instance of a subclass of Aerodynamics, not {model!r:.60}."
            )
        return dataclasses.replace(self, aerodynamics=model)

    def with_added_masses(self, masses: Float[Array, "points *members"]) -> "Aircraft":
        """Return the same aircraft with more mass at its point masses (4.1.5.2).

        `masses` is in kg, of shape [points, *members], in the order of the file's `mass.points`.
        """
        return dataclasses.replace(
            self, weight_and_balance=self.weight_and_balance.with_added(masses)
        )

    def _with_added_thrust(self, thrust: Real) -> "Aircraft":
        return dataclasses.replace(self, added_thrust=thrust)

    @traced_once
    def accelerations(
        self, mass: MassProperties, air: AirMotion, controls: Controls
    ) -> tuple[Vector, Vector]:
        """Return the accelerations that the air and the engines cause, in body axes.

        Args:
            mass: The mass properties, from `weight_and_balance.after(fuel_used)`.
            air: The motion through the air.
            controls: The deflections in radians and the throttles, of shape [controls, *members].

        Returns:
            The specific force at the IMU in m/s² (2-9) and the angular acceleration in rad/s²
            (2-8), each of shape [3, *members].
        """
        return self._accelerations(mass, air, controls, self.alpha_rate(mass, air, controls))

    def alpha_rate(self, mass: MassProperties, air: AirMotion, controls: Controls) -> Real:
        """Return the rate of α in rad/s that the aerodynamics see, at their reference point.

        The arguments are those of `accelerations`. The rate is zero if the aerodynamics do not use
        it, or if `air` has no gravity.
        """
        gravity_b, arm = air.gravity_b, self.aerodynamic_reference
        if not self.aerodynamics.uses_alpha_rate:
            return 0.0
        u, _, w = air.velocity_b + cross(air.rate_b, arm)
        if gravity_b is None:
            return jnp.zeros_like(u)

        def implied_by(assumed: Scalar) -> Scalar:
            force, turning = self._accelerations(mass, air, controls, assumed)
            parts = force, gravity_b, cross(air.velocity_b, air.rate_b), cross(turning, arm)
            u_rate, w_rate = (sum(part[axis] for part in parts) for axis in (0, 2))
            own = (u * w_rate - w * u_rate) / jnp.maximum(u * u + w * w, _SLOWEST_SQUARED)
            # The air's pitch rate is −∂w/∂x, so flying through frozen gusts raises α at that rate.
            return own + air.wind_rate_b[1]

        # The loads depend on the rate that they cause. One Newton step is exact for linear terms.
        rate, slope = jax.jvp(implied_by, (jnp.zeros_like(u),), (jnp.ones_like(u),))
        return rate / (1 - slope)

    def _accelerations(
        self, mass: MassProperties, air: AirMotion, controls: Controls, alpha_rate: Real
    ) -> tuple[Vector, Vector]:
        rate, arm = air.rate_b, mass.centre_of_gravity
        force, moment = self._loads(arm, air, controls, alpha_rate)
        momentum = transform(mass.inertia, rate)
        net_moment = subtract(moment, cross(rate, momentum))
        angular_acceleration = transform(mass.inverse_inertia, net_moment)
        specific_force = (
            force * mass.inverse_mass
            - cross(angular_acceleration, arm)
            - cross(rate, cross(rate, arm))
        )
        return specific_force, angular_acceleration

    def fuel_flow(self, controls: Controls, density: Scalar) -> Scalar:
        """Return the fuel flow of all engines in kg/s, at these throttles and density in kg/m³."""
        flows = (
            engine.fuel_flow(throttle, density / SEA_LEVEL_DENSITY)
            for engine, throttle in zip(self.engines, controls[len(SURFACES) :], strict=True)
        )
        return sum(flows, jnp.zeros_like(density))

    def _loads(
        self, centre: Vector, air: AirMotion, controls: Controls, alpha_rate: Real
    ) -> tuple[Vector, Vector]:
        """Return the external force, and the moment about the centre of gravity."""
        axes = WindAxes.of(air.velocity_b + cross(air.rate_b, self.aerodynamic_reference))
        settings = [
            (engine, EngineSetting(throttle, axes.airspeed, air.density / SEA_LEVEL_DENSITY))
            for engine, throttle in zip(self.engines, controls[len(SURFACES) :], strict=True)
        ]
        slipstream = sum(engine.slipstream(setting) for engine, setting in settings)
        flow = self._flow(axes, air, controls, slipstream)
        if self.aerodynamics.uses_alpha_rate:
            flow = flow._replace(alpha_rate=alpha_rate * 0.5 * self.chord * axes.inverse_airspeed)
        coefficients = self.aerodynamics.coefficients(flow)
        if self.delta is not None:
            coefficients = self.delta._correct(coefficients, flow, self.aerodynamics.polar())
        scale = 0.5 * air.density * axes.airspeed**2 * self.wing_area
        drag, side, lift, roll, pitch, yaw = stack(*coefficients) * scale

        aerodynamic = axes.to_body(drag, side, lift)
        forward = aerodynamic[0]
        if self.added_thrust is not None:
            forward = forward + self.added_thrust
        roll, pitch, yaw = roll * self.span, pitch * self.chord, yaw * self.span
        for engine, setting in settings:
            thrust = engine.thrust(setting)
            if self.delta is not None:
                added_thrust, added_roll, added_yaw = self.delta._engine_loads(setting.throttle)
                thrust, roll, yaw = thrust + added_thrust, roll + added_roll, yaw + added_yaw
            forward = forward + thrust
            pitch = pitch + thrust * (engine.position[2] - centre[2])
            yaw = yaw - thrust * (engine.position[1] - centre[1])
        carried = cross(subtract(self.aerodynamic_reference, centre), aerodynamic)
        return stack(forward, aerodynamic[1], aerodynamic[2]), stack(roll, pitch, yaw) + carried

    def _flow(self, axes: WindAxes, air: AirMotion, controls: Controls, slipstream: Real) -> Flow:
        # Polynomials run away outside the range they were made for, so the angles are held there.
        alpha, beta = axes.angles_within(self.alpha_limits, self.beta_limit)
        p, q, r = (air.rate_b - air.wind_rate_b) * stack(
            *(0.5 * x * axes.inverse_airspeed for x in (self.span, self.chord, self.span))
        )
        aileron, elevator, rudder, flap = controls[: len(SURFACES)]
        return Flow(alpha, beta, p, q, r, aileron, elevator, rudder, flap, slipstream, axes)
