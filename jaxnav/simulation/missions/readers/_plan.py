"""The JSON missions of QGroundControl: `.plan`, and the older `.mission`."""

import math

from jaxnav._errors import InputError
from jaxnav.files._limits import MISSION_ITEMS
from jaxnav.simulation.missions.readers._fences import read_plan_fences
from jaxnav.simulation.missions.readers._items import Item, StoredMission
from jaxnav.simulation.missions.readers._json import Node
from jaxnav.simulation.missions.readers._patterns import (
    SAVE_AGAIN,
    expand_landing,
    expand_structure_scan,
)
from jaxnav.simulation.missions.readers._places import LatLon, check_place

_PX4 = 12
# MAV_TYPE: a generic vehicle, a fixed wing, and the kinds of VTOL.
_WINGED = (0, 1, *range(19, 26))
_TRANSECTS = {"survey": "survey", "CorridorScan": "corridor scan"}
_OTHER_FILES = {"GeoFence": "only a geofence", "RallyPoints": "only rally points"}
_SPLIT = "Split the mission."


def parse_plan(root: Node) -> StoredMission:
    mission = _mission(root)
    items: list[Item] = []
    ids: dict[float, int] = {}
    patterns: dict[float, int] = {}
    for entry in mission.get("items").entries(MISSION_ITEMS, cure=_SPLIT):
        number = len(items) + 1
        node = entry.within(f"item {number}")
        if node.get("type").text("") == "ComplexItem":
            items += _complex_items(node, number, root.place)
            patterns[number] = number
        else:
            items.append(_simple_item(node, number))
            # The oldest files call it id.
            ids.setdefault(node.get("doJumpId").number(node.get("id").number(number)), number)
        if len(items) > MISSION_ITEMS:
            raise node.error(f"exceeds the limit of {MISSION_ITEMS:,} items in all. {_SPLIT}")
    home, height = _home(mission)
    notes = []
    if mission.get("vehicleType").integer(0) not in _WINGED:
        notes.append("The plan was made for a vehicle without wings, and is flown on the wing.")
    if root.has("rallyPoints") and root.get("rallyPoints").get("points").value:
        notes.append("The rally points are not used: a return always goes home.")
    px4 = mission.get("firmwareType").integer(0) == _PX4
    fences = read_plan_fences(root.get("geoFence"), home) if root.has("geoFence") else ()
    return StoredMission(items, patterns | ids, home, height, px4, fences, tuple(notes))


def _mission(root: Node) -> Node:
    kind = root.get("fileType").text("")
    if kind == "Plan" or root.has("mission"):
        mission = root.get("mission")
        _check_version(root, 1)
    elif kind == "Mission" or root.has("plannedHomePosition"):
        mission = root
    else:
        other = "GeoJSON" if root.has("features") or root.has("coordinates") else "other JSON"
        raise InputError(
            f"{root.place}: holds {_OTHER_FILES.get(kind, other)}, not a mission. Give the .plan "
            "or .waypoints file that the ground station saved."
        )
    _check_version(mission, 2)
    if mission.get("complexItems").value:
        raise mission.get("complexItems").error(f"holds no waypoints in this format. {SAVE_AGAIN}")
    return mission


def _check_version(node: Node, newest: int) -> None:
    version = node.get("version")
    if isinstance(version.value, float) and version.value > newest:
        raise version.error(f"is {version.value:g}, but up to {newest} is read. Upgrade jaxnav.")


def _home(mission: Node) -> tuple[LatLon | None, float | None]:
    node = mission.get("plannedHomePosition")
    if node.value is None:
        return None, None
    node = node.get("coordinate") if isinstance(node.value, dict) else node
    latitude, longitude, *rest = node.entries(3, least=2)
    place = latitude.number(0.0), longitude.number(0.0)
    if not any(place):
        return None, None
    where = f"{node.place}, plannedHomePosition"
    height = rest[0].number(math.nan) if rest else math.nan
    place = check_place((latitude.number(), longitude.number()), where, flown=True)
    return place, None if math.isnan(height) else height


def _simple_item(node: Node, number: int, pattern: str = "") -> Item:
    if node.has("param1"):
        params = [node.get(f"param{n}") for n in range(1, 5)]
    else:
        params = node.get("params").entries(7, least=4 if node.has("coordinate") else 7)
    # Older files keep the position apart.
    if len(params) < 7:
        params = params[:4] + node.get("coordinate").entries(3, least=3)
    return Item(
        number,
        node.get("command").integer(),
        node.get("frame").integer(),
        tuple(param.number(math.nan) for param in params),
        node.place,
        pattern,
        node.get("AMSLAltAboveTerrain").number(0.0) or None,
    )


def _complex_items(node: Node, number: int, file: str) -> list[Item]:
    kind = node.get("complexItemType").text()
    if kind in ("fwLandingPattern", "vtolLandingPattern"):
        return expand_landing(node, number)
    if kind == "StructureScan":
        return expand_structure_scan(node, number)
    if not node.has("TransectStyleComplexItem"):
        cure = SAVE_AGAIN if kind in _TRANSECTS else "Replace it with waypoints."
        raise node.error(f"is a '{kind}' whose waypoints are not in the file. {cure}")
    stored = node.get("TransectStyleComplexItem").get("Items")
    if not stored.value:
        raise node.error(f"is a '{kind}' whose waypoints are not in the file. {SAVE_AGAIN}")
    return [
        _simple_item(Node(entry.value, f"{file}, item {n}"), n, _TRANSECTS.get(kind, "pattern"))
        for n, entry in enumerate(stored.entries(MISSION_ITEMS, cure=_SPLIT), start=number)
    ]
