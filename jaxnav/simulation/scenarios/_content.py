"""Laying one scenario's keys over another's, with missions, areas and IMUs read from their files.

What those files hold takes the place of their names, so a stored scenario needs none of them.
"""

import itertools
import math
import os
import re
from pathlib import Path
from typing import Any

from jaxnav._errors import InputError, blaming, suggestion
from jaxnav.sensors._descriptions import imu_grade
from jaxnav.sensors._imu_file import resolve_imu
from jaxnav.simulation.missions.readers._geojson import read_areas
from jaxnav.simulation.missions.readers._mission import read_mission

Content = dict[str, Any]

_FENCE = "keep_in", "keep_out"
_OF_THE_SITE = "home", *_FENCE
_OF_THE_FILE = "source", "skipped", "notes", "keys_from_source"
# These change other keys than their own too.
_FAR_REACHING = {"aircraft", "route", "route.file"}


def merge(base: Content, changes: Content) -> Content:
    """Tables merge key by key; anything else is replaced whole."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict) and key == "imu" and isinstance(base.get(key), str):
            try:
                merged[key] = imu_grade(base[key])  # its name stands for its tables
            except ValueError:
                continue  # validation names the unknown grade
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merge(merged[key], value) if both_tables else value
    return merged


def nest(changes: Content) -> Content:
    """Turn keys like "wind.steady_m_s" into tables within tables."""
    nested: Content = {}
    for key, value in changes.items():
        first, *inner = str(key).split(".")
        for name in reversed(inner):
            value = {name: value}
        nested = merge(nested, {first: value})
    return nested


def in_stages(changes: Content) -> list[Content]:
    """Put a key that would undo others before them, like `sensors.imu` before its gyro's keys."""

    def stage(key: str) -> float:
        is_whole = any(str(other).startswith((f"{key}.", f"{key}[")) for other in changes)
        depth = len(re.findall(r"[.\[]", str(key)))
        return depth if is_whole or key in _FAR_REACHING else math.inf

    stages = itertools.groupby(sorted(changes, key=stage), stage)
    return [{key: changes[key] for key in keys} for _, keys in stages]


def change_entries(base: Content, changes: Content) -> tuple[Content, Content]:
    """Apply the dotted keys that lead into a list of `base`. Return it, and the others nested."""
    others = {}
    for key, value in changes.items():
        parts = re.split(r"\.|(?=\[)", str(key))
        node: Any = base
        for part in parts[:-1]:
            node = node.get(part) if isinstance(node, dict) else node
        if "[" in str(key) or (len(parts) > 1 and isinstance(node, list | tuple)):
            with blaming(str(key)):
                base = _with_value(base, parts, value)
        else:
            others[key] = value
    return base, nest(others)


def _with_value(node: Any, parts: list[str], value: Any) -> Any:
    if not parts:
        return value
    number = re.fullmatch(r"\[(\d{1,9})\]", parts[0])
    if isinstance(node, dict) and not parts[0].startswith("["):
        if parts[0] not in node:
            raise InputError(f"unknown key '{parts[0]}'. {suggestion(parts[0], node)}")
        return node | {parts[0]: _with_value(node[parts[0]], parts[1:], value)}
    if not isinstance(node, list | tuple) or not node:
        raise InputError(f"the scenario has nothing there that has a {parts[0]}. Add it first.")
    if not parts[0].startswith("["):
        return [_with_value(each, parts, value) for each in node]
    if number is None or not 1 <= (place := int(number[1])) <= len(node):
        raise InputError(f"the entries are numbered from [1] to [{len(node)}]. Choose one.")
    return [*node[: place - 1], _with_value(node[place - 1], parts[1:], value), *node[place:]]


def merge_with_files(base: Content, changes: Content, beside: Path) -> tuple[Content, list[Path]]:
    """Merge, having read the files that `changes` names from `beside`. Also return their paths."""
    changes, paths = {k: dict(v) if isinstance(v, dict) else v for k, v in changes.items()}, []

    def find(name: Any) -> Path:
        if not isinstance(name, str | Path):
            raise InputError(f"is {name!r}. Give the path of a file, in quotes.")
        paths.append(beside / os.path.expanduser(name))
        return paths[-1]

    def with_areas(entries: Any) -> Any:
        """An entry that names a file stands for all of its areas, and gives them its other keys."""
        entries = [entries] if isinstance(entries, str | Path | dict) else entries
        if not isinstance(entries, list | tuple):
            return entries
        areas = []
        for entry in ({"file": x} if isinstance(x, str | Path) else x for x in entries):
            if isinstance(entry, dict) and "file" in entry:
                others = {key: value for key, value in entry.items() if key != "file"}
                found = read_areas(find(entry["file"]))
                areas += [area.model_dump(exclude_none=True) | others for area in found]
            else:
                areas.append(entry)
        return areas

    if isinstance(sensors := changes.get("sensors"), dict) and "imu" in sensors:
        with blaming("sensors.imu"):
            sensors["imu"], path = resolve_imu(sensors["imu"], beside)
        paths += [path] if path else []
    if "jammed_areas" in changes:
        with blaming("jammed_areas"):
            changes["jammed_areas"] = with_areas(changes["jammed_areas"])
    if isinstance(mission := changes.get("mission"), dict):
        for key in mission.keys() & _FENCE:
            with blaming(f"mission.{key}"):
                mission[key] = with_areas(mission[key])
    if isinstance(changes.get("route"), str | Path):
        changes["route"] = {"file": changes["route"]}
    if isinstance(route := changes.get("route"), dict) and route.keys() & {"file", "waypoints"}:
        base = _without_mission_file(base)
        if "file" in route:
            if "waypoints" in route:
                raise InputError("route: there are both a file and waypoints. Keep one.")
            with blaming("route.file"):
                base = with_mission_file(base, find(route.pop("file")))
    if isinstance(mission, dict) and (read := (base.get("mission") or {}).get("keys_from_source")):
        mission.setdefault("keys_from_source", [key for key in read if key not in mission])
    return merge(base, changes), paths


def with_mission_file(content: Content, path: Path) -> Content:
    """Take the route from a mission file. The scenario's own home and geofence stay."""
    mission, own = read_mission(path), content.get("mission") or {}
    waypoints = [point.model_dump(exclude_none=True) for point in mission.waypoints]
    table = mission.table.model_dump(exclude_defaults=True)
    table = {key: value for key, value in table.items() if not own.get(key)}
    table["keys_from_source"] = [key for key in _OF_THE_SITE if key in table]
    route = {"waypoints": waypoints, "ground_height_m": mission.ground_height_m}
    return merge(content, {"route": route, "mission": table})


def _without_mission_file(content: Content) -> Content:
    """A new route leaves nothing of the file that the old one came from."""
    if not isinstance(mission := content.get("mission"), dict):
        return content
    gone = (*_OF_THE_FILE, *mission.get("keys_from_source", ()))
    return content | {"mission": {key: each for key, each in mission.items() if key not in gone}}
