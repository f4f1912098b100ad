"""The `jaxnav-sysid` command. Each of its commands calls the public function of the same name."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import sysid
from jaxnav.cli import (
    DateOption,
    DurationOption,
    ImuOption,
    SeedOption,
    WorkersOption,
    create_application,
    prepare_process,
    print_table,
    print_text,
    show_progress,
)
from sysid import _tables as tables
from sysid._fit import _tables as fit_tables

__all__ = ["main"]

_app = create_application("Identify aircraft models, and how uncertain they are.")


@_app.command("fit")
def _fit(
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


@_app.command("uncertainty")
def _uncertainty(
    kind: Annotated[
        str,
        Option(
            metavar="optimistic|conservative",
            help="Fit the aircraft's true structure, or a linear one.",
        ),
    ] = "optimistic",
    aircraft: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="Scales the flight test to this aircraft."),
    ] = None,
    scenario: Annotated[
        str, Option(metavar="NAME|FILE", help="The flight test and its instruments.")
    ] = "flight-test",
    estimator: Annotated[
        str, Option(metavar="ekf|output-error", help="The augmented filter, or maximum likelihood.")
    ] = "ekf",
    plant: Annotated[
        bool, Option("--plant", help="Hide random Δ-coefficients in each true aircraft.")
    ] = False,
    members: Annotated[int, Option(metavar="N", help="How many flight tests.")] = 500,
    seed: SeedOption = 0,
    duration: DurationOption = None,
    workers: WorkersOption = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE.nc", help="The model, out/KIND.nc by default. The report goes beside it."
        ),
    ] = None,
) -> None:
    """Simulate flight tests, identify each, and store the errors as an uncertainty model."""
    out = Path("out", f"{kind}.nc") if out is None else out
    try:
        with show_progress("Identifying") as progress:
            summary = sysid.uncertainty(
                kind,
                aircraft=aircraft,
                scenario=scenario,
                estimator=estimator,
                plant=plant,
                members=members,
                seed=seed,
                duration=duration,
                workers=workers,
                out=out,
                progress=progress,
            ).summary
    except sysid.FitError as error:
        print_table(tables.failure_table(error.run.summary))
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None
    print_table(tables.coefficient_table(summary), most_rows=len(summary["coefficients"]))
    print_text(f"{tables.headline(summary)}\nModel: {out}\nReport: {out.with_suffix('.html')}")


def main() -> None:
    """Run the `jaxnav-sysid` command with the arguments in `sys.argv`, and exit."""
    prepare_process()
    _app(prog_name="jaxnav-sysid")
