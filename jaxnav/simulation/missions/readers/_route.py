"""Turning the items that an autopilot meets into the waypoints of a fixed-wing flight."""

import math
from collections import Counter
from typing import NamedTuple

from jaxnav._errors import InputError
from jaxnav.files._schema import validate
from jaxnav.simulation.missions._schema import Loiter, Waypoint
from jaxnav.simulation.missions.readers import _commands
from jaxnav.simulation.missions.readers._commands import Command
from jaxnav.simulation.missions.readers._items import Item, Remarks
from jaxnav.simulation.missions.readers._places import LatLon, move, offset
from jaxnav.simulation.missions.readers._positions import (
    ENDS,
    LOITERS,
    TAKE_OFFS,
    WAYPOINT_COMMANDS,
    Positions,
)

_SAME_PLACE_M, _SAME_HEIGHT_M = 1.0, 0.5
# Nearly any aircraft can climb and sink at this slope.
_SLOPE = 1 / 20
_LEAD_IN_M = 100.0
_NOT_IN_PX4 = (
    Command.NAV_LOITER_TURNS,
    Command.NAV_CONTINUE_AND_CHANGE_ALT,
    Command.NAV_SPLINE_WAYPOINT,
)


class _Stop(NamedTuple):
    item: Item
    name: str
    place: LatLon
    height: float
    airspeed: float | None
    loiter: Loiter | None


class RouteBuilder:
    """Takes one item after another, as the autopilot would."""

    def __init__(self, positions: Positions, px4: bool, remarks: Remarks) -> None:
        self._positions, self._px4, self._remarks = positions, px4, remarks
        self._airspeed: float | None = None
        self._last_leg = 0j
        self._airborne = False
        self._passes: Counter[int] = Counter()
        self.stops: list[_Stop] = []
        self.home = positions.home
        self.ended = False

    def add(self, item: Item) -> None:
        self._passes[item.number] += 1
        if self._px4 and item.command in _NOT_IN_PX4:
            self._remarks.note(item, "flown here, although PX4 does not accept this command.")
        if reason := self._follow(item):
            self._remarks.skip(item, reason)
        else:
            self._remarks.use(item)
        self.ended = item.command in ENDS

    def waypoints(self) -> tuple[Waypoint, ...]:
        waypoints = []
        for item, name, (latitude, longitude), height, airspeed, loiter in self.stops:
            if height <= self._positions.home_height:
                self._remarks.note(item, "not above home's height, so the ground is put lower.")
            keys = {"latitude_deg": latitude, "longitude_deg": longitude, "height_m": height}
            more = {"airspeed_m_s": airspeed, "name": name, "loiter": loiter}
            waypoints.append(validate(Waypoint, keys | more, item.where))
        return tuple(waypoints)

    def _follow(self, item: Item) -> str | None:
        """Do what the item says, or return why not. The methods below answer in the same way."""
        command = item.command
        if command in WAYPOINT_COMMANDS:
            if command == Command.NAV_PAYLOAD_PLACE:
                self._remarks.note(item, "flown over, without the descent to place the payload.")
            elif command != Command.NAV_WAYPOINT:
                self._remarks.note(item, "the curve is flown as a straight leg.")
            return self._go(item, item.pattern, self._place(item), self._height(item))
        if command in LOITERS:
            label, loiter = item.pattern or "loiter", self._loiter(item)
            return self._go(item, label, self._place(item), self._height(item), loiter)
        if command in TAKE_OFFS:
            return self._take_off(item)
        if command in ENDS:
            if not self.stops:
                return "comes before any waypoint"
            height = self.stops[-1].height
            if command == Command.NAV_RETURN_TO_LAUNCH:
                return self._go(item, "return to launch", self.home, height)
            return self._go(item, "landing", self._place(item), height)
        if command == Command.NAV_CONTINUE_AND_CHANGE_ALT:
            return self._change_height(item)
        if command == Command.DO_CHANGE_SPEED:
            return self._change_speed(item)
        if command == Command.DO_SET_HOME:
            self.home = self._here if item.params[0] == 1 else self._place(item)
            self._remarks.note(item, "home moves, but heights stay relative to the first home.")
            return None
        return None if command in _commands.FENCE_COMMANDS else self._pass_over(item)

    @property
    def _here(self) -> LatLon:
        return self.stops[-1].place if self.stops else self.home

    def _place(self, item: Item) -> LatLon:
        return self._positions.place(item) or self._here

    def _height(self, item: Item) -> float:
        return self._positions.height(item, self.stops[-1].height if self.stops else None)

    def _go(
        self, item: Item, label: str, place: LatLon, height: float, loiter: Loiter | None = None
    ) -> str | None:
        passes = self._passes[item.number]
        parts = (f"item {item.number}", label, f"pass {passes}" if passes > 1 else "")
        stop = _Stop(item, ", ".join(filter(None, parts)), place, height, self._airspeed, loiter)
        self._airborne |= height > self._positions.home_height
        leg = offset(self._here, place) if self.stops else 0j
        if abs(leg) >= _SAME_PLACE_M:
            self._last_leg = leg
        elif self.stops and loiter is None and abs(height - self.stops[-1].height) < _SAME_HEIGHT_M:
            return "the route is already there"
        elif len(self.stops) < 2:
            self._start(stop)
            return None
        elif loiter is None:
            self._remarks.note(item, "the aircraft circles to change its height on the spot.")
            stop = stop._replace(loiter=Loiter(to_height=True))
        self.stops.append(stop)
        return None

    def _start(self, stop: _Stop) -> None:
        """The flight starts after any climb at its first place, and before any loiter there."""
        start = (self.stops[0] if self.stops else stop)._replace(height=stop.height, loiter=None)
        if stop.loiter is None or stop.loiter.to_height:
            self.stops = [start]
            return
        # The first leg needs a direction, so it runs from the loiter's circle to its centre.
        self._last_leg = complex(stop.loiter.radius_m or _LEAD_IN_M)
        self._remarks.note(stop.item, f"the flight starts {self._last_leg.real:g} m south of it.")
        name = start.name if self.stops else f"item {stop.item.number}, start"
        self.stops = [start._replace(name=name, place=move(stop.place, -self._last_leg)), stop]

    def _take_off(self, item: Item) -> str | None:
        if self._airborne:
            return "the aircraft is already flying"
        for stop in self.stops:
            self._remarks.withdraw(stop.item, "comes before the take-off")
        self.stops, self._last_leg = [], 0j
        return self._go(item, "take-off", self._place(item), self._height(item))

    def _loiter(self, item: Item) -> Loiter:
        command = item.command
        amount, second, third = (0.0 if math.isnan(x) else x for x in item.params[:3])
        signed = second if command == Command.NAV_LOITER_TO_ALT else third
        # A radius of 1 or -1 gives only the direction.
        radius = abs(signed) if abs(signed) > 1 else None
        keys: dict[str, float] = {"to_height": True}
        if command == Command.NAV_LOITER_UNLIM:
            self._remarks.note(item, "the unlimited loiter ends the mission after one turn.")
            keys = {"turns": 1.0}
        elif command == Command.NAV_LOITER_TURNS:
            keys = {"turns": amount}
        elif command == Command.NAV_LOITER_TIME:
            keys = {"seconds": amount}
            if radius and not self._px4:
                self._remarks.note(
                    item, "ArduPilot ignores a timed loiter's radius, as is done here."
                )
                radius = None
        return validate(Loiter, {"radius_m": radius, "clockwise": signed >= 0, **keys}, item.where)

    def _change_height(self, item: Item) -> str | None:
        if not self.stops:
            return "comes before any waypoint"
        here, height = self._here, self._height(item)
        climb = height - self.stops[-1].height
        # The first parameter may ask for at least (1) or at most (2) that height.
        if (item.params[0] == 1 and climb < 0) or (item.params[0] == 2 and climb > 0):
            return "the route is already there"
        if leg := self._last_leg:
            self._remarks.note(item, f"the height changes at a slope of 1 in {1 / _SLOPE:g}.")
            here = move(here, leg / abs(leg) * abs(climb) / _SLOPE)
        return self._go(item, "change of height", here, height)

    def _change_speed(self, item: Item) -> str | None:
        kind, speed, throttle = item.params[:3]
        if kind in (2, 3):
            return "sets a rate of climb or descent"
        if speed != -2 and not speed > 0:
            return "sets only the throttle" if throttle > 0 else "leaves the speed as it is"
        if kind == 1 and not self._px4:
            return "ArduPilot takes a ground speed only as a lower limit"
        if kind == 1:
            self._remarks.note(item, "the ground speed is flown as an airspeed, as PX4 does.")
        if speed > 1000:
            raise InputError(f"{item.where}: the speed is {speed:g}. Give it in metres a second.")
        self._airspeed = None if speed == -2 else speed
        return None

    def _pass_over(self, item: Item) -> str:
        reason = _commands.REASONS.get(item.command, _commands.UNKNOWN)
        if reason in (_commands.UNKNOWN, _commands.NOT_SIMULATED):
            self._remarks.note(item, "skipped, so the real aircraft may fly another route.")
        elif item.command == _commands.RALLY_POINT:
            self._remarks.note(item, "rally points are not used: a return always goes home.")
        return reason
