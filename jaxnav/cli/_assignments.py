"""Reading `--set KEY=VALUE` and `--vary KEY=A,B,C`."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

from jaxnav._errors import InputError

# Quoted strings come first, so that the words within them are left alone.
_STRING_OR_WORD = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|(?P<word>[^\s,\[\]"']+)""")


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Values are TOML. A shell eats quotes, so a bare word is a string, also within a list."""
    settings: dict[str, Any] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not key or not text:
            raise InputError(f"--set {assignment}: give KEY=VALUE, like wind_in_outage=decay.")
        value = _toml_value(_STRING_OR_WORD.sub(_quoted_if_bare, text))
        if value is None:
            raise InputError(
                f"--set {assignment}: the value is not understood. Give a number like 0.5, true "
                "or false, a word, or a list like [one,two]."
            )
        if key in settings and settings[key] != value:
            raise InputError(f"--set {key}: is given twice, with different values. Leave one out.")
        settings[key] = value
    return settings


def parse_variations(variations: Iterable[str]) -> dict[str, list[Any]]:
    """The values are those of `--set`, between commas. One that is a list keeps its brackets."""
    vary: dict[str, list[Any]] = {}
    for variation in variations:
        key, _, text = (part.strip() for part in variation.partition("="))
        if not key or not text:
            raise InputError(f"--vary {variation}: give KEY=A,B,C, like sensors.imu=low,consumer.")
        if (values := _toml_value(f"[{_STRING_OR_WORD.sub(_quoted_if_bare, text)}]")) is None:
            raise InputError(
                f"--vary {variation}: the values are not understood. Put commas between numbers, "
                "words or lists, like [0,0,0],[5,0,0]. A path with a space needs quotes of its "
                f"own, like \"{key}='my file.toml',other.toml\"."
            )
        if key in vary:
            raise InputError(f"--vary {key}: is given twice. Give all of its values at once.")
        vary[key] = values
    return vary


def _quoted_if_bare(match: re.Match[str]) -> str:
    word = match["word"]
    # No setting is a table, and a long dotted key within one is slow to read.
    is_bare = word and (word.startswith("{") or _toml_value(word) is None)
    return f"'{word}'" if is_bare else match[0]


def _toml_value(text: str) -> Any:
    """None, which TOML does not have, if the text is anything but one value."""
    try:
        content = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return None
    return content["value"] if len(content) == 1 else None
