"""Many outages over one recorded flight: the empirical accuracy model of chapter 6."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav._errors import InputError
from jaxnav.campaign._replay import Replay
from jaxnav.campaign._scoring import position_errors
from jaxnav.campaign._statistics import finite
from jaxnav.flights._airborne import airborne_spans
from jaxnav.flights._columns import SURFACE_COLUMNS, TIME
from jaxnav.flights._fixes import fixes_of
from jaxnav.flights._frames import samples_of
from jaxnav.flights._outages import Outage

MOST_OUTAGES = 256
# Wind and trim need this many seconds of flight with GNSS first, or a third of a short flight.
_SETTLING_TIME = 120.0
_LENGTHS = (10, 20, 30, 45, 60, 90, 120, 180, 240, 300, 450, 600, 900, 1200, 1500, 1800, 2700)
_LEAST_OUTAGES = 5
# Between fixes further apart than this, in seconds, the error is unknown.
_LONGEST_FIX_GAP = 5.0


def swept_outages(
    table: pd.DataFrame, denied: Sequence[Outage], start: float, count: int, path: Path
) -> list[Outage]:
    """Evenly spaced starts within the outages that were asked for, or else within the flight.

    Each lasts to the end of the span that it starts in. Every method gets the same ones.
    """
    spans = [Outage(max(a, start), b) for a, b in denied] or _flights(table, start)
    spans = [span for span in spans if span.end - span.start > _LENGTHS[0]]
    if not spans:
        raise InputError(
            f"--sweep: {path} has no stretch of flight longer than {_LENGTHS[0]} s to sweep. "
            "Name one with --deny START:END."
        )
    room = np.cumsum([0.0, *(span.end - span.start - _LENGTHS[0] for span in spans)])
    outages = []
    for place in np.linspace(0, room[-1], count, endpoint=False):
        index = int(np.searchsorted(room, place, side="right")) - 1
        outages.append(Outage(float(spans[index].start + place - room[index]), spans[index].end))
    return outages


def _flights(table: pd.DataFrame, start: float) -> list[Outage]:
    end = np.inf
    if SURFACE_COLUMNS[1] in table:
        steered = samples_of(table, SURFACE_COLUMNS[1])[0]
        start, end = max(start, steered[0]), steered[-1]
    spans = [(max(a, start), min(b, end)) for a, b in airborne_spans(table)]
    return [Outage(float(a + min(_SETTLING_TIME, (b - a) / 3)), float(b)) for a, b in spans]


def sweep_errors(replayed: Replay, table: pd.DataFrame, outages: Sequence[Outage]) -> pd.DataFrame:
    """The horizontal error in metres: a row for each second of outage, a column for each start.

    It is NaN past an outage's end or without a fix, and infinite from a failure on.
    """
    fixes, times = fixes_of(table), replayed.track[TIME].to_numpy()
    fix_times = fixes[TIME].to_numpy()
    lengths = np.arange(int(max(end - start for start, end in outages)) + 1)
    errors = {}
    for member, (start, end) in enumerate(outages):
        track = pd.DataFrame({TIME: times, **{k: v[:, member] for k, v in replayed.swept.items()}})
        horizontal = np.hypot(*position_errors(track, fixes)[:2])
        instants = start + lengths
        after = np.clip(np.searchsorted(fix_times, instants), 1, len(fixes) - 1)
        known = (np.diff(fix_times)[after - 1] <= _LONGEST_FIX_GAP) & (instants <= fix_times[-1])
        error = np.interp(instants, fix_times, horizontal)
        failed = (instants >= times[track["failure"] > 0].min(initial=np.inf)) | np.isnan(error)
        error = np.where(failed, np.inf, np.where(known, error, np.nan))
        errors[start] = np.where(instants <= end, error, np.nan)
    return pd.DataFrame(errors, index=pd.Index(lengths, name="outage_length_s"))


def radii(errors: Float[np.ndarray, " outages"]) -> tuple[float, float]:
    """CEP and R95: the errors that half, and 95 %, of the outages stay within."""
    known = errors[~np.isnan(errors)]
    if len(known) < _LEAST_OUTAGES:
        return np.nan, np.nan
    cep, r95 = np.quantile(known, [0.5, 0.95], method="inverted_cdf")
    return float(cep), float(r95)


def summarise_sweep(errors: pd.DataFrame) -> dict[str, Any]:
    rows = []
    for length in (*_LENGTHS, *range(3600, len(errors), 1800)):
        if length < len(errors) and (count := errors.loc[length].count()) >= _LEAST_OUTAGES:
            cep, r95 = map(finite, radii(errors.loc[length].to_numpy()))
            rows.append({"length_s": length, "outages": int(count), "cep_m": cep, "r95_m": r95})
    return {
        "starts_s": [float(start) for start in errors],
        "failed_outages": int(np.isinf(errors).any().sum()),
        "lengths": rows,
    }
