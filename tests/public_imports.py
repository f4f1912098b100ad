"""`make lint`: sysid, experiments, examples and benchmarks use only jaxnav's public names."""

import ast
import importlib
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
CLIENTS = "sysid", "experiments", "examples", "benchmarks", "figures"
_OF_NAMED_TUPLES = {"_replace", "_asdict", "_make", "_fields"}


def private_uses(source, private_members=frozenset()):
    """Each with its line. A name is public if its package lists it in `__all__`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            hidden = [x.name for x in node.names if _is_ours(x.name) and "._" in x.name]
        elif isinstance(node, ast.ImportFrom) and not node.level and _is_ours(node.module):
            hidden = [
                f"{node.module}.{x.name}" for x in node.names if _is_hidden(node.module, x.name)
            ]
        elif isinstance(node, ast.Attribute) and node.attr in private_members:
            hidden = [f".{node.attr}"]
        else:
            continue
        yield from ((node.lineno, name) for name in hidden)


def _is_ours(module):
    return module.partition(".")[0] == "jaxnav"


def _is_hidden(module, name):
    if "._" in module or name.startswith("_"):
        return True
    package = importlib.import_module(module)
    is_subpackage = (ROOT / module.replace(".", "/") / name).is_dir()
    return not is_subpackage and name not in getattr(package, "__all__", ())


def _private_members(*folders):
    """The names with a leading underscore that these folders define or assign as attributes."""
    names = set()
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        names.add(path.stem)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef):
                names.add(node.name)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                names.add(getattr(node, "id", getattr(node, "attr", "")))
    return {name for name in names if name.startswith("_") and not name.startswith("__")}


def main():
    members = _private_members("jaxnav") - _private_members(*CLIENTS) - _OF_NAMED_TUPLES
    found = [
        f"{path.relative_to(ROOT)}:{line}: {name} is private. Use a public name, or publish one."
        for folder in CLIENTS
        for path in sorted((ROOT / folder).rglob("*.py"))
        for line, name in private_uses(path.read_text(encoding="utf-8"), members)
    ]
    print("\n".join(found) or f"{', '.join(CLIENTS)} use only public names.")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())
