"""Write into a tutorial what its blocks print and draw.

A ```text block that directly follows a block that runs gets its output. If the text block's last
line is `...`, it keeps its length. A PNG that the page links to is replaced by the file of that
name that a block saves. `<!-- screenshot REPORT.html NAME.png [HEIGHT] -->` saves the top of a
report beside the page.
"""

import contextlib
import os
import re
import tempfile
import textwrap
from itertools import pairwise
from pathlib import Path

from jaxnav.files import write_text
from manual._images import copy_with_palette, take_screenshot
from manual._pages import ROOT, find_blocks
from manual._run import COLUMNS, Reader


def refresh_tutorial(page: Path) -> None:
    page = page.resolve()
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        reader, outputs = Reader(), {}
        for block in find_blocks(text):
            if block.language == "screenshot":
                report, name, *height = block.code.split()
                if not take_screenshot(Path(report), page.parent / name, *map(int, height)):
                    print(f"{name} is left as it is, because Chromium is not installed.")
            elif (printed := reader.run_block(block)) is not None:
                outputs[block] = printed
        for link in re.findall(r"\]\(([^):]+\.png)\)", text):
            if saved := next(Path().rglob(Path(link).name), None):
                copy_with_palette(saved, page.parent / link)
        for block, shown in reversed(list(pairwise(find_blocks(text)))):
            follows = not text[block.end : shown.start].strip()
            if block in outputs and shown.language == "text" and follows:
                output = _cut_like(shown.code, _tidy(outputs[block]))
                text = f"{text[: shown.start]}```text\n{output}\n```{text[shown.end :]}"
    write_text(page, text)


def _tidy(printed: str) -> list[str]:
    for folder in (Path.cwd(), ROOT):
        printed = printed.replace(f"{folder}{os.sep}", "")
    lines: list[str] = []
    for line in map(str.rstrip, printed.splitlines()):
        lines += [line] if len(line) <= COLUMNS else textwrap.wrap(line, COLUMNS)
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip("\n").splitlines()


def _cut_like(shown: str, lines: list[str]) -> str:
    old = shown.splitlines()
    if old[-1:] == ["..."] and len(lines) >= len(old):
        lines = [*lines[: len(old) - 1], "..."]
    return "\n".join(lines)
