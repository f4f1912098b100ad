"""Tables and figures as plain text, for the terminal and the reports alike."""

import math
from typing import Any, NamedTuple


class Table(NamedTuple):
    """A table for a report or the terminal. Each row has a cell of text for each `header`."""

    title: str
    header: list[str]
    rows: list[list[str]]


def number(value: float | None, missing: str = "unbounded") -> str:
    if value is None:
        return missing
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:z.2f}"


def reported_cells(figures: dict[str, Any]) -> list[str]:
    """What a method said of its own accuracy in an outage. Empty if it said nothing."""
    radius, share = figures["reported_radius_95_m"], figures["share_within_radius_95"]
    left = figures["reported_rnav5_time_left_s"]
    if radius is None and share is None and left is None:
        return []
    return [
        number(radius, "n/a" if share is None else "unbounded"),
        "n/a" if share is None else percent(share),
        "n/a" if left is None else duration(left),
    ]


def percent(share: float) -> str:
    """Never rounded to all or none."""
    return f"{100 * (min(max(share, 0.01), 0.99) if 0 < share < 1 else share):.0f} %"


def within_rnav5(figures: dict[str, Any]) -> str:
    if figures["time_within_rnav5_s"] is None:
        return "n/a"
    return duration(figures["time_within_rnav5_s"]) if figures["leaves_rnav5"] else "throughout"


def span(outage: dict[str, Any]) -> str:
    return f"from {outage['start_s']:g} to {outage['end_s']:g} s"


def duration(seconds: float) -> str:
    if seconds >= 3 * 3600:
        return f"{seconds / 3600:.3g} h"
    return f"{seconds:.0f} s" if seconds < 300 else f"{seconds / 60:.3g} min"


def distance(metres: float | None) -> str:
    if metres is None or math.isinf(metres):
        return "unbounded"
    return f"{metres:.3g} m" if metres < 999 else f"{metres / 1000:.1f} km"
