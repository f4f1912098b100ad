"""Checked TOML files: the base of every schema, and errors in the user's terms."""

import os
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pydantic
from pydantic_core import ErrorDetails, PydanticCustomError

from jaxnav._errors import InputError, suggestion, warn
from jaxnav.files import _limits
from jaxnav.files._content import guessed_lines, read_text
from jaxnav.files._kinds import OTHER_FILE, SETTINGS, file_kind
from jaxnav.files._toml_limits import check_shape

# Strict, so that `true` or "1,5" never passes for a number.
Number = Annotated[float, pydantic.Strict()]
Positive = Annotated[Number, pydantic.Field(gt=0)]
NonNegative = Annotated[Number, pydantic.Field(ge=0)]
Triple = tuple[Number, Number, Number]

_SLIPS = {
    r"^\s*```": "Delete the lines with ```, which came with the copied text.",
    "[“”„‘’]": 'Use straight quotes (").',
    r"[−–]\d": "Use a plain minus sign (-).",
    r"=\s*[-+]?\d+,\d": "Write numbers with a decimal point, like 1234.5.",
    r'".*\\': "Write paths with / in place of \\.",
    r"^\s*[\w.-]+:(\s|$)": "Write key = value, not key: value as in YAML.",
}


class Table(pydantic.BaseModel):
    """One TOML table. Unknown keys and numbers that are not finite are refused."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, content: Any) -> Any:
        if isinstance(content, dict):
            for key in content:
                if key not in cls.model_fields:
                    hint = suggestion(key, cls.model_fields)
                    raise PydanticCustomError(
                        "unknown_key", "unknown key '{key}'. {hint}", {"key": key, "hint": hint}
                    )
        return content


TableT = TypeVar("TableT", bound=Table)


def limit_entries(limit: int) -> pydantic.BeforeValidator:
    """Refuse a longer list before any entry is checked or printed."""

    def check(entries: object) -> object:
        if isinstance(entries, list | tuple) and len(entries) > limit:
            raise ValueError(f"has more than the limit of {limit:,} entries. Leave some out.")
        return entries

    return pydantic.BeforeValidator(check)


def locate(name: str | Path, builtin_folder: Path, kind: str, beside: Path = Path()) -> Path:
    """The file that a built-in name, or a path relative to `beside`, stands for."""
    builtins = {path.stem: path for path in sorted(builtin_folder.glob("*.toml"))}
    if isinstance(name, str) and name in builtins:
        return builtins[name]
    path = beside / os.path.expanduser(name)
    if not path.is_file():
        raise InputError(
            f"'{path}' is neither a file nor a built-in {kind}. {suggestion(str(name), builtins)}"
        )
    return path


def read_toml(path: Path, newest_version: int) -> dict[str, Any]:
    """The content of a versioned TOML file."""
    try:
        # Text copied from a web page has no-break spaces, which no editor shows.
        content = parse_toml(read_text(path, _limits.TOML_BYTES).replace("\xa0", " "), path)
    except InputError:
        if (kind := file_kind(path)) and kind != SETTINGS:
            raise InputError(f"{path}: is {kind.name}, not TOML. {OTHER_FILE}") from None
        raise
    if not content:
        raise InputError(
            f"{path}: is empty. Copy it again, or begin it with format_version = {newest_version}."
        )
    for line in guessed_lines(path)[:1]:
        warn(f"{path}, line {line}: not UTF-8, so it is read as Windows-1252. Save it as UTF-8.")
    version = content.get("format_version")
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: begin it with format_version = {newest_version}, unquoted.")
    if version > newest_version:
        raise InputError(
            f"{path}: format_version is {version}, but this jaxnav reads up to {newest_version}. "
            "Upgrade jaxnav."
        )
    return content


def parse_toml(text: str, source: str | Path) -> dict[str, Any]:
    """The content of a user's TOML text, if it is within the limits."""
    check_shape(text, source)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{source}: not valid TOML: {error}. {_cure(text, str(error))}") from None


def _cure(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1][:200] if place else ""
    cures = (cure for slip, cure in _SLIPS.items() if re.search(slip, line.partition("#")[0]))
    return next(cures, "Correct that line.")


def validate(schema: type[TableT], content: dict[str, Any], source: str | Path) -> TableT:
    """Check the content of a file, and raise an `InputError` that gives every fault with its key.

    Args:
        schema: The Pydantic model that describes the file.
        content: Its tables and keys, as `tomllib` gives them.
        source: Where they came from. Each message begins with it.

    Returns:
        The content as an instance of `schema`.
    """
    try:
        return schema.model_validate(content)
    except pydantic.ValidationError as error:
        # A list whose entries have faults is also reported as too short, which would mislead.
        faults = [f for f in error.errors() if f["type"] != "too_short"] or error.errors()
        raise InputError("\n".join(_describe(fault, source) for fault in faults)) from None


def _describe(fault: ErrorDetails, source: str | Path) -> str:
    # Entries of a list are counted from 1, as a reader of the file would.
    place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in fault["loc"])
    if fault["type"] == "missing":
        problem = "is missing. Add it."
    elif fault["type"] in ("unknown_key", "value_error"):
        problem = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "union_tag_invalid":
        kind, kinds = fault["ctx"]["tag"], re.findall(r"'(.*?)'", fault["ctx"]["expected_tags"])
        problem = f"unknown kind '{kind}'. {suggestion(kind, kinds)}"
    elif fault["type"] == "too_short":
        problem = f"has too few entries. Give at least {fault['ctx']['min_length']}."
    elif fault["type"] == "union_tag_not_found":
        problem = "needs a 'kind'. Add it."
    else:
        problem = f"{fault['msg']}, not {fault['input']!r}."
    return f"{source}: {place[1:]}: {problem}" if place else f"{source}: {problem}"
