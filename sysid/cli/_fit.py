"""The options and the output of `jaxnav-sysid fit`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import sysid
from jaxnav import InputError
from jaxnav.cli import DateOption, ImuOption, print_table, print_text, show_progress

_SPAN = "[LOG@]START[:END]"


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
    mass: Annotated[
        list[float] | None,
        Option(metavar="KG", help="At the start of the logs. Or repeat it, one for each."),
    ] = None,
    span: Annotated[float | None, Option(metavar="M", help="Of the wing.")] = None,
    wing_area: Annotated[float | None, Option(metavar="M2", help="The reference area.")] = None,
    chord: Annotated[
        float | None, Option(metavar="M", help="The reference chord. By default, area over span.")
    ] = None,
    inertia: Annotated[
        str | None, Option(metavar="XX,YY,ZZ[,XZ]", help="About the centre of gravity, in kg m².")
    ] = None,
    centre_of_gravity: Annotated[
        str | None,
        Option(metavar="X,Y,Z", help="Metres forward, right and down from the IMU. Else fitted."),
    ] = None,
    fuel: Annotated[float | None, Option(metavar="KG", help="The fuel within the mass.")] = None,
    exclude: Annotated[
        list[str] | None,
        Option(metavar=_SPAN, help="Seconds not to use, like 2@0:60 in log 2. Can be repeated."),
    ] = None,
    segment: Annotated[
        list[str] | None, Option(metavar=_SPAN, help="The only seconds to fit. Can be repeated.")
    ] = None,
    fix: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Hold a parameter, like pitch.q=-12. Can be repeated."),
    ] = None,
    select: Annotated[
        bool, Option("--select", help="Add the terms that predict flight held out better.")
    ] = False,
    estimator: Annotated[
        str, Option(metavar="NAME", help="auto, filter-error, output-error or equation-error.")
    ] = "auto",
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
                mass=mass or None,
                span=span,
                wing_area=wing_area,
                chord=chord,
                inertia=_parse_numbers("--inertia", inertia),
                centre_of_gravity=_parse_numbers("--centre-of-gravity", centre_of_gravity),
                fuel=fuel,
                exclude=list(exclude) if exclude else None,
                segment=list(segment) if segment else None,
                fix=_parse_fixed(fix or []),
                select=select,
                estimator=estimator,
                imu=imu,
                date=date,
                out=out,
                progress=progress,
            ).summary
    except sysid.FitError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None
    from sysid.report import describe_fit  # it imports JAX, which --help does without

    for part in describe_fit(summary):
        if isinstance(part, str):
            print_text(part)
        else:
            print_table(part, most_rows=len(part.rows))
    print_text(f"Aircraft: {out}\nReport: {out.with_suffix('.html')}")


def _parse_numbers(option: str, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(each) for each in text.split(",")]
    except ValueError:
        raise InputError(f"{option} {text}: give numbers with commas, like 1.5,0,2.") from None


def _parse_fixed(assignments: list[str]) -> dict[str, float]:
    fixed: dict[str, float] = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        try:
            value = float(text)
        except ValueError:
            raise InputError(f"--fix {assignment}: give NAME=VALUE, like pitch.q=-12.") from None
        if name in fixed and fixed[name] != value:
            raise InputError(f"--fix {name}: is given twice, with different values. Keep one.")
        fixed[name] = value
    return fixed
