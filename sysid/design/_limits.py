"""How far a flight test may take the aircraft from its trim."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float

from jaxnav import InputError
from jaxnav.aircraft import Aircraft, Trim
from jaxnav.arrays import array_module
from sysid.design._motion import INPUT_RATE, STEERING, Deflections, Motion

WATCHED = (
    *STEERING,
    *(f"{surface} rate" for surface in STEERING),
    *("load factor", "angle of attack", "sideslip", "bank", "airspeed", "throttle input"),
)
"""The quantities that have limits, in the order of the columns of `excursions`."""

# The usual limits keep the aerodynamics nearly linear. They are chosen, not taken from a standard.
_SURFACE_DEG, _LOAD_FACTOR, _ALPHA_DEG, _BETA_DEG, _BANK_DEG = 5.0, 0.5, 3.0, 5.0, 20.0
_AIRSPEED_SHARE, _THROTTLE = 0.1, 0.2
# A surface's rate for this span. Smaller aircraft move faster, as Froude's scaling has it.
_RATE_DEG_S, _SPAN_M = 60.0, 11.0
# A default takes at most this share of the room between trim and the aircraft's own limit.
_SHARE_OF_ROOM = 0.5


class Limits(NamedTuple):
    """The largest departures from trim, to either side. Make them with `Limits.of`.

    Attributes:
        surface: Of each surface, in radians. What the pilot adds to the input counts too.
        surface_rate: Of each surface, in rad/s.
        load_factor: In g.
        alpha: The angle of attack in radians.
        beta: The sideslip in radians.
        bank: In radians.
        airspeed: In m/s.
        throttle: Of the input alone, as a share of full throttle.
    """

    surface: float
    surface_rate: float
    load_factor: float
    alpha: float
    beta: float
    bank: float
    airspeed: float
    throttle: float

    @staticmethod
    def of(
        aircraft: Aircraft,
        condition: Trim,
        *,
        surface_deg: float | None = None,
        surface_rate_deg_s: float | None = None,
        load_factor: float | None = None,
        alpha_deg: float | None = None,
        beta_deg: float | None = None,
        bank_deg: float | None = None,
        airspeed_m_s: float | None = None,
        throttle: float | None = None,
    ) -> "Limits":
        """Return the given limits, with usual ones for this aircraft in place of the others.

        Raises `InputError` for a limit that is not positive, or that lies beyond the aircraft's
        stops or the angles for which its model holds.
        """
        airspeed = float(condition.airspeed)
        travel = math.degrees(aircraft.surface_limit - np.abs(condition.controls[:3]).max())
        alpha_room = math.degrees(np.abs(aircraft.alpha_limits - condition.alpha).min())
        beta_room = math.degrees(aircraft.beta_limit - abs(condition.beta))
        usual_rate = round(_RATE_DEG_S * math.sqrt(_SPAN_M / aircraft.span), -1)

        def choose(option: str, given: float | None, usual: float, room: float = math.inf) -> float:
            if given is None:
                return min(usual, _SHARE_OF_ROOM * room)
            if not 0 < given < room:
                below = f", and below the {room:.3g} that is left from trim" * (room < math.inf)
                raise InputError(f"--max-{option} is {given:g}. Give a number above 0{below}.")
            return float(given)

        return Limits(
            math.radians(choose("surface", surface_deg, _SURFACE_DEG, travel)),
            math.radians(choose("surface-rate", surface_rate_deg_s, usual_rate)),
            choose("load-factor", load_factor, _LOAD_FACTOR),
            math.radians(choose("alpha", alpha_deg, _ALPHA_DEG, alpha_room)),
            math.radians(choose("beta", beta_deg, _BETA_DEG, beta_room)),
            math.radians(choose("bank", bank_deg, _BANK_DEG, 90.0)),
            choose("speed-change", airspeed_m_s, _AIRSPEED_SHARE * airspeed, airspeed),
            choose("throttle", throttle, _THROTTLE, 0.5 - abs(float(condition.controls[-1]) - 0.5)),
        )

    @property
    def bounds(self) -> Float[np.ndarray, " 12"]:
        """The limit of each of `WATCHED`."""
        return np.array([*[self.surface] * 3, *[self.surface_rate] * 3, *self[2:]])


def excursions(
    deflections: Deflections, motion: Motion, condition: Trim
) -> Float[Array, "samples 12"]:
    """Return each of `WATCHED` in a flight, as its departure from trim in the units of `Limits`."""
    xp = array_module(deflections, motion, condition)
    u, v, w = (motion.states[:, :3] + condition.velocity_b).T
    airspeed, surfaces = xp.sqrt(u * u + v * v + w * w), motion.controls[:, :3]
    return xp.column_stack(
        [
            surfaces,
            xp.diff(surfaces, axis=0, prepend=surfaces[:1]) * INPUT_RATE,
            motion.load_factor,
            xp.arctan(w / u) - condition.alpha,
            xp.arcsin(v / airspeed) - condition.beta,
            motion.states[:, 6],
            airspeed - condition.airspeed,
            deflections[:, 3],
        ]
    )
