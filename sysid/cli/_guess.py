"""The options and the output of `jaxnav-sysid guess`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import sysid
from jaxnav.cli import print_text, show_progress


def guess(
    mass: Annotated[float, Option(metavar="KG", help="At take-off, with any fuel.")],
    span: Annotated[float, Option(metavar="M", help="Of the wing.")],
    wing_area: Annotated[float, Option(metavar="M2", help="The reference area.")],
    cruise_speed: Annotated[float, Option(metavar="M/S", help="The true airspeed.")],
    out: Annotated[Path, Option(metavar="FILE.toml", help="The aircraft file to write.")],
    height: Annotated[float, Option(metavar="M", help="Of the cruise, above sea level.")] = 500.0,
    fuel: Annotated[
        float | None,
        Option(metavar="KG", help="Within the mass, or 0 if electric. By default 0 under 25 kg."),
    ] = None,
    name: Annotated[
        str | None, Option(metavar="TEXT", help="For reports. By default that of the file.")
    ] = None,
) -> None:
    """Write an aircraft file from four numbers and handbook estimates."""
    with show_progress("Guessing"):
        found = sysid.guess(
            mass=mass,
            span=span,
            wing_area=wing_area,
            cruise_speed=cruise_speed,
            out=out,
            height=height,
            fuel=fuel,
            name=name,
        )
    energy = "It is electric, and its battery is not modelled."
    if found.endurance is not None:
        carried = found.aircraft.weight_and_balance.fuel_mass
        energy = f"Its {carried:.4g} kg of fuel last for {found.endurance:.1f} h of cruise."
    climb, sink = found.climb_rate, found.sink_rate
    print_text(
        f"Guessed '{found.file.name}', which cruises at {cruise_speed:g} m/s and {height:g} m with "
        f"{found.throttle:.0%} throttle.\n"
        f"  Stall speed   {found.stall_speed:.1f} m/s\n"
        f"  Turn radius   {found.turn_radius:.0f} m at 30° of bank\n"
        f"  Climb rate    {climb:.1f} m/s ({climb / cruise_speed:.0%}) at full throttle\n"
        f"  Sink rate     {sink:.1f} m/s ({sink / cruise_speed:.0%}) at idle\n"
        f"{energy}\nWritten: {out}"
    )
