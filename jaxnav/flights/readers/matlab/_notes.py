"""What a MATLAB file says about its channels: their labels, units, descriptions and rates.

MATLAB has no standard for this, so the usual habits are followed: a struct for each channel, lists
of text beside a matrix, and variables such as `alt_units` or `units.alt`.
"""

import collections
import dataclasses
import re
from collections.abc import Mapping

import numpy as np

from jaxnav.flights._units import is_unit
from jaxnav.flights.maps._names import plain
from jaxnav.flights.readers._recording import Signal

# Searched for in the name of a text. The first that fits tells what the text holds.
_ROLES = {
    "units": r"unit",
    "descriptions": r"desc|longname",
    "labels": r"label|name|header|alpha|channel|col|var|signal|param|field|legend",
}
_DATA = re.compile(r"data|values?|samples|signal|y")
_TIME = re.compile(r"t|time|timestamps?")
_RATE = re.compile(r"(sampl(e|ing))?rate(hz)?|sampl(e|ing)freq(uency)?|fs")
_INDEX = re.compile(r"(?:\(:,\d+\)|\(\d+,:\)|\{\d+\})$")

Texts = Mapping[str, list[str]]


@dataclasses.dataclass
class Notes:
    """Each is by the name of a signal."""

    labels: dict[str, str] = dataclasses.field(default_factory=dict)
    units: dict[str, str] = dataclasses.field(default_factory=dict)
    descriptions: dict[str, str] = dataclasses.field(default_factory=dict)
    rates: dict[str, float] = dataclasses.field(default_factory=dict)


def find_notes(signals: Mapping[str, Signal], texts: Texts) -> Notes:
    """`texts` holds the rows of each character array, under its name as MATLAB would index it."""
    notes = Notes()
    # By struct and field, the channels of each array and the entries of each list.
    arrays: dict[str, dict[str, list[str]]] = collections.defaultdict(dict)
    lists: dict[str, dict[str, list[str]]] = collections.defaultdict(dict)
    for name in (name for name, signal in signals.items() if len(signal.values) > 1):
        struct, field = _place(name)
        arrays[struct].setdefault(field, []).append(name)
    for name, rows in texts.items():
        struct, field = _place(name)
        lists[struct].setdefault(field, []).extend(rows or [""])
    rates = _rates(signals)
    for struct, fields in arrays.items():
        data = _data_of_channel(fields) if struct else None
        if data and (struct in rates or any(map(_role, lists[struct]))):
            notes.labels[fields[data][0]] = struct
        for field, entries in _lists_beside(struct, lists).items():
            role = _role(field) or ("units" if all(map(is_unit, entries)) else "labels")
            if owner := _owner(field, len(entries), fields, data):
                pairs = zip(fields[owner], entries, strict=True)
                getattr(notes, role).update({name: text for name, text in pairs if text})
        names = fields[data] if data else [name for each in fields.values() for name in each]
        # One rate cannot be that of channels of several lengths.
        if struct in rates and len({len(signals[name].values) for name in names}) == 1:
            notes.rates |= dict.fromkeys(names, rates[struct])
    return notes


def _place(name: str) -> tuple[str, str]:
    """The struct, which is empty at the top level, and the field without its index."""
    struct, _, field = _INDEX.sub("", name).rpartition(".")
    return struct, field


def _role(field: str) -> str | None:
    return next((role for role, words in _ROLES.items() if re.search(words, plain(field))), None)


def _data_of_channel(fields: Mapping[str, list[str]]) -> str | None:
    """The field with the samples, if the struct stands for one channel."""
    others = [field for field in fields if not _TIME.fullmatch(plain(field))]
    is_channel = len(others) == 1 and len(fields[others[0]]) == 1
    return others[0] if is_channel and _DATA.fullmatch(plain(others[0])) else None


def _lists_beside(struct: str, lists: Mapping[str, dict[str, list[str]]]) -> dict[str, list[str]]:
    """With `units.alt` named as `alt_units` would be, and the plainest labels last, to win."""
    found = dict(lists.get(struct, {}))
    for inner in ("units", "Units", "unit", "description", "Description", "descriptions"):
        fields = lists.get(f"{struct}.{inner}".removeprefix("."), {})
        found |= {f"{field}_{inner}": entries for field, entries in fields.items()}
    named = {field: entries for field, entries in found.items() if _role(field)}
    # A list with any other name counts only if nothing better is there, and it is no single text.
    rest = {field: each for field, each in found.items() if not _role(field) and len(each) > 1}
    return rest | named


def _owner(field: str, count: int, fields: Mapping[str, list[str]], data: str | None) -> str | None:
    """The array that a list of `count` entries describes, if only one can be meant."""
    fitting = [name for name, channels in fields.items() if len(channels) == count]
    stem = re.sub(r"(units?|desc(ription)?s?|labels?|names?|headers?|col(umn)?s)", "", plain(field))
    if named := [name for name in fitting if plain(name) == stem]:
        return named[0]
    if stem in map(plain, fields):
        return None
    if count == 1:
        return data
    return fitting[0] if len(fitting) == 1 else None


def _rates(signals: Mapping[str, Signal]) -> dict[str, float]:
    """By struct. The reader joins the single numbers of a struct array into one vector."""
    rates, structs = {}, {_place(name)[0] for name in signals}
    for name, signal in signals.items():
        struct, field = _place(name)
        if _RATE.fullmatch(plain(field)):
            if len(signal.values) == 1:
                rates[struct] = signal.values[0]
            elif f"{struct}(1)" in structs:
                rates |= {f"{struct}({i})": rate for i, rate in enumerate(signal.values, start=1)}
    return {struct: float(rate) for struct, rate in rates.items() if 0 < rate < np.inf}
