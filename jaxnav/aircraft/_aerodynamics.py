"""Aerodynamic coefficients: the linear model (2-12) and any polynomial extension of it."""

import abc
from typing import NamedTuple

import equinox as eqx

from jaxnav.aircraft._flow import Flow
from jaxnav.aircraft._polynomial import Polynomial
from jaxnav.arrays import Real


class Coefficients(NamedTuple):
    """The dimensionless aerodynamic coefficients (2-10), each of shape [*members].

    Attributes:
        drag: The force against the motion through the air, over dynamic pressure and wing area.
        side: Likewise to the right, in wind axes.
        lift: Likewise upwards, in wind axes.
        roll: The moment about the body's x axis, also divided by the span.
        pitch: The moment about its y axis, also divided by the chord.
        yaw: The moment about its z axis, also divided by the span.
    """

    drag: Real
    side: Real
    lift: Real
    roll: Real
    pitch: Real
    yaw: Real


class Aerodynamics(eqx.Module):
    """An aerodynamic model. Subclass it for what polynomials cannot express.

    A subclass may hold tables or an Equinox network. Its arrays can be differentiated, and
    `Aircraft.with_aerodynamics` installs it.
    """

    @abc.abstractmethod
    def coefficients(self, flow: Flow) -> Coefficients:
        """Return the coefficients in this flow, about the aerodynamic reference point.

        It must be a pure JAX function.
        """

    def polar(self) -> tuple[Real, Real]:
        """Return the induced-drag factor k and the lift coefficient of least drag.

        The Δ-model uses them to add the drag of the lift that it adds. Both are zero by default.
        """
        return 0.0, 0.0

    @property
    def uses_alpha_rate(self) -> bool:
        """Whether `coefficients` reads `flow.alpha_rate`, which takes extra work to find.

        It is false by default, and must not depend on the values of arrays. If it is true, a direct
        call of `Aircraft.accelerations` needs `AirMotion.gravity_b`.
        """
        return False


class WindAxesAerodynamics(Aerodynamics):
    """Polynomial coefficients with a quadratic drag polar. With linear terms only, it is (2-12).

    Each of the six coefficients is a `Polynomial` in `FLOW_VARIABLES`. Drag then gains
    `induced_drag * (lift - lift_at_least_drag) ** 2`.
    """

    drag: Polynomial
    side: Polynomial
    lift: Polynomial
    roll: Polynomial
    pitch: Polynomial
    yaw: Polynomial
    induced_drag: Real
    lift_at_least_drag: Real

    def coefficients(self, flow: Flow) -> Coefficients:
        """Evaluate the polynomials in this flow, and add the induced drag."""
        lift = self.lift(flow)
        drag = self.drag(flow) + self.induced_drag * (lift - self.lift_at_least_drag) ** 2
        return Coefficients(
            drag, self.side(flow), lift, self.roll(flow), self.pitch(flow), self.yaw(flow)
        )

    def polar(self) -> tuple[Real, Real]:
        """Return `induced_drag` and `lift_at_least_drag`."""
        return self.induced_drag, self.lift_at_least_drag

    @property
    def uses_alpha_rate(self) -> bool:
        """Whether any polynomial has a term in `alpha_rate`."""
        polynomials = self.drag, self.side, self.lift, self.roll, self.pitch, self.yaw
        return any(each.uses("alpha_rate") for each in polynomials)


class BodyAxesAerodynamics(Aerodynamics):
    """Polynomial coefficients whose forces are given along the body axes."""

    x: Polynomial
    y: Polynomial
    z: Polynomial
    roll: Polynomial
    pitch: Polynomial
    yaw: Polynomial

    def coefficients(self, flow: Flow) -> Coefficients:
        """Evaluate the polynomials in this flow, and resolve the forces into wind axes."""
        forces = flow.axes.from_body(self.x(flow), self.y(flow), self.z(flow))
        return Coefficients(*forces, self.roll(flow), self.pitch(flow), self.yaw(flow))

    @property
    def uses_alpha_rate(self) -> bool:
        """Whether any polynomial has a term in `alpha_rate`."""
        polynomials = self.x, self.y, self.z, self.roll, self.pitch, self.yaw
        return any(each.uses("alpha_rate") for each in polynomials)
