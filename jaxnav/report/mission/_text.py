"""The summary of a mission as sentences, key figures and tables of plain text."""

import itertools
import math
import re
from typing import Any

from jaxnav.files._text import printable
from jaxnav.report._tables import (
    KeyFigure,
    Table,
    distance_between,
    distance_interval,
    duration,
    percent,
    rough_distance,
)

Figures = dict[str, Any]
MOST_WAYPOINT_ROWS = 20
_LONGEST_NAME = 40
_WORTH_NAMING = 20.0  # metres of miss


def ends_at_home(mission: Figures) -> bool:
    return bool(mission["home"]["last_waypoint_distance_m"] <= mission["home"]["radius_m"])


def name_goal(mission: Figures) -> str:
    """Where a flight should end."""
    if ends_at_home(mission) or mission["diverts"]["share"] == 1:
        return "home"
    return "the goal" if mission["diverts"]["members"] else "the last waypoint"


def mission_headline(summary: Figures) -> str:
    mission, members = summary["mission"], summary["members"]
    goal, radius = name_goal(mission), rough_distance(mission["home"]["radius_m"])
    one = "s" * (mission["gets_home"]["members"] <= 1)
    arrives = f"get{one} home" if goal == "home" else f"get{one} to {goal}"
    sentences = [f"{_count(mission['gets_home'], members)} {arrives}, to within {radius}."]
    if goal == "the goal":
        sentences.append("That is home for those that turn back, and else the last waypoint.")
    loses, diverts = mission["loses_gnss"], mission["diverts"]
    if not loses["members"]:
        sentences.append("None of them loses GNSS, so this says nothing about jamming.")
    else:
        seconds = summary["own_outages"]["median_s"]
        length = f", typically for {duration(seconds)}" if seconds else ""
        turning = f", and {_some(diverts, members, 'turn').lower()} back" * bool(diverts["members"])
        sentences.append(f"{_some(loses, members, 'lose')} GNSS{length}{turning}.")
    if (fence := mission["leaves_geofence"]) and fence["members"]:
        sentences.append(f"{_some(fence, members, 'leave')} the geofence.")
    if failed := mission["failed_members"]:
        sentences.append(f"{failed:,} failed on the way.")
    if late := mission["members_out_of_time"]:
        sentences.append(f"{late:,} had not arrived after {duration(summary['duration_s'])}.")
    if worst := _worst_waypoint(mission):
        sentences.append(
            f"They stray furthest at waypoint {worst['label']}, where 95 % pass within "
            f"{rough_distance(worst['miss_m']['p95'])}."
        )
    if mission["steered_by"] == "truth":
        sentences.append(
            "The autopilot steered by the true position, so these misses do not include navigation "
            "errors. Give --steer-by METHOD to include them."
        )
    return " ".join(sentences)


def _count(figures: Figures, members: int) -> str:
    flights = f"{members:,} simulated flight{'s' * (members > 1)}"
    if figures["members"] in (0, members) and members > 1:
        return f"All {flights}" if figures["members"] else f"None of {flights}"
    return f"{figures['members']:,} of {flights}"


def _some(figures: Figures, members: int, verb: str) -> str:
    if figures["members"] == 1:
        return f"One {verb}s"
    return f"All {verb}" if figures["members"] == members else f"{figures['members']:,} {verb}"


def _badness(waypoint: Figures) -> tuple[float, ...]:
    miss = waypoint["miss_m"] or {"p95": 0.0, "median": 0.0}
    return tuple(math.inf if miss[name] is None else miss[name] for name in ("p95", "median"))


def _worst_waypoint(mission: Figures) -> Figures | None:
    """None if all misses are small, or if one is unbounded, which the headline says otherwise."""
    worst = max((x for x in mission["waypoints"] if x["miss_m"]), key=_badness, default=None)
    return worst if worst and _WORTH_NAMING < _badness(worst)[0] < math.inf else None


def _share_interval(figures: Figures) -> str:
    """Rounded outwards, to tenths near the ends."""

    def rounded(share: float, towards: Any) -> float:
        steps = 10 if min(share, 1 - share) < 0.01 else 1
        return float(towards(100 * steps * share) / steps)

    low, high = figures["interval"]
    return f"{rounded(low, math.floor):g}–{rounded(high, math.ceil):g} %"


def _share(figures: Figures) -> str:
    share = figures["share"]
    if 0 < min(share, 1 - share) < 0.01:
        return f"{min(max(100 * share, 0.1), 99.9):.1f} %"
    return percent(share)


def key_figures(summary: Figures) -> list[KeyFigure]:
    mission, goal = summary["mission"], name_goal(summary["mission"])
    goal = "home" if goal == "home" else "the end"

    def of_share(label: str, figures: Figures) -> KeyFigure:
        return KeyFigure(label, _share(figures), _share_interval(figures))

    def of_miss(place: str, miss: Figures) -> KeyFigure:
        interval = distance_interval(miss["p95_interval"])
        detail = "over 5 % never arrive" if miss["p95"] is None else interval
        detail += f"\nmedian {rough_distance(miss['median'])}"
        return KeyFigure(f"95 % miss at {place}", rough_distance(miss["p95"]), detail)

    figures = [
        of_share("Get home" if goal == "home" else "Reach the end", mission["gets_home"]),
        of_miss(goal, mission["home_miss_m"]),
    ]
    if (worst := _worst_waypoint(mission)) and worst is not mission["waypoints"][-1]:
        figures.append(of_miss(f"no. {worst['label']}", worst["miss_m"]))
    if mission["leaves_geofence"] is not None:
        figures.append(of_share("Leave the geofence", mission["leaves_geofence"]))
    return [*figures, of_share("Never regain GNSS", mission["never_regains_gnss"])]


def key_table(summary: Figures) -> Table:
    """The key figures and the corridor, for the terminal."""
    rows = [[label, value, detail.split("\n")[0]] for label, value, detail in key_figures(summary)]
    if corridor := summary["mission"]["corridor"]:
        unseen = corridor["holds_unseen"]
        rows.append(["Unseen tracks in corridor", _share(unseen), _share_interval(unseen)])
    return Table("Outcome", ["", "Estimate", "95 % confidence"], rows)


def confidence_note(summary: Figures) -> str:
    """Empty if there are enough members."""
    members, needed = summary["members"], summary["mission"]["members_to_bound_95"]
    if members >= needed:
        return ""
    return (
        f"With {members} member{'s' * (members > 1)}, the 95 % miss has no upper confidence bound, "
        f"and may be well above its estimate. Fly at least {needed} with --members."
    )


def describe_corridor(summary: Figures) -> str:
    if (corridor := summary["mission"]["corridor"]) is None:
        return "There is no corridor, because fewer than three flights came to their end."
    widths, unseen = corridor["width_m"], corridor["holds_unseen"]
    text = (
        "The corridor follows the spread of the flights on each side, and is widened until 95 % "
        f"of them stay inside from start to end. It is {rough_distance(widths['least'])} to "
        f"{rough_distance(widths['greatest'])} wide. Tested on flights that it was not built "
        f"from, it held {_share(unseen)} ({_share_interval(unseen)})."
    )
    unended = summary["mission"]["failed_members"] + summary["mission"]["members_out_of_time"]
    if unended > 0.05 * summary["members"]:
        return f"{text} It cannot hold 95 %, since a flight that never arrives counts as outside."
    return text + " It takes 19 members to promise 95 %." * (summary["members"] < 19)


def miss_table(summary: Figures, most: int | None = MOST_WAYPOINT_ROWS) -> Table:
    """With more than `most` waypoints, it has those with the largest misses, in their order."""
    mission, title = summary["mission"], "Miss distance (95 % confidence)"
    # Once all have given up the route, they pass no later waypoint either.
    waypoints = [each for each in mission["waypoints"] if each["miss_m"]]
    given_up, ends_there = mission["waypoints"][len(waypoints) :], not mission["diverts"]["members"]
    if most is not None and len(waypoints) > most:
        title = f"The {most // 2} largest misses of {len(waypoints):,} waypoints (95 % confidence)"
        waypoints = sorted(waypoints, key=_badness, reverse=True)[: most // 2]
        waypoints.sort(key=lambda each: each["index"])

    def cells(miss: Figures) -> list[str]:
        return [distance_between(miss[x], miss[f"{x}_interval"]) for x in ("median", "p95")]

    last = mission["waypoints"][-1]
    rows = [
        [_name(each), _share(each["reached"]), *cells(each["miss_m"])]
        for each in waypoints
        if not (ends_there and each is last)
    ]
    if given_up:
        labels = " to ".join(dict.fromkeys([given_up[0]["label"], last["label"]]))
        rows.append([labels, percent(0), "given up", "given up"])
    lost = mission["failed_members"] + mission["members_out_of_time"]
    end = "Home" if name_goal(mission) == "home" else "The end"
    end = f"{last['label']} ({end.lower()})" if ends_there else end
    rows.append(
        [end, _share({"share": 1 - lost / summary["members"]}), *cells(mission["home_miss_m"])]
    )
    return Table(title, ["Waypoint", "Passed by", "Median", "95 % within"], rows)


def _name(waypoint: Figures) -> str:
    """Its label, and whatever its name adds to that."""
    number = waypoint["label"].partition(".")[0]
    rest = printable(re.sub(rf"^(item|waypoint) {number}(, |$)", "", waypoint["name"]))
    rest = rest if len(rest) <= _LONGEST_NAME else f"{rest[: _LONGEST_NAME - 1]}…"
    return f"{waypoint['label']} ({rest})" if rest else str(waypoint["label"])


def skipped_table(summary: Figures) -> Table:
    """Items that are skipped alike share a row."""
    alike: dict[tuple[str, str], list[str]] = {}
    for each in summary["mission"]["skipped"]:
        alike.setdefault((each["command"], each["reason"]), []).append(each["item"])
    rows = []
    for (command, reason), items in alike.items():
        more = f" and {len(items) - 12:,} more" * (len(items) > 12)
        rows.append([", ".join(itertools.islice(items, 12)) + more, command, reason])
    return Table("Items of the mission that are not flown", ["Item", "Command", "Why"], rows)
