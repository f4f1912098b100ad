"""The public names, and their docstrings."""

import functools
import re
from pathlib import Path
from typing import Any

import griffe

from manual._pages import ROOT

OURS = "jaxnav", "sysid"
_INTERNAL_NAMES = {
    "Scenario": "aircraft",
    "Aircraft": "added_thrust delta_root",
    "MagneticModel": "cosine_terms sine_terms",
    "Flow": "axes",
    "AircraftFile": "model_config",
    "Log": "origins installation",
    "Plot": "png",
    "Estimate": "optimum",
    "EkfEstimate": "optimum",
    "LeafModel": "places",
    "Likelihood": "compensation evaluate linearise gather by_flight columns segments lengths",
    **dict.fromkeys(
        ("Estimator", "EquationError", "OutputError", "FilterError"),
        "fly noise_priors memory states settling_s",
    ),
}


def is_public(owner: str, member: str) -> bool:
    """Some members have plain names only because kernels share them among themselves."""
    hidden = owner == "TruthState" or member in _INTERNAL_NAMES.get(owner, "").split()
    return not (hidden or member.startswith("_"))


def list_packages() -> list[str]:
    """Return every module without an underscore in its name that has an `__all__`."""
    found = []
    for path in (path for top in OURS for path in (ROOT / top).rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        if "._" not in name and "\n__all__ = " in path.read_text(encoding="utf-8"):
            found.append(name)
    return sorted(found)


@functools.cache
def _read_sources() -> griffe.ModulesCollection:
    loader = griffe.GriffeLoader(search_paths=[ROOT], allow_inspection=False)
    for top in OURS:
        loader.load(top)
    return loader.modules_collection


def look_up(path: str) -> Any:
    """Return Griffe's description of a module or a name, which it reads from the source."""
    return _read_sources()[path]


def list_exports(package: str) -> list[Any]:
    module = look_up(package)
    members = [module.members[name] for name in sorted(module.exports, key=str.lower)]
    # `sysid.uncertainty` is both a subpackage and the function that is exported.
    return [look_up(module.imports[x.name]) if x.is_module else x for x in members]


def list_members(described: Any) -> list[str]:
    """Return the public fields and methods of a class, with those that it inherits from ours."""
    members = described.all_members if described.is_class else ()
    return [name for name in members if is_public(described.name, name)]


def source_of(described: Any) -> Path:
    return described.filepath.relative_to(ROOT)


def docstring_of(described: Any) -> str:
    return described.docstring.value if described.docstring else ""


def first_sentence(text: str) -> str:
    paragraph = " ".join(text.split("\n\n")[0].split())
    return re.split(r"(?<=\.) (?=[A-Z`Δ])", paragraph)[0]
