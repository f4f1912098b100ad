"""Where error dynamics are taken: at one given state, or between the rows of a track."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from jaxnav._errors import InputError
from jaxnav.analysis._arguments import check_envelope, numbers
from jaxnav.files._limits import HOURS
from jaxnav.flights._columns import TIME

_VELOCITY = ("vn_m_s", "ve_m_s", "vd_m_s")
_ATTITUDE = ("roll_deg", "pitch_deg", "heading_deg")


class Track(NamedTuple):
    """A checked track in SI units."""

    time: Float[np.ndarray, " rows"]
    states: Float[np.ndarray, "rows-1 10"]
    """A packed `NavigationState` for the middle of each interval."""
    acceleration_n: Float[np.ndarray, "rows-1 3"]


def given_state(
    position: ArrayLike, velocity_n: ArrayLike, attitude: ArrayLike
) -> Float[np.ndarray, "1 10"]:
    """A packed `NavigationState` from a user's arguments."""
    position = numbers("position", position, (3,))
    velocity_n = numbers("velocity_n", velocity_n, (3,))
    attitude = numbers("attitude", attitude, (3,))
    check_envelope(position[0], position[2], velocity_n)
    if np.abs(attitude).max() > math.tau:
        raise InputError("attitude: give roll, pitch and heading in radians, within ±2π.")
    return np.concatenate([position, velocity_n, _quaternions(attitude)])[None]


def read_track(track: pd.DataFrame) -> Track:
    time, latitude, height = columns(track, TIME, "latitude_deg", "height_m").T
    velocity_n, latitude = columns(track, *_VELOCITY), np.radians(latitude)
    if len(time) < 2:
        raise InputError("track: give at least two rows.")
    if (late := np.flatnonzero(np.diff(time) <= 0)).size:
        raise InputError(f"track: {TIME} must increase, but does not after {time[late[0]]:g} s.")
    if time[-1] - time[0] > HOURS * 3600:
        raise InputError(f"track: it lasts over {HOURS} hours. Check that {TIME} is in seconds.")
    check_envelope(latitude, height, velocity_n)

    q_nb = _quaternions(np.radians(columns(track, *_ATTITUDE)))
    # q and -q are one attitude, and the sign flips where the heading passes north.
    agree = np.where((q_nb[:-1] * q_nb[1:]).sum(axis=1, keepdims=True) < 0, -1, 1)
    q_nb = q_nb[:-1] + agree * q_nb[1:]
    q_nb /= np.linalg.norm(q_nb, axis=1, keepdims=True)
    # No error depends on the longitude.
    motion = np.column_stack([latitude, np.zeros_like(latitude), height, velocity_n])
    acceleration_n = np.diff(velocity_n, axis=0) / np.diff(time)[:, None]
    return Track(time, np.hstack([between_rows(motion), q_nb]), acceleration_n)


def columns(track: pd.DataFrame, *names: str) -> Float[np.ndarray, "rows columns"]:
    cure = "Give the true track from jaxnav.simulate, or the track from jaxnav.navigate."
    if not isinstance(track, pd.DataFrame):
        raise InputError(f"track: a {type(track).__name__} is not a pandas DataFrame. {cure}")
    found = []
    for name in names:
        if list(track.columns).count(name) != 1:
            raise InputError(f"track: it needs one column named {name}. {cure}")
        values = pd.to_numeric(track[name], errors="coerce").to_numpy(float, na_value=np.nan)
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            raise InputError(
                f"track: {name} is not a finite number at index {track.index[bad[0]]}. "
                "Leave out such rows."
            )
        found.append(values)
    return np.column_stack(found)


def between_rows(values: Float[np.ndarray, "rows *each"]) -> Float[np.ndarray, "rows-1 *each"]:
    return (values[:-1] + values[1:]) / 2


def _quaternions(euler: Float[np.ndarray, "*rows 3"]) -> Float[np.ndarray, "*rows 4"]:
    # In SciPy, because JAX would compile again for each length of track.
    return np.roll(Rotation.from_euler("xyz", euler).as_quat(), 1, axis=-1)
