"""Numbers, units and lists as the reports write them."""

import math
import textwrap
from collections.abc import Sequence

_IN_DEGREES = {"rad": "°", "rad/s": "°/s"}
_COLUMNS = 79


def format_number(value: float | None, missing: str = "n/a") -> str:
    if value is None:
        return missing
    return f"{value:z.0f}" if abs(value) >= 99.95 or not value else f"{value:#.3g}"


def format_estimate(value: float | None, sigma: float | None) -> tuple[str, str]:
    """Write a deviation with two digits, and its value to the same decimal place."""
    if value is None or not sigma or sigma < 1e-7:
        return format_number(value), format_number(sigma)
    places = max(1 - math.floor(math.log10(sigma)), 0)
    return f"{value:z.{places}f}", f"{sigma:.{places}f}"


def format_bounds(value: float | None, sigma: float | None) -> str:
    return "" if value is None else " ± ".join(format_estimate(value, sigma))


def format_share(share: float | None) -> str:
    return "n/a" if share is None else f"{100 * share:.0f} %"


def display_unit(unit: str) -> tuple[str, float]:
    """Return the unit in which people read a quantity, and the factor that converts to it."""
    return (_IN_DEGREES[unit], math.degrees(1)) if unit in _IN_DEGREES else (unit, 1.0)


def with_unit(name: str, unit: str) -> str:
    return name if unit == "1" else f"{name} ({unit})"


def format_quantity(value: float | None, unit: str) -> str:
    """Write an error with two digits, in the unit in which people read it."""
    if value is None:
        return "unbounded"
    unit, factor = display_unit(unit)
    size = factor * value
    number = f"{size:.0f}" if size >= 9.95 else f"{size:#.2g}"
    return f"{number} {unit}"


def capitalise(text: str) -> str:
    """Capitalise a first word, but not a Greek symbol."""
    return text[0].upper() + text[1:] if text[:1].isascii() and text else text


def join_words(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def wrap(text: str) -> str:
    """Break a paragraph between words for a terminal, and leave an empty line after it."""
    return textwrap.fill(text, _COLUMNS, break_long_words=False, break_on_hyphens=False) + "\n"
