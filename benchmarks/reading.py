"""Time and memory of reading a usual log, and one ten times as long, in each general format."""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import tomli_w

from jaxnav.flights import COLUMNS, possible_values, read_flight

from .machine import describe

RATE_HZ, GNSS_EVERY = 100, 20
FILES = {
    "Flight table": "table.csv",
    "Mapped CSV with decimal commas, gzipped": "log.csv.gz",
    "Mapped MATLAB file, compressed": "log.mat",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reading", description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="of a usual log (default: 30)")
    minutes = parser.parse_args().minutes
    print(f"| Format | {minutes:g} min | {10 * minutes:g} min | Time ratio | Memory ratio |")
    print("|---|---|---|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        for label, name in FILES.items():
            runs = []
            for length in (minutes, 10 * minutes):
                channel_map = _in_new_process(_write_log, Path(folder, name), length)
                runs.append(_in_new_process(_measure, Path(folder, name), channel_map))
            cells = [f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in runs]
            ratios = [f"{long / usual:.1f}" for usual, long in zip(*runs, strict=True)]
            print(f"| {' | '.join([label, *cells, *ratios])} |", flush=True)
    print(f"\n{len(COLUMNS)} columns at {RATE_HZ} Hz. CPU time, and the rise in peak memory.")
    print(describe(pinned=False))


def _in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """A process's peak memory never falls, so each step gets its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _write_log(path: Path, minutes: float) -> Path | None:
    """Returns the path of the log's map, if it needs one."""
    rows, random = np.arange(round(minutes * 60 * RATE_HZ)), np.random.default_rng(0)
    table = pd.DataFrame({"time_s": rows / RATE_HZ})
    for column in COLUMNS[1:]:
        least, greatest, _ = possible_values(column)
        table[column] = ((least + greatest) / 2 + random.uniform(-0.5, 0.5, len(rows))).round(6)
    table.loc[rows % GNSS_EVERY > 0, table.columns.str.startswith("gnss")] = np.nan
    if path.name == "table.csv":
        table.to_csv(path, index=False)
        return None
    names = {column: f"channel{i}" for i, column in enumerate(COLUMNS)}
    table = table.rename(columns=names)
    if path.suffix == ".mat":
        scipy.io.savemat(
            path, {name: table[name].to_numpy() for name in table}, do_compression=True
        )
    else:
        packing = {"method": "gzip", "compresslevel": 1}
        table.to_csv(path, index=False, sep=";", decimal=",", compression=packing)
    clock = names.pop("time_s")
    columns = {c: {"name": name, "delay_s": 0.2 * ("gnss" in c)} for c, name in names.items()}
    map_path = path.with_name("map.toml")
    map_path.write_text(tomli_w.dumps({"format_version": 1, "time": clock, "columns": columns}))
    return map_path


def _measure(path: Path, channel_map: Path | None) -> tuple[float, float]:
    before, start = _peak_megabytes(), time.process_time()
    read_flight(path, channel_map)
    return time.process_time() - start, _peak_megabytes() - before


def _peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


if __name__ == "__main__":
    main()
