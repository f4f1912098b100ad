"""Aerodynamic coefficients: the linear model (2-12) and any polynomial extension of it."""

import abc
from typing import NamedTuple

import equinox as eqx

from jaxnav.aircraft._flow import Flow
from jaxnav.aircraft._polynomial import Polynomial
from jaxnav.arrays import Real


class Coefficients(NamedTuple):
    """The coefficients (2-10): forces in wind axes, moments in body axes."""

    drag: Real
    side: Real
    lift: Real
    roll: Real
    pitch: Real
    yaw: Real


class Aerodynamics(eqx.Module):
    """Subclass this to give an aircraft a model that polynomials cannot express."""

    @abc.abstractmethod
    def coefficients(self, flow: Flow) -> Coefficients:
        """The coefficients about the aerodynamic reference point."""

    def polar(self) -> tuple[Real, Real]:
        """The induced-drag factor k and the lift coefficient of least drag, for the Δ-model."""
        return 0.0, 0.0


class WindAxesAerodynamics(Aerodynamics):
    """Polynomial coefficients with a quadratic drag polar. With linear terms only, (2-12)."""

    drag: Polynomial
    side: Polynomial
    lift: Polynomial
    roll: Polynomial
    pitch: Polynomial
    yaw: Polynomial
    induced_drag: Real
    lift_at_least_drag: Real

    def coefficients(self, flow: Flow) -> Coefficients:
        lift = self.lift(flow)
        drag = self.drag(flow) + self.induced_drag * (lift - self.lift_at_least_drag) ** 2
        return Coefficients(
            drag, self.side(flow), lift, self.roll(flow), self.pitch(flow), self.yaw(flow)
        )

    def polar(self) -> tuple[Real, Real]:
        return self.induced_drag, self.lift_at_least_drag


class BodyAxesAerodynamics(Aerodynamics):
    """Polynomial coefficients whose forces are given along the body axes."""

    x: Polynomial
    y: Polynomial
    z: Polynomial
    roll: Polynomial
    pitch: Polynomial
    yaw: Polynomial

    def coefficients(self, flow: Flow) -> Coefficients:
        forces = flow.axes.from_body(self.x(flow), self.y(flow), self.z(flow))
        return Coefficients(*forces, self.roll(flow), self.pitch(flow), self.yaw(flow))
