"""The options and the output of `jaxnav-sysid fit`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import sysid
from jaxnav.cli import (
    DateOption,
    ImuOption,
    print_table,
    print_text,
    show_progress,
)
from sysid._fit import _tables as fit_tables


def fit(
    logs: Annotated[list[Path], Argument(help="One or several logs of the same aircraft.")],
    map: Annotated[
        list[Path] | None,
        Option(metavar="MAP.toml", help="A channel map for all logs. Or repeat it, one for each."),
    ] = None,
    aircraft: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="A guess to start from, in place of the next three."),
    ] = None,
    mass: Annotated[float | None, Option(metavar="KG", help="At the start of the logs.")] = None,
    span: Annotated[float | None, Option(metavar="M", help="Of the wing.")] = None,
    wing_area: Annotated[float | None, Option(metavar="M2", help="The reference area.")] = None,
    exclude: Annotated[
        list[str] | None,
        Option(metavar="START[:END]", help="Seconds of each log not to use. Can be repeated."),
    ] = None,
    imu: ImuOption = "consumer",
    date: DateOption = None,
    out: Annotated[
        Path, Option(metavar="AIRCRAFT.toml", help="The aircraft file. The report goes beside it.")
    ] = Path("out/aircraft.toml"),
) -> None:
    """Fit an aircraft model, with its covariance, to recorded flights."""
    try:
        with show_progress("Fitting") as progress:
            summary = sysid.fit(
                logs,
                map=map,
                aircraft=aircraft,
                mass=mass,
                span=span,
                wing_area=wing_area,
                exclude=list(exclude) if exclude else None,
                imu=imu,
                date=date,
                out=out,
                progress=progress,
            ).summary
    except sysid.FitError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None
    print_text(fit_tables.headline(summary) + "\n")
    print_table(fit_tables.prediction_table(summary))
    print_table(fit_tables.mode_table(summary))
    print_text(f"Aircraft: {out}\nReport: {out.with_suffix('.html')}")
