"""Writing aircraft files."""

import json
import re
from collections.abc import Mapping
from pathlib import Path

import tomli_w

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._describe import describe_aircraft
from jaxnav.aircraft._schema import AircraftFile
from jaxnav.files._content import write_text
from jaxnav.files._outputs import claim_outputs


def save_aircraft(aircraft: Aircraft, path: str | Path, comment: str = "") -> None:
    """Write an aircraft file, atomically, from which `load_aircraft` gives the same model.

    Args:
        aircraft: The aircraft. `describe_aircraft` says what a file can hold.
        path: The TOML file. Its folder is created, and a file that is there is replaced.
        comment: Text to put at the top of the file.

    Raises:
        InputError: If a file cannot hold this aircraft, or cannot be written there.
    """
    text, path = format_aircraft_file(describe_aircraft(aircraft), comment), Path(path).expanduser()
    with claim_outputs([path]):
        write_text(path, text)


def format_aircraft_file(
    file: AircraftFile, comment: str = "", notes: Mapping[str, str] | None = None
) -> str:
    """Return the TOML text of an aircraft file.

    Args:
        file: The content.
        comment: Text of any number of lines to put at the top.
        notes: Comments to put above keys or tables, by names like `aerodynamics.lift.alpha`.
    """
    content = file.model_dump(exclude_none=True)
    # One line for each row, where the writer would take one for each number.
    rows = content.get("uncertainty", {}).pop("correlation", {})
    text = tomli_w.dumps(content)
    if rows:
        text += "\n[uncertainty.correlation]\n"
        text += "".join(f"{name} = {json.dumps(row)}\n" for name, row in rows.items())
    return _format_comment(comment) + (_add_notes(text, notes) if notes else text)


def _format_comment(comment: str) -> str:
    lines = ("".join(filter(str.isprintable, line)) for line in comment.splitlines())
    return "".join(f"# {line}".rstrip() + "\n" for line in lines)


def _add_notes(text: str, notes: Mapping[str, str]) -> str:
    """Put each note above its key or table, and each list of numbers on one line."""
    text = re.sub(r"\[\n([-+.,e\d\s]+),\n\]", lambda found: f"[{' '.join(found[1].split())}]", text)
    table, lines = "", []
    for line in text.split("\n"):
        if line.startswith("["):
            name = table = line.strip("[]")
        else:
            key = line.partition(" = ")[0].strip('"')
            name = f"{table}.{key}" if table else key
        lines.append(_format_comment(notes.get(name, "")) + line)
    return "\n".join(lines)
