"""A ground station's mission file, as a scenario's route."""

from pathlib import Path
from typing import NamedTuple

from jaxnav._capacity import WAYPOINTS
from jaxnav._errors import InputError
from jaxnav.files._kinds import MISSION, file_kind
from jaxnav.files._schema import validate
from jaxnav.files._text import printable
from jaxnav.simulation.missions._schema import MissionTable, Waypoint
from jaxnav.simulation.missions.readers._commands import FENCE_COMMANDS, RALLY_POINT
from jaxnav.simulation.missions.readers._fences import read_fence_items
from jaxnav.simulation.missions.readers._items import Remarks, StoredMission
from jaxnav.simulation.missions.readers._json import parse_json, read_map_text
from jaxnav.simulation.missions.readers._jumps import Sequencer
from jaxnav.simulation.missions.readers._plan import parse_plan
from jaxnav.simulation.missions.readers._positions import (
    LOITERS,
    LOWEST_M,
    WAYPOINT_COMMANDS,
    Positions,
)
from jaxnav.simulation.missions.readers._route import RouteBuilder
from jaxnav.simulation.missions.readers._wpl import is_wpl, parse_wpl

# Files of fences and rally points count, so that their refusal can say what they are.
_FENCE_SUFFIXES = (".fence", ".fen", ".rally", ".ral")
_SUFFIXES = (".plan", ".waypoints", ".waypoint", ".mission", ".wpl", *_FENCE_SUFFIXES)
_GIVE_MISSION = "Give the .plan or .waypoints file that the ground station saved."
_CLEARANCE_M = 50.0


class MissionFile(NamedTuple):
    waypoints: tuple[Waypoint, ...]
    """At least two, with heights above mean sea level. The flight starts at the first."""
    table: MissionTable
    ground_height_m: float
    """Home's height, or less if a waypoint is not above it."""


def is_mission_file(path: Path) -> bool:
    """Whether the file's suffix or its content is that of a ground station's mission."""
    if path.suffix.lower() in _SUFFIXES:
        return True
    try:
        return path.is_file() and file_kind(path) == MISSION
    except (InputError, OSError):
        return False


def read_mission(path: Path) -> MissionFile:
    """Read a QGroundControl `.plan` or a Mission Planner `.waypoints` file.

    The route starts after the take-off and ends before the landing, with its jumps written out.
    The table lists the items that are skipped and what was assumed. A file that cannot be used
    raises an `InputError` that names the item.
    """
    mission, remarks = _parse(path), Remarks()
    _check_has_route(mission, path)
    positions = Positions(mission, str(path), remarks)
    route = _follow(mission, positions, remarks, path)
    waypoints = route.waypoints()
    fence_items = [item for item in mission.items if item.command in FENCE_COMMANDS]
    fences = [*mission.fences, *read_fence_items(fence_items, positions.home)]
    for item in fence_items:
        remarks.use(item)
    table = {
        "source": printable(path.name),
        "home": {"latitude_deg": route.home[0], "longitude_deg": route.home[1]},
        "keep_in": [area for inside, area in fences if inside],
        "keep_out": [area for inside, area in fences if not inside],
        "skipped": remarks.skipped(mission.items),
        "notes": [*mission.notes, *positions.notes, *remarks.notes()],
    }
    ground, lowest = positions.home_height, min(waypoint.height_m for waypoint in waypoints)
    if lowest <= ground:
        ground = max(lowest - _CLEARANCE_M, LOWEST_M)
    return MissionFile(waypoints, validate(MissionTable, table, path), float(ground))


def _parse(path: Path) -> StoredMission:
    text = read_map_text(path)
    if text.lstrip().startswith("{"):
        return parse_plan(parse_json(text, path))
    if is_wpl(text):
        return parse_wpl(text, path)
    if path.suffix.lower() in _FENCE_SUFFIXES:
        raise InputError(f"{path}: holds a fence or rally points, not a mission. {_GIVE_MISSION}")
    if (kind := file_kind(path)) and kind != MISSION:
        raise InputError(f"{path}: is {kind.name}, not a mission. {_GIVE_MISSION}")
    raise InputError(
        f"{path}: begins neither with 'QGC WPL 110' nor with the '{{' of a plan. {_GIVE_MISSION}"
    )


def _check_has_route(mission: StoredMission, path: Path) -> None:
    commands = {item.command for item in mission.items}
    if commands.isdisjoint(WAYPOINT_COMMANDS + LOITERS):
        if mission.fences or not commands.isdisjoint(FENCE_COMMANDS):
            raise InputError(f"{path}: holds a geofence, but no waypoints. {_GIVE_MISSION}")
        if RALLY_POINT in commands:
            raise InputError(f"{path}: holds rally points, but no waypoints. {_GIVE_MISSION}")
    if not commands:
        raise InputError(f"{path}: has no waypoints. Add some in the ground station.")


def _follow(
    mission: StoredMission, positions: Positions, remarks: Remarks, path: Path
) -> RouteBuilder:
    route, sequencer = RouteBuilder(positions, mission.px4, remarks), Sequencer(mission, remarks)
    where = str(path)
    for item in sequencer:
        route.add(item)
        if len(route.stops) > WAYPOINTS:
            raise sequencer.too_long(item, f"{WAYPOINTS:,} waypoints")
        if route.ended:
            where = item.where
            later = [other for other in mission.items if other.number > item.number]
            for other in later:
                remarks.skip(other, f"comes after the end, at item {item.number}")
            if any(other.command in WAYPOINT_COMMANDS + LOITERS for other in later):
                remarks.note(item, "the mission ends here, although waypoints follow in the file.")
            break
    if len(route.stops) < 2:
        raise InputError(
            f"{where}: the mission ends before it has flown from one place to another. Add "
            "waypoints in the ground station."
        )
    return route
