"""The options of `jaxnav navigate`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import jaxnav
from jaxnav.cli._assignments import parse_assignments
from jaxnav.cli._common import Assignments, Deny, Folder, ImuOption, Methods
from jaxnav.cli._terminal import print_table, print_text, refuse, show_progress
from jaxnav.report.flight._headline import flight_headline
from jaxnav.report.flight._tables import flight_tables
from jaxnav.report.pooled._tables import pooled_headline, pooled_tables


def navigate(
    log: Annotated[
        list[Path],
        Argument(
            help="A flight table; a PX4, ArduPilot, .tlog or Garmin log; CSV, .xlsx or MATLAB. "
            "Several logs of one aircraft are swept and pooled, and give a calibration of the "
            "radius. Give --map, --date, --wind and --start-utc once for all, or once for each."
        ),
    ],
    map: Annotated[
        list[Path] | None, Option(metavar="MAP.toml", help="Says what the log's channels are.")
    ] = None,
    aircraft: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="The model to navigate with: a file, or twin, navion, beaver or ultra-stick-25e. "
            "Without it, a method that needs a model takes the twin's, and adaptive uses none.",
        ),
    ] = None,
    method: Methods = None,
    imu: ImuOption = "consumer",
    deny: Deny = None,
    date: Annotated[
        list[str] | None,
        Option(
            metavar="YYYY-MM-DD",
            help="The day of the flight, for the magnetic field and KML. By default the log's own, "
            "or else today.",
        ),
    ] = None,
    wind: Annotated[
        list[str] | None,
        Option(
            metavar="FILE|FROM/SPEED",
            help="A GRIB2 or NetCDF forecast, a CSV of winds or of others' reports, or an "
            "operator's wind like 270/20kt.",
        ),
    ] = None,
    start_utc: Annotated[
        list[str] | None,
        Option(metavar="HH:MM:SS", help="The time of the log's first row, for a forecast and KML."),
    ] = None,
    start: Annotated[
        str | None,
        Option(
            metavar="LAT,LON[,HEIGHT]",
            help="Where the log's first row is, in degrees and metres, to start without GNSS. "
            "A sigma in metres and an airspeed in m/s may follow. For one log only.",
        ),
    ] = None,
    assignments: Assignments = None,
    add_imu_errors: Annotated[
        bool, Option("--add-imu-errors", help="First add the errors of --imu to the log.")
    ] = False,
    seed: Annotated[int, Option(metavar="S", help="The seed of the added IMU errors.")] = 0,
    sweep: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Also start N outages, up to 256, evenly spread over --deny or the flight. With "
            "several logs, the default is 24 in each.",
        ),
    ] = None,
    smooth: Annotated[
        bool,
        Option(
            "--smooth",
            help="Also write track-smoothed.csv, from the fixes on both sides of each outage. "
            "For one log only.",
        ),
    ] = False,
    reference: Annotated[
        Path | None,
        Option(
            metavar="TRACK",
            help="Score against this CSV of time_s, latitude_deg and longitude_deg, or this log. "
            "Its times count from the log's start, or are on the log's own clock. "
            "For one log only.",
        ),
    ] = None,
    reference_offset: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="From the log's first row to the reference's, if that has another clock.",
        ),
    ] = None,
    calibration: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Correct the 95 % radius by the calibration.toml of an earlier run on several "
            "logs. For one log only.",
        ),
    ] = None,
    export: Annotated[
        list[str] | None,
        Option(metavar="kml|geojson", help="Also write the track in this form. Can be repeated."),
    ] = None,
    out: Folder = Path("out/navigate"),
) -> None:
    """Navigate a recorded flight with GNSS withheld, and score the track against it."""
    each = {"map": map, "date": date, "start_utc": start_utc, "wind": wind}
    alone: dict[str, Any] = {"start": start, "calibration": calibration, "smooth": smooth}
    alone |= {"reference": reference, "reference_offset": reference_offset}
    several = len(log) > 1
    for name, value in alone.items():
        if several and value is not None and value is not False:
            refuse(f"--{name.replace('_', '-')} is for one log. Leave it out, or give just one.")
    with show_progress("Navigating") as progress:
        options: dict[str, Any] = {
            "aircraft": aircraft,
            "methods": method or ["covariance-free"],
            "imu": imu,
            "deny": list(deny) if deny else None,
            "settings": parse_assignments(assignments or ()),
            "add_imu_errors": add_imu_errors,
            "seed": seed,
            "export": export or (),
            "out": out,
            "progress": progress,
            **({} if sweep is None else {"sweep": sweep}),
            **{name: x if several else x[-1] for name, x in each.items() if x},
        }
        if several:
            summary = jaxnav.navigate_flights(log, **options).summary
        else:
            summary = jaxnav.navigate(log[0], **options, **alone).summary
    failed = _show_pooled(summary, out) if several else _show_flight(summary)
    print_text(f"Report: {out / 'report.html'}")
    if failed:
        raise typer.Exit(1)


def _show_flight(summary: dict[str, Any]) -> bool:
    """Returns whether any method failed."""
    print_text(flight_headline(summary) + "\n")
    for table in flight_tables(summary):
        print_table(table, most_rows=40)
    return any(figures["failure"] for figures in summary["methods"].values())


def _show_pooled(summary: dict[str, Any], out: Path) -> bool:
    """Returns whether any method failed, or a log that repeats no other was left out."""
    print_text(pooled_headline(summary) + "\n")
    for table in pooled_tables(summary):
        print_table(table, most_rows=40)
    if any(figures["calibration"] for figures in summary["methods"].values()):
        print_text(f"Calibration of the radius: {out / 'calibration.toml'}")
    lost = any(not each["repeats"] for each in summary["left_out"].values())
    return lost or any(each["failures"] for each in summary["flights"].values())
