"""Evidence that what was timed did the job. Each measure lets a NaN through."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float64

from ..numpy_baseline import local_earth
from .inputs import States, Tracks


class Check(NamedTuple):
    wording: str
    """With a place for the measure."""
    measure: Callable[[Any], float]
    limit: float


def disagreement(oracle: States, other: States) -> float:
    """The worst difference, relative to each component's largest magnitude in the batch."""
    return float((np.abs(other - oracle).max(axis=1) / np.abs(oracle).max(axis=1)).max())


def agrees(start: States, oracle: States, limit: float) -> Check:
    """Compares the changes, because a latitude's size would hide an error in its rate."""

    def measure(result: States) -> float:
        members = result.shape[1]
        return disagreement((oracle - start)[:, :members], result - start[:, :members])

    return Check("{:.0e} from NumPy", measure, limit)


def navigates(truth: Tracks) -> Check:
    """The first member, which every side navigates. Unaided, it would be off by tens of metres."""

    def measure(tracks: Tracks) -> float:
        true = truth[..., 0].T
        error_n = (tracks[..., 0].T - true) / local_earth(true).position_per_metre
        rms = float(np.sqrt(np.mean(error_n[0] ** 2 + error_n[1] ** 2)))
        return rms if np.isfinite(tracks).all() else np.nan

    return Check("{:.1f} m horizontal RMS", measure, 6.0)


def holds_height() -> Check:
    def measure(climbs: Float64[np.ndarray, " members"]) -> float:
        return float(np.abs(climbs).max())

    return Check("height held to {:.0f} m", measure, 100.0)
