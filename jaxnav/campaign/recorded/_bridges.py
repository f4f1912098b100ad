"""The outages of a navigated track, each with the fixes that show how far it drifted."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import jax
import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy.integrate import cumulative_trapezoid
from scipy.stats import siegelslopes

from jaxnav.arrays import constant, find_runs
from jaxnav.campaign.recorded._replay import FIX_ACCEPTED
from jaxnav.earth._wgs84 import local_earth
from jaxnav.flights._columns import GNSS_POSITION, POSITION_FIX, TIME
from jaxnav.flights._fixes import fixes_of
from jaxnav.flights._position_fixes import position_fixes_of

Pairs: TypeAlias = Float[np.ndarray, "rows 2"]

POSITION, VELOCITY = ["latitude_deg", "longitude_deg"], ["vn_m_s", "ve_m_s"]
WIND = ["wind_n_m_s", "wind_e_m_s"]
GNSS_SIGMA = 3.0
"""What is assumed of a GNSS fix on each axis, in metres."""
# So many seconds of GNSS after an outage show the velocity at its end.
_CLOSING_TIME = 10.0
# In them, the airspeed changes by about so many m/s².
_ACCELERATION = 0.1
# A fix among them is left out if it is so many times as far from their line as is usual.
_OUTLIER, _FEWEST_FOR_A_LINE = 4.0, 4


class Misses(NamedTuple):
    """Measured positions, less the unaided path."""

    times: Float[np.ndarray, " fixes"]
    offsets_n: Float[np.ndarray, "fixes 2"]
    variances: Float[np.ndarray, " fixes"]


class Bridge(NamedTuple):
    """One outage. Its unaided path is the track without what position fixes did to it.

    The paths are in metres north and east, and the velocities in m/s.
    """

    rows: slice
    """Of the track, from the last GNSS fix to the last row without one."""
    times: Float[np.ndarray, " rows"]
    degrees_per_metre: Pairs
    air_velocity_n: Pairs
    corrections: Float[np.ndarray, "3 rows 2"]
    """What position fixes have added so far to the position, the velocity and the wind."""
    misses: Misses
    closed: bool
    """GNSS returned."""
    aided: bool
    """The velocity was known at its start."""

    def shift(self, track: pd.DataFrame, offsets_n: Pairs) -> None:
        """Move these rows of the track by so many metres."""
        moved = track[POSITION].to_numpy()[self.rows] + offsets_n * self.degrees_per_metre
        moved[:, 1] = (moved[:, 1] + 180) % 360 - 180
        track.loc[track.index[self.rows], POSITION] = moved


def find_bridges(track: pd.DataFrame, table: pd.DataFrame) -> Iterator[Bridge]:
    """Yield each outage of a track. `table` holds the fixes that the method was offered."""
    times, gnss, spans = (
        track[TIME].to_numpy(),
        fixes_of(table),
        find_runs(track["gnss_denied"] > 0),
    )
    for number, (first, after) in enumerate(spans):
        # The method notices the loss only some seconds after the last fix.
        earlier = gnss[TIME][gnss[TIME] <= times[first]]
        start = min(times.searchsorted(earlier.max()), first) if len(earlier) else 0
        rows = slice(max(start, spans[number - 1][1] if number else 0), after)
        following = times[spans[number + 1][0]] if number + 1 < len(spans) else np.inf
        end, closed = times[after - 1], after < len(times)
        returned = gnss[closed & (gnss[TIME] > end) & (gnss[TIME] <= following)]
        returned = returned[returned[TIME] <= returned[TIME].min() + _CLOSING_TIME]
        if rows.stop - rows.start > 1:
            yield _bridge(track, rows, table, returned, len(earlier) > 0)


def _bridge(
    track: pd.DataFrame, rows: slice, table: pd.DataFrame, returned: pd.DataFrame, aided: bool
) -> Bridge:
    own = track.iloc[rows]
    times, velocity_n, wind_n = (own[name].to_numpy() for name in (TIME, VELOCITY, WIND))
    degrees = np.unwrap(own[POSITION].to_numpy(), period=360, axis=0)
    with jax.enable_x64(True):
        earth = local_earth(constant(np.vstack([np.radians(degrees.T), own["height_m"]])))
        scale = np.degrees(np.column_stack([earth.north_curvature, earth.longitude_per_metre]))
    accepted = own[FIX_ACCEPTED].to_numpy() > 0 if FIX_ACCEPTED in own else times < -np.inf
    steps = np.diff(times, prepend=times[0])[:, None]

    def jumps(changes: Pairs) -> Pairs:
        """Sum what the rows of fixes changed, beyond what the rows before them did."""
        before = np.roll(changes / np.maximum(steps, 1e-9), 1, axis=0) * steps
        return np.cumsum((changes - before) * accepted[:, None], axis=0)

    def changes(values: Pairs) -> Pairs:
        return np.diff(values, axis=0, prepend=values[:1])

    faster_n = jumps(changes(velocity_n))
    moved_n = jumps(changes(degrees) / scale) + np.cumsum(faster_n * steps, axis=0)

    def offsets_n(at: Float[np.ndarray, " fixes"], seen: Pairs) -> Pairs:
        apart = seen - interpolate(at, times, degrees - moved_n * scale)
        return ((apart + 180) % 360 - 180) / interpolate(at, times, scale)

    marks = position_fixes_of(table)
    # A fix is taken in the first row that ends after it came.
    marks = marks[np.append(accepted, False)[times.searchsorted(marks[TIME] - 1e-9)]]
    marks = marks[marks[TIME] - marks[POSITION_FIX[3]] >= times[0]].to_numpy(dtype=float)
    seen_at, back_at = marks[:, 0] - marks[:, 4], returned[TIME].to_numpy()
    ahead_n = _fly_on(track, rows.stop, back_at) - faster_n[-1] * (back_at - times[-1])[:, None]
    unsure = (_ACCELERATION * (back_at - times[-1]) ** 2 / 2) ** 2
    back_n = offsets_n(back_at, returned[list(GNSS_POSITION)].to_numpy()) - ahead_n
    closing = _without_outliers(Misses(back_at, back_n, GNSS_SIGMA**2 + unsure))
    # A method that keeps no heading says nothing of the velocity, at either end.
    if not (steered := np.ptp(own["heading_deg"]) > 0):
        closing = Misses(*(part[:1] for part in closing))
    between = Misses(seen_at, offsets_n(seen_at, marks[:, 1:3]), marks[:, 3] ** 2)
    misses = Misses(*map(np.concatenate, zip(between, closing, strict=True)))
    corrections = np.array([moved_n, faster_n, jumps(changes(wind_n))])
    air_velocity_n = velocity_n - wind_n
    return Bridge(
        rows, times, scale, air_velocity_n, corrections, misses, len(back_at) > 0, aided and steered
    )


def _without_outliers(misses: Misses) -> Misses:
    """Keep those that lie on one line in time. A receiver's first fixes can be far off."""
    if len(misses.times) < _FEWEST_FOR_A_LINE:
        return misses
    times = misses.times - misses.times[0]
    lines = (siegelslopes(each, times) for each in misses.offsets_n.T)
    fitted = np.column_stack([line.intercept + line.slope * times for line in lines])
    apart = np.hypot(*(misses.offsets_n - fitted).T)
    kept = apart <= _OUTLIER * max(np.median(apart), GNSS_SIGMA)
    scattered = misses._replace(variances=misses.variances + np.median(apart) ** 2)
    return Misses(*(part[kept] for part in scattered))


def _fly_on(track: pd.DataFrame, after: int, until: Float[np.ndarray, " fixes"]) -> Pairs:
    """Return the way flown since the row before `after`, at its airspeed and in its wind."""
    if not len(until):
        return np.zeros((0, 2))
    ahead = track.iloc[after - 1 : track[TIME].searchsorted(until[-1]) + 1]
    velocity, wind = (complex(*ahead[name].iloc[0]) for name in (VELOCITY, WIND))
    # The heading's jump at the first fix is a correction, and no turn.
    turned = np.radians(ahead["heading_deg"].to_numpy())
    turned = np.append(0.0, turned[1:] - turned[1])
    speeds, times = (velocity - wind) * np.exp(1j * turned) + wind, ahead[TIME].to_numpy()
    flown = np.interp(until, times, cumulative_trapezoid(speeds, times, initial=0))
    return np.column_stack([flown.real, flown.imag])


def interpolate(
    at: Float[np.ndarray, " new"],
    times: Float[np.ndarray, " old"],
    values: Float[np.ndarray, "old n"],
) -> Float[np.ndarray, "new n"]:
    """Interpolate each column linearly, and hold it beyond the ends."""
    return np.column_stack([np.interp(at, times, column) for column in values.T])
