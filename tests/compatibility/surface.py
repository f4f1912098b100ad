"""Lists the public surface. Run as a module, it adds what is new to `surface.txt`."""

import importlib
import inspect
from pathlib import Path

import jaxnav
from manual._programs import PROGRAMS, list_commands
from manual._public import is_public, list_packages

PROMISED = Path(__file__).with_name("surface.txt")
STORED = Path(__file__).with_name("version-1")


def surface():
    lines = set()
    for package in map(importlib.import_module, list_packages()):
        for name in package.__all__:
            lines.update(f"{package.__name__}.{x}" for x in _parts(name, getattr(package, name)))
    for command in (jaxnav.montecarlo, jaxnav.navigate):  # their results add to `Run`
        result = inspect.signature(command).return_annotation
        lines.update(f"jaxnav.{command.__name__}().{x}" for x in result.__dataclass_fields__)
    for program in PROGRAMS:
        for name, command in list_commands(program).items():
            lines.update(f"{program} {name} {flag}" for x in command.params for flag in x.opts)
    return lines


def _parts(name, value):
    yield name
    if inspect.isclass(value):
        fields = getattr(value, "__dataclass_fields__", ())
        # What a class inherits from a library is that library's promise.
        ours = (x for x in value.__mro__ if x.__module__.partition(".")[0] in ("jaxnav", "sysid"))
        for member in {*fields, *(member for kind in ours for member in vars(kind))}:
            if is_public(name, member):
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
