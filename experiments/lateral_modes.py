"""Tables 1 and 2: the lateral error modes of the aerodynamic model."""

from pathlib import Path

import numpy as np

from jaxnav.aircraft import Trim, load_aircraft
from jaxnav.analysis import Mode, modes

from ._output import heading, row
from ._setup import Setup


def example_modes() -> dict[str, Mode]:
    """At 80 m/s and sea level. Like the thesis, it takes the flow angles and pitch for zero."""
    aircraft = load_aircraft(Path(__file__).with_name("lateral_example.toml"))
    level = Trim(*map(np.array, (80.0, 0.0, 0.0, 0.0, [0.0] * 5, 1.225)))  # type: ignore[arg-type]
    named = modes(aircraft, level).named
    return {name: named[name] for name in ("spiral", "Dutch roll", "roll")}


def run(_: Setup) -> None:
    heading("Mode", "Frequency (rad/s)", "Damping", "Roll", "Sideslip", "p*", "r*")
    for name, mode in example_modes().items():
        parts = (f"{abs(x):.4f} at {np.angle(x, deg=True):z.4f}°" for x in mode.eigenvector)
        row(name[0].upper() + name[1:], f"{mode.frequency:.4f}", f"{mode.damping:.4f}", *parts)
