"""The file of figures, which holds what each measurement printed, and how it was made."""

import json
import re
from typing import Any

from jaxnav.files import write_text

from ._fingerprint import ROOT

FOLDER = ROOT / "docs" / "figures"
FILE = FOLDER / "figures.json"

_RULE = r"\| ?:?---"

Record = dict[str, Any]


def read_records() -> dict[str, Record]:
    return json.loads(FILE.read_text(encoding="utf-8")) if FILE.exists() else {}


def store_record(name: str, record: Record) -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    records = dict(sorted((read_records() | {name: record}).items()))
    write_text(FILE, json.dumps(records, indent=1, ensure_ascii=False) + "\n")


def parse_output(text: str) -> Record:
    """Split what was printed into Markdown tables and other lines."""
    tables: list[list[str]] = []
    remarks, lines = [], text.splitlines()
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        if re.match(_RULE, line):
            continue
        if line.startswith("| ") and re.match(_RULE, following):
            tables.append([line])
        elif line.startswith("| ") and tables:
            tables[-1].append(line)
        elif line.strip() and not line.startswith(("## ", "Figure: ")):
            remarks.append(line)
    return {"tables": tables, "remarks": remarks}


def cells_of(row: str) -> list[str]:
    return [cell.strip() for cell in row[1:-1].split("|")]
