"""Reading JSON whose every part may be wrong, with errors that say where."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

from jaxnav._errors import InputError
from jaxnav.files import _limits
from jaxnav.files._content import decode_pieces
from jaxnav.files._kinds import OTHER_FILE
from jaxnav.files._text import printable

_TYPES = {dict: "an object", list: "a list", str: "text", bool: "true or false", float: "a number"}


class Node(NamedTuple):
    """A value in a JSON file, with its place. A missing key has the value None."""

    value: Any
    place: str
    """The file, and perhaps an item in it."""
    key: str = ""

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {self.key or 'it'} {problem}")

    def within(self, part: str) -> "Node":
        """The same value, known from here on as `part` of its place."""
        return Node(self.value, f"{self.place}, {part}")

    def get(self, key: str) -> "Node":
        return Node(self._of_type(dict).get(key), self.place, f"{self.key}.{key}".lstrip("."))

    def names(self) -> list[str]:
        return list(self._of_type(dict))

    def has(self, key: str) -> bool:
        return self.get(key).value is not None

    def entries(
        self, limit: int, *, least: int = 0, optional: bool = False, cure: str = "Leave some out."
    ) -> list["Node"]:
        values = self._of_type(list, [] if optional else None)
        if len(values) > limit:
            raise self.error(f"has more than the limit of {limit:,} entries. {cure}")
        if len(values) < least:
            raise self.error(f"has too few entries. Give at least {least}.")
        # Entries are counted from 1, as a reader of the file would.
        return [Node(v, self.place, f"{self.key}[{n}]") for n, v in enumerate(values, start=1)]

    def number(self, default: float | None = None) -> float:
        """A finite number. A NaN counts as missing."""
        number: float = self._of_type(float, default)
        if math.isnan(number) and default is not None:
            return default
        if not math.isfinite(number):
            raise self.error(f"is {number}. Give a finite number.")
        return number

    def integer(self, default: int | None = None) -> int:
        if (number := self.number(default)) % 1 or abs(number) >= 2**31:
            raise self.error(f"is {number:g}. Give a whole number of at most nine digits.")
        return int(number)

    def flag(self, default: bool | None = None) -> bool:
        return bool(self._of_type(bool, default))

    def text(self, default: str | None = None) -> str:
        """Short enough and safe to show."""
        return printable(self._of_type(str, default)[:200])

    def _of_type(self, wanted: type, default: Any = None) -> Any:
        if self.value is None:
            if default is None:
                raise self.error(f"is missing or null. Give {_TYPES[wanted]}.")
            return default
        if type(self.value) is not wanted:
            found = _TYPES[type(self.value)]
            raise self.error(f"should be {_TYPES[wanted]}, not {found}. Correct it in the file.")
        return self.value


def read_map_text(path: Path) -> str:
    """The text of a mission or a map. It may all be on one line, which `read_text` refuses."""
    text = "".join(decode_pieces(path, None, _limits.MISSION_BYTES)).rstrip("\0\x1a")
    if not text.strip():
        raise InputError(f"{path}: is empty. Save or copy it again.")
    if text.lstrip().startswith(("```", "//", "/*")):
        raise InputError(f"{path}: begins with a comment or with ```. Delete those lines.")
    return text.replace("\xa0", " ")


def parse_json(text: str, path: Path) -> Node:
    try:
        content = json.loads(text, parse_int=float)
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply. {OTHER_FILE}") from None
    except json.JSONDecodeError as error:
        cut = not text.rstrip().endswith("}") or error.pos >= len(text.rstrip())
        cure = (
            "It seems to be cut short. Save or copy it again."
            if cut and error.msg != "Extra data"
            else "Correct that line, or save the file again."
        )
        problem = f"not valid JSON ({error.msg.removesuffix(' at')}, column {error.colno})"
        raise InputError(f"{path}, line {error.lineno}: {problem}. {cure}") from None
    return Node(content, str(path))
