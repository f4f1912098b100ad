"""Conditions such as `mode == 2 and satellites >= 5`, parsed without evaluating any code."""

import functools
import operator
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

_OPERATORS = {
    "==": operator.eq,
    "=": operator.eq,
    "!=": operator.ne,
    "~=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_COMPARISON = re.compile(
    r"\s*(?:'(?P<quoted>[^']+)'|(?P<bare>[^'=<>!~&|\s(][^'=<>!~&|]*))\s*"
    rf"(?P<operator>{'|'.join(_OPERATORS)})\s*"
    r"(?P<number>[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)"
    r"(?:\s*$|\s+(?P<joint>and|or)\s+(?=\S))",
    re.IGNORECASE,
)


class Comparison(NamedTuple):
    name: str
    operator: str
    number: float


def parse_condition(text: str) -> list[list[Comparison]]:
    """Alternatives, each a list of comparisons that must all hold."""
    alternatives: list[list[Comparison]] = [[]]
    position = 0
    while found := _COMPARISON.match(text, position):
        name = found["quoted"] or found["bare"].strip()
        alternatives[-1].append(Comparison(name, found["operator"], float(found["number"])))
        if not found["joint"]:
            return alternatives
        if found["joint"].lower() == "or":
            alternatives.append([])
        position = found.end()
    raise ValueError(
        f"'{text}' is not a condition. Compare channels with numbers, and join the comparisons "
        "by 'and' or 'or', as in \"mode == 2 and satellites >= 5\"."
    )


def names_in(text: str | None) -> list[str]:
    return [each.name for group in parse_condition(text) for each in group] if text else []


def holds(
    text: str, values_of: Callable[[str], Float[np.ndarray, " samples"]]
) -> Bool[np.ndarray, " samples"]:
    """Where the condition is true. No comparison holds for a channel without a value."""

    def compare(comparison: Comparison) -> Bool[np.ndarray, " samples"]:
        values = values_of(comparison.name)
        return _OPERATORS[comparison.operator](values, comparison.number) & ~np.isnan(values)

    groups = (functools.reduce(operator.and_, map(compare, g)) for g in parse_condition(text))
    return functools.reduce(operator.or_, groups)
