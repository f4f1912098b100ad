"""Finding the manoeuvres of a flight from the activity of its controls."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from jaxnav.aircraft import SURFACES
from jaxnav.arrays import find_runs
from sysid.data import FlightData

# An input reaches this share of the surface's greatest activity, and this size in radians.
_SHARE, _SMALLEST = 0.2, math.radians(0.1)


class Manoeuvre(NamedTuple):
    """An input on one surface, and the response that follows it.

    Attributes:
        surface: "aileron", "elevator" or "rudder".
        frames: Its frames of the flight.
        peak: The frame in which the surface is most active.
        size: The RMS of the surface's quick motion there, in radians.
    """

    surface: str
    frames: slice
    peak: int
    size: float


def median_airspeed(flight: FlightData) -> float:
    """Return the median true airspeed of a flight's usable frames, in m/s."""
    velocity = np.asarray(flight.air_velocity_b)[np.asarray(flight.usable)]
    return float(np.median(np.linalg.norm(velocity, axis=1)))


def count_response_frames(flight: FlightData) -> int:
    """Return about the period of the quick modes, which grows as the root of the airspeed."""
    seconds = np.clip(0.4 * math.sqrt(median_airspeed(flight)), 1.0, 5.0)
    return max(round(seconds / float(flight.dt)), 2)


def measure_activity(flight: FlightData) -> Float[np.ndarray, "frames 3"]:
    """Return the moving RMS of aileron, elevator and rudder, without their trim and their noise."""
    window, surfaces = count_response_frames(flight), np.asarray(flight.controls)[..., :3].mean(1)
    activity = np.zeros_like(surfaces)
    for first, stop in find_runs(np.asarray(flight.usable)):
        smooth, trend = (
            uniform_filter1d(surfaces[first:stop], size, axis=0)
            for size in (max(window // 16, 1), 2 * window)
        )
        squares = uniform_filter1d((smooth - trend) ** 2, window, axis=0)
        activity[first:stop] = np.sqrt(np.maximum(squares, 0))
    return activity


def find_manoeuvres(flight: FlightData, contrast: float = 3.0) -> list[Manoeuvre]:
    """List where a surface moves far more than it usually does in this flight, in order of time.

    Those of different surfaces may overlap. A flight with even activity throughout has none.

    Args:
        flight: The flight.
        contrast: How many times its median a surface's activity must be.
    """
    usable, window = np.asarray(flight.usable), count_response_frames(flight)
    found = []
    for surface, activity in zip(SURFACES, measure_activity(flight).T, strict=False):
        usual, greatest = np.quantile(activity[usable], [0.5, 0.998])
        active = activity > max(contrast * usual, _SHARE * greatest, _SMALLEST)
        # The response outlasts the input, so the span reaches further ahead than back.
        spans = maximum_filter1d(active, 2 * window, mode="constant", origin=2 * window // 3)
        for first, stop in find_runs(spans & usable):
            if active[first:stop].any():
                peak = int(first + activity[first:stop].argmax())
                frames = slice(int(first), int(stop))
                found.append(Manoeuvre(surface, frames, peak, float(activity[peak])))
    return sorted(found, key=lambda each: each.frames.start)
