"""Time this checkout beside another installation: an earlier release, or a newer JAX.

Each side runs in a process of its own on one pinned core, in turns, with empty caches. Only
released names are used, so that any version can be the other side.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from .machine import describe, pin_to_one_core

_PARTS = ("starts", "campaigns", "budget", "step")
_CHECKOUT = Path(__file__).resolve().parents[1]
_METHODS = "covariance-free dead-reckoning ins airspeed-ins aided-vdm signal-fusion state-fusion"
_METHODS += " tuned-fusion wind-tracking"
_MEMBERS, _SECONDS, _LOG_SECONDS = 248, 240, 300
# A first campaign compiles. The others are timed until their last second has been flown.
_CAMPAIGN = """
import json, resource, sys, time
import jaxnav
method, members, seconds, rounds = json.loads(sys.argv[1])
options = dict(methods=[method], members=members, workers=1)
jaxnav.montecarlo(duration=2, deny=1, **options)
options["progress"] = lambda _: ticks.append(time.perf_counter())
times = []
for _ in range(rounds):
    ticks = [time.perf_counter()]
    run = jaxnav.montecarlo(duration=seconds, deny=seconds // 4, **options)
    times.append(ticks[-1] - ticks[0])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([min(times), peak, run.summary["methods"][method]]))
"""
_BUDGET = """
import json, time
import jaxnav
began = time.process_time()
summary = jaxnav.budget(workers=1).summary
print(json.dumps([time.process_time() - began, summary]))
"""
_STEP = """
import timeit
from benchmarks.peers import jax_runs, workloads
trial = jax_runs.batched(jax_runs.vehicle, workloads.vehicle(248).in_precision("float64"))
print(min(timeit.repeat(trial.run, number=1, repeat=500)) / trial.work * 1e9)
"""
_STARTS = {
    "`navigate`": "jaxnav navigate log.csv --deny 120 --out {out}",
    "`fit`": "sysid fit log.csv --aircraft twin --out {out}/twin.toml",
    "A campaign's first block": f"jaxnav montecarlo thesis --members {_MEMBERS} --workers 1 "
    f"--duration {_SECONDS} --deny {_SECONDS // 4} --out {{out}}",
}
_MODULES = {"jaxnav": "jaxnav.cli", "sysid": "sysid.cli"}


class Side(NamedTuple):
    python: str
    source: Path

    def run(self, program: str, *arguments: str, folder: str) -> str:
        """What the program prints."""
        with tempfile.TemporaryDirectory() as cache:
            settings = {"PYTHONPATH": str(self.source), "JAX_COMPILATION_CACHE_DIR": cache}
            command = [self.python, "-c", program, *arguments]
            done = subprocess.run(
                command, cwd=folder, env=os.environ | settings, capture_output=True, text=True
            )
        if done.returncode:
            sys.exit(f"{' '.join(arguments)} failed in {self.source}:\n{done.stderr}")
        return done.stdout

    def time_command(self, command: str, folder: str) -> float:
        """A campaign counts until its members are stored, and other commands until they end."""
        out = tempfile.mkdtemp(dir=folder)
        (name, *arguments), results = command.format(out=out).split(), Path(out, "results.nc")
        began = time.time()
        self.run(f"from {_MODULES[name]} import main; main()", *arguments, folder=folder)
        return (results.stat().st_mtime if results.exists() else time.time()) - began


def compare_starts(other: Side, this: Side, folder: str, rounds: int) -> None:
    this.time_command(
        f"jaxnav simulate flight-test --duration {_LOG_SECONDS} --out log.csv", folder
    )
    print("| With empty caches | Other (s) | This (s) | Ratio |\n|---|---:|---:|---:|")
    for name, command in _STARTS.items():
        turns = [[x.time_command(command, folder) for x in (other, this)] for _ in range(rounds)]
        theirs, ours = map(min, zip(*turns, strict=True))
        print(f"| {name} | {theirs:.1f} | {ours:.1f} | {theirs / ours:.2f} |", flush=True)


def compare_campaigns(
    other: Side, this: Side, folder: str, rounds: int, duration: int, methods: list[str]
) -> None:
    print("| Method | Other; this (s) | Ratio | Peak (GB) | CEP (NM/h) | R95 (NM/h) |")
    print("|---|" + "---:|" * 5)
    for method in methods:
        plan = json.dumps([method, _MEMBERS, duration, rounds])
        runs = (json.loads(side.run(_CAMPAIGN, plan, folder=folder)) for side in (other, this))
        seconds, peaks, summaries = zip(*runs, strict=True)
        unit = 1e9 if sys.platform == "darwin" else 1e6
        cells = [
            "; ".join(f"{each:.2f}" for each in seconds),
            f"{seconds[0] / seconds[1]:.2f}",
            "; ".join(f"{each / unit:.2f}" for each in peaks),
            *("; ".join(_with_interval(x, name) for x in summaries) for name in ("cep", "r95")),
        ]
        print(f"| {method} | {' | '.join(cells)} |", flush=True)


def compare_budgets(other: Side, this: Side, folder: str) -> None:
    """The CPU time of the default budget, with its compiling."""
    times, summaries = zip(
        *(json.loads(x.run(_BUDGET, folder=folder)) for x in (other, this)), strict=True
    )
    theirs, ours = ({x["source"]: x["share"] for x in each["sources"]} for each in summaries)
    gap = max(abs(share - ours[source]) for source, share in theirs.items())
    print("| | Other (s) | This (s) | Ratio | Largest gap in a share |\n|---|---:|---:|---:|---:|")
    print(f"| `budget` | {times[0]:.0f} | {times[1]:.0f} | {times[0] / times[1]:.1f} | {gap:.0e} |")


def compare_steps(other: Side, this: Side, folder: str) -> None:
    theirs, ours = (float(side.run(_STEP, folder=folder)) for side in (other, this))
    print("| | Other (ns) | This (ns) | Ratio |\n|---|---:|---:|---:|")
    print(f"| A member's VDM step | {theirs:.0f} | {ours:.0f} | {theirs / ours:.2f} |")


def _with_interval(summary: dict[str, Any], name: str) -> str:
    figures = summary["outages"][0]
    low, high = figures[f"{name}_interval_nm_per_h"]
    return f"{figures[f'{name}_nm_per_h']:.2f} ({low:.2f} to {high:.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.versions", description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="the other side's interpreter")
    parser.add_argument("--source", type=Path, default=_CHECKOUT, help="the other side's checkout")
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS, help="default: all")
    parser.add_argument("--method", action="append", help="default: all")
    parser.add_argument("--duration", type=int, default=720, help="of campaigns (default: 720)")
    parser.add_argument("--rounds", type=int, default=3, help="the best counts (default: 3)")
    options, pinned = parser.parse_args(), pin_to_one_core()
    sides = (
        Side(os.path.abspath(options.python), options.source.resolve()),
        Side(sys.executable, _CHECKOUT),
    )
    with tempfile.TemporaryDirectory() as folder:
        for part in options.only:
            if part == "starts":
                compare_starts(*sides, folder, options.rounds)
            elif part == "budget":
                compare_budgets(*sides, folder)
            elif part == "step":
                compare_steps(*sides, folder)
            else:
                methods = options.method or _METHODS.split()
                compare_campaigns(*sides, folder, options.rounds, options.duration, methods)
            print()
        other_jax = sides[0].run("import jax; print(jax.__version__)", folder=folder).strip()
    print(describe(pinned), f"The other side has jax {other_jax}.")


if __name__ == "__main__":
    main()
