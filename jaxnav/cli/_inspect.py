"""The options and output of `jaxnav inspect`."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import jaxnav
from jaxnav.cli._terminal import print_table, print_text, refuse, show_progress
from jaxnav.files._text import printable
from jaxnav.report import _inspection as inspection


def inspect(
    log: Annotated[
        Path,
        Argument(
            help="A flight table; a PX4, ArduPilot, .tlog or Garmin log; CSV, .xlsx or MATLAB."
        ),
    ],
    map: Annotated[
        Path | None, Option(metavar="MAP.toml", help="Says what the log's channels are.")
    ] = None,
    draft_map: Annotated[
        Path | None, Option(metavar="FILE", help="Write a guessed channel map to this new file.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Show what a log holds, what is wrong with it, and which methods can run."""
    with show_progress("Reading", preparing="Reading"):
        summary = jaxnav.inspect(log, map=map, draft_map=draft_map).summary
    if as_json:
        print_text(json.dumps(summary, indent=2, allow_nan=False))
    else:
        _describe(summary, draft_map)
    if draft_map is None:
        _refuse_if_unusable(log, summary)


def _refuse_if_unusable(log: Path, summary: dict[str, Any]) -> None:
    if summary["needs_map"]:
        refuse(
            f"{log}: the meaning of its channels is not known. Draft a channel map with "
            "--draft-map MAP.toml, check it, and give it with --map MAP.toml."
        )
    # `last-fix` needs no sensor, and navigates nothing.
    verdicts = [each for name, each in summary["methods"].items() if name != "last-fix"]
    if not any(each["can_run"] for each in (*verdicts, summary["fit"])):
        causes = [each["message"] for each in summary["findings"] if each["fatal"]]
        refuse(f"{log}: no method can run on it. {(causes or ['Add the missing columns.'])[0]}")


def _describe(summary: dict[str, Any], draft_map: Path | None) -> None:
    print_text("\n".join(map(printable, inspection.overview(summary))) + "\n")
    channels = inspection.channel_table(summary)
    print_table(channels, most_rows=len(channels.rows))
    if not summary["needs_map"]:
        verdicts = inspection.verdict_table(summary)
        print_table(verdicts, most_rows=len(verdicts.rows), text_columns=3)
        print_text("\n".join(map(printable, inspection.finding_lines(summary))))
    if draft_map is not None:
        print_text(
            f"Wrote {draft_map}. Check its guesses, then inspect the log with --map {draft_map}"
        )
