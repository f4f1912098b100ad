"""What a log holds, as plain data. Times count from the start of the log."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxnav.flights import _columns as columns
from jaxnav.flights._airborne import airborne_spans
from jaxnav.flights._fixes import without_false_fixes
from jaxnav.flights._log import Log
from jaxnav.flights._position_fixes import position_fixes_of
from jaxnav.flights._sampling import gaps_of, rates_of, samples_of
from jaxnav.flights.checks._coarseness import measure_fixes
from jaxnav.flights.readers._recording import Recording, Values

Span = tuple[float, float]
_SHORTEST_GAP, _SHORTEST_CONTROL_GAP = 0.5, 2.0
_MOST_GAPS_LISTED = 100


@np.errstate(all="ignore")
def survey(log: Log) -> dict[str, Any]:
    start, end = map(float, log.table[columns.TIME].iloc[[0, -1]])
    table = log.table.assign(**{columns.TIME: log.table[columns.TIME] - start})
    real_fixes = without_false_fixes(table.filter([columns.TIME, *columns.GNSS]))
    channels, gaps = [], {}
    for name in table.columns.drop(columns.TIME):
        times, values = samples_of(table, name)
        logged, fresh = rates_of(times, values)
        if name in columns.GNSS:
            # A receiver that has lost its fix goes on repeating it, or writes zeros.
            times, values = samples_of(real_fixes, name)
        longest = float(np.fmax(_SHORTEST_GAP, 3.5 / fresh))
        # Position fixes come when they come.
        gaps[name] = (
            [] if name in columns.POSITION_FIX else gaps_of(times, 0.0, end - start, longest)
        )
        channels.append(
            {"name": name, "origin": log.origins.get(name, name), **_extent(values)}
            | {"rate_hz": _finite(fresh), "logged_rate_hz": _finite(logged), **_gaps(gaps[name])}
        )
    flights = airborne_spans(table)
    fixes = measure_fixes(real_fixes, flights)
    return {
        "start_s": start,
        "duration_s": end - start,
        "channels": channels,
        "airborne_spans": _spans(flights),
        "fixes": {
            key: _finite(getattr(fixes, key)) for key in ("rounding_m", "noise_m", "jitter_s")
        },
        "position_fixes": _summarise_position_fixes(table),
        "control_spans": _spans(_with_controls(gaps, end - start)),
    }


def _summarise_position_fixes(table: pd.DataFrame) -> dict[str, float] | None:
    times, _, _, sigmas, ages = position_fixes_of(table).to_numpy(dtype=float).T
    if not len(times):
        return None
    return {
        "count": len(times),
        "first_s": float(times[0]),
        "last_s": float(times[-1]),
        "median_sigma_m": float(np.median(sigmas)),
        "greatest_age_s": float(ages.max()),
    }


def file_channels(recording: Recording) -> list[dict[str, Any]]:
    """The channels under the file's own names, for a map to choose from."""
    return [
        {"name": name, "unit": recording.units.get(name), **_extent(signal.values)}
        | {"label": recording.labels.get(name), "description": recording.descriptions.get(name)}
        for name, signal in recording.signals.items()
    ]


def _with_controls(gaps: Mapping[str, list[Span]], duration: float) -> list[Span]:
    """Where aileron, elevator and every throttle have samples."""
    throttles = [name for name in gaps if name.startswith("throttle")]
    needed = [*columns.SURFACE_COLUMNS[:2], *(throttles or ["throttle"])]
    if not all(name in gaps for name in needed):
        return []
    spans, reached = [], 0.0
    long = [gap for name in needed for gap in gaps[name] if gap[1] - gap[0] > _SHORTEST_CONTROL_GAP]
    for start, end in [*sorted(long), (duration, duration)]:
        if start > reached:
            spans.append((reached, start))
        reached = max(reached, end)
    return spans


def _extent(values: Values) -> dict[str, Any]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (None, None)
    return {"samples": finite.size, "least": low, "greatest": high}


def _gaps(gaps: list[Span]) -> dict[str, Any]:
    longest = sorted(gaps, key=lambda gap: gap[0] - gap[1])[:_MOST_GAPS_LISTED]
    return {"gap_count": len(gaps), "gaps": _spans(sorted(longest))}


def _spans(spans: list[Span]) -> list[dict[str, float]]:
    return [{"start_s": round(start, 3), "end_s": round(end, 3)} for start, end in spans]


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
