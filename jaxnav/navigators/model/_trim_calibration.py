"""Calibrating a flight's control zeros and thrust while GNSS is good (against 4.3's error).

The VDM flies freely, as it will in the outage, and carries its own derivatives with respect to the
offsets. A small filter explains the gap between its motion and the INS's by wind and offsets. Where
straight flight cannot tell the two apart, their errors still cancel until the aircraft turns.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.arrays import Flag, Scalar, Vector, norm, select, stack
from jaxnav.earth._rotations import about_down, normalize_quaternion, rotate_back
from jaxnav.estimation._kalman import Covariance, Observations, each_member, update
from jaxnav.estimation._layout import Errors, diagonal
from jaxnav.motion._state import NavigationState, VehicleState
from jaxnav.motion._vdm import VehicleInputs, VehicleModel
from jaxnav.navigators._air import USUAL_AIR
from jaxnav.navigators._bounds import SURFACE_OFFSET, THRUST_OFFSET
from jaxnav.navigators._settings import Settings
from jaxnav.navigators.inertial import _wind_estimate as _wind
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT
from jaxnav.navigators.inertial._wind_estimate import WindEstimate

TrimOffsets: TypeAlias = Float[Array, "4 *members"]
"""Offsets of aileron, elevator and rudder in radians, and of thrust as a share of the weight."""

TRIM_OFFSET_SIGMAS = [*[math.radians(2)] * 3, 0.03]
"""The deviations by which the four `TrimOffsets` differ between flights, in their units."""
WANDERING_TIME = 60_000.0
"""Fuel, trim tabs and the model's errors move an offset by its deviation in so many seconds."""

_LAYOUT = _wind.LAYOUT.extended(offsets=4, start_speed=1)
# The share by which the VDM may start too fast. Left out, its recovery would pass for a wrong trim.
_START_SPEED_SIGMA = 0.1
# What gusts add to the rate of climb and to the speed of a wing tip, as densities in m²/s.
_CLIMB_NOISE, _WING_TIP_NOISE = 50.0, 0.1
# No offset cures this share of error in the model's speed, which lasts this many seconds.
_SPEED_ERROR, _ERROR_TIME = 0.02, 30.0
# Larger steps than this, in deviations of a flight's offsets, would leave the linear range.
_LARGEST_STEP = 0.25


class TrimMeasurements(NamedTuple):
    """What the aided INS and the pitot say at the end of a frame."""

    navigation: NavigationState
    rate_b: Vector
    pitot: Scalar
    span: Scalar
    """The seconds of flight that this frame stands for; zero if it is not to be used."""
    modelled: Flag
    """The VDM flew this frame."""


class TrimFilter(NamedTuple):
    """A Kalman filter of the wind, the pitot's scale and the trim offsets."""

    offsets: TrimOffsets
    sensitivity: Float[Array, "5 13 *members"]
    """Of the vehicle's state, with respect to the offsets and to its starting speed."""
    covariance: Covariance
    """Of wind, pitot and offsets. It takes the place of the wind estimate's own."""

    @staticmethod
    def at_start(wind: WindEstimate) -> "TrimFilter":
        members, known = wind.wind_n.shape[1:], slice(_wind.LAYOUT.size)
        covariance = diagonal(_LAYOUT.join(members, offsets=TRIM_OFFSET_SIGMAS) ** 2)
        covariance = covariance.at[known, known].set(wind.covariance)
        return TrimFilter(jnp.zeros((4, *members)), jnp.zeros((5, 13, *members)), covariance)

    def calibrations(self) -> dict[str, Scalar]:
        return named_offsets(self.offsets)

    def offsets_root(self) -> Float[Array, "4 4 *members"]:
        """Return a square root of the offsets' covariance."""
        place, members = _LAYOUT.place("offsets"), self.offsets.shape[1:]
        return each_member(jnp.linalg.cholesky, members)(self.covariance[place, place])

    def restart(self, where: Flag, air_velocity_n: Vector) -> "TrimFilter":
        """Reset the sensitivity `where` the model restarts, and so owes nothing to the offsets."""
        sensitivity = jnp.zeros_like(self.sensitivity).at[-1, 3:6].set(air_velocity_n)
        covariance = self.covariance.at[-1].set(0.0).at[:, -1].set(0.0)
        covariance = covariance.at[-1, -1].set(_START_SPEED_SIGMA**2)
        return select(where, TrimFilter(self.offsets, sensitivity, covariance), self)

    def differentiate(
        self, move: Callable[[VehicleState, TrimOffsets], VehicleState], vehicle: VehicleState
    ) -> tuple[VehicleState, "TrimFilter"]:
        """Move the vehicle, and its sensitivity with it."""

        def along(tangent: Array, offset: TrimOffsets) -> tuple[VehicleState, VehicleState]:
            return jax.jvp(move, (vehicle, self.offsets), (VehicleState(tangent), offset))

        each = diagonal(jnp.ones_like(self.sensitivity[:, 0]))[:, :-1]
        moved, slopes = jax.vmap(along, out_axes=(None, 0))(self.sensitivity, each)
        return moved, self._replace(sensitivity=slopes.packed)

    def propagate(self, duration: Scalar) -> "TrimFilter":
        wandering = [sigma**2 / WANDERING_TIME for sigma in TRIM_OFFSET_SIGMAS]
        growth = _LAYOUT.join(
            self.offsets.shape[1:], wind=USUAL_AIR.wind_diffusion, offsets=wandering
        )
        return self._replace(covariance=self.covariance + diagonal(growth * duration))

    def update(
        self,
        vehicle: VehicleState,
        wind: WindEstimate,
        evidence: TrimMeasurements,
        aircraft: Aircraft,
        settings: Settings,
        known_wind: Array | None,
    ) -> tuple[VehicleState, "TrimFilter", WindEstimate]:
        """Correct the offsets, the wind, and the vehicle, whose velocity is relative to the air."""
        navigation, members = evidence.navigation, evidence.span.shape
        track = about_down(jnp.arctan2(vehicle.velocity_n[1], vehicle.velocity_n[0]))

        def moved(errors: Errors) -> VehicleState:
            causes = jnp.concatenate([errors["offsets"], errors["start_speed"]])
            change = (self.sensitivity * causes[:, None]).sum(axis=0)
            return VehicleState(vehicle.packed + change)

        def residuals(errors: Errors) -> Float[Array, "7 *members"]:
            air, model = wind.correct(errors), moved(errors)
            roll, _, yaw = (evidence.rate_b - model.rate_b) * aircraft.span / 2
            return stack(
                *air.residuals(navigation, evidence.pitot),
                *rotate_back(track, navigation.velocity_n - air.wind_n - model.velocity_n),
                roll,
                yaw,
            )

        varied = ("pitot_scale", "offsets", "start_speed") + (
            ("wind",) if known_wind is None else ()
        )
        residual, slope = _LAYOUT.linearise(residuals, members, varied)
        gusts, use = _wind.gust_density(settings), evidence.span > 0
        # A model that is far off, as with flaps out, is also less to be believed.
        astray = (_SPEED_ERROR * norm(vehicle.velocity_n)) ** 2 + residual[2] ** 2
        along = gusts + 2 * _ERROR_TIME * astray
        upward = _CLIMB_NOISE + 2 * _ERROR_TIME * residual[4] ** 2
        densities = [gusts, gusts, along, gusts, upward, _WING_TIP_NOISE, _WING_TIP_NOISE]
        variance = stack(*(each / jnp.where(use, evidence.span, 1.0) for each in densities))
        believable = wind._replace(covariance=self.covariance).within_gate(residual[0], settings)
        # Where the model flies, it knows the sideslip better than the assumption of none.
        valid = stack(
            use & (evidence.pitot > BLOCKED_PITOT) & believable,
            use & ~evidence.modelled,
            *[use & evidence.modelled] * 5,
        )
        rows = Observations(residual, -slope, variance, valid)
        correction, covariance, _ = update(self.covariance, rows, jnp.inf)

        errors = dict(_LAYOUT.split(correction))
        sigmas = _LAYOUT.split(_LAYOUT.join(members, offsets=TRIM_OFFSET_SIGMAS))["offsets"]
        limit = _LARGEST_STEP * sigmas
        offsets = clip_offsets(self.offsets + jnp.clip(errors["offsets"], -limit, limit))
        errors["offsets"] = offsets - self.offsets
        vehicle = moved(errors)
        return (
            vehicle.replace(q_nb=normalize_quaternion(vehicle.q_nb)),
            self._replace(offsets=offsets, covariance=covariance),
            wind.correct(errors).clip_pitot_scale(),
        )


def clip_offsets(offsets: TrimOffsets) -> TrimOffsets:
    return jnp.concatenate([SURFACE_OFFSET.clip(offsets[:3]), THRUST_OFFSET.clip(offsets[3:])])


def named_offsets(offsets: TrimOffsets) -> dict[str, Scalar]:
    aileron, elevator, rudder = jnp.degrees(offsets[:3])
    return {
        "aileron_offset_deg": aileron,
        "elevator_offset_deg": elevator,
        "rudder_offset_deg": rudder,
        "thrust_offset_g": offsets[3],
    }


def apply_trim_offsets(
    model: VehicleModel, inputs: VehicleInputs, offsets: TrimOffsets
) -> tuple[VehicleModel, VehicleInputs]:
    """Add offsets of the control zeros and of the thrust to a model and its inputs.

    Args:
        model: The vehicle dynamics model.
        inputs: Its inputs, with a leading time axis.
        offsets: The radians to add to aileron, elevator and rudder, and the share of the weight to
            add to the thrust, with the shape [4].

    Returns:
        The model with the added thrust, and the inputs with the added deflections.
    """
    aircraft = model.aircraft._with_added_thrust(offsets[3] * model.mass.mass * model.earth.gravity)
    controls = inputs.controls.at[:, :3].add(offsets[None, :3])
    return dataclasses.replace(model, aircraft=aircraft), inputs._replace(controls=controls)
