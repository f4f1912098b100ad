"""The complex items of a plan that store no waypoints, which QGroundControl makes on upload."""

from collections.abc import Iterable

from jaxnav._capacity import WAYPOINTS
from jaxnav.simulation.missions.readers import _commands
from jaxnav.simulation.missions.readers._commands import Command
from jaxnav.simulation.missions.readers._items import ABOVE_HOME, ABOVE_SEA, Item
from jaxnav.simulation.missions.readers._json import Node
from jaxnav.simulation.missions.readers._places import LatLon, check_place, move, offset

SAVE_AGAIN = "Open the plan in a current QGroundControl, and save it again."
# A command and its parameters. Those that are left out are zero.
_Step = tuple[float, ...]


def expand_landing(node: Node, number: int) -> list[Item]:
    """The items of a fixed-wing or VTOL landing pattern, which begins at item `number`."""
    key = "loiterCoordinate" if node.has("loiterCoordinate") else "landingApproachCoordinate"
    approach, ground = (
        [x.number() for x in node.get(k).entries(3, least=3)] for k in (key, "landCoordinate")
    )
    steps: list[_Step] = [(_commands.DO_LAND_START,)]
    if node.get("useDoChangeSpeed").flag(False):
        steps.append((Command.DO_CHANGE_SPEED, 0, node.get("finalApproachSpeed").number(), -1))
    if node.get("stopTakingPhotos").flag(False):
        steps += [(_commands.CAM_TRIGG_DIST,), (_commands.IMAGE_STOP_CAPTURE,)]
    if node.get("stopVideoPhotos").flag(False):
        steps.append((_commands.VIDEO_STOP_CAPTURE,))
    if node.get("useLoiterToAlt").flag(True):
        radius = node.get("loiterRadius").number()
        radius *= 1 if node.get("loiterClockwise").flag() else -1
        steps.append((Command.NAV_LOITER_TO_ALT, 1, radius, 0, 1, *approach))
    else:
        steps.append((Command.NAV_WAYPOINT, 0, 0, 0, 0, *approach))
    steps.append((Command.NAV_LAND, 0, 0, 0, 0, *ground))
    key = "loiterAltitudeRelative" if node.has("loiterAltitudeRelative") else "altitudesAreRelative"
    frame = ABOVE_HOME if node.get(key).flag() else ABOVE_SEA
    return _items(steps, number, frame[0], node, "approach")


def expand_structure_scan(node: Node, number: int) -> list[Item]:
    """The items of a structure scan: a lap around the structure for each layer."""
    if not node.has("EntranceAltitude"):
        raise node.error("is a structure scan of an old version. Draw it again in QGroundControl.")
    camera, layers = node.get("CameraCalc"), node.get("Layers").integer()
    corners = [read_corner(c, flown=True) for c in node.get("polygon").entries(WAYPOINTS, least=3)]
    if not 0 < layers * (len(corners) + 1) <= WAYPOINTS:
        raise node.get("Layers").error(
            f"is {layers:,}. Give at least 1, and keep to the limit of {WAYPOINTS:,} waypoints."
        )
    lap = _widen(corners, camera.get("DistanceToSurface").number(), node)
    from_top = node.get("StartFromTop").flag()
    start = node.get("StructureHeight" if from_top else "ScanBottomAlt").number()
    rise = camera.get("AdjustedFootprintFrontal").number() * (-1 if from_top else 1)
    entrance = (Command.NAV_WAYPOINT, 0, 0, 0, 0, *lap[0], node.get("EntranceAltitude").number())
    steps: list[_Step] = [entrance, (_commands.ROI_WPNEXT_OFFSET,)]
    for layer in range(layers):
        height = start + (layer + 0.5) * rise
        first, *rest = ((Command.NAV_WAYPOINT, 0, 0, 0, 0, *corner, height) for corner in lap)
        steps += [first, (_commands.CAM_TRIGG_DIST,), *rest, first, (_commands.CAM_TRIGG_DIST,)]
    steps += [(_commands.ROI_NONE,), entrance]
    return _items(steps, number, ABOVE_HOME[0], node, "structure scan")


def read_corner(node: Node, *, flown: bool = False) -> LatLon:
    """A plan's [latitude, longitude]."""
    latitude, longitude = (x.number() for x in node.entries(3, least=2)[:2])
    return check_place((latitude, longitude), f"{node.place}: {node.key}", flown=flown)


def _widen(corners: list[LatLon], distance: float, node: Node) -> list[LatLon]:
    """The polygon whose sides are `distance` farther out."""
    points = [offset(corners[0], corner) for corner in corners]
    sides = [b - a for a, b in zip(points, points[1:] + points[:1], strict=True)]
    if min(map(abs, sides)) < 0.01 or not 0 <= distance <= 100_000:
        raise node.error("repeats a corner, or its scan distance is out of range. Draw it again.")
    clockwise = sum((p.conjugate() * s).imag for p, s in zip(points, sides, strict=True)) > 0
    normals = [side / abs(side) * (-1j if clockwise else 1j) for side in sides]
    widened = []
    for point, before, after in zip(points, normals[-1:] + normals[:-1], normals, strict=True):
        if abs(before + after) < 1e-3:
            raise node.error("has a polygon that doubles back on itself. Draw it again.")
        widened.append(move(corners[0], point + 2 * distance / (before + after).conjugate()))
    return widened


def _items(steps: Iterable[_Step], first: int, frame: int, node: Node, pattern: str) -> list[Item]:
    return [
        Item(n, int(command), frame, (*map(float, params), *[0.0] * 7)[:7], node.place, pattern)
        for n, (command, *params) in enumerate(steps, start=first)
    ]
