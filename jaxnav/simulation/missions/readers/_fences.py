"""Geofences, from a plan's own section or from fence items."""

from collections.abc import Iterator

from jaxnav._capacity import AREAS, CORNERS
from jaxnav._errors import InputError
from jaxnav.simulation.missions._schema import Area
from jaxnav.simulation.missions.readers._commands import Command
from jaxnav.simulation.missions.readers._items import Item
from jaxnav.simulation.missions.readers._json import Node
from jaxnav.simulation.missions.readers._patterns import read_corner
from jaxnav.simulation.missions.readers._places import (
    AreaBudget,
    LatLon,
    make_circle,
    make_polygon,
)

_CORNERS = (Command.NAV_FENCE_POLYGON_VERTEX_INCLUSION, Command.NAV_FENCE_POLYGON_VERTEX_EXCLUSION)


def read_plan_fences(fence: Node, home: LatLon | None) -> tuple[tuple[bool, Area], ...]:
    """Each area of a plan's `geoFence`, with whether the aircraft is to stay inside it."""
    budget, fences = AreaBudget(), []
    # Version 1 has a single polygon to stay in.
    polygons = [fence] if fence.get("polygon").value else []
    polygons += fence.get("polygons").entries(AREAS, optional=True)
    for n, entry in enumerate(polygons, start=1):
        node = entry.within(name := f"fence polygon {n}")
        corners = node.get("polygon").entries(CORNERS, cure="Simplify the polygon.")
        budget.spend(node.place, areas=1, corners=len(corners))
        area = make_polygon([[read_corner(corner) for corner in corners]], name, node.place)
        fences.append((entry is fence or node.get("inclusion").flag(), area))
    for n, entry in enumerate(fence.get("circles").entries(AREAS, optional=True), start=1):
        node = entry.within(name := f"fence circle {n}")
        budget.spend(node.place, areas=1)
        circle = node.get("circle")
        centre = home if node.get("homeCentered").flag(False) else read_corner(circle.get("center"))
        if centre is None:
            raise node.error("is centred on home, but the plan has none. Set the home position.")
        area = make_circle(centre, circle.get("radius").number(), name, node.place)
        fences.append((node.get("inclusion").flag(), area))
    return tuple(fences)


def read_fence_items(items: list[Item], home: LatLon) -> Iterator[tuple[bool, Area]]:
    """The same from fence items, of which each corner gives its polygon's count of corners."""
    budget, index = AreaBudget(), 0
    while index < len(items):
        item, count = items[index], 1
        name, size = f"fence at item {item.number}", item.params[0]
        if item.command in _CORNERS:
            count = int(size) if 3 <= size <= len(items) else 0
            corners = items[index : index + count]
            if [(c.command, c.params[0]) for c in corners] != [(item.command, size)] * (count or 1):
                raise InputError(
                    f"{item.where}: begins a fence of {size:g} corners, but they do not follow. "
                    "Give at least 3, each with their count as param1."
                )
            budget.spend(item.where, corners=count)
            area = make_polygon([[(c.params[4], c.params[5]) for c in corners]], name, item.where)
        else:
            at_home = item.command == Command.NAV_FENCE_HOME_CIRCLE_INCLUSION
            centre = home if at_home else (item.params[4], item.params[5])
            area = make_circle(centre, size, name, item.where)
        budget.spend(item.where, areas=1)
        yield Command(item.command).name.endswith("INCLUSION"), area
        index += count
