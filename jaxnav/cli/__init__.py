"""The `jaxnav` command, and the parts from which to build another like it.

This package parses options and writes to the terminal. The work is done in `jaxnav.commands`.
Nothing here imports JAX, so that `--help` answers at once.
"""

from typing import TYPE_CHECKING

from jaxnav._lazy import load_on_first_use

if TYPE_CHECKING:
    from jaxnav.cli._app import main
    from jaxnav.cli._common import (
        DateOption,
        DurationOption,
        ImuOption,
        SeedOption,
        WorkersOption,
        create_application,
    )
    from jaxnav.cli._start import prepare_process
    from jaxnav.cli._terminal import print_table, print_text, show_progress

__all__ = [
    "DateOption",
    "DurationOption",
    "ImuOption",
    "SeedOption",
    "WorkersOption",
    "create_application",
    "main",
    "prepare_process",
    "print_table",
    "print_text",
    "show_progress",
]

__getattr__ = load_on_first_use(__name__)
