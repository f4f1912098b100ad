"""The Δ-model (4-1, 4-2): linear corrections on top of any aircraft model."""

import equinox as eqx
from jaxtyping import Array, Float

from jaxnav._errors import InputError, suggestion
from jaxnav.aircraft._aerodynamics import Coefficients
from jaxnav.aircraft._flow import Flow
from jaxnav.arrays import Real, Scalar, array_module, constant

DELTA_NAMES = (
    *("drag_zero", "induced_drag", "side_zero", "side_beta", "lift_zero", "lift_alpha"),
    *("roll_zero", "roll_beta", "roll_p", "roll_r", "roll_aileron"),
    *("pitch_zero", "pitch_alpha", "pitch_q", "pitch_elevator"),
    *("yaw_zero", "yaw_beta", "yaw_p", "yaw_r", "yaw_rudder"),
    *("thrust_zero", "thrust_throttle", "engine_roll_throttle", "engine_yaw_throttle"),
)
"""The 24 Δ-coefficients in the order of (4-2). The last four are in N and N m for each engine."""


class DeltaModel(eqx.Module):
    """Linear corrections to an aircraft's aerodynamics and engines (4-1, 4-2).

    Build one with `DeltaModel.of`, apply it with `Aircraft.with_delta`, and read one coefficient as
    `delta["lift_alpha"]`.

    Attributes:
        values: The coefficients in the order of `DELTA_NAMES`, of shape [24, *members]. Slopes are
            per radian, or per dimensionless rate (2-13).
    """

    values: Float[Array, "24 *#members"]

    @staticmethod
    def of(**coefficients: Real) -> "DeltaModel":
        """Build a Δ-model from coefficients named as in `DELTA_NAMES`. The others are zero.

        A value may be traced, and may have a member axis.
        """
        for name in coefficients:
            if name not in DELTA_NAMES:
                raise InputError(f"Unknown Δ-coefficient '{name}'. {suggestion(name, DELTA_NAMES)}")
        values = [coefficients.get(name, 0.0) for name in DELTA_NAMES]
        return DeltaModel(constant(array_module(values).broadcast_arrays(*values)))

    def __getitem__(self, name: str) -> Scalar:
        return self.values[DELTA_NAMES.index(name)]

    def _correct(self, ideal: Coefficients, flow: Flow, polar: tuple[Real, Real]) -> Coefficients:
        """Add the Δ-model to the ideal coefficients. Moments are in body axes, as in (2-12)."""

        def linear(axis: str, *variables: str) -> Scalar:
            terms = (self[f"{axis}_{name}"] * getattr(flow, name) for name in variables)
            return sum(terms, self[f"{axis}_zero"])

        induced_drag, lift_at_least_drag = polar
        excess, lift = ideal.lift - lift_at_least_drag, linear("lift", "alpha")
        drag = (
            self["drag_zero"]
            + self["induced_drag"] * excess**2
            + (induced_drag + self["induced_drag"]) * (2 * excess + lift) * lift
        )
        return Coefficients(
            ideal.drag + drag,
            ideal.side + linear("side", "beta"),
            ideal.lift + lift,
            ideal.roll + linear("roll", "beta", "p", "r", "aileron"),
            ideal.pitch + linear("pitch", "alpha", "q", "elevator"),
            ideal.yaw + linear("yaw", "beta", "p", "r", "rudder"),
        )

    def _engine_loads(self, throttle: Scalar) -> tuple[Scalar, Scalar, Scalar]:
        """Return one engine's added thrust, rolling moment and yawing moment."""
        return (
            self["thrust_zero"] + self["thrust_throttle"] * throttle,
            self["engine_roll_throttle"] * throttle,
            self["engine_yaw_throttle"] * throttle,
        )
