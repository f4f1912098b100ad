"""Tables and figures as plain text, for the terminal and the reports alike."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

RNAV_5_NOTE = "RNAV 5 is the accuracy that airways require, taken here as an error of 4.9 NM."


class Table(NamedTuple):
    """A table for a report or the terminal. Each row has a cell of text for each `header`."""

    title: str
    header: list[str]
    rows: list[list[str]]


class KeyFigure(NamedTuple):
    """A large number under a report's headline, with what it is and how sure it is."""

    label: str
    value: str
    detail: str


class Notes(NamedTuple):
    """Sentences in a report, each beside its subject."""

    title: str
    entries: Sequence[tuple[str, str]]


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
    return f"{round(metres, 2):.3g} m" if metres < 999 else f"{metres / 1000:.1f} km"


def rough_distance(metres: float | None) -> str:
    """To two digits or so, which is all that a percentile of some members can tell."""
    if metres is None or math.isinf(metres):
        return "unbounded"
    if metres < 995:
        return f"{float(f'{metres:.2g}'):.{int(metres < 9.95)}f} m"
    return f"{metres / 1000:,.{int(metres < 99_950)}f} km"


def describe_radii(method: str, figures: Mapping[str, Any]) -> str:
    """The clause in which a headline gives a CEP and an R95, with their meaning."""
    return (
        f"the median error (CEP) of {method} is {rough_distance(figures['cep_m'])}, and the 95th "
        f"percentile (R95) is {rough_distance(figures['r95_m'])}"
    )


def distance_interval(ends: Sequence[float | None], beside: float | None = None) -> str:
    """An upper end of None has no bound. The unit of the distance `beside` it is not repeated."""
    low, high = ends
    if not low or high is None:
        one_sided = f"≥ {rough_distance(low)}" if low else f"≤ {rough_distance(high)}"
        return one_sided if low or high is not None else "no bound"
    unit = rough_distance(beside or high).split()[1]
    size, least = (1000, 100) if unit == "km" else (1, 0)
    if low < least or high > 2000 * size:
        return f"{rough_distance(low)}–{rough_distance(high)}"
    numbers = (
        f"{x / size:,.1f}" if x < 9.95 * size or size > 1 else f"{float(f'{x:.2g}'):.0f}"
        for x in (low, high)
    )
    return "–".join(numbers) + ("" if beside else f" {unit}")


def distance_between(metres: float | None, ends: Sequence[float | None]) -> str:
    """A distance, with its confidence interval in brackets."""
    interval = "" if ends[0] is None else f" ({distance_interval(ends, metres)})"
    return rough_distance(metres) + interval
