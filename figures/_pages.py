"""Filling the marked places of the docs from the file of figures.

A place is `<!-- figure WHAT -->` ... `<!-- / -->`, and all between the two is written here.

| WHAT | Stands for |
|---|---|
| `comparison 1` | The first table of that measurement, with its command |
| `comparison 1; without WORDS` | That table, without the columns whose heading has WORDS |
| `comparison 1; ROW; COLUMN` | One cell, under the heading COLUMN |
| `index` | A table of every measurement, with its date and its machine |

ROW is how the row begins, with " & " between its cells.
"""

import itertools
import re
from pathlib import Path

from ._fingerprint import ROOT
from ._record import Record, cells_of

_PLACE = re.compile(r"(<!-- figure (.+?) -->).*?(<!-- / -->)", re.DOTALL)


def list_pages() -> list[Path]:
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def fill_page(text: str, records: dict[str, Record]) -> str:
    """A place whose measurement is not in the file stays as it is."""

    def fill(place: re.Match[str]) -> str:
        is_known = place[2].split()[0] in ("index", *records)
        return place[1] + _render(place[2], records) + place[3] if is_known else place[0]

    return _PLACE.sub(fill, text)


def _render(what: str, records: dict[str, Record]) -> str:
    if what == "index":
        return _render_index(records)
    source, *cell = (part.strip() for part in what.split(";"))
    name, number = source.split()
    table = records[name]["tables"][int(number) - 1]
    if len(cell) < 2:
        shown = _drop_columns(table, cell[0].removeprefix("without ")) if cell else table
        return _render_table(shown) + f"*Measured by `{records[name]['command']}`.*\n\n"
    rows = [row for row in table[1:] if row.startswith("| " + cell[0].replace(" & ", " | "))]
    if not rows or cell[1] not in cells_of(table[0]):
        raise LookupError(f"figure {what}: that table has no such row or column.")
    return cells_of(rows[0])[cells_of(table[0]).index(cell[1])]


def _drop_columns(rows: list[str], words: str) -> list[str]:
    is_kept = [words not in heading for heading in cells_of(rows[0])]
    return [f"| {' | '.join(itertools.compress(cells_of(row), is_kept))} |" for row in rows]


def _render_table(rows: list[str]) -> str:
    """Columns of numbers are aligned to the right."""
    columns = zip(*map(cells_of, rows[1:]), strict=False)
    is_number = [all(re.match(r"[-+−]?[\d∞]|$", x) for x in column) for column in columns]
    is_number += [False] * (len(cells_of(rows[0])) - len(is_number))
    rule = "|---|" + "".join("---:|" if each else "---|" for each in is_number[1:])
    return "\n\n" + "\n".join([rows[0], rule, *rows[1:]]) + "\n\n"


def _render_index(records: dict[str, Record]) -> str:
    machines = list(dict.fromkeys(record["machine"] for record in records.values()))
    rows = ["| Command | Date | Machine | Minutes |"]
    for record in records.values():
        facts = record["date"], machines.index(record["machine"]) + 1, f"{record['minutes']:.0f}"
        rows.append(f"| `{record['command']}` | {' | '.join(map(str, facts))} |")
    listed = "".join(f"{number}. {machine}\n" for number, machine in enumerate(machines, 1))
    return _render_table(rows) + listed + "\n"
