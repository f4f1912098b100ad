"""The plain text missions of Mission Planner, MAVProxy and older QGroundControl (QGC WPL)."""

import math
import re
from pathlib import Path

from jaxnav._errors import InputError
from jaxnav.files._limits import MISSION_ITEMS
from jaxnav.files._text import printable
from jaxnav.simulation.missions.readers._commands import Command
from jaxnav.simulation.missions.readers._items import ABOVE_SEA, Item, StoredMission
from jaxnav.simulation.missions.readers._places import check_place

_COLUMNS = (
    *("index", "current", "frame", "command", "param1", "param2", "param3", "param4"),
    *("latitude", "longitude", "altitude", "autocontinue"),
)
_WHOLE = ("index", "frame", "command")
_HEADER = re.compile(r'"?QGC\s+WPL\s+(\d{1,9})[\s",;]*', re.IGNORECASE)
_CONTENT = re.compile(r"^[^\w#\n]*+\w[^#\n]*", re.MULTILINE)


def is_wpl(text: str) -> bool:
    first = _CONTENT.search(text)
    return bool(first and _HEADER.match(first[0].strip()))


def parse_wpl(text: str, path: Path) -> StoredMission:
    (line, header), *lines = _lines(text, path)
    version = _HEADER.fullmatch(header)
    if not version or version[1] not in ("110", "120"):
        raise InputError(
            f"{path}, line {line}: only QGC WPL 110 and 120 are read, with that alone on the "
            "first line. Open the mission in a ground station, and save it again."
        )
    rows = [_row(content, f"{path}, line {line}") for line, content in lines]
    home = home_height = None
    first = int(rows[0][0] != 0) if rows else 1
    # Row 0 is home, except in version 120. Scripts also write missions that begin with a take-off.
    has_home = not first and version[1] == "110" and rows[0][3] in (0, Command.NAV_WAYPOINT)
    if has_home:
        *_, latitude, longitude, height, _ = rows[0]
        if latitude or longitude:
            home = check_place((latitude, longitude), f"{path}, line {lines[0][0]}", flown=True)
        if rows[0][2] in ABOVE_SEA and (home or height):
            home_height = height
    items = [
        Item(n, int(row[3]), int(row[2]), tuple(row[4:11]), f"{path}, line {line}, item {n}")
        for n, (row, (line, _)) in enumerate(zip(rows, lines, strict=True), start=first)
    ]
    notes = _check_numbering(items, [int(row[0]) for row in rows])
    items = items[has_home:]
    return StoredMission(items, {i.number: i.number for i in items}, home, home_height, notes=notes)


def _lines(text: str, path: Path) -> list[tuple[int, str]]:
    """Those with content, with their numbers and without comments."""
    lines, line, position = [], 1, 0
    for match in _CONTENT.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        lines.append((line, match[0].strip()))
        if len(lines) > MISSION_ITEMS + 1:
            raise InputError(
                f"{path}, line {line}: more than the limit of {MISSION_ITEMS:,} items. Split the "
                "mission."
            )
    return lines


def _row(content: str, where: str) -> list[float]:
    # Commas part the columns only if nothing else does. Otherwise they are decimal commas.
    content = content.replace('"', "")
    fields = content.replace(";", " ").split()
    if len(fields) == 1 or any(field.endswith(",") for field in fields):
        fields = content.replace(",", " ").split()
    elif "," in content and "." in content:
        raise InputError(
            f"{where}: has both commas and points in its numbers. Write them like 1234.5."
        )
    if len(fields) != len(_COLUMNS):
        raise InputError(
            f"{where}: has {len(fields)} columns, but an item has {len(_COLUMNS)}. Correct the "
            "line, or save the mission again. A comment begins with #."
        )
    return [_number(field, column, where) for field, column in zip(fields, _COLUMNS, strict=True)]


def _number(field: str, column: str, where: str) -> float:
    try:
        number = float(field.replace(",", ".").replace("−", "-"))
    except ValueError:
        number = math.inf
    if math.isinf(number) or (column in _WHOLE and not (0 <= number < 2**31 and number % 1 == 0)):
        wanted = "a whole number from 0 up" if column in _WHOLE else "a finite number"
        raise InputError(f"{where}: {column} is '{printable(field[:40])}'. Give {wanted}.")
    return number


def _check_numbering(items: list[Item], written: list[int]) -> tuple[str, ...]:
    """Ground stations number the items in the order of their lines, whatever the file says."""
    wrong = [(item, n) for item, n in zip(items, written, strict=True) if item.number != n]
    if not wrong:
        return ()
    item, index = wrong[0]
    if any(i.command == Command.DO_JUMP and i.params[0] >= min(item.number, index) for i in items):
        raise InputError(
            f"{item.where}: its index is {index}, so it is unclear where the mission's jumps go. "
            "Number the lines in order, and check the jumps."
        )
    return (
        f"The file's indices are out of step from item {item.number} on, so lines are counted.",
    )
