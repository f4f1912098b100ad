"""The options of `jaxnav navigate`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import jaxnav
from jaxnav.cli._assignments import parse_assignments
from jaxnav.cli._common import Assignments, DateOption, Deny, Folder, ImuOption, Methods
from jaxnav.cli._terminal import print_table, print_text, show_progress
from jaxnav.report.flight import _tables as tables


def navigate(
    log: Annotated[
        Path,
        Argument(
            help="A flight table; a PX4, ArduPilot, .tlog or Garmin log; CSV, .xlsx or MATLAB."
        ),
    ],
    map: Annotated[Path | None, Option(metavar="MAP.toml", help="A channel map.")] = None,
    aircraft: Annotated[
        str,
        Option(metavar="NAME|FILE", help="A file, or twin, navion, beaver or ultra-stick-25e."),
    ] = "twin",
    method: Methods = None,
    imu: ImuOption = "consumer",
    deny: Deny = None,
    date: DateOption = None,
    wind: Annotated[
        Path | None,
        Option(metavar="FILE", help="A NetCDF forecast, or a CSV of winds or of others' reports."),
    ] = None,
    start_utc: Annotated[
        str | None,
        Option(metavar="HH:MM:SS", help="The time of the log's first row, for a forecast."),
    ] = None,
    assignments: Assignments = None,
    add_imu_errors: Annotated[
        bool, Option("--add-imu-errors", help="First add the errors of the --imu grade to the log.")
    ] = False,
    seed: Annotated[int, Option(metavar="S", help="Of the added IMU errors.")] = 0,
    sweep: Annotated[
        int,
        Option(metavar="N", help="Also start N outages, evenly spread over --deny or the flight."),
    ] = 0,
    export: Annotated[
        list[str] | None,
        Option(metavar="kml|geojson", help="Also write the track like this. Can be repeated."),
    ] = None,
    out: Folder = Path("out/navigate"),
) -> None:
    """Navigate a recorded flight with GNSS withheld, and score the track against it."""
    with show_progress("Navigating") as progress:
        summary = jaxnav.navigate(
            log,
            map=map,
            aircraft=aircraft,
            methods=method or ["covariance-free"],
            imu=imu,
            deny=list(deny) if deny else None,
            date=date,
            start_utc=start_utc,
            wind=wind,
            settings=parse_assignments(assignments or ()),
            add_imu_errors=add_imu_errors,
            seed=seed,
            sweep=sweep,
            export=export or (),
            out=out,
            progress=progress,
        ).summary
    print_text(tables.flight_headline(summary) + "\n")
    for table in tables.flight_tables(summary):
        print_table(table, most_rows=40)
    print_text(f"Report: {out / 'report.html'}")
    if any(figures["failure"] for figures in summary["methods"].values()):
        raise typer.Exit(1)
