"""The summary of `inspect` as sentences and tables of plain text."""

from typing import Any

from jaxnav.report._tables import Table

_MOST_SPANS = 8
_FAULTS = {"log": "the log", "imu": "the IMU", "gnss": "GNSS"}


def overview(summary: dict[str, Any]) -> list[str]:
    title = f"{summary['log']}: {summary['format']}, {summary['date'] or 'no date'}"
    if summary["needs_map"]:
        return [f"{title}, {len(summary['file_channels'])} channels"]
    return [
        f"{title}, {summary['duration_s']:.1f} s",
        f"Airborne: {_spans(summary['airborne_spans'])}",
        f"Controls logged: {_spans(summary['control_spans'])}",
        *_fix_lines(summary["fixes"]),
        *_position_fix_lines(summary["position_fixes"]),
    ]


def _position_fix_lines(fixes: dict[str, float] | None) -> list[str]:
    if fixes is None:
        return []
    return [
        f"Position fixes: {fixes['count']} from {fixes['first_s']:.1f} to {fixes['last_s']:.1f} s, "
        f"median sigma {fixes['median_sigma_m']:.4g} m, up to {fixes['greatest_age_s']:.4g} s late"
    ]


def _fix_lines(fixes: dict[str, float | None]) -> list[str]:
    if fixes["noise_m"] is None:
        return []
    rounding = f"rounded to {fixes['rounding_m']:.3g} m" if fixes["rounding_m"] else "not rounded"
    return [f"Fixes: noise {fixes['noise_m']:.1f} m, jitter {fixes['jitter_s']:.2f} s, {rounding}"]


def channel_table(summary: dict[str, Any]) -> Table:
    if summary["needs_map"]:
        rows = [
            [_with_meaning(each), each["unit"] or "", str(each["samples"]), _range(each)]
            for each in summary["file_channels"]
        ]
        return Table("Channels in the file", ["Name", "Unit", "Samples", "Range"], rows)
    rows = [[_name(each), _rate(each), _range(each), _gaps(each)] for each in summary["channels"]]
    return Table("Channels", ["Column", "Rate (Hz)", "Range", "Gaps"], rows)


def verdict_table(summary: dict[str, Any]) -> Table:
    verdicts = {**summary["methods"], "jaxnav-sysid fit": summary["fit"]}
    rows = []
    for name, verdict in verdicts.items():
        faults = [_FAULTS.get(sensor, f"the {sensor}") for sensor in verdict["faulty"]]
        reasons = [f"a fault in {' and '.join(faults)}"] if faults else []
        reasons += [f"missing {', '.join(verdict['missing'])}"] if verdict["missing"] else []
        rows.append([name, "yes" if verdict["can_run"] else "no", "; ".join(reasons)])
    return Table("What can run", ["", "Runs", "Why not"], rows)


def finding_lines(summary: dict[str, Any]) -> list[str]:
    lines = [f"{'Fault' if f['fatal'] else 'Doubt'}: {f['message']}" for f in summary["findings"]]
    return lines or ["No fault was found."]


def _with_meaning(channel: dict[str, Any]) -> str:
    """The name that a map needs, and what the file says of it."""
    meaning = ": ".join(filter(None, (channel["label"], channel["description"])))
    return f"{channel['name']} ({meaning})" if meaning else channel["name"]


def _name(channel: dict[str, Any]) -> str:
    name, origin = channel["name"], channel["origin"]
    return name if origin in (name, "") else f"{name} from {origin}"


def _rate(channel: dict[str, Any]) -> str:
    fresh, logged = channel["rate_hz"], channel["logged_rate_hz"]
    if fresh is None:
        return "n/a"
    rate = f"{fresh:.3g}" if fresh < 999 else f"{fresh:.0f}"
    return rate if fresh == logged else f"{rate}, held at {logged:.0f}"


def _range(channel: dict[str, Any]) -> str:
    low, high = channel["least"], channel["greatest"]
    if low is None:
        return "empty"
    if low == high:
        return f"always {low:.6g}"
    # Enough digits to tell the ends apart, as for a latitude.
    digits = next((n for n in range(4, 10) if f"{low:.{n - 1}g}" != f"{high:.{n - 1}g}"), 10)
    ends = (f"{x:.0f}" if 10**digits <= abs(x) < 1e10 else f"{x:.{digits}g}" for x in (low, high))
    return " to ".join(ends)


def _gaps(channel: dict[str, Any]) -> str:
    if not channel["gaps"]:
        return ""
    longest = max(gap["end_s"] - gap["start_s"] for gap in channel["gaps"])
    return f"{channel['gap_count']}, up to {longest:.1f} s"


def _spans(spans: list[dict[str, float]]) -> str:
    words = [f"{span['start_s']:.1f} to {span['end_s']:.1f} s" for span in spans[:_MOST_SPANS]]
    more = f" and {len(spans) - _MOST_SPANS} more" if len(spans) > _MOST_SPANS else ""
    return (", ".join(words) or "never") + more
