"""The summary of a recorded flight in a few sentences."""

import math
from typing import Any

from jaxnav.report._tables import (
    KeyFigure,
    describe_radii,
    distance,
    duration,
    rough_distance,
    span,
)

_MOST_COMPARED = 3


def of_method(summary: dict[str, Any], name: str) -> dict[str, Any]:
    """The summary as it would be with this method alone."""
    figures = summary["methods"][name]
    return summary | figures | {"method": name, "methods": {name: figures}}


def flight_headline(summary: dict[str, Any]) -> str:
    sentences = [_methods_headline(summary), *_baselines_headline(summary)]
    # Where another figure comes first, the first method's miss follows the comparison.
    if summary["failure"] is None and (summary["worst_error_m"] is not None or summary["sweep"]):
        sentences += filter(None, [_miss_headline(summary)])
    return " ".join([*sentences, *_fixes_headline(summary), *_smoothing_headline(summary)])


def flight_figures(summary: dict[str, Any]) -> list[KeyFigure]:
    """The headline's figure for the best few methods, and for the baselines."""
    methods = summary["methods"]
    scores = {
        name: score
        for name, figures in (methods | summary["baselines"] | methods).items()
        if figures["failure"] is None and (score := _score(figures))
    }
    best = sorted((name for name in scores if name in methods), key=lambda name: scores[name][1])
    figures = []
    for name in best[:_MOST_COMPARED] + [name for name in scores if name not in methods]:
        own = methods.get(name) or summary["baselines"][name] | {"aircraft": None}
        label = f"{scores[name][0].capitalize()} of {method_label(name, own)}"
        details = [_detail(scores[name][0], own), "a baseline" * (name not in methods)]
        figures.append(KeyFigure(label, _write(scores[name]), "\n".join(filter(None, details))))
    if (outages := summary["outages"]) and 0 < len(figures) <= _MOST_COMPARED + 1:
        seconds = sum(each["end_s"] - each["start_s"] for each in outages)
        when = span(outages[0]) if len(outages) == 1 else f"in {len(outages)} outages"
        figures.append(KeyFigure("GNSS withheld for", duration(seconds), when))
    return figures


def _detail(figure: str, figures: dict[str, Any]) -> str:
    if figure == "R95":
        return f"median {rough_distance(figures['sweep']['lengths'][-1]['cep_m'])}"
    if figure == "miss":
        return "when GNSS returned"
    final = figures["final_error_m"]
    return "" if final is None else f"{distance(final)} at the end"


def _write(score: tuple[str, float]) -> str:
    return rough_distance(score[1]) if score[0] == "R95" else distance(score[1])


def _baselines_headline(summary: dict[str, Any]) -> list[str]:
    figure, scores = "error", []
    for name, figures in summary["baselines"].items():
        if name in summary["methods"]:
            continue
        if figures["failure"]:
            scores.append(f"{name} is unbounded")
        elif score := _score(figures):
            figure = score[0]
            scores.append(f"{name} is {_write(score)}")
    return [f"As a baseline, the {figure} of {', and that of '.join(scores)}."] if scores else []


def _methods_headline(summary: dict[str, Any]) -> str:
    methods = summary["methods"]
    if len(methods) == 1:
        return method_headline(summary)
    sound = [of_method(summary, name) for name in methods if methods[name]["failure"] is None]
    scores = {each["method"]: score for each in sound if (score := _score(each))}
    ranked = [of_method(summary, name) for name in sorted(scores, key=lambda x: scores[x][1])]
    # With nothing to score against, a reported radius is the only answer.
    unranked = sorted(sound, key=lambda each: not _reports_radius(each))
    sentences = [method_headline(each) for each in (ranked or unranked)[:1]]
    if len(ranked) > 1:
        last = ranked[-1]["method"]
        label, error = method_label(last, ranked[-1]), _write(scores[last])
        sentences.append(f"No other method that you chose did better; {label} reached {error}.")
    for name, figures in methods.items():
        if (failure := figures["failure"]) is not None:
            sentences.append(
                f"With {name}, navigation failed at {failure['time_s']:.1f} s: {failure['cause']}."
            )
    return " ".join(sentences)


def method_headline(summary: dict[str, Any]) -> str:
    if (failure := summary["failure"]) is not None:
        return f"Navigation failed at {failure['time_s']:.1f} s: {failure['cause']}."
    if summary["worst_error_m"] is not None:
        worst = distance(summary["worst_error_m"])
        source = "reference" if summary["reference"] else "recorded fixes"
        return f"Without GNSS, {_name(summary)} stayed within {worst} of the {source}."
    if not summary["sweep"] and (miss := _miss_headline(summary)):
        return miss
    if summary["denied_spans"] and not summary["sweep"]:
        length = duration(sum(s["end_s"] - s["start_s"] for s in summary["denied_spans"]))
        text = f"GNSS was lacking for {length}, and the log has no fixes there to score against."
        radii = [each["reported_radius_95_m"] for each in summary["denied_spans"]]
        radii += [each["largest_radius_95_m"] for each in summary["real_outages"]]
        if None not in radii:
            text += (
                f" The 95 % radius that {summary['method']} reports reached {distance(max(radii))}."
            )
        return text
    if summary["sweep"] and (rows := summary["sweep"]["lengths"]):
        return (
            f"After {duration(rows[-1]['length_s'])} without GNSS, "
            f"{describe_radii(summary['method'], rows[-1])}, over {rows[-1]['outages']} outages."
        )
    if summary["outages"]:
        return "No fix within the outages could be scored."
    return "GNSS was never denied. Give --deny to see the drift without it."


def along_and_across(along: float | None, across: float | None) -> str:
    """Where the aircraft truly was, seen from its computed position. Empty if it had no course."""
    if along is None or across is None or not math.isfinite(along + across):
        return ""
    return (
        f"the aircraft was {distance(abs(along))} further {'ahead' if along >= 0 else 'back'} and "
        f"{distance(abs(across))} further {'right' if across >= 0 else 'left'} than computed"
    )


def scored_outages(summary: dict[str, Any], figures: dict[str, Any]) -> list[dict[str, Any]]:
    """Those of a method's outages in which true positions can be known."""
    return figures["outages"] + (figures["real_outages"] if summary["reference"] else [])


def method_label(name: str, figures: dict[str, Any]) -> str:
    if figures["failure"] is not None:
        return f"{name} (failed)"
    return f"{name} (INS alone)" if _idle(name, figures) else name


def _miss_headline(summary: dict[str, Any]) -> str:
    """Empty unless GNSS returned after a real outage."""
    if not (closed := _closed(summary)):
        return ""
    outage = max(closed, key=lambda each: each["miss_m"])
    length, miss = duration(outage["end_s"] - outage["start_s"]), distance(outage["miss_m"])
    sides = along_and_across(outage["miss_along_m"], outage["miss_across_m"])
    text = f"When GNSS returned after {length}, {_name(summary)} was off by {miss}"
    text += f", the most in {len(closed)} outages" * (len(closed) > 1) + f"{sides and ': '}{sides}."
    if (radius := outage["reported_radius_95_m"]) is not None:
        text += f" It reported a 95 % radius of {distance(radius)}."
    return text


def _fixes_headline(summary: dict[str, Any]) -> list[str]:
    fixes = summary["position_fixes"]
    if not fixes or not fixes["accepted"] + fixes["rejected"]:
        return []
    return [
        f"Of the position fixes, {summary['method']} accepted {fixes['accepted']} and rejected "
        f"{fixes['rejected'] or 'none'}."
    ]


def _smoothing_headline(summary: dict[str, Any]) -> list[str]:
    smoothed = summary["smoothed"]
    if not smoothed:
        return []
    unclosed = any(each["end_s"] == summary["end_s"] for each in summary["denied_spans"])
    caveat = [
        "GNSS never returns after the last outage, so smoothing has no fix at its end."
    ] * unclosed
    if smoothed["rms_error_m"] is None:
        return caveat
    before, after, linear = (
        distance(each["rms_error_m"]) for each in (summary, smoothed, smoothed["linear_baseline"])
    )
    return [
        f"Smoothing takes the RMS error of {summary['method']} from {before} to {after}; "
        f"spreading the closing error linearly gives {linear}.",
        *caveat,
    ]


def _closed(figures: dict[str, Any]) -> list[dict[str, Any]]:
    return [each for each in figures["real_outages"] if each["miss_m"] is not None]


def _score(figures: dict[str, Any]) -> tuple[str, float] | None:
    """The name of the figure that `method_headline` gives first, and its metres."""
    if figures["worst_error_m"] is not None:
        return "worst error", figures["worst_error_m"]
    if figures["sweep"] and figures["sweep"]["lengths"]:
        r95 = figures["sweep"]["lengths"][-1]["r95_m"]
        return "R95", math.inf if r95 is None else r95
    misses = [each["miss_m"] for each in _closed(figures)]
    return ("miss", max(misses)) if misses else None


def _reports_radius(figures: dict[str, Any]) -> bool:
    return any(each["reported_radius_95_m"] is not None for each in figures["denied_spans"])


def _idle(name: str, figures: dict[str, Any]) -> bool:
    """The model of `adaptive` counts as running only while it stands in for the pitot."""
    return name != "adaptive" and figures["aircraft"] is not None and not figures["model_ran"]


def _name(summary: dict[str, Any]) -> str:
    name = summary["method"]
    return "the INS alone (the model never started)" if _idle(name, summary) else name
