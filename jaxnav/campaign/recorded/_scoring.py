"""Comparing a navigated track with the true positions, and with the airspeed of the log."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.arrays import constant, find_runs
from jaxnav.campaign._failures import Failure
from jaxnav.campaign._statistics import finite_or_none
from jaxnav.campaign._track import RADIUS, TIME_LEFT
from jaxnav.campaign.recorded._truth import COURSE, Truth
from jaxnav.earth._atmosphere import Atmosphere, true_airspeed
from jaxnav.earth._wgs84 import MEAN_RADIUS, position_error_n
from jaxnav.flights._columns import GNSS_POSITION, TIME
from jaxnav.flights._position_fixes import position_fixes_of
from jaxnav.flights._sampling import Times, gaps_of, samples_of
from jaxnav.navigators._accuracy import RNAV_5_LIMIT
from jaxnav.navigators._interface import ALERTS
from jaxnav.sensors._outages import SAME_INSTANT, Outage, within

_PADDED_FIXES = 4096
_LONGEST_PITOT_GAP = 10.0
_PLACE = ("latitude_deg", "longitude_deg")
_SIDES = ("along", "across")


class ScoredTrack(NamedTuple):
    """One method's track, with what it is compared against."""

    track: pd.DataFrame
    errors: pd.DataFrame
    """From `track_errors`."""
    misses: pd.DataFrame
    """From `closing_misses`."""
    pitot: pd.Series | None
    sweep: pd.DataFrame | None
    """From `sweep_errors`."""
    position_fixes: pd.DataFrame
    """From `judge_position_fixes`."""


class SmoothedTrack(NamedTuple):
    """The first method's track after the fact, with its `track_errors`."""

    track: pd.DataFrame
    errors: pd.DataFrame
    linear_errors: pd.DataFrame
    """Those of the baseline, which spreads each closing error linearly."""


@jax.enable_x64(True)
def position_errors(track: pd.DataFrame, fixes: pd.DataFrame) -> Float[np.ndarray, "3 fixes"]:
    """Each fix minus the track, in metres north, east and up."""
    latitude, longitude = np.radians(track[["latitude_deg", "longitude_deg"]].to_numpy()).T
    along = latitude, np.unwrap(longitude), track["height_m"]
    computed = constant([np.interp(fixes[TIME], track[TIME], values) for values in along])
    true = np.vstack([np.radians(fixes[list(GNSS_POSITION)]).T, computed[2]])
    # JAX compiles for every length, and each outage of a sweep has its own.
    spare = ((0, 0), (0, -len(fixes) % _PADDED_FIXES))
    padded = (constant(np.pad(each, spare)) for each in (true, computed))
    north, east, _ = np.asarray(jax.jit(position_error_n)(*padded))[:, : len(fixes)]
    return np.array([north, east, fixes["gnss_height_m"] - computed[2]])


def track_errors(track: pd.DataFrame, truth: Truth) -> pd.DataFrame:
    """Each true position, the track's at that time, and their difference. NaN where it is unknown.

    `along_m` is positive if the aircraft is ahead of the track, and `across_m` if to its right.
    """
    times = track[TIME].to_numpy()
    # No share of the jump back to GNSS may be credited to the outage.
    jumps = times[1:][np.diff(track["gnss_denied"]) < 0] - SAME_INSTANT
    rows = pd.concat([track, _coast(track, jumps)]).sort_values(TIME) if len(jumps) else track
    return _errors(rows, truth.positions[truth.positions[TIME].between(times[0], times[-1])])


def closing_misses(track: pd.DataFrame, truth: Truth) -> pd.DataFrame:
    """Like `track_errors`, for the fix that ends each real outage, before the method has it."""
    times = truth.returns[TIME].to_numpy()
    return _errors(_coast(track, times) if len(times) else track, truth.returns)


def _coast(track: pd.DataFrame, times: Times) -> pd.DataFrame:
    """The last row before each of `times`, carried on to it at its own velocity."""
    rows = track.iloc[np.maximum(track[TIME].searchsorted(times) - 1, 0)].copy()
    degrees = np.degrees((times - rows[TIME]) / MEAN_RADIUS)
    rows["longitude_deg"] += degrees * rows["ve_m_s"] / np.cos(np.radians(rows["latitude_deg"]))
    rows["latitude_deg"] += degrees * rows["vn_m_s"]
    return rows.assign(**{TIME: times})


def _errors(track: pd.DataFrame, fixes: pd.DataFrame) -> pd.DataFrame:
    def at_fixes(values: pd.Series | np.ndarray) -> np.ndarray:
        return np.interp(fixes[TIME], track[TIME], values)

    fixes = fixes.reset_index(drop=True)
    north, east, up = position_errors(track, fixes)
    velocity = [fixes[f"gnss_v{axis}_m_s"] - at_fixes(track[f"v{axis}_m_s"]) for axis in "ne"]
    turned = (north + 1j * east) * np.exp(-1j * fixes[COURSE].to_numpy())
    return fixes.assign(
        latitude_deg=at_fixes(track["latitude_deg"]),
        longitude_deg=at_fixes(np.unwrap(track["longitude_deg"], period=360)),
        along_m=turned.real,
        across_m=turned.imag,
        horizontal_m=np.nan_to_num(np.hypot(north, east), nan=np.inf, posinf=np.inf),
        height_m=up,
        velocity_m_s=np.hypot(*velocity),
    )


def judge_position_fixes(track: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The time and place of each position fix since the start, and what the method made of it.

    A fix is neither `accepted` nor `rejected` while GNSS is good, or if the method takes none.
    """
    names = {f"fix_{name}": name for name in _PLACE}
    fixes = position_fixes_of(table)[[TIME, *names]].rename(columns=names)
    fixes = fixes[fixes[TIME] >= track[TIME].iloc[0]]
    rows = track.iloc[track[TIME].searchsorted(fixes[TIME])]
    flags = rows.reindex(columns=["fix_rejected"]).to_numpy()[:, 0]
    denied = rows["gnss_denied"].to_numpy() > 0
    return fixes.assign(accepted=denied & (flags == 0), rejected=flags > 0)


@jax.enable_x64(True)
def pitot_airspeed(track: pd.DataFrame, table: pd.DataFrame) -> pd.Series | None:
    """The measured true airspeed at the track's times, if the log has any. NaN in its gaps."""
    for column in ("true_airspeed_m_s", "indicated_airspeed_m_s"):
        if column in table and table[column].notna().any():
            times, values = samples_of(table, column)
            speed = np.interp(track[TIME], times, values)
            gaps = gaps_of(times, 0.0, track[TIME].iloc[-1], _LONGEST_PITOT_GAP)
            speed[within(track[TIME].to_numpy(), gaps)] = np.nan
            if column.startswith("indicated"):
                speed = true_airspeed(speed, Atmosphere().at(constant(track["height_m"])))
            return pd.Series(np.asarray(speed), index=track.index)
    return None


def summarise_flight(scored: ScoredTrack, truth: Truth) -> dict[str, Any]:
    """One method's scores in `summary.json`. They are null where no true position gives them."""
    track, errors = scored.track, scored.errors
    failed = track[track["failure"] > 0]
    failure = None
    if len(failed):
        cause = Failure(failed["failure"].iloc[0]).words
        failure = {"time_s": float(failed[TIME].iloc[0]), "cause": cause}
    return {
        "failure": failure,
        "model_ran": bool(track["model_running"].any()),
        **_scores(errors[truth.is_scored(errors[TIME].to_numpy())]),
        "outages": [
            _outage(inside, outage) | _reported(track, inside, outage)
            for outage, inside in _withheld_errors(errors, truth)
        ],
        "real_outages": [
            _outage(inside, outage) | _closing(scored, inside, outage)
            for outage, inside in _missing_errors(errors, truth)
        ],
        "position_fixes": _position_fixes(scored),
        "denied_spans": [
            {"start_s": a, "end_s": b, "reported_radius_95_m": _reported_at(b, track, RADIUS)}
            for a, b in denied_spans(track)
        ],
        "alerts": {
            name: [{"start_s": a, "end_s": b} for a, b in flagged_spans(track, name)]
            for name in ALERTS
            if name in track
        },
    }


def summarise_smoothing(track: pd.DataFrame, errors: pd.DataFrame, truth: Truth) -> dict[str, Any]:
    """The scores of a track that was made after the fact."""

    def figures(outage: Outage, inside: pd.DataFrame) -> dict[str, Any]:
        radius = _radius_figures(track, inside, outage)
        # A method without a radius gets none in an outage that no fix ends.
        known = radius["largest_radius_95_m"] is not None
        return _outage(inside, outage) | (radius if known else dict.fromkeys(radius))

    return {
        **_scores(errors[truth.is_scored(errors[TIME].to_numpy())]),
        "outages": [figures(*each) for each in _withheld_errors(errors, truth)],
        "real_outages": [figures(*each) for each in _missing_errors(errors, truth)],
    }


def calibration(
    track: pd.DataFrame, history: pd.DataFrame, outages: Sequence[Outage]
) -> dict[str, float | None]:
    """What the navigator had learnt when the first outage began, or else by the end."""
    # What it had no sensor for has stayed at its first value.
    history = (
        history.loc[:, (history != history.iloc[:1].to_numpy()).any()] if len(history) else history
    )
    before = int((track[TIME] < outages[0].start).sum()) if outages else len(track)
    return {
        name: finite_or_none(values.iloc[max(before - 1, 0)]) for name, values in history.items()
    }


def denied_spans(track: pd.DataFrame) -> list[Outage]:
    """When the navigator counted GNSS as denied, whether it was withheld, missing or rejected."""
    return flagged_spans(track, "gnss_denied")


def flagged_spans(track: pd.DataFrame, column: str) -> list[Outage]:
    runs, times = find_runs(track[column].to_numpy() > 0), track[TIME].to_numpy()
    return [Outage(float(times[a]), float(times[b - 1])) for a, b in runs]


def _withheld_errors(errors: pd.DataFrame, truth: Truth) -> list[tuple[Outage, pd.DataFrame]]:
    return [(each, errors[within(errors[TIME].to_numpy(), [each])]) for each in truth.withheld]


def _missing_errors(errors: pd.DataFrame, truth: Truth) -> list[tuple[Outage, pd.DataFrame]]:
    errors = errors[truth.is_missing(errors[TIME].to_numpy())]
    return [(each, errors[errors[TIME].between(*each)]) for each in truth.missing]


def _outage(errors: pd.DataFrame, outage: Outage) -> dict[str, Any]:
    """Here and below, `errors` are those within the outage."""
    beyond = errors[TIME][errors["horizontal_m"] > RNAV_5_LIMIT]
    left = beyond.iloc[0] if len(beyond) else outage.end
    return {
        "start_s": outage.start,
        "end_s": outage.end,
        **_scores(errors),
        "time_within_rnav5_s": float(left - outage.start) if len(errors) else None,
        "leaves_rnav5": bool(len(beyond)),
    }


def _reported(track: pd.DataFrame, errors: pd.DataFrame, outage: Outage) -> dict[str, float | None]:
    """What the method said of its own accuracy."""
    return {
        "reported_radius_95_m": _reported_at(outage.end, track, RADIUS),
        **_radius_figures(track, errors, outage),
        "reported_rnav5_time_left_s": _reported_at(outage.start, track, TIME_LEFT),
    }


def _radius_figures(
    track: pd.DataFrame, errors: pd.DataFrame, outage: Outage
) -> dict[str, float | None]:
    """From a failure on, the radius is unbounded and a true position counts as outside."""
    largest, share = np.nan, np.nan
    if RADIUS in track:
        largest = _until_failure(track, RADIUS)[track[TIME].between(*outage)].max(skipna=False)
        share = (errors["horizontal_m"] <= radius_at(track, errors[TIME].to_numpy())).mean()
    return {
        "largest_radius_95_m": finite_or_none(largest),
        "share_within_radius_95": finite_or_none(share),
    }


def radius_at(track: pd.DataFrame, times: Times) -> Float[np.ndarray, " times"]:
    """Up to the jump back to GNSS, it is that of the outage's last row. NaN from a failure on."""
    radius = _until_failure(track, RADIUS).to_numpy()
    before = np.maximum(track[TIME].searchsorted(times, side="right") - 1, 0)
    jumping = np.diff(track["gnss_denied"], append=1)[before] < 0
    return np.where(jumping, radius[before], np.interp(times, track[TIME], radius))


def _closing(scored: ScoredTrack, errors: pd.DataFrame, outage: Outage) -> dict[str, Any]:
    """The miss at the end of a real outage, beside what the method reported just before it."""
    found = scored.misses[scored.misses[TIME] == outage.end]
    miss = found.reindex(columns=["horizontal_m", "along_m", "across_m"]).max()
    just_before = Outage(outage.start, outage.end - 2 * SAME_INSTANT * len(found))
    return {
        "gnss_returned": not found.empty,
        "miss_m": finite_or_none(miss["horizontal_m"]),
        **{f"miss_{side}_m": finite_or_none(miss[f"{side}_m"]) for side in _SIDES},
        **_reported(scored.track, errors, just_before),
    }


def _position_fixes(scored: ScoredTrack) -> dict[str, Any] | None:
    if (fixes := scored.position_fixes).empty:
        return None
    return {
        "count": len(fixes),
        "accepted": int(fixes["accepted"].sum()),
        "rejected": int(fixes["rejected"].sum()),
        "rejected_s": fixes[TIME][fixes["rejected"]].tolist(),
    }


def _reported_at(time: float, track: pd.DataFrame, column: str) -> float | None:
    """From the last row up to then, since the next may already have a fix."""
    so_far = within(track[TIME].to_numpy(), [Outage(0, time)])
    if column not in track or not so_far.any():
        return None
    return finite_or_none(_until_failure(track, column)[so_far].iloc[-1])


def _until_failure(track: pd.DataFrame, column: str) -> pd.Series:
    return track[column].where(track["failure"].cummax() == 0)


def _scores(errors: pd.DataFrame) -> dict[str, float | None]:
    lost = not np.isfinite(errors["horizontal_m"]).all()

    def worst(column: str) -> float | None:
        return None if lost else finite_or_none(errors[column].abs().max())

    def final(column: str) -> float | None:
        return finite_or_none(errors[column].iloc[-1]) if len(errors) else None

    def rms(column: str) -> float | None:
        return None if lost else finite_or_none(np.sqrt((errors[column] ** 2).mean()))

    return {
        "worst_error_m": worst("horizontal_m"),
        "final_error_m": final("horizontal_m"),
        "rms_error_m": rms("horizontal_m"),
        **{f"worst_{side}_m": worst(f"{side}_m") for side in _SIDES},
        **{f"final_{side}_m": final(f"{side}_m") for side in _SIDES},
        "velocity_rms_m_s": rms("velocity_m_s"),
    }
