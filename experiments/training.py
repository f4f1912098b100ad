"""What the examples gain that train a network and tune a method through the navigation error."""

import contextlib
import io
import runpy
import tempfile
from pathlib import Path

import jax

from ._drift import NAUTICAL_MILE, errors_nm, two_drms
from ._output import heading, row
from ._setup import NO_ADD_ON, Setup

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def learn(setup: Setup) -> None:
    main = runpy.run_path(str(EXAMPLES / "learn_aerodynamics.py"))["main"]
    members = setup.batch(64)["members"]
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),  # it saves a plot
        contextlib.redirect_stdout(io.StringIO()),
        jax.enable_x64(True),
    ):
        drifts = main(unseen_members=members, **({"steps": 1} if setup.quick else {}))
    heading("The navigator's model", "Unseen members", "RMS error (m)")
    for name, drift in drifts.items():
        row(name, members, f"{drift:.0f}")


def tune(setup: Setup) -> None:
    example = runpy.run_path(str(EXAMPLES / "tune.py"))
    with contextlib.redirect_stdout(io.StringIO()):
        cases = {"At the start": example["START"], "Tuned": example["tune"](), "Default": {}}
    flight = example["FLIGHT"]
    scenario = setup.scenario(flight["scenario"]).with_options(
        flight["duration"], deny=flight["deny"]
    )
    heading("Settings", "Unseen members", "`wind_decay_s`", "RMS error (m)")
    for name, settings in cases.items():
        flown = setup.fly(scenario, 256, methods=[flight["method"]], settings=NO_ADD_ON | settings)
        rms = NAUTICAL_MILE * two_drms(errors_nm(flown.data))[-1] / 2
        decay = f"{settings['wind_decay_s']:.0f}" if settings else ""
        row(name, flown.summary["members"], decay, f"{rms:.0f}")


def run(setup: Setup) -> None:
    for part in setup.cases((learn, tune)):
        part(setup)
        print()
