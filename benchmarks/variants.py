"""What five variants of a campaign cost beside one, from the command's start to its reports."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import psutil

from .machine import describe, pin_to_one_core

_EXAMPLES = Path(__file__).parents[1] / "examples"
_KEY, _VALUES = "wind.horizontal_sigma_m_s", "1,2,3,4,5"


def measure(arguments: Sequence[str], cache: Path, folder: Path) -> tuple[float, float]:
    """Return the seconds on the clock and of CPU time that one `montecarlo` command takes."""

    def used() -> float:
        times = psutil.Process().cpu_times()
        return times.children_user + times.children_system

    out, began, before = tempfile.mkdtemp(dir=folder), time.perf_counter(), used()
    subprocess.run(
        [sys.executable, "-m", "jaxnav", "montecarlo", *arguments, "--workers=1", f"--out={out}"],
        env=os.environ | {"JAX_COMPILATION_CACHE_DIR": str(cache)},
        stdout=subprocess.DEVNULL,
        check=True,
    )
    return time.perf_counter() - began, used() - before


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.variants", description=__doc__)
    parser.add_argument("--members", type=int, default=100, help="default: %(default)s")
    members, pinned = parser.parse_args().members, pin_to_one_core()
    import sysid

    print("| Campaign | Cache | One (s) | Five (s) | Ratio | Ratio of CPU time |")
    print("|---|---|" + "---:|" * 4)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sysid.guess(mass=12, span=3, wing_area=0.9, cruise_speed=22, out=folder / "plane.toml")
        mission = [f"--aircraft={folder / 'plane.toml'}", f"--jam={_EXAMPLES / 'jammed.geojson'}"]
        campaigns = {"thesis": ["thesis"], "mission": [str(_EXAMPLES / "mission.plan"), *mission]}
        for campaign, arguments in campaigns.items():
            one = [*arguments, f"--members={members}"]
            runs = {"one": one, "five": [*one, f"--vary={_KEY}={_VALUES}"]}
            # Each has a cache of its own, which its first run fills.
            for cache in ("cold", "warm"):
                (alone, alone_cpu), (five, five_cpu) = (
                    measure(words, folder / f"cache-{campaign}-{run}", folder)
                    for run, words in runs.items()
                )
                print(
                    f"| {campaign} | {cache} | {alone:.1f} | {five:.1f} | {five / alone:.2f} "
                    f"| {five_cpu / alone_cpu if alone_cpu else float('nan'):.2f} |",
                    flush=True,
                )
    print(f"\n{members} members. {describe(pinned)}")


if __name__ == "__main__":
    main()
