"""How much faster than real time `Live` runs at 100 Hz, with all of Python's overhead."""

import argparse
import time
from typing import Any

from .machine import describe, pin_to_one_core

_AIDED_SHARE = 0.25


def measure(method: str, calls: list[dict[str, float]], channels: list[str]) -> dict[str, str]:
    import numpy as np

    from jaxnav import Live

    began = time.perf_counter()
    live = Live(channels, method=method, imu="low", date="2026-07-01")
    ready, cpu = time.perf_counter(), time.process_time()
    latencies, stepped, newest = np.empty(len(calls)), np.zeros(len(calls), dtype=bool), None
    for i, call in enumerate(calls):
        before = time.perf_counter()
        row = live.update(**call)
        latencies[i] = 1e3 * (time.perf_counter() - before)
        stepped[i], newest = row != newest, row
    wall, cpu = time.perf_counter() - ready, time.process_time() - cpu
    if newest is None or newest["failure"] or not newest["gnss_denied"]:
        raise SystemExit(f"{method} did not navigate to the end of the outage: {newest}")
    flown = calls[-1]["time_s"]
    return {
        "Method": f"`{method}`",
        "Times real time": f"{flown / wall:.0f}",
        "The same by CPU time": f"{flown / cpu:.0f}",
        "Median call (ms)": f"{np.median(latencies):.3f}",
        "Median call that ends a frame (ms)": f"{np.median(latencies[stepped]):.1f}",
        "Worst call (ms)": f"{latencies.max():.1f}, at {calls[latencies.argmax()]['time_s']:.0f} s",
        "Set-up (s)": f"{ready - began:.0f}",
    }


def calls_of(table: Any) -> list[dict[str, float]]:
    """One for each row, without its empty cells."""
    return [{name: x for name, x in row.items() if x == x} for row in table.to_dict("records")]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live", description=__doc__)
    parser.add_argument("methods", nargs="*", default=["covariance-free", "wind-tracking", "ins"])
    parser.add_argument("--seconds", type=int, default=600, help="default: %(default)s")
    options, pinned = parser.parse_args(), pin_to_one_core()
    import jaxnav

    table, _ = jaxnav.simulate(duration=options.seconds)
    denied = table["time_s"] > _AIDED_SHARE * options.seconds
    table.loc[denied, table.columns.str.startswith("gnss")] = float("nan")
    calls = calls_of(table)
    rows = [measure(method, calls, list(table)) for method in options.methods]
    print(f"| {' | '.join(rows[0])} |\n|---|{'---:|' * (len(rows[0]) - 1)}")
    for row in rows:
        print(f"| {' | '.join(row.values())} |")
    print(f"\n{options.seconds} s of `thesis`, with GNSS in the first {_AIDED_SHARE:.0%}.")
    print(describe(pinned))


if __name__ == "__main__":
    main()
