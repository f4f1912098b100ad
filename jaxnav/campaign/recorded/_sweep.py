"""Many outages over one recorded flight: the empirical accuracy model of chapter 6."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav._errors import InputError
from jaxnav.campaign._statistics import finite_or_none
from jaxnav.campaign._track import RADIUS
from jaxnav.campaign.recorded._replay import FIX_ACCEPTED, Replay
from jaxnav.campaign.recorded._scoring import position_errors
from jaxnav.flights._airborne import airborne_spans
from jaxnav.flights._columns import SURFACE_COLUMNS, TIME
from jaxnav.flights._fixes import fixes_of
from jaxnav.flights._sampling import samples_of
from jaxnav.sensors._outages import Outage

MOST_OUTAGES = 256
SINCE_FIX = "since_fix_s"
# Wind and trim need this many seconds of flight with GNSS first, or a third of a short flight.
_SETTLING_TIME = 120.0
_LENGTHS = (10, 20, 30, 45, 60, 90, 120, 180, 240, 300, 450, 600, 900, 1200, 1500, 1800, 2700)
LEAST_OUTAGES = 5
# Between fixes further apart than this, in seconds, the error is unknown.
_LONGEST_FIX_GAP = 5.0


def swept_outages(
    table: pd.DataFrame, denied: Sequence[Outage], start: float, count: int, path: Path
) -> list[Outage]:
    """Evenly spaced starts over the flight, or over its part in the outages that were asked for.

    Each lasts to the end of the span that it starts in. Every method gets the same ones.
    """
    aloft = airborne_spans(table)
    asked = [Outage(max(a, c, start), min(b, d)) for a, b in denied for c, d in aloft]
    spans = asked if denied else _flights(table, aloft, start)
    spans = [span for span in spans if span.end - span.start > _LENGTHS[0]]
    if not spans:
        raise InputError(
            f"--sweep: {path} has no stretch of flight longer than {_LENGTHS[0]} s to sweep. "
            "Check --deny against the airborne spans of `jaxnav inspect`."
        )
    room = np.cumsum([0.0, *(span.end - span.start - _LENGTHS[0] for span in spans)])
    outages = []
    for place in np.linspace(0, room[-1], count, endpoint=False):
        index = int(np.searchsorted(room, place, side="right")) - 1
        outages.append(Outage(float(spans[index].start + place - room[index]), spans[index].end))
    return outages


def _flights(
    table: pd.DataFrame, aloft: Sequence[tuple[float, float]], start: float
) -> list[Outage]:
    end = np.inf
    if SURFACE_COLUMNS[1] in table:
        steered = samples_of(table, SURFACE_COLUMNS[1])[0]
        start, end = max(start, steered[0]), steered[-1]
    spans = [(max(a, start), min(b, end)) for a, b in aloft]
    return [Outage(float(a + min(_SETTLING_TIME, (b - a) / 3)), float(b)) for a, b in spans]


def sweep_errors(replayed: Replay, table: pd.DataFrame, outages: Sequence[Outage]) -> pd.DataFrame:
    """The horizontal error in metres: a row for each second of outage, a column for each start.

    It is NaN past an outage's end or without a fix, and infinite from a failure on. For a
    method that reports a 95 % radius, `attrs[RADIUS]` maps each length of the summary to a list of
    the outages' radii. If it takes position fixes, `attrs[SINCE_FIX]` does so for their ages.
    """
    every_fix, times = fixes_of(table), replayed.swept_times
    lengths = np.arange(int(max(end - start for start, end in outages)) + 1)
    errors = {}
    for member, (start, end) in enumerate(outages):
        track = pd.DataFrame({TIME: times, **{k: v[:, member] for k, v in replayed.swept.items()}})
        # A fix from after the outage would show the track recovered.
        fixes = every_fix[
            every_fix[TIME].between(start - _LONGEST_FIX_GAP, times[times <= end][-1])
        ]
        instants, fix_times = start + lengths, fixes[TIME].to_numpy()
        error = np.full(len(lengths), np.nan)
        if len(fixes) > 1:
            horizontal = np.hypot(*position_errors(track, fixes)[:2])
            after = np.clip(np.searchsorted(fix_times, instants), 1, len(fixes) - 1)
            known = np.diff(fix_times)[after - 1] <= _LONGEST_FIX_GAP
            known &= (instants >= fix_times[0]) & (instants <= fix_times[-1])
            error[known] = np.interp(instants[known], fix_times, horizontal)
        failures = times[(track["failure"] > 0) & (times >= start)]
        error[instants >= failures.min(initial=np.inf)] = np.inf
        errors[start] = np.where(instants <= end, error, np.nan)
    swept = pd.DataFrame(errors, index=pd.Index(lengths, name="outage_length_s"))
    if RADIUS in replayed.swept:
        listed = _summary_lengths(len(lengths))
        swept.attrs[RADIUS] = _reported_radii(replayed, outages, listed)
        if FIX_ACCEPTED in replayed.swept:
            swept.attrs[SINCE_FIX] = _times_since_fix(replayed, outages, listed)
    return swept


def _summary_lengths(seconds: int) -> list[int]:
    return [length for length in (*_LENGTHS, *range(3600, seconds, 1800)) if length < seconds]


def _reported_radii(
    replayed: Replay, outages: Sequence[Outage], lengths: Sequence[int]
) -> dict[int, list[float]]:
    times, columns = replayed.swept_times, []
    for (start, end), radius in zip(outages, replayed.swept[RADIUS].T, strict=True):
        # A row from after the outage may already have a fix.
        so_far = times <= end
        columns.append(np.interp(np.add(start, lengths), times[so_far], radius[so_far]))
    return dict(zip(lengths, np.transpose(columns).tolist(), strict=True))


def _times_since_fix(
    replayed: Replay, outages: Sequence[Outage], lengths: Sequence[int]
) -> dict[int, list[float]]:
    times, columns = replayed.swept_times, []
    for (start, _), accepted in zip(outages, replayed.swept[FIX_ACCEPTED].T, strict=True):
        fixes = np.append(0, times[(accepted > 0) & (times > start)] - start)
        columns.append(lengths - fixes[np.searchsorted(fixes, lengths, side="right") - 1])
    return dict(zip(lengths, np.transpose(columns).tolist(), strict=True))


def radii(errors: Float[np.ndarray, " outages"]) -> tuple[float, float]:
    """CEP and R95: the errors that half, and 95 %, of the outages stay within."""
    known = errors[~np.isnan(errors)]
    if len(known) < LEAST_OUTAGES:
        return np.nan, np.nan
    cep, r95 = np.quantile(known, [0.5, 0.95], method="inverted_cdf")
    return float(cep), float(r95)


def summarise_sweep(errors: pd.DataFrame) -> dict[str, Any]:
    """A row for each of the usual lengths that enough outages reach."""
    reported, since_fix = (errors.attrs.get(key, {}) for key in (RADIUS, SINCE_FIX))
    rows = [
        _summarise_length(
            length, errors.loc[length].to_numpy(), reported.get(length), since_fix.get(length)
        )
        for length in _summary_lengths(len(errors))
        if errors.loc[length].count() >= LEAST_OUTAGES
    ]
    return {
        "starts_s": [float(start) for start in errors],
        "failed_outages": int(np.isinf(errors).any().sum()),
        "longest_s": len(errors) - 1,
        "lengths": rows,
    }


def _summarise_length(
    length: int,
    errors: Float[np.ndarray, " outages"],
    reported: Sequence[float] | None,
    since_fix: Sequence[float] | None,
) -> dict[str, Any]:
    """The lists hold the outages that can be scored at this length. A failed one is null."""
    known = ~np.isnan(errors)
    errors, share, median, listed = errors[known], None, None, None
    if reported is not None:
        # A failed outage has no radius, and counts as outside.
        radius = np.where(np.isfinite(errors), np.array(reported)[known], np.nan)
        share, listed = float(np.mean(errors <= radius)), list(map(finite_or_none, radius))
        median = finite_or_none(pd.Series(radius).dropna().median())
    cep, r95 = map(finite_or_none, radii(errors))
    return {
        "length_s": length,
        "outages": len(errors),
        "cep_m": cep,
        "r95_m": r95,
        "share_within_radius_95": share,
        "median_radius_95_m": median,
        "errors_m": list(map(finite_or_none, errors)),
        "radii_95_m": listed,
        **({} if since_fix is None else {SINCE_FIX: np.array(since_fix)[known].tolist()}),
    }
