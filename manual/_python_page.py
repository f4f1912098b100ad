"""The Python reference: an index of the public names, and the site's page for each package."""

import json
from typing import Any

from manual._markdown import NOTICE, draw_table, join_parts, wrap
from manual._public import (
    docstring_of,
    first_sentence,
    list_exports,
    list_members,
    list_packages,
    look_up,
    source_of,
)

_OPENING = """
This page lists every public name, package by package. Each name links to its full description:
to the docstring in the source on a code host, and to a page with signatures, fields and methods
in the site that `make docs` builds. Whatever those pages leave out is private, and may change.
[Using jaxnav from Python](../how-to/python.md) shows how the parts fit together.
"""


def write_python_page(for_site: bool = False) -> str:
    parts = ["# Python", NOTICE.format("the docstrings"), wrap(_OPENING)]
    for package in list_packages():
        rows = (
            (
                f"[`{each.name}`]({_link(package, each, for_site)})",
                first_sentence(docstring_of(each)),
            )
            for each in list_exports(package)
        )
        parts += [f"## `{package}`", wrap(first_sentence(docstring_of(look_up(package))))]
        parts.append(draw_table(("Name", "Summary"), rows))
    return join_parts(parts)


def write_package_page(package: str) -> str:
    """Return a page of instructions to mkdocstrings."""
    parts = [f"# {package}", docstring_of(look_up(package))]
    for each in list_exports(package):
        members = json.dumps(list_members(each) or False)
        parts.append(f"::: {each.path}\n    options:\n      members: {members}")
    return join_parts(parts)


def _link(package: str, described: Any, for_site: bool) -> str:
    if for_site:
        return f"python/{package}.md#{described.path}"
    return f"../../{source_of(described).as_posix()}"
