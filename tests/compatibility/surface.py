"""Lists the public surface. Run as a module, it adds what is new to `surface.txt`."""

import importlib
import inspect
from pathlib import Path

import typer.main

import jaxnav
from jaxnav.cli._app import app
from jaxnav.simulation import TruthState
from sysid.cli import _app as sysid_app

PROMISED = Path(__file__).with_name("surface.txt")
STORED = Path(__file__).with_name("version-1")
_PARTS = "arrays files kernels earth aircraft motion estimation sensors navigators flights analysis"
_PARTS += " navigators.inertial navigators.model simulation campaign report commands cli"
_SYSID_PARTS = "data models estimators validation design export uncertainty report"
PACKAGES = ["jaxnav", "sysid", *(f"jaxnav.{name}" for name in _PARTS.split())]
PACKAGES += [f"sysid.{name}" for name in _SYSID_PARTS.split()]
# Fields that kernels share among themselves. docs/python.md says that they are not public.
_INTERNAL = {
    *("Scenario.aircraft", "Aircraft.added_thrust", "Aircraft.delta_root"),
    *("MagneticModel.cosine_terms", "MagneticModel.sine_terms", "Flow.axes"),
    *("AircraftFile.model_config", "Log.origins", "Log.installation", "Plot.png"),
    *("Estimate.optimum", "EkfEstimate.optimum", "LeafModel.places", "Likelihood.compensation"),
    *(f"Likelihood.{x}" for x in ("evaluate", "linearise", "gather", "by_flight", "columns")),
    *("Likelihood.segments", "Likelihood.lengths"),
    *(
        f"{kind}.{name}"
        for kind in ("Estimator", "EquationError", "OutputError", "FilterError")
        for name in ("fly", "noise_priors", "memory", "states", "settling_s")
    ),
    *(f"TruthState.{name}" for name in (*TruthState._fields, "wind_n", "air_velocity_b")),
}


def surface():
    lines = set()
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            lines.update(f"{package.__name__}.{x}" for x in _parts(name, getattr(package, name)))
    for command in (jaxnav.montecarlo, jaxnav.navigate):  # their results add to `Run`
        result = inspect.signature(command).return_annotation
        lines.update(f"jaxnav.{command.__name__}().{x}" for x in result.__dataclass_fields__)
    for program, commands in {"jaxnav": app, "jaxnav-sysid": sysid_app}.items():
        for name, command in typer.main.get_command(commands).commands.items():
            lines.update(f"{program} {name} {flag}" for x in command.params for flag in x.opts)
    return lines


def _parts(name, value):
    yield name
    if inspect.isclass(value):
        fields = getattr(value, "__dataclass_fields__", ())
        # What a class inherits from a library is that library's promise.
        ours = (x for x in value.__mro__ if x.__module__.partition(".")[0] in ("jaxnav", "sysid"))
        for member in {*fields, *(member for kind in ours for member in vars(kind))}:
            if not member.startswith("_") and f"{name}.{member}" not in _INTERNAL:
                yield from _parts(f"{name}.{member}", getattr(value, member, None))
        if name == "Live":
            yield from _arguments(name, value)
    elif inspect.isfunction(value):
        yield from _arguments(name, value)


def _arguments(name, function):
    """A positional argument must keep its place as well as its name."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self":
            where = "" if each.kind is each.KEYWORD_ONLY else f"{place}: "
            yield f"{name}({where}{each.name}{'' if each.default is each.empty else '='})"


if __name__ == "__main__":
    lines = surface() | set(PROMISED.read_text(encoding="utf-8").splitlines())
    PROMISED.write_text("\n".join(sorted(lines)) + "\n", encoding="utf-8")
