"""Writing aircraft files."""

import json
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


def format_aircraft_file(file: AircraftFile, comment: str = "") -> str:
    """Return the TOML text of an aircraft file, below a comment of any number of lines."""
    lines = ("".join(filter(str.isprintable, line)) for line in comment.splitlines())
    content = file.model_dump(exclude_none=True)
    # One line for each row, where the writer would take one for each number.
    rows = content.get("uncertainty", {}).pop("correlation", {})
    text = "".join(f"# {line}".rstrip() + "\n" for line in lines) + tomli_w.dumps(content)
    if rows:
        text += "\n[uncertainty.correlation]\n"
        text += "".join(f"{name} = {json.dumps(row)}\n" for name, row in rows.items())
    return text
