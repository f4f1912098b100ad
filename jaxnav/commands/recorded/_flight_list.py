"""The logs of `navigate_flights`: a name and options for each, and which of them are repeats."""

import contextlib
import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from jaxnav._errors import InputError, suggestion
from jaxnav.files._content import read_bytes
from jaxnav.flights.readers.text._data_frame import TableSource, source_name

Logs: TypeAlias = Sequence[TableSource] | Mapping[str, TableSource]
_LONGEST_NAME = 80


class ListedFlight(NamedTuple):
    name: str
    """Also that of its folder. No other flight has it, in upper or lower case."""
    log: TableSource
    options: dict[str, Any]
    """The keywords of `navigate` that may differ from flight to flight."""


def list_flights(logs: Logs, options: Mapping[str, Any]) -> list[ListedFlight]:
    """Each option is one value for all logs, a list with one for each, or a mapping by log."""
    if isinstance(logs, str | pd.DataFrame) or not isinstance(logs, Iterable):
        logs = [logs]
    sources = list(logs.values() if isinstance(logs, Mapping) else logs)
    if not sources:
        raise InputError("No log is given. Give the logs of several flights of one aircraft.")
    paths = [source_name(source, "flight") for source in sources]
    given = list(map(str, logs)) if isinstance(logs, Mapping) else _names_of(paths)
    names = _distinct(given)
    aliases = [
        {name, first, str(path), path.name}
        for name, first, path in zip(names, given, paths, strict=True)
    ]
    each = {key: _for_each(key, value, aliases) for key, value in options.items()}
    return [
        ListedFlight(name, source, {key: values[index] for key, values in each.items()})
        for index, (name, source) in enumerate(zip(names, sources, strict=True))
    ]


def _names_of(paths: Sequence[Path]) -> list[str]:
    """Loggers give many files one name, and then their folders tell them apart."""
    stems = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    folders = [Path(os.path.abspath(path)).parent.name if path.exists() else "" for path in paths]
    places = Counter(stem for _, stem in {*zip(folders, map(str.casefold, stems), strict=True)})
    return [
        f"{folder}-{stem}" if folder and places[stem.casefold()] > 1 else stem
        for folder, stem in zip(folders, stems, strict=True)
    ]


def _distinct(names: Sequence[str]) -> list[str]:
    """Without dots or slashes, so that no folder is outside `out` or has the name of a file."""
    taken: dict[str, str] = {}
    for name in names:
        unique = plain = re.sub(r"[^\w-]+", "_", name)[-_LONGEST_NAME:].strip("_") or "flight"
        count = 1
        while unique.casefold() in taken:
            count += 1
            unique = f"{plain}-{count}"
        taken[unique.casefold()] = unique
    return list(taken.values())


def _for_each(key: str, value: Any, aliases: Sequence[set[str]]) -> list[Any]:
    option = "--" + key.replace("_", "-")
    if isinstance(value, Mapping):
        values = [None] * len(aliases)
        for log, own in value.items():
            found = [i for i, known in enumerate(aliases) if {str(log), str(Path(log))} & known]
            if not found:
                hint = suggestion(str(log), sorted(set().union(*aliases)))
                raise InputError(f"{option}: '{log}' is none of the logs. {hint}")
            for index in found:
                values[index] = own
        return values
    # A list of outages is one value.
    if key == "deny" or not isinstance(value, list | tuple):
        return [value] * len(aliases)
    if len(value) not in (1, len(aliases)):
        raise InputError(
            f"{option}: {len(value)} are given for {len(aliases)} logs. Give one for all, or one "
            "for each log in the same order."
        )
    return list(value) * (len(aliases) // len(value))


def fingerprint(log: TableSource) -> str | None:
    """It is the same for copies of a log, and None for one that cannot be read."""
    with contextlib.suppress(InputError, TypeError):
        if isinstance(log, pd.DataFrame):
            content = pd.util.hash_pandas_object(log).to_numpy().tobytes()
        else:
            content = read_bytes(Path(log).expanduser())
        return hashlib.sha256(content).hexdigest()
    return None
