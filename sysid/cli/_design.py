"""The options and the output of `jaxnav-sysid design`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import sysid
from jaxnav.cli import print_table, print_text, show_progress
from sysid.report import _design_tables as tables


def _limit(unit: str, meaning: str, usual: str) -> Any:
    return Option(metavar=unit, help=f"Limit: {meaning}. By default {usual}.")


def design(
    aircraft: Annotated[str, Argument(help="A built-in aircraft, or an aircraft file.")],
    shape: Annotated[
        str,
        Option(
            metavar="multisine|multistep",
            help="All surfaces at once for a flight computer, or one at a time for a pilot.",
        ),
    ] = "multisine",
    goal: Annotated[
        str,
        Option(
            metavar="derivatives|drift",
            help="The least relative σ of the derivatives, or the least navigation drift.",
        ),
    ] = "derivatives",
    duration: Annotated[float, Option(metavar="SECONDS", help="Of the inputs, 15 to 600.")] = 60,
    airspeed: Annotated[
        float | None, Option(metavar="M/S", help="True airspeed; the cruise speed by default.")
    ] = None,
    height: Annotated[float, Option(metavar="M", help="Above sea level.")] = 1000,
    scenario: Annotated[
        str, Option(metavar="NAME|FILE", help="It gives the air and the sensors of the test.")
    ] = "flight-test",
    imu: Annotated[
        str | None,
        Option(
            metavar="GRADE|FILE",
            help="consumer, low, medium, high or an IMU file, in place of the scenario's.",
        ),
    ] = None,
    feedback: Annotated[
        str, Option(metavar="pilot|autopilot|none", help="Who holds the flight condition.")
    ] = "pilot",
    max_surface: Annotated[float | None, _limit("DEG", "each surface, from trim", "5°")] = None,
    max_surface_rate: Annotated[
        float | None, _limit("DEG/S", "each surface's rate", "60°/s × √(11 m / span)")
    ] = None,
    max_load_factor: Annotated[
        float | None, _limit("G", "the load factor, from 1 g", "0.5 g")
    ] = None,
    max_alpha: Annotated[
        float | None, _limit("DEG", "the angle of attack, from trim", "3°")
    ] = None,
    max_beta: Annotated[float | None, _limit("DEG", "the sideslip", "5°")] = None,
    max_bank: Annotated[float | None, _limit("DEG", "the bank", "20°")] = None,
    max_speed_change: Annotated[
        float | None, _limit("M/S", "the airspeed, from trim", "10 % of it")
    ] = None,
    max_throttle: Annotated[
        float | None, _limit("SHARE", "the throttle's input for drift", "0.2")
    ] = None,
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for the inputs, the card and the scenario.")
    ] = Path("out/design"),
) -> None:
    """Design the inputs of a flight test, within limits, and write its flight card."""
    with show_progress("Tuning") as progress:
        summary = sysid.design_inputs(
            aircraft,
            shape=shape,
            goal=goal,
            duration=duration,
            airspeed=airspeed,
            height=height,
            scenario=scenario,
            imu=imu,
            feedback=feedback,
            max_surface=max_surface,
            max_surface_rate=max_surface_rate,
            max_load_factor=max_load_factor,
            max_alpha=max_alpha,
            max_beta=max_beta,
            max_bank=max_bank,
            max_speed_change=max_speed_change,
            max_throttle=max_throttle,
            out=out,
            progress=progress,
        ).summary
    for table in tables.limit_table(summary), tables.sigma_table(summary):
        print_table(table, most_rows=len(table.rows))
    print_text(
        f"{tables.headline(summary)}\nFlight card: {out / 'card.html'}\n"
        f"Inputs: {out / 'inputs.csv'}\nScenario: {out / 'scenario.toml'}"
    )
