"""What `jaxnav` and `jaxnav-sysid` have in common."""

import importlib.metadata
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from jaxnav.cli._terminal import print_text

GRADES = "consumer, low, medium, high, or an IMU file in TOML or from Kalibr"
# Spelt out, because the methods' classes would make --help wait for JAX.
METHODS = (
    "covariance-free, adaptive, ins, dead-reckoning, airspeed-ins, aided-vdm, signal-fusion, "
    "state-fusion, tuned-fusion, wind-tracking or last-fix"
)
Methods = Annotated[
    list[str] | None,
    Option(metavar="M", help=f"{METHODS}; the first by default. Repeat it to compare methods."),
]
Assignments = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="A key of the [navigation] table, like wind_in_outage=decay. Can be repeated.",
    ),
]
Deny = Annotated[
    list[str] | None,
    Option(metavar="START[:END]", help="An outage, in seconds from the start. Can be repeated."),
]
Folder = Annotated[Path, Option(metavar="DIR", help="The folder for the results and the report.")]
ImuOption = Annotated[str, Option(metavar="GRADE|FILE", help=f"The log's IMU: {GRADES}.")]
"""The annotation of a Typer option for a log's IMU: a grade or a file."""
DateOption = Annotated[
    str | None,
    Option(
        metavar="YYYY-MM-DD", help="Of the flight, for the magnetic field, if the log lacks it."
    ),
]
"""The annotation of a Typer option for the date of a flight."""
SeedOption = Annotated[int, Option(metavar="S", help="The same seed gives the same members.")]
"""The annotation of a Typer option for a random seed."""
DurationOption = Annotated[
    float | None, Option(metavar="SECONDS", help="Overrides the scenario's length of flight.")
]
"""The annotation of a Typer option for the length of a flight."""
WorkersOption = Annotated[
    int | None, Option(metavar="N", help="Processes to use; one for each core by default.")
]
"""The annotation of a Typer option for the number of processes."""


def create_application(description: str) -> typer.Typer:
    """Return a Typer application with plain help, headed by `description`, and `--version`."""
    return typer.Typer(
        help=description,
        callback=_options,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def _print_version(asked: bool) -> None:
    if asked:
        print_text(f"jaxnav {importlib.metadata.version('jaxnav')}")
        raise typer.Exit


def _options(
    _: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Take the options that come before the command."""
