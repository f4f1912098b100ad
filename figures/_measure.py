"""Running one measurement in a process of its own."""

import datetime
import os
import re
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.machine import describe
from manual._images import copy_with_palette

from ._catalogue import Measurement
from ._fingerprint import ROOT, fingerprint
from ._record import FOLDER, Record, parse_output

WORK = ROOT / "out" / "figures"


class NotMeasuredError(Exception):
    """A measurement failed, or lacked its data. The earlier figures stay as they are."""


def measure(measurement: Measurement, workers: int) -> Record:
    """Return its record, and put its plots among the docs' figures."""
    code, arguments = fingerprint(measurement), list(measurement.arguments)
    # Rows and fitted models that an interrupted run has left serve only the same code.
    folder = WORK / f"{measurement.name}-{code}"
    folder.mkdir(parents=True, exist_ok=True)
    if not measurement.is_timed:
        arguments += [f"--out={folder}", f"--workers={workers}", "--resume"]
    began, printed, log = time.monotonic(), folder / "printed.md", folder / "log.txt"
    with printed.open("wb") as output, log.open("wb") as errors:
        status = subprocess.call(
            [sys.executable, *arguments],
            stdout=output,
            stderr=errors,
            cwd=ROOT,
            env=os.environ | {"PYTHONUTF8": "1"},
        )
    text = printed.read_text(encoding="utf-8")
    if skipped := re.search(r"^Skipped: .*", text, re.MULTILINE):
        raise NotMeasuredError(skipped[0])
    if status:
        raise NotMeasuredError(f"It ended with status {status}. See {log}.")
    plots = [Path(path) for path in re.findall(r"^Figure: (.*)$", text, re.MULTILINE)]
    return {
        "command": measurement.command,
        "code": code,
        "date": datetime.date.today().isoformat(),
        "machine": describe(pinned=measurement.is_timed),
        "minutes": round((time.monotonic() - began) / 60, 1),
        **parse_output(text),
        "plots": [_keep_plot(path) for path in plots],
    }


def _keep_plot(path: Path) -> str:
    FOLDER.mkdir(parents=True, exist_ok=True)
    copy_with_palette(path, FOLDER / path.name)
    return path.name
