"""Missions as QGroundControl and Mission Planner write them.

An item is a `Row`. Places are metres north and east of `HOME`.
"""

import json
import math
from typing import NamedTuple

HOME = (48.1, 11.3, 520.0)
ABOVE_SEA, NO_FRAME, ABOVE_HOME, ABOVE_TERRAIN = 0, 2, 3, 10
ARDUPILOT, PX4 = 3, 12


class Row(NamedTuple):
    command: int
    params: tuple = (0, 0, 0, 0)
    place: tuple = (0, 0)
    height: float = 0
    frame: int = ABOVE_HOME


def at(north, east):
    """Latitude and longitude, by the radii of WGS 84 at home."""
    return (
        round(HOME[0] + math.degrees(north / 6_370_848), 8),
        round(HOME[1] + math.degrees(east / (6_389_997 * math.cos(math.radians(HOME[0])))), 8),
    )


def takeoff(height=60, place=(0, 0)):
    return Row(22, (15, 0, 0, 0), place, height)


def waypoint(north, east, height=100, frame=ABOVE_HOME):
    return Row(16, (0, 0, 0, 0), at(north, east), height, frame)


def loiter_turns(place, turns, radius=0, height=100):
    return Row(18, (turns, 0, radius, 1), place, height)


def loiter_time(place, seconds, radius=0, height=100):
    return Row(19, (seconds, 0, radius, 1), place, height)


def loiter_to_height(place, height, radius=0):
    return Row(31, (1, radius, 0, 1), place, height)


def loiter_unlimited(place, radius=0, height=100):
    return Row(17, (0, 0, radius, 0), place, height)


def do(command, *params):
    return Row(command, (*params, 0, 0, 0, 0)[:4], frame=NO_FRAME)


def speed(value, kind=0, throttle=-1):
    return do(178, kind, value, throttle)


def jump(target, repeats):
    return do(177, target, repeats)


def camera(distance=25):
    return do(206, distance, 0, 1)


def land(place=(0, 0)):
    return Row(21, place=place)


def return_to_launch():
    return do(20)


def waypoints_text(rows, home=HOME):
    lines = ["QGC WPL 110", "0\t1\t0\t16\t0\t0\t0\t0\t{:.7f}\t{:.7f}\t{:.6f}\t1".format(*home)]
    for number, row in enumerate(rows, start=1):
        numbers = [f"{x:.8f}" for x in (*row.params, *row.place)] + [f"{row.height:.6f}"]
        frame = ABOVE_HOME if row.frame == NO_FRAME else row.frame
        lines.append("\t".join(map(str, [number, 0, frame, row.command, *numbers, 1])))
    return "\r\n".join(lines) + "\r\n"


def write_waypoints(path, rows, home=HOME):
    path.write_bytes(waypoints_text(rows, home).encode())
    return path


def survey(rows, kind="survey"):
    """A survey or a "CorridorScan" with these stored items."""
    transects = {"CameraShots": 40, "Items": list(rows), "TurnAroundDistance": 30, "version": 2}
    outline = [list(row.place) for row in rows if row.command == 16]
    return {
        "TransectStyleComplexItem": transects,
        "complexItemType": kind,
        "polygon" if kind == "survey" else "polyline": outline,
        "type": "ComplexItem",
        "version": 5 if kind == "survey" else 2,
    }


def lawnmower(lines=4, length=1500, spacing=400, height=100):
    """The rows of a survey to the north-east of home, with the camera on along each line."""
    rows = []
    for line in range(lines):
        start, end = (1000, 1000 + length)[:: -1 if line % 2 else 1]
        east = 500 + line * spacing
        rows += [waypoint(start, east, height), camera(), waypoint(end, east, height), camera(0)]
    return rows


def landing_pattern(approach, ground, height=50, radius=120, **keys):
    return {
        "altitudesAreRelative": True,
        "complexItemType": "fwLandingPattern",
        "landCoordinate": [*ground, 0],
        "landingApproachCoordinate": [*approach, height],
        "loiterClockwise": True,
        "loiterRadius": radius,
        "stopTakingPhotos": True,
        "stopVideoPhotos": True,
        "type": "ComplexItem",
        "useLoiterToAlt": True,
        "valueSetIsDistance": False,
        "version": 2,
    } | keys


def structure_scan(corners, distance=100, layers=2, **keys):
    return {
        "CameraCalc": {"AdjustedFootprintFrontal": 20, "DistanceToSurface": distance},
        "EntranceAltitude": 100,
        "GimbalPitch": 0,
        "Layers": layers,
        "ScanBottomAlt": 60,
        "StartFromTop": True,
        "StructureHeight": 100,
        "complexItemType": "StructureScan",
        "polygon": [list(corner) for corner in corners],
        "type": "ComplexItem",
        "version": 3,
    } | keys


def fence_polygon(corners, inclusion=True):
    return {"inclusion": inclusion, "polygon": [list(c) for c in corners], "version": 1}


def fence_circle(centre, radius, inclusion=True):
    circle = {"center": list(centre), "radius": radius}
    return {"circle": circle, "inclusion": inclusion, "version": 1}


def _simple_item(row, number):
    params = [None if math.isnan(x) else x for x in (*row.params, *row.place, row.height)]
    item = {"autoContinue": True, "command": row.command, "doJumpId": number, "frame": row.frame}
    if row.frame != NO_FRAME:
        mode = {ABOVE_SEA: 2, ABOVE_TERRAIN: 4}.get(row.frame, 1)
        item |= {"AMSLAltAboveTerrain": None, "Altitude": params[6], "AltitudeMode": mode}
    return item | {"params": params, "type": "SimpleItem"}


def plan(entries, firmware=PX4, polygons=(), circles=(), rally=(), home=HOME):
    """The content of a .plan. Landing patterns and structure scans are to come last."""
    items, number = [], 1
    for entry in entries:
        if isinstance(entry, Row):
            items.append(_simple_item(entry, number))
            number += 1
        elif transects := entry.get("TransectStyleComplexItem"):
            stored = [_simple_item(row, n) for n, row in enumerate(transects["Items"], number)]
            items.append(entry | {"TransectStyleComplexItem": transects | {"Items": stored}})
            number += len(stored)
        else:
            items.append(entry)
    return {
        "fileType": "Plan",
        "geoFence": {"circles": list(circles), "polygons": list(polygons), "version": 2},
        "groundStation": "QGroundControl",
        "mission": {
            "cruiseSpeed": 15,
            "firmwareType": firmware,
            "globalPlanAltitudeMode": 0,
            "hoverSpeed": 5,
            "items": items,
            "plannedHomePosition": list(home),
            "vehicleType": 1,
            "version": 2,
        },
        "rallyPoints": {"points": [list(point) for point in rally], "version": 2},
        "version": 1,
    }


def write_json(path, content):
    path.write_text(json.dumps(content, indent=4, sort_keys=True))
    return path


def write_plan(path, entries, **keys):
    return write_json(path, plan(entries, **keys))
