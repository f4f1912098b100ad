"""The files that `navigate` writes."""

import datetime
import functools
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from jaxnav._errors import InputError
from jaxnav.campaign._store import refuse_to_replace_a_campaign
from jaxnav.campaign.recorded._scoring import ScoredTrack, SmoothedTrack
from jaxnav.commands._folder import (
    REPORT,
    RESULTS,
    SUMMARY,
    TRACK,
    claim_folder,
    remove_summary,
    warn_of_leftovers,
    write_summary,
)
from jaxnav.files._content import write_text
from jaxnav.files._outputs import check_outputs, find_input
from jaxnav.flights._table import write_table
from jaxnav.report.flight import _export
from jaxnav.report.flight._page import flight_report

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

SMOOTHED_TRACK = "track-smoothed.csv"
EXPORTS = {"kml": _export.kml, "geojson": _export.geojson}
# How the files that jaxnav writes begin. A user's own file of the same name does not.
_SIGNATURES = {
    ".csv": rb"time_s,latitude_deg,longitude_deg,.*,gnss_denied,.*,log_time_s",
    ".kml": rb'(?s)<\?xml [^>]*>\s*<kml xmlns=[^>]*>.*<Style id="no-solution">',
    ".geojson": rb'\{"type":"FeatureCollection","name":.*"kind":"(aided|denied|no-solution)"',
}
_SIGNATURE_BYTES = 8192


def locks_folder(command: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Claim the folder in the keyword argument `out` for as long as the command runs."""

    @functools.wraps(command)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with claim_folder(cast(str | Path | None, kwargs.get("out")), TRACK):
            return command(*args, **kwargs)

    return run


def prepare_files(
    out: Path, inputs: Sequence[Path], methods: Sequence[str], export: Sequence[str], smooth: bool
) -> None:
    """Find out before the flight whether they can be written."""
    refuse_to_replace_a_campaign(out)
    names = (*_track_files(methods, smooth), *_export_files(export), SUMMARY, REPORT)
    check_outputs([out / name for name in names], inputs)


def write_files(
    out: Path,
    flown: Mapping[str, ScoredTrack],
    smoothed: SmoothedTrack | None,
    summary: dict[str, Any],
    export: Sequence[str],
    known_day: datetime.date | None,
    inputs: Sequence[Path],
) -> None:
    """Replace the folder's last run. None of `inputs` is removed, though that run wrote it."""
    tracks, exports = _track_files(list(flown), smoothed is not None), _export_files(export)
    for path in _files_of_last_run(out):
        if path.name not in tracks | exports and not find_input(path, inputs):
            path.unlink()
    remove_summary(out)
    for name, method in tracks.items():
        if method is not None:
            write_table(flown[method].track, out / name)
    if smoothed is not None:
        write_table(smoothed.track, out / SMOOTHED_TRACK)
    first, source = flown[summary["method"]], "reference" if summary["reference"] else "gnss"
    began = summary["start_utc"] and datetime.time.fromisoformat(summary["start_utc"])
    flight = _export.Exported(first.track, summary["log"], first.errors, source, known_day, began)
    for name, kind in exports.items():
        write_text(out / name, EXPORTS[kind](flight))
    write_summary(summary, out)
    write_text(out / REPORT, flight_report(flown, smoothed, summary))
    others = [path.name for path in sorted(out.glob("track-*.csv")) if _has_signature(path)]
    warn_of_leftovers(out, [RESULTS, *(name for name in others if name not in tracks)], inputs)


def _files_of_last_run(out: Path) -> list[Path]:
    """Only the tracks that its summary names, because a user may have copied one to keep it."""
    try:
        summary = json.loads((out / SUMMARY).read_bytes())
        tracks = _track_files(list(summary["methods"]), bool(summary.get("smoothed")))
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        tracks = {}
    return [out / name for name in tracks | _export_files(EXPORTS) if _has_signature(out / name)]


def _has_signature(path: Path) -> bool:
    if path.is_symlink() or not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return re.match(_SIGNATURES[path.suffix], file.read(_SIGNATURE_BYTES)) is not None


def _export_files(kinds: Iterable[str]) -> dict[str, str]:
    return {f"track.{kind}": kind for kind in kinds}


def _track_files(methods: Sequence[str], smooth: bool) -> dict[str, str | None]:
    """The method whose track each file holds. The smoothed track has None."""
    files: dict[str, str | None] = {TRACK: methods[0]}
    for method in methods if len(methods) > 1 else ():
        # Lower case, because some file systems do not tell cases apart.
        name = "track-" + re.sub(r"[^\w.-]", "_", method.lower()) + ".csv"
        if files.setdefault(name, method) != method:
            raise InputError(f"'{files[name]}' and '{method}' would share {name}. Rename one.")
    if smooth and (other := files.setdefault(SMOOTHED_TRACK, None)):
        raise InputError(f"'{other}' and --smooth would share {SMOOTHED_TRACK}. Rename the method.")
    return files
