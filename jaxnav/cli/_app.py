"""The commands and their options. Each calls the public function of the same name."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import jaxnav
from jaxnav.cli._allan import allan
from jaxnav.cli._assignments import parse_assignments, parse_variations
from jaxnav.cli._campaign_output import print_campaign
from jaxnav.cli._common import (
    GRADES,
    METHODS,
    Deny,
    DurationOption,
    Folder,
    SeedOption,
    WorkersOption,
    create_application,
)
from jaxnav.cli._inspect import inspect
from jaxnav.cli._navigate import navigate
from jaxnav.cli._start import prepare_process
from jaxnav.cli._terminal import print_table, print_text, refuse, show_progress
from jaxnav.cli._variants_output import print_variants
from jaxnav.report import _budget_tables

app = create_application("Navigate fixed-wing aircraft without GNSS.")

ScenarioName = Annotated[
    str,
    Argument(
        help="A scenario file, a ground station's .plan or .waypoints file, or thesis, "
        "smooth-air, conservative-model, blocked-pitot, severe-turbulence, manual, flight-test, "
        "mission or error-free."
    ),
]
OtherAircraft = Annotated[
    str | None, Option(metavar="NAME|FILE", help="Scales the scenario to this aircraft.")
]
SimulatedImu = Annotated[
    str | None, Option(metavar="GRADE|FILE", help=f"Overrides the scenario's IMU: {GRADES}.")
]
SteerBy = Annotated[
    str | None,
    Option(
        metavar="M",
        help="The method whose solution the autopilot flies on, or truth. A mission file is "
        "steered by the first method.",
    ),
]
Jam = Annotated[
    list[str] | None,
    Option(
        metavar="LAT,LON,RADIUS|FILE",
        help="A jammed area: a circle in degrees and metres, or a GeoJSON file. Can be repeated.",
    ),
]
Methods = Annotated[
    list[str] | None,
    Option(
        metavar="M",
        help=f"{METHODS}. The default is the method that steers, or else adaptive for a mission "
        "and covariance-free for any other flight. Repeat it to compare methods.",
    ),
]
Assignments = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="A dotted key of the scenario, like wind.steady_m_s=[5,0,0], or a key of its "
        "[navigation] table, like wind_in_outage=decay. Can be repeated.",
    ),
]
Precision = Annotated[
    str, Option(metavar="float64|float32", help="Of the steps at the IMU's rate.")
]


@app.command()
def montecarlo(
    scenario: ScenarioName = "thesis",
    aircraft: OtherAircraft = None,
    members: Annotated[int, Option(metavar="N", help="How many flights.")] = 100,
    seed: SeedOption = 0,
    method: Methods = None,
    steer_by: SteerBy = None,
    imu: SimulatedImu = None,
    duration: DurationOption = None,
    deny: Deny = None,
    jam: Jam = None,
    assignments: Assignments = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B,C",
            help="Flies the same members with each value of a key, and compares them. The keys "
            "are those of --set. Repeat it for every combination of several keys.",
        ),
    ] = None,
    precision: Precision = "float64",
    workers: WorkersOption = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Flies on the workers of this Dask scheduler.")
    ] = None,
    block_size: Annotated[
        int | None, Option(metavar="N", help="Members that fly together; chosen by default.")
    ] = None,
    out: Folder = Path("out/montecarlo"),
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replaces another campaign in that folder.")
    ] = False,
) -> None:
    """Fly many simulated flights, and report how far navigation drifts."""
    resuming = f"Every finished block is saved in {out}. To resume, run the same command again."
    with show_progress("Flying", if_stopped=resuming) as progress:
        run = jaxnav.montecarlo(
            scenario,
            aircraft=aircraft,
            members=members,
            seed=seed,
            methods=method or None,
            steer_by=steer_by,
            jam=list(jam) if jam else None,
            imu=imu,
            duration=duration,
            deny=list(deny) if deny else None,
            settings=parse_assignments(assignments or ()),
            vary=parse_variations(vary or ()),
            precision=precision,
            workers=workers,
            scheduler=scheduler,
            block_size=block_size,
            out=out,
            overwrite=overwrite,
            progress=progress,
        )
    if run.resumed:
        flights = members * max(len(run.variants), 1)
        print_text(f"{run.resumed} of {flights} members were already in {out}.\n")
    (print_variants if run.variants else print_campaign)(run.summary, out)


@app.command()
def budget(
    scenario: ScenarioName = "thesis",
    aircraft: OtherAircraft = None,
    members: Annotated[int, Option(metavar="N", help="How many flights.")] = 16,
    seed: SeedOption = 0,
    method: Annotated[str, Option(metavar="M", help=f"{METHODS}.")] = "covariance-free",
    imu: SimulatedImu = None,
    duration: DurationOption = None,
    deny: Deny = None,
    assignments: Assignments = None,
    workers: WorkersOption = None,
    out: Folder = Path("out/budget"),
) -> None:
    """Rank what causes a method's drift, by differentiating simulated flights."""
    with show_progress("Differentiating") as progress:
        summary = jaxnav.budget(
            scenario,
            aircraft=aircraft,
            members=members,
            seed=seed,
            method=method,
            imu=imu,
            duration=duration,
            deny=list(deny) if deny else None,
            settings=parse_assignments(assignments or ()),
            workers=workers,
            out=out,
            progress=progress,
        ).summary
    print_text(_budget_tables.budget_headline(summary) + "\n")
    for table in _budget_tables.budget_tables(summary):
        print_table(table, most_rows=20)
    print_text(f"Report: {out / 'report.html'}")
    if summary["rms_m"] is None:
        raise Exit(1)


@app.command()
def simulate(
    scenario: ScenarioName = "thesis",
    aircraft: OtherAircraft = None,
    seed: SeedOption = 0,
    member: Annotated[int, Option(metavar="N", help="Which member of the campaign to fly.")] = 0,
    method: Annotated[
        str | None, Option(metavar="M", help="Adds its solution and error to the true track.")
    ] = None,
    steer_by: SteerBy = None,
    imu: SimulatedImu = None,
    duration: DurationOption = None,
    deny: Deny = None,
    jam: Jam = None,
    assignments: Assignments = None,
    precision: Precision = "float64",
    out: Annotated[
        Path, Option(metavar="FLIGHT.csv", help="The flight table; gzipped if it ends in .gz.")
    ] = Path("out/flight.csv"),
    truth: Annotated[
        Path | None, Option(metavar="TRUTH.csv", help="Also write the true track.")
    ] = None,
) -> None:
    """Write one simulated flight as a flight table, with GNSS throughout."""
    if method is not None and truth is None:
        refuse("--method adds its solution to the true track. Give --truth TRUTH.csv too.")
    with show_progress("Flying") as progress:
        table, _ = jaxnav.simulate(
            scenario,
            aircraft=aircraft,
            seed=seed,
            member=member,
            steer_by=steer_by,
            jam=list(jam) if jam else None,
            method=method,
            imu=imu,
            duration=duration,
            deny=list(deny) if deny else None,
            settings=parse_assignments(assignments or ()),
            precision=precision,
            out=out,
            truth=truth,
            progress=progress,
        )
    print_text(f"Wrote {table['time_s'].iloc[-1]:g} s of flight, {len(table)} rows, to {out}")


app.command()(inspect)
app.command()(navigate)
app.command()(allan)


def main() -> None:
    """Run the `jaxnav` command with the arguments in `sys.argv`, and exit with its status."""
    prepare_process()
    app(prog_name="jaxnav")
