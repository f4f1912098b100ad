"""The options and the output of `jaxnav-sysid export`."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sysid
from jaxnav.cli import print_text, show_progress


def export(
    aircraft: Annotated[str, Argument(help="A built-in aircraft's name, or an aircraft file.")],
    format: Annotated[
        str,
        Option(
            metavar="jsbsim|state-space",
            help="An aircraft for JSBSim, or A, B, C and D for python-control and MATLAB.",
        ),
    ],
    out: Annotated[
        Path,
        Option(
            metavar="PATH",
            help="For jsbsim a folder, which names the aircraft. Else a .mat, .json or .npz file.",
        ),
    ],
    airspeed: Annotated[
        float | None,
        Option(metavar="M/S", help="The true airspeed of the trim; the cruise by default."),
    ] = None,
    height: Annotated[float, Option(metavar="M", help="The height of the trim.")] = 1000.0,
    climb: Annotated[float, Option(metavar="DEG", help="The climb angle of the trim.")] = 0.0,
) -> None:
    """Export an aircraft to JSBSim, or its linear model at a trim."""
    with show_progress("Exporting"):
        files, model, condition = sysid.export_aircraft(
            aircraft, format=format, out=out, airspeed=airspeed, height=height, climb=climb
        )
    print_text(
        f"Trimmed at {condition.airspeed:g} m/s, {height:g} m and a climb of {climb:g}°: angle of "
        f"attack {math.degrees(condition.alpha):.1f}°, elevator "
        f"{math.degrees(condition.controls[1]):.1f}°, throttle {condition.controls[-1]:.2f}."
    )
    if model.surface_delay or model.surface_lag or model.engine_lag:
        print_text(
            f"The controls act at once. The file's surface delay of {model.surface_delay:.3g} s, "
            f"surface lag of {model.surface_lag or 0:.3g} s "
            f"and engine lag of {model.engine_lag:.3g} s are left out."
        )
    print_text("\n".join(f"Written: {path}" for path in files))
