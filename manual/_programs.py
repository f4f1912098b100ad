"""The commands of both programs."""

from typing import Any

import typer.main

from jaxnav.cli._app import app
from sysid.cli import _app as sysid_app

PROGRAMS = {"jaxnav": app, "jaxnav-sysid": sysid_app}


def list_commands(program: str) -> dict[str, Any]:
    """Return the program's commands by name, as Click describes them."""
    return typer.main.get_command(PROGRAMS[program]).commands  # type: ignore[attr-defined]
