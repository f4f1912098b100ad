"""The `--out` folder of `montecarlo`, `budget` and `navigate`, which holds one run at a time."""

import contextlib
import json
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from jaxnav._errors import warn
from jaxnav.files._content import write_text
from jaxnav.files._outputs import Inputs, claim_outputs, find_input

RESULTS, TRACK, SUMMARY, REPORT = "results.nc", "track.csv", "summary.json", "report.html"
CORRIDORS = "corridor.geojson", "corridor.kml"


def claim_folder(
    out: str | Path | None, data: str, inputs: Inputs = (), exports: Iterable[str] = ()
) -> contextlib.AbstractContextManager[None]:
    """`data` names the command's main file. All three commands exclude each other."""
    names = () if out is None else (data, SUMMARY, REPORT, *exports)
    return claim_outputs([Path(out or "", name) for name in names], inputs)


def remove_summary(folder: Path, exports: Iterable[str] = ()) -> None:
    """Call it as the data are replaced. A run that stops then leaves no older run's summary."""
    for name in (SUMMARY, REPORT, *exports):
        (folder / name).unlink(missing_ok=True)


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    write_text(folder / SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")


def warn_of_leftovers(
    folder: Path, names: Iterable[str], inputs: Inputs, exports: Collection[str] = ()
) -> None:
    """Files of these names would pass for this run's, but may be worth keeping.

    So would a mission's corridor, unless it is among this run's `exports`.
    """
    inputs, names = list(inputs), [*names, *(x for x in CORRIDORS if x not in exports)]
    left = [x for x in names if (folder / x).is_file() and not find_input(folder / x, inputs)]
    if left:
        warn(
            f"{folder}: this run did not write {', '.join(left)}, and {SUMMARY} does not describe "
            "what is there. Delete or move what you no longer need."
        )
