"""Installs jaxnav outside the checkout, and runs a campaign, a fit and a navigation there.

`python tests/installs.py [wheel] [git] [lowest]` needs only the standard library. The first two
install the last commit with the newest dependencies, and the third the lowest that are allowed.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SLOW_PATH = "FallbackWarning"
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
    "jaxnav-sysid guess --mass 5 --span 2.2 --wing-area 0.55 --cruise-speed 20 --out plane.toml",
    "jaxnav montecarlo mission.plan --aircraft plane.toml --members 4 --steer-by dead-reckoning",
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


def run(scripts, folder, program, *arguments):
    print("$", program, *arguments, flush=True)
    # With the user's cache, kernels that other versions have compiled could hide a fault.
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    variables["JAX_COMPILATION_CACHE_DIR"] = str(Path(folder, "cache"))
    options = {"cwd": folder, "env": variables, "stderr": subprocess.PIPE, "text": True}
    done = subprocess.run([scripts / program, *arguments], **options)
    print(done.stderr, end="", file=sys.stderr)
    if done.returncode:
        sys.exit(f"{program} ended with status {done.returncode}.")
    return done.stderr


def check(source, folder):
    """Install from this source into a new environment, and run the commands beside it."""
    environment = Path(folder, "environment")
    venv.create(environment, clear=True, with_pip=True, symlinks=os.name != "nt")
    scripts = environment / ("Scripts" if os.name == "nt" else "bin")
    pip = ("python", "-m", "pip")
    wanted = [f"git+{ROOT.as_uri()}"]
    if source == "wheel":
        run(scripts, folder, *pip, "wheel", "--quiet", "--no-deps", *wanted)
        wanted = list(Path(folder).glob("jaxnav-*.whl"))
    elif source == "lowest":
        pins = lowest_requirements((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
        wanted = ["--editable", f"{ROOT}[{','.join(EXTRAS)}]", *pins]
    run(scripts, folder, *pip, "install", "--quiet", "--no-compile", *wanted)
    shutil.copy(ROOT / "examples" / "mission.plan", folder)
    for command in COMMANDS:
        if SLOW_PATH in run(scripts, folder, *command.split()):
            sys.exit(f"`{command}` fell back to plain JAX.")


def main():
    for source in sys.argv[1:] or ("wheel", "git"):
        if source not in ("wheel", "git", "lowest"):
            sys.exit(__doc__)
        with tempfile.TemporaryDirectory() as folder:
            check(source, folder)
        print(f"{source}: it works on Python {sys.version.split()[0]}.", flush=True)


if __name__ == "__main__":
    main()
