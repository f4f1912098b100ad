"""How a campaign of `thesis` scales with cores, members and duration, and how soon it starts."""

import argparse
import contextlib
import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil

from .machine import describe, pin_to_one_core
from .methods import SIMULATION, seconds_per_flight_hour

_METHOD = "covariance-free"
_PROGRAM = """
import json, sys, time
import jaxnav
ticks = []
jaxnav.montecarlo(progress=lambda _: ticks or ticks.append(time.time()), **json.loads(sys.argv[1]))
print(ticks[0])
"""


class Plan(NamedTuple):
    members: int
    duration: int
    cores: int


class Cost(NamedTuple):
    """Of the whole process with its workers, from its start to the written report."""

    start: float
    """Until the first second has been flown."""
    seconds: float
    peak_bytes: int
    result_bytes: int


def measure(plan: Plan, block: int, folder: Path) -> Cost:
    options = {
        "members": plan.members,
        "duration": plan.duration,
        "deny": plan.duration // 4,
        "workers": plan.cores,
        "block_size": block,
        "out": tempfile.mkdtemp(dir=folder),
    }
    began, peak = time.time(), 0
    command = psutil.Popen(
        [sys.executable, "-c", _PROGRAM, json.dumps(options)], stdout=subprocess.PIPE
    )
    with contextlib.suppress(AttributeError):  # macOS cannot pin
        command.cpu_affinity(command.cpu_affinity()[-plan.cores :])
    while command.poll() is None:
        with contextlib.suppress(psutil.Error):  # a process may end between two questions
            family = [command, *command.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in family))
        time.sleep(0.2)
    if command.returncode:
        sys.exit(f"The campaign {plan} failed.")
    stored = Path(str(options["out"]), "results.nc").stat().st_size
    return Cost(float(command.stdout.read()) - began, time.time() - began, peak, stored)


def kernel_seconds(block: int) -> float:
    """For a member's flight hour: the simulator and the navigator, each alone on one core."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, initializer=pin_to_one_core) as process:
        costs = process.submit(seconds_per_flight_hour, block, [_METHOD]).result()
    return costs[SIMULATION] + costs[_METHOD]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.campaign", description=__doc__)
    parser.add_argument("--block", type=int, default=64, help="default: %(default)s")
    parser.add_argument("--duration", type=int, default=3600, help="default: %(default)s")
    parser.add_argument("--starts", action="store_true", help="only the first and second start")
    options = parser.parse_args()
    block, base = options.block, Plan(8 * options.block, options.duration // 10, 2)
    plans = {
        "first start": base,
        "second start": base,
        "more members": base._replace(members=10 * base.members),
        "longer": base._replace(duration=options.duration),
        "one core": base._replace(duration=options.duration, cores=1),
    }
    print(
        "| Run | Members | Flight (s) | Cores | Start (s) | Time (s) | Peak (GB) | Results (GB) |"
    )
    print("|---|" + "---:|" * 7)
    costs, kernels = {}, []
    with tempfile.TemporaryDirectory() as folder:
        # As the commands set it, but empty.
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(Path(folder, "cache"))
        os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.1"
        for name, plan in plans.items():
            costs[name] = cost = measure(plan, block, Path(folder))
            print(
                f"| {name.capitalize()} | {' | '.join(map(str, plan))} | {cost.start:.1f} "
                f"| {cost.seconds:.0f} | {cost.peak_bytes / 1e9:.2f} "
                f"| {cost.result_bytes / 1e9:.3f} |",
                flush=True,
            )
            if options.starts and len(costs) == 2:
                break
            if plan.duration == options.duration:  # so before and after the run on one core
                kernels.append(kernel_seconds(block) * plan.members * plan.duration / 3600)

    first, second, *larger = costs.values()
    ratios = {"Second start / first start": second.start / first.start}
    if larger:
        more, longer, one_core = larger
        ratios |= {
            "Ten times the members": more.seconds / second.seconds,
            "Ten times the duration": longer.seconds / second.seconds,
            "One core / two cores": one_core.seconds / longer.seconds,
            "One core / its kernels alone": one_core.seconds / statistics.mean(kernels),
        }
    print("\n| Comparison | Ratio of times |\n|---|---:|")
    for name, ratio in ratios.items():
        print(f"| {name} | {ratio:.2f} |")
    print("\n" + describe(pinned=False))


if __name__ == "__main__":
    main()
