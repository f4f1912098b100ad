"""Where an item is: its frame, its zeros and its missing numbers."""

import math

from jaxnav._errors import InputError
from jaxnav.simulation.missions.readers._commands import Command
from jaxnav.simulation.missions.readers._items import (
    ABOVE_HOME,
    ABOVE_SEA,
    ABOVE_TERRAIN,
    NO_FRAME,
    Item,
    Remarks,
    StoredMission,
)
from jaxnav.simulation.missions.readers._places import LatLon, check_place

WAYPOINT_COMMANDS = (
    Command.NAV_WAYPOINT,
    Command.NAV_SPLINE_WAYPOINT,
    Command.NAV_ARC_WAYPOINT,
    Command.NAV_PAYLOAD_PLACE,
)
LOITERS = (
    Command.NAV_LOITER_UNLIM,
    Command.NAV_LOITER_TURNS,
    Command.NAV_LOITER_TIME,
    Command.NAV_LOITER_TO_ALT,
)
TAKE_OFFS = (Command.NAV_TAKEOFF, Command.NAV_VTOL_TAKEOFF)
ENDS = (
    Command.NAV_LAND,
    Command.NAV_VTOL_LAND,
    Command.NAV_RETURN_TO_LAUNCH,
    Command.NAV_LOITER_UNLIM,
)
_GLOBAL = (*ABOVE_SEA, *ABOVE_HOME, *ABOVE_TERRAIN)
_INTEGER_FRAMES = (ABOVE_SEA[1], ABOVE_HOME[1], ABOVE_TERRAIN[1])
LOWEST_M, HIGHEST_M = -500, 20_000


class Positions:
    """Resolves places and heights. Without a home in the file, the first place stands in."""

    def __init__(self, mission: StoredMission, file: str, remarks: Remarks) -> None:
        self._px4, self._remarks = mission.px4, remarks
        self.notes = []
        flown = (i for i in mission.items if i.command in WAYPOINT_COMMANDS + LOITERS + TAKE_OFFS)
        home = mission.home or next(filter(None, map(self.place, flown)), None)
        if home is None:
            raise InputError(f"{file}: has no waypoints. Add some in the ground station.")
        if mission.home is None:
            self.notes.append("The file gives no home, so its first place stands in.")
        if mission.home_height is None:
            self.notes.append("The file gives no height of home, so it is put at sea level.")
        self.home: LatLon = home
        self.home_height = _check_height(mission.home_height or 0.0, f"{file}, home")

    def place(self, item: Item) -> LatLon | None:
        """None means where the aircraft is."""
        latitude, longitude = item.params[4:6]
        unset = math.isnan(latitude) and math.isnan(longitude)
        here = latitude == longitude == 0 or (unset and item.command not in WAYPOINT_COMMANDS)
        if not (here and item.frame == NO_FRAME):
            _check_frame(item)
        if here:
            return None
        # Stations write degrees in every frame, but scripts may keep MAVLink's integers.
        whole = latitude % 1 == longitude % 1 == 0
        if item.frame in _INTEGER_FRAMES and whole and max(abs(latitude), abs(longitude)) > 1e5:
            latitude, longitude = latitude / 1e7, longitude / 1e7
        return check_place((latitude, longitude), item.where, flown=True)

    def height(self, item: Item, current: float | None) -> float:
        """Above mean sea level. `current` is None before the flight has begun."""
        height = item.params[6]
        unset = math.isnan(height) and item.command not in WAYPOINT_COMMANDS
        if current is not None and (unset or height == 0):
            if unset or self.place(item) is None:
                return current
            if not self._px4 and item.command in LOITERS and item.frame not in ABOVE_SEA:
                self._remarks.note(
                    item, "ArduPilot flies a loiter of height zero at the last height."
                )
                return current
        _check_frame(item)
        if item.frame in ABOVE_TERRAIN and item.sea_height is not None:
            height = item.sea_height
        elif item.frame not in ABOVE_SEA:
            height += self.home_height
            if item.frame in ABOVE_TERRAIN:
                self._remarks.note(item, "the terrain is taken to be level with home.")
        return _check_height(height, item.where)


def _check_frame(item: Item) -> None:
    if item.frame not in _GLOBAL:
        raise InputError(
            f"{item.where}: frame {item.frame} is local or unknown. Give a latitude and longitude, "
            "with a height above sea level (frame 0), home (3) or terrain (10)."
        )


def _check_height(height: float, where: str) -> float:
    if not LOWEST_M <= height <= HIGHEST_M:
        raise InputError(
            f"{where}: the height above sea level is {height:g} m. Give one from {LOWEST_M} to "
            f"{HIGHEST_M:,} m."
        )
    return height
