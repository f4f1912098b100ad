"""The files that `navigate` writes."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxnav._commands._run import write_summary
from jaxnav._errors import InputError
from jaxnav._files import prepare_folder, write_text
from jaxnav.campaign._scoring import ScoredTrack
from jaxnav.campaign._store import refuse_to_replace_a_campaign
from jaxnav.flights._table import write_table
from jaxnav.report import _export
from jaxnav.report._flight import flight_report

EXPORTS = {"kml": _export.kml, "geojson": _export.geojson}


def prepare_files(out: Path, log: Path, methods: Sequence[str], export: Sequence[str]) -> None:
    """Find out before the flight whether they can be written."""
    names = [*_track_files(methods), *(f"track.{kind}" for kind in export)]
    prepare_folder(out)
    refuse_to_replace_a_campaign(out)
    for path in (out / name for name in (*names, "summary.json", "report.html")):
        if path.exists() and path.samefile(log):
            raise InputError(f"{log}: {path.name} would overwrite this log. Choose another --out.")


def write_files(
    out: Path, flown: Mapping[str, ScoredTrack], summary: dict[str, Any], export: Sequence[str]
) -> None:
    for name, method in _track_files(list(flown)).items():
        write_table(flown[method].track, out / name)
    first = flown[summary["method"]]
    for kind in export:
        write_text(out / f"track.{kind}", EXPORTS[kind](first.track, summary["log"], first.errors))
    write_summary(summary, out)
    write_text(out / "report.html", flight_report(flown, summary))


def _track_files(methods: Sequence[str]) -> dict[str, str]:
    """The method whose track each file holds."""
    files = {"track.csv": methods[0]}
    for method in methods if len(methods) > 1 else ():
        # Lower case, because some file systems do not tell cases apart.
        name = "track-" + re.sub(r"[^\w.-]", "_", method.lower()) + ".csv"
        if files.setdefault(name, method) != method:
            raise InputError(f"'{files[name]}' and '{method}' would share {name}. Rename one.")
    return files
