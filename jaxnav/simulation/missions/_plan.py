"""A mission on paper: its legs, how long they take, and whether an aircraft can fly them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxnav._errors import InputError, blaming, warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._trim import Trim, climb_range, trim
from jaxnav.arrays import constant
from jaxnav.earth._atmosphere import Atmosphere
from jaxnav.earth._wgs84 import MEAN_RADIUS
from jaxnav.simulation._route import turn_radius
from jaxnav.simulation.missions._guidance import Legs, Mission, Phase
from jaxnav.simulation.missions._schema import Loiter, MissionTable, Place, Waypoint

_PHASES = {"carry-on": Phase.ON_ROUTE, "return": Phase.RETURNING, "leave": Phase.LEAVING}
# A circle of this many turn radii leaves some bank to steer with.
_LOITER_RADII = 1.3
_HOME_RADIUS, _HOME_RADII = 500.0, 3.0
# The share of its steepest steady climb and glide that an aircraft is asked for, and their bound.
_CLIMB_SHARE, _STEEPEST_SLOPE = 0.85, 0.2
# The slope that is assumed in timing a loiter to a height, and the least that one may take.
_USUAL_SLOPE, _LEAST_SLOPE = 0.06, 0.005
# Metres by which a waypoint's height may be missed: without a word, and at all.
_UNREMARKABLE_SHORTFALL, _GREATEST_SHORTFALL = 15.0, 50.0
# Waypoints of one speed share a trim within bands of this many metres.
_HEIGHT_BAND = 250.0
_SAME_PLACE = 0.01
# The legs are padded to a multiple of this, so that most missions compile once.
_LEG_ROWS = 64


class Plan(NamedTuple):
    """Each waypoint, with the leg that leads to it, in still air and in SI units."""

    waypoints: Sequence[Waypoint]
    ends: Float[np.ndarray, "waypoints 3"]
    lengths: Float[np.ndarray, " waypoints"]
    airspeeds: Float[np.ndarray, " waypoints"]
    turn_radii: Float[np.ndarray, " waypoints"]
    loiter_radii: Float[np.ndarray, " waypoints"]
    loiter_lengths: Float[np.ndarray, " waypoints"]
    """How far it circles there at the least."""

    @staticmethod
    def of(waypoints: Sequence[Waypoint], cruise_airspeed: float, bank_limit_deg: float) -> "Plan":
        ends = np.array([_direction_of(point) for point in waypoints])
        chords = np.linalg.norm(np.diff(ends, axis=0, prepend=ends[:1]), axis=1)
        airspeeds = np.array([point.airspeed_m_s or cruise_airspeed for point in waypoints])
        tightest = turn_radius(airspeeds, math.radians(bank_limit_deg))
        loiters = [point.loiter or Loiter() for point in waypoints]
        radii = np.maximum([x.radius_m or 0.0 for x in loiters], _LOITER_RADII * tightest)
        circled = np.maximum(
            math.tau * radii * [x.turns for x in loiters], airspeeds * [x.seconds for x in loiters]
        )
        lengths = 2 * MEAN_RADIUS * np.arcsin(np.minimum(chords / 2, 1))
        return Plan(waypoints, ends, lengths, airspeeds, tightest, radii, circled)

    @property
    def heights(self) -> Float[np.ndarray, " waypoints"]:
        return np.array([point.height_m for point in self.waypoints])

    @property
    def seconds(self) -> float:
        """An estimate of the time that the whole mission takes."""
        climbs = np.abs(np.diff(self.heights, prepend=self.heights[0]))
        waits = np.array([bool(x.loiter and x.loiter.to_height) for x in self.waypoints])
        way = np.maximum(self.lengths + self.loiter_lengths, waits * climbs / _USUAL_SLOPE)
        way += np.pi * self.loiter_radii * [x.loiter is not None for x in self.waypoints]
        steps = np.diff(self.ends, axis=0)
        steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-30)
        # Turning after a waypoint adds nothing on a straight line, and three radii in reversing.
        way[2:] += 1.5 * self.turn_radii[2:] * (1 - (steps[:-1] * steps[1:]).sum(axis=1))
        return float((way / self.airspeeds)[1:].sum())

    def home_radius(self, table: MissionTable) -> float:
        """How near its goal a flight must end to count as home."""
        return table.home_radius_m or max(
            _HOME_RADIUS, round(_HOME_RADII * self.turn_radii[-1], -1)
        )

    def name_longest_leg(self) -> str:
        index = np.argmax((self.lengths + self.loiter_lengths) / self.airspeeds)
        return self.name_of(int(index))

    def name_of(self, index: int) -> str:
        return self.waypoints[index].name or f"waypoint {index + 1}"


def build_mission(
    plan: Plan, table: MissionTable, aircraft: Aircraft, atmosphere: Atmosphere
) -> tuple[Mission, list[Trim]]:
    """Return the guidance, and the level flight of each leg.

    Raises:
        InputError: If the aircraft cannot fly a leg, which it names.
    """
    trims, climb_limits = _trim_legs(plan, aircraft, atmosphere)
    _check_heights(plan, climb_limits, aircraft.name)
    _warn_of_tight_loiters(plan, aircraft.name)
    loiters = [point.loiter for point in plan.waypoints]
    poles, lengths = _poles(plan), np.maximum(plan.lengths, _SAME_PLACE)
    # A loiter has nothing to line up with if the next waypoint is within its circle.
    leads_out = np.append(plan.lengths[1:], 0) > plan.loiter_radii
    conditions = [
        (1, math.tau * x.turns, x.seconds, x.to_height) if x else (0,) * 4 for x in loiters
    ]
    legs = Legs(
        ends=constant(plan.ends.T),
        poles=constant(poles.T),
        next_poles=constant(np.vstack([poles[1:], poles[-1:]]).T),
        lengths=constant(lengths),
        heights=constant(plan.heights),
        slopes=constant(np.diff(plan.heights, prepend=plan.heights[0]) / lengths),
        airspeeds=constant(plan.airspeeds),
        throttles=constant([level.controls[-1] - trims[0].controls[-1] for level in trims]),
        climb_limits=constant(climb_limits.T),
        radii=constant(plan.loiter_radii * [-1 if x and not x.clockwise else 1 for x in loiters]),
        loiters=constant([*np.transpose(conditions), leads_out]),
    )
    home, on_loss = _direction_of(table.home or plan.waypoints[0]), _PHASES[table.on_gnss_loss]
    delay = constant(table.gnss_loss_delay_s)
    rows = np.minimum(np.arange(-(-len(poles) // _LEG_ROWS) * _LEG_ROWS), len(poles) - 1)
    padded = Legs(*(each[..., rows] for each in legs))
    return Mission(padded, np.array(rows[-1]), constant(home), np.array(int(on_loss)), delay), trims  # type: ignore[arg-type]


def _direction_of(point: Place) -> tuple[float, float, float]:
    latitude, longitude = map(math.radians, point.place)
    level = math.cos(latitude)
    return level * math.cos(longitude), level * math.sin(longitude), math.sin(latitude)


def _poles(plan: Plan) -> Float[np.ndarray, "waypoints 3"]:
    """A leg without length goes on in the direction of the one before it."""
    poles = np.cross(np.roll(plan.ends, 1, axis=0), plan.ends)
    real = np.where(plan.lengths > _SAME_PLACE, np.arange(len(poles)), 1)
    poles = poles[np.maximum.accumulate(real)]
    return poles / np.linalg.norm(poles, axis=1, keepdims=True)


def _trim_legs(
    plan: Plan, aircraft: Aircraft, atmosphere: Atmosphere
) -> tuple[list[Trim], Float[np.ndarray, "waypoints 2"]]:
    """Return each leg's trim, and the steepest descent and climb that it may ask for."""
    heights, found = plan.heights, dict[tuple[float, float], tuple[Trim, np.ndarray]]()
    keys = list(zip(plan.airspeeds, (heights - heights[0]) // _HEIGHT_BAND, strict=True))
    for index, key in enumerate(keys):
        if key not in found:
            with blaming(f"the leg to {plan.name_of(index)}" if index else plan.name_of(0)):
                level = trim(aircraft, key[0], heights[index], atmosphere=atmosphere)
            slopes = _CLIMB_SHARE * np.array(climb_range(aircraft, level))
            found[key] = level, np.clip(slopes, -_STEEPEST_SLOPE, _STEEPEST_SLOPE)
    return [found[key][0] for key in keys], np.array([found[key][1] for key in keys])


def _check_heights(plan: Plan, limits: Float[np.ndarray, "waypoints 2"], aircraft: str) -> None:
    """What a short leg leaves of a climb may be made up on the next, as autopilots do."""
    height, late = plan.waypoints[0].height_m, []
    for index, point in enumerate(plan.waypoints[1:], 1):
        wanted, way = point.height_m - height, plan.lengths[index] + plan.loiter_lengths[index]
        slope = abs(limits[index, int(wanted > 0)])
        waits = point.loiter is not None and point.loiter.to_height and slope > _LEAST_SLOPE
        shortfall = 0.0 if waits else max(abs(wanted) - slope * way, 0.0)
        if shortfall > _GREATEST_SHORTFALL:
            verb = "climb" if wanted > 0 else "descend"
            raise InputError(
                f"the leg to {plan.name_of(index)}: '{aircraft}' would have to {verb} "
                f"{abs(wanted):,.0f} m in {way:,.0f} m, and at {plan.airspeeds[index]:g} m/s it "
                f"can {verb} only {slope * way:,.0f} m. Make the leg longer, change the height, or "
                "loiter to that height first."
            )
        if shortfall > _UNREMARKABLE_SHORTFALL:
            late.append((shortfall, plan.name_of(index)))
        height = point.height_m - math.copysign(shortfall, wanted)
    if late:
        warn(
            f"'{aircraft}' reaches the height of {len(late)} waypoint(s) only after passing them. "
            f"It is furthest off at {max(late)[1]}, by {max(late)[0]:.0f} m."
        )


def _warn_of_tight_loiters(plan: Plan, aircraft: str) -> None:
    for index, (point, flown) in enumerate(zip(plan.waypoints, plan.loiter_radii, strict=True)):
        if point.loiter and point.loiter.radius_m and point.loiter.radius_m < 0.9 * flown:
            warn(
                f"{plan.name_of(index)}: '{aircraft}' cannot hold a circle of "
                f"{point.loiter.radius_m:g} m, so it flies one of {flown:.0f} m. Such loiters are "
                "all widened; route.bank_limit_deg sets how tightly it turns."
            )
            return
