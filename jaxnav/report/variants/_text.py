"""The comparison of a campaign's variants as sentences and tables of plain text."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from jaxnav.campaign.variants._names import as_text, name_values
from jaxnav.report._tables import (
    KeyFigure,
    Table,
    distance,
    distance_interval,
    percent,
    rough_distance,
)

Entry = dict[str, Any]
_MOST_KEY_FIGURES = 5


class Quantity(NamedTuple):
    """A figure of the summary."""

    key: str
    title: str
    unit: str
    phrase: str = ""
    """How a headline says it, if one may."""

    @property
    def scale(self) -> float:
        return 100 if self.unit == "%" else 1

    def label(self, of_difference: bool) -> str:
        return f"{self.title} ({'points' if of_difference and self.unit == '%' else self.unit})"


_GETS_HOME = Quantity("gets_home", "Gets home", "%", "{} of the members get home")
_OF_HOME = (
    _GETS_HOME,
    Quantity("gives_up_route", "Gives up its route", "%"),
    Quantity("home_miss_cep_m", "Median miss at home", "m", "the median miss at home is {}"),
    Quantity("home_miss_r95_m", "95 % miss at home", "m"),
)
_OF_THE_WAY = (
    Quantity("leaves_geofence", "Leaves the geofence", "%", "{} of the members leave the geofence"),
    Quantity("never_regains_gnss", "Never regains GNSS", "%", "{} never regain GNSS"),
    Quantity("median_denied_s", "Median time without GNSS", "s"),
)
OF_MISSION = _OF_HOME + _OF_THE_WAY
OF_METHODS = (
    Quantity("cep_m", "Median error", "m", "the median error at the end of the outage is {}"),
    Quantity("r95_m", "95 % error", "m"),
    Quantity("failed", "Failed", "%"),
)


def variant_label(variant: Entry) -> str:
    """Its values without their keys, and the number of a repeat."""
    return ", ".join(map(as_text, variant["values"].values())) + _repeat_of(variant)


def variant_title(variant: Entry) -> str:
    """Its label for a heading, where a number says nothing without its key."""
    values = variant["values"]
    if all(isinstance(value, str) for value in values.values()):
        return variant_label(variant)
    named = (f"{key.rpartition('.')[2]} = {as_text(value)}" for key, value in values.items())
    return ", ".join(named) + _repeat_of(variant)


def _repeat_of(variant: Entry) -> str:
    """What its name adds to its values, which is nothing unless it is a repeat."""
    return str(variant["name"].removeprefix(name_values(variant["values"])))


def variants_headline(summary: dict[str, Any]) -> str:
    homes = [each["home"] for each in summary["variants"] if each.get("home")]
    if not homes:
        return _answer(summary)
    radii = sorted(each["radius_m"] for each in homes)
    within = " to ".join(dict.fromkeys(map(distance, (radii[0], radii[-1]))))
    goal = "it"
    if any(each["last_waypoint_distance_m"] > each["radius_m"] for each in homes):
        goal = "the last waypoint, which is not at home, or of home after giving up the route"
    return f"{_answer(summary)} Getting home means ending within {within} of {goal}."


def _list_candidates(variants: list[Entry]) -> list[tuple[Quantity, list[Entry]]]:
    """The figures that could rank the variants, the most important first."""
    missions = [each["mission"] or {} for each in variants]
    leaders = [x["methods"][x["steer_by"] or next(iter(x["methods"]))] for x in variants]
    candidates = [
        (quantity, [each[quantity.key] for each in entries])
        for entries, quantities in ((missions, OF_MISSION), (leaders, OF_METHODS))
        for quantity in quantities
        if quantity.phrase and all(each.get(quantity.key) for each in entries)
    ]
    # A lost aircraft or a broken geofence matters more than some metres.
    return sorted(candidates, key=lambda each: each[0].unit != "%")


def _choose(variants: list[Entry], candidates: list[tuple[Quantity, list[Entry]]]) -> int:
    """The place of the most important figure that differs beyond chance, or else the first."""
    return next((i for i, each in enumerate(candidates) if _rank(variants, *each)[1]), 0)


def variant_figures(summary: dict[str, Any]) -> list[KeyFigure]:
    """The headline's figure for each variant, unless they are too many for one row."""
    variants = summary["variants"]
    if len(variants) > _MOST_KEY_FIGURES or not (candidates := _list_candidates(variants)):
        return []
    quantity, figures = candidates[_choose(variants, candidates)]
    cards = []
    for variant, figure in zip(variants, figures, strict=True):
        if quantity.unit == "%":
            low, high = (_write(quantity.scale * each) for each in figure["interval"])
            value, interval = percent(figure["value"]), f"{low}–{high} %"
        else:
            value, interval = rough_distance(figure["value"]), distance_interval(figure["interval"])
        cards.append(KeyFigure(f"{quantity.title}: {variant_title(variant)}", value, interval))
    return cards


def _answer(summary: dict[str, Any]) -> str:
    variants = summary["variants"]
    if not (candidates := _list_candidates(variants)):
        return "Some variants never lose GNSS, so they cannot all be ranked by their drift."
    place = _choose(variants, candidates)
    answer, _ = _rank(variants, *candidates[place])
    if place == 0 or candidates[0][0] != _GETS_HOME:
        return answer
    shares = sorted(each["value"] for each in candidates[0][1])
    span = " to ".join(dict.fromkeys(map(percent, (shares[0], shares[-1]))))
    return f"{answer} In every variant, {span} of the members get home."


def _rank(variants: list[Entry], quantity: Quantity, figures: list[Entry]) -> tuple[str, bool]:
    """Set the best or the worst variant against the first. Also say if that is beyond chance."""
    write: Callable[[Any], str] = percent if quantity.unit == "%" else rough_distance
    sign, texts = -1 if quantity == _GETS_HOME else 1, [write(each["value"]) for each in figures]
    costs = [math.inf if each["value"] is None else sign * each["value"] for each in figures]
    if len(set(costs)) == 1:
        return f"In every variant, {quantity.phrase.format(texts[0])}.", False
    extremes = {costs.index(min(costs)): "best", costs.index(max(costs)): "worst"}
    others = [place for place in extremes if place]
    place = next((x for x in others if figures[x]["difference"]["shows"]), others[0])
    difference, is_tied = figures[place]["difference"], costs.count(costs[place]) > 1
    names = [name_values(each["values"], " and ") for each in variants]
    verdict = f"{'is among the' if is_tied else 'does'} {extremes[place]}"
    text = (
        f"Of {len(names)} variants, the one with {names[place]} {verdict}: "
        f"{quantity.phrase.format(texts[place])}, against {texts[0]} with {names[0]}."
    )
    if None not in (numbers := [difference["value"], *difference["interval"]]):
        size, low, high = (_write(quantity.scale * each, "+") for each in numbers)
        unit = quantity.unit.replace("%", "points")
        text += f" The paired difference is {size} {unit} (95 % confidence: {low} to {high})."
    if not difference["shows"]:
        text += " With these members, that may be chance."
    # Turning back is safe, but it is not the mission.
    if (mission := variants[place]["mission"]) and (share := mission["gives_up_route"]["value"]):
        text += f" In that variant, {percent(share)} of the members give up their route."
    return text, bool(difference["shows"])


def variant_tables(summary: dict[str, Any]) -> list[Table]:
    """The figures and their differences: those of a mission, and then those of the methods."""
    variants, varied = summary["variants"], summary["varied"]
    keys = varied[0] if len(varied) == 1 else "Variant"
    of_mission = [([variant_label(each)], each["mission"]) for each in variants if each["mission"]]
    of_methods = [
        ([variant_label(each), name], figures)
        for each in variants
        for name, figures in each["methods"].items()
    ]
    first = variant_title(variants[0])
    errors = "Navigation error at the end of the longest outage"
    return [
        *_tables("Getting home", [keys], of_mission, _OF_HOME, first),
        *_tables("On the way", [keys], of_mission, _OF_THE_WAY, first),
        *_tables(errors, [keys, "Method"], of_methods, OF_METHODS, first),
    ]


def _tables(
    title: str,
    header: list[str],
    rows: list[tuple[list[str], Entry]],
    quantities: tuple[Quantity, ...],
    first: str,
) -> list[Table]:
    shown = [x for x in quantities if any(figures.get(x.key) for _, figures in rows)]
    own, differences = [], []
    for names, figures in rows:
        found = [figures.get(each.key) for each in shown]
        own.append(names + list(map(_figure_cell, found, shown)))
        if any(changes := [each and each["difference"] for each in found]):
            if (other := figures.get("compared_with")) not in (None, names[-1]):
                names = [*names[:-1], f"{names[-1]} minus {other}"]
            differences.append(names + list(map(_difference_cell, changes, shown)))
    paired = f"Paired differences from {first} (95 % confidence)"
    return [
        Table(f"{title} (95 % confidence)", header + [x.label(False) for x in shown], own),
        Table(paired, header + [x.label(True) for x in shown], differences),
    ]


def _figure_cell(figure: Entry | None, quantity: Quantity) -> str:
    if figure is None:
        return "n/a"
    value, low, high = (
        "∞" if x is None else _write(x * quantity.scale)
        for x in (figure["value"], *figure["interval"])
    )
    return "unbounded" if low == "∞" else f"{value} ({low}–{high})"


def _difference_cell(difference: Entry | None, quantity: Quantity) -> str:
    if difference is None:
        return "n/a"
    value, (low, high), shows = difference["value"], difference["interval"], difference["shows"]

    def write(number: float | None, unbounded: str) -> str:
        return unbounded if number is None else _write(number * quantity.scale, "+")

    if low is None and high is None:
        certain = {"more": "+∞ *", "less": "−∞ *"}
        return certain.get(shows) or f"{write(value, 'unbounded')} (no bounds)"
    interval = f"({write(low, '−∞')} to {write(high, '+∞')})"
    return f"{write(value, 'unbounded')} {interval}{' *' * bool(shows)}"


def _write(number: float, sign: str = "-") -> str:
    size = abs(number)
    # A share of 99.7 % is not rounded to all.
    digits = 0 if size >= 99.95 or 10 <= size <= 99.5 else 1 if size >= 1 else 2
    text = f"{number:{sign}.{digits}f}" if size >= 0.1 else f"{number:{sign}.1g}"
    return text.replace("-", "−") if number else "0"
