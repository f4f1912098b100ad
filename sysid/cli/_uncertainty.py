"""The options and the output of `jaxnav-sysid uncertainty`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import sysid
from jaxnav.cli import (
    DurationOption,
    SeedOption,
    WorkersOption,
    print_table,
    print_text,
    show_progress,
)
from sysid.report import _uncertainty_tables as tables


def uncertainty(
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
        str,
        Option(
            metavar="NAME",
            help="ekf (the thesis' filter), filter-error, output-error or equation-error.",
        ),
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
