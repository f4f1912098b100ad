"""What the generated pages have in common."""

import re
import textwrap
from collections.abc import Iterable, Sequence

NOTICE = "<!-- `make docs` writes this page from {}. Edit those, not this page. -->"


def wrap(text: str) -> str:
    paragraphs = (" ".join(each.split()) for each in text.split("\n\n"))
    return "\n\n".join(
        textwrap.fill(each, 100, break_long_words=False, break_on_hyphens=False)
        for each in paragraphs
    )


def draw_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(map(_cell, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def join_parts(parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, parts)) + "\n"


def _cell(text: str) -> str:
    """A bar would end the cell, and only HTML escapes one in code for every renderer."""

    def as_html(code: re.Match[str]) -> str:
        return f"<code>{code[1]}</code>" if "|" in code[1] else code[0]

    return re.sub("`([^`]*)`", as_html, " ".join(text.split())).replace("|", "&#124;")
