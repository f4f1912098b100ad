"""Installs the lowest versions that `pyproject.toml` allows, and runs the commands with them.

`python tests/lowest_versions.py` needs only the standard library, and makes `.venv-lowest`.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv-lowest"
EXTRAS = ("ardupilot", "cluster")
_CAMPAIGN = "jaxnav montecarlo --duration 20 --deny 10 --block-size 2 --out campaign"
COMMANDS = (
    "jaxnav --help",
    "jaxnav-sysid fit --help",
    f"{_CAMPAIGN} --members 4 --workers 2",
    f"{_CAMPAIGN} --members 6 --workers 1",
    "jaxnav simulate flight-test --aircraft ultra-stick-25e --duration 120 --out flight.csv.gz",
    "jaxnav inspect flight.csv.gz",
    "jaxnav-sysid fit flight.csv.gz --aircraft ultra-stick-25e --date 2026-07-01 --out fitted.toml",
    "jaxnav navigate flight.csv.gz --aircraft fitted.toml --date 2026-07-01 --deny 90 --export kml",
)


def lowest_requirements(pyproject):
    """Each dependency, pinned to its lower bound. What they need in turn is left at its newest."""
    project = tomllib.loads(pyproject)["project"]
    extras = [each for name in EXTRAS for each in project["optional-dependencies"][name]]
    pins = []
    for requirement in project["dependencies"] + extras:
        bound = re.match(r"([\w.\[\]-]+)\s*>=\s*([\w.]+)", requirement)
        if bound is None:
            raise ValueError(f"pyproject.toml: '{requirement}' has no lower bound. Give it one.")
        pins.append(f"{bound[1]}=={bound[2]}")
    return pins


def run(folder, program, *arguments):
    print("$", program, *arguments, flush=True)
    scripts = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
    # With a cache, kernels that other versions have compiled could hide a fault.
    variables = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(Path(folder, "cache"))}
    if status := subprocess.call([scripts / program, *arguments], cwd=folder, env=variables):
        sys.exit(f"{program} ended with status {status}. Raise a bound in pyproject.toml.")


def main():
    pins = lowest_requirements((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    venv.create(ENVIRONMENT, clear=True, with_pip=True, symlinks=os.name != "nt")
    with tempfile.TemporaryDirectory() as folder:
        project = f"{ROOT}[{','.join(EXTRAS)}]"
        options = ("--quiet", "--no-compile", "--editable")
        run(folder, "python", "-m", "pip", "install", *options, project, *pins)
        for command in COMMANDS:
            run(folder, *command.split())
    print("The lowest versions work.")


if __name__ == "__main__":
    main()
