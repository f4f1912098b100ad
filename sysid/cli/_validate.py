"""The options and the output of `jaxnav-sysid validate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sysid
from jaxnav.cli import DateOption, ImuOption, print_table, print_text, show_progress
from sysid import report


def validate(
    aircraft: Annotated[str, Argument(help="A built-in aircraft's name, or an aircraft file.")],
    log: Annotated[Path, Argument(help="A flight that the aircraft was not fitted to.")],
    map: Annotated[Path | None, Option(metavar="MAP.toml", help="The log's channel map.")] = None,
    exclude: Annotated[
        list[str] | None,
        Option(metavar="START[:END]", help="Seconds of the log not to use. Can be repeated."),
    ] = None,
    imu: ImuOption = "consumer",
    date: DateOption = None,
    mass: Annotated[
        float | None,
        Option(metavar="KG", help="At the start of the log; the aircraft's own by default."),
    ] = None,
    horizon: Annotated[
        float | None,
        Option(metavar="S", help="The longest prediction; about two phugoid periods by default."),
    ] = None,
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for the report and the summary.")
    ] = Path("out/validation"),
) -> None:
    """Judge an aircraft model by its predictions of another flight."""
    with show_progress("Validating") as progress:
        summary = sysid.validate(
            aircraft,
            log,
            map=map,
            exclude=list(exclude) if exclude else None,
            imu=imu,
            date=date,
            mass=mass,
            horizon=horizon,
            out=out,
            progress=progress,
        ).summary
    for part in report.describe_validation(summary):
        if isinstance(part, str):
            print_text(part)
        else:
            print_table(part, most_rows=len(part.rows))
    print_text(f"Report: {out / 'report.html'}\nSummary: {out / 'summary.json'}")
