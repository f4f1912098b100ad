"""Matching the names that people type to those in a file."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Mapping


def plain(name: str) -> str:
    """A name without its letter case and punctuation: `Time (s)` and `time_s` are the same."""
    return re.sub(r"(?:[^\w:]|_)+", "", unicodedata.normalize("NFKC", name).casefold())


def matches(wanted: str, names: Collection[str]) -> list[str]:
    """The closest kind of match. Leading parts of a dotted path may be left out."""
    if wanted in names:
        return [wanted]
    loose = plain(wanted)
    return (
        [name for name in names if name.endswith(f".{wanted}")]
        or [name for name in names if plain(name) == loose]
        or [name for name in names if loose in map(plain, _tails(name))]
    )


def labelled(wanted: str, labels: Mapping[str, str]) -> list[str]:
    """The signals whose label matches. `labels` is by the name of each signal."""
    found = set(matches(wanted, set(labels.values())))
    return [name for name, label in labels.items() if label in found]


def nearest(wanted: str, names: Collection[str]) -> str:
    """A sentence that offers the names most like `wanted`."""
    spellings = {plain(tail): name for name in names for tail in (*_tails(name), name)}
    close = difflib.get_close_matches(plain(wanted), spellings, n=3)
    offers = " or ".join(dict.fromkeys(f"'{spellings[spelling]}'" for spelling in close))
    return f"Did you mean {offers}?" if close else "'jaxnav inspect' lists the log's channels."


def _tails(name: str) -> list[str]:
    return [name[dot.end() :] for dot in re.finditer(r"\.", name)]
