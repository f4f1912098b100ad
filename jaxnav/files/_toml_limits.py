"""Refusing TOML whose shape would make the parser take gigabytes.

`tomllib` needs time and memory in the square of a key's number of parts, about a kilobyte for each
table, and a level of recursion for each bracket.
"""

import re
from pathlib import Path

from jaxnav._errors import InputError
from jaxnav.files import _limits

# Strings and comments are matched whole, even if they never end, so that their content is skipped.
_TOKEN = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?"""
    r"|#[^\n]*+|(?P<mark>[][{}=,.\n])",
    re.DOTALL,
)


def check_shape(text: str, source: str | Path) -> None:
    """Reads the text once, and raises an InputError at the first line that passes a limit."""
    depth = dots = tables = 0
    in_value = False
    for token in _TOKEN.finditer(text):
        if (mark := token["mark"]) is None:
            continue
        if mark == "=":
            tables, in_value = tables + dots, True
        elif mark in "[{":
            depth += 1
        elif mark in "]}":
            depth = max(depth - 1, 0)
            if not in_value:
                tables += dots + (depth == 0)
        elif mark == "\n" and depth == 0:
            in_value = False
        dots = dots + 1 if mark == "." else 0
        if dots >= _limits.TOML_DEPTH:
            problem = f"a key has more than the limit of {_limits.TOML_DEPTH} dotted parts"
        elif depth > _limits.TOML_DEPTH:
            problem = f"brackets nest deeper than the limit of {_limits.TOML_DEPTH}"
        elif tables > _limits.TOML_TABLES:
            problem = f"there are more than the limit of {_limits.TOML_TABLES:,} tables"
        else:
            continue
        line = text.count("\n", 0, token.start()) + 1
        raise InputError(
            f"{source}, line {line}: {problem}. Correct that line, or check that this is the file "
            "you mean."
        )
