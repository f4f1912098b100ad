"""The options of `jaxnav navigate`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import jaxnav
from jaxnav.cli._common import METHODS, Date, Deny, Folder, RecordedImu
from jaxnav.cli._terminal import say, show, working
from jaxnav.report import _tables as tables


def navigate(
    log: Annotated[
        Path,
        Argument(help="A flight table; a PX4, ArduPilot or Garmin log; or CSV or MATLAB."),
    ],
    map: Annotated[Path | None, Option(metavar="MAP.toml", help="A channel map.")] = None,
    aircraft: Annotated[
        str,
        Option(metavar="NAME|FILE", help="A file, or twin, navion, beaver or ultra-stick-25e."),
    ] = "twin",
    method: Annotated[str, Option(metavar="M", help=f"{METHODS}.")] = "covariance-free",
    imu: RecordedImu = "consumer",
    deny: Deny = None,
    date: Date = None,
    trim_calibration: Annotated[
        bool, Option(help="Learn this flight's control zeros and thrust while GNSS is good.")
    ] = True,
    heading: Annotated[
        str | None,
        Option(metavar="filter|compass", help="For dead reckoning; the filter if there is an IMU."),
    ] = None,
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
            method=method,
            imu=imu,
            deny=list(deny) if deny else None,
            date=date,
            trim_calibration=trim_calibration,
            heading=heading,
            add_imu_errors=add_imu_errors,
            seed=seed,
            sweep=sweep,
            export=export or (),
            out=out,
            progress=progress,
        ).summary
    say(tables.flight_headline(summary) + "\n")
    show(tables.outage_table(summary))
    show(tables.sweep_table(summary), most_rows=40)
    say(f"Report: {out / 'report.html'}")
    if summary["failure"] is not None:
        raise typer.Exit(1)
