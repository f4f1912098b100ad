"""The options and output of `jaxnav allan`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import jaxnav
from jaxnav.cli._common import Folder
from jaxnav.cli._terminal import print_table, print_text, show_progress
from jaxnav.report._allan_text import allan_facts, allan_headline, allan_tables


def allan(
    log: Annotated[
        Path, Argument(help="A log of the IMU at rest, in any format; best some hours long.")
    ],
    map: Annotated[
        Path | None, Option(metavar="MAP.toml", help="Says what the log's channels are.")
    ] = None,
    out: Folder = Path("out/allan"),
) -> None:
    """Measure an IMU's noise from a log at rest, and write a file for --imu."""
    with show_progress("Averaging", preparing="Reading") as progress:
        summary = jaxnav.allan(log, map=map, out=out, progress=progress).summary
    print_text(f"{allan_headline(summary)}\n\n{allan_facts(summary)}\n")
    for table in allan_tables(summary):
        print_table(table)
    print_text(f"For --imu: {out / 'imu.toml'}\nReport: {out / 'report.html'}")
