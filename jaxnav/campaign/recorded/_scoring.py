"""Comparing a navigated track with the GNSS and airspeed that the log recorded."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxnav.arrays import constant
from jaxnav.campaign._failures import Failure
from jaxnav.campaign._statistics import finite_or_none
from jaxnav.campaign._track import RADIUS, TIME_LEFT
from jaxnav.earth._atmosphere import Atmosphere, true_airspeed
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.flights._columns import GNSS_POSITION, TIME
from jaxnav.flights._fixes import fixes_of
from jaxnav.flights._sampling import gaps_of, samples_of
from jaxnav.navigators._accuracy import RNAV_5_LIMIT
from jaxnav.navigators._interface import ALERTS
from jaxnav.sensors._outages import Outage, within

_PADDED_FIXES = 4096
_LONGEST_PITOT_GAP = 10.0


class ScoredTrack(NamedTuple):
    """One method's track, with what it is compared against."""

    track: pd.DataFrame
    errors: pd.DataFrame
    """From `gnss_errors`."""
    pitot: pd.Series | None
    sweep: pd.DataFrame | None
    """From `sweep_errors`."""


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


def gnss_errors(track: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Each recorded fix, and that fix minus the track. NaN where the fix lacks a value."""
    fixes = fixes_of(table)
    fixes = fixes[fixes[TIME] >= track[TIME].iloc[0]].reset_index(drop=True)
    north, east, up = position_errors(track, fixes)
    velocity = [
        fixes[f"gnss_v{axis}_m_s"] - np.interp(fixes[TIME], track[TIME], track[f"v{axis}_m_s"])
        for axis in "ne"
    ]
    return fixes.assign(
        north_m=north,
        east_m=east,
        horizontal_m=np.nan_to_num(np.hypot(north, east), nan=np.inf, posinf=np.inf),
        height_m=up,
        velocity_m_s=np.hypot(*velocity),
    )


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


def summarise_flight(
    track: pd.DataFrame, errors: pd.DataFrame, outages: Sequence[Outage]
) -> dict[str, Any]:
    """One method's scores in `summary.json`. They are null where no fix can give them."""
    failed = track[track["failure"] > 0]
    failure = None
    if len(failed):
        cause = Failure(failed["failure"].iloc[0]).words
        failure = {"time_s": float(failed[TIME].iloc[0]), "cause": cause}
    return {
        "failure": failure,
        "model_ran": bool(track["model_running"].any()),
        **_scores(errors[within(errors[TIME].to_numpy(), outages)]),
        "outages": [
            _outage(errors, outage) | _reported(track, errors, outage) for outage in outages
        ],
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
    flips = np.flatnonzero(np.diff(track[column], prepend=0, append=0))
    times = track[TIME].to_numpy()
    return [Outage(float(times[a]), float(times[b - 1])) for a, b in flips.reshape(-1, 2)]


def _outage(errors: pd.DataFrame, outage: Outage) -> dict[str, Any]:
    errors = errors[within(errors[TIME].to_numpy(), [outage])]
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
    """What the method said of its own accuracy. From a failure on, a fix counts as outside."""
    errors, share = errors[within(errors[TIME].to_numpy(), [outage])], None
    if RADIUS in track and len(errors):
        radius = np.interp(errors[TIME], track[TIME], _until_failure(track, RADIUS))
        share = float((errors["horizontal_m"] <= radius).mean())
    return {
        "reported_radius_95_m": _reported_at(outage.end, track, RADIUS),
        "share_within_radius_95": share,
        "reported_rnav5_time_left_s": _reported_at(outage.start, track, TIME_LEFT),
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
    horizontal = errors["horizontal_m"]
    lost = not np.isfinite(horizontal).all()
    return {
        "worst_error_m": finite_or_none(horizontal.max()),
        "final_error_m": finite_or_none(horizontal.iloc[-1]) if len(errors) else None,
        "velocity_rms_m_s": None
        if lost
        else finite_or_none(np.sqrt((errors["velocity_m_s"] ** 2).mean())),
    }
