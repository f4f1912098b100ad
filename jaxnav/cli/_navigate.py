"""The options of `jaxnav navigate`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import jaxnav
from jaxnav.cli._assignments import parse_assignments
from jaxnav.cli._common import Assignments, Date, Deny, Folder, Methods, RecordedImu
from jaxnav.cli._terminal import say, show, working
from jaxnav.report import _flight_tables as tables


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
    imu: RecordedImu = "consumer",
    deny: Deny = None,
    date: Date = None,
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
    with working("Navigating") as progress:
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
    say(tables.flight_headline(summary) + "\n")
    for table in tables.flight_tables(summary):
        show(table, most_rows=40)
    say(f"Report: {out / 'report.html'}")
    if any(figures["failure"] for figures in summary["methods"].values()):
        raise typer.Exit(1)
