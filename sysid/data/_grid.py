"""Where frames begin and end, and the means of a channel's samples over them."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float
from scipy.integrate import cumulative_trapezoid

from jaxnav import InputError
from jaxnav.flights import LONGEST_IMU_HOLD, Samples, Times

_FRAMES_PER_SPAN, _FRAME_RATES = 2.0, (10.0, 50.0)


def choose_frame_rate(airspeed: float, span: float) -> float:
    """Return a frame rate in Hz that resolves the roll mode, whose pole grows with airspeed / span.

    Args:
        airspeed: The usual true airspeed in m/s.
        span: The wing span in m.
    """
    if not (airspeed > 0 and span > 0):
        raise InputError(f"The airspeed is {airspeed} and the span {span}. Both must be positive.")
    return float(np.clip(_FRAMES_PER_SPAN * airspeed / span, *_FRAME_RATES))


def count_frame_samples(interval: float, frame_rate: float) -> int:
    """Count the samples, `interval` seconds apart, in the frame whose rate is nearest the wish."""
    if not 0 < frame_rate < np.inf:
        raise InputError(f"frame_rate is {frame_rate}. Give a positive number of Hz, like 25.")
    fewer = max(int(1 / (interval * frame_rate)), 1)
    return min((fewer, fewer + 1), key=lambda count: abs(1 / (count * interval) - frame_rate))


def find_interval(clocks: Sequence[Times]) -> float:
    """Return the seconds between samples, so precisely that frames stay in step with them."""
    steps = np.concatenate([np.diff(times) for times in clocks])
    steps = steps[steps <= max(LONGEST_IMU_HOLD, steps.min())]
    # A sample that was dropped from a regular clock still counts.
    ticks = steps / np.median(steps)
    regular = np.mean((np.abs(ticks - np.rint(ticks)) < 0.3) & (ticks > 0.5)) > 0.99
    return float(steps.sum() / np.rint(ticks).sum() if regular else steps.mean())


def place_edges(times: Times, interval: float, count: int, slow: Times) -> Times:
    """Return the edges of frames of `count` samples each, half way between two of `times`.

    The first frame begins where the samples of a `slow` sensor come nearest the frames' middles.
    """
    dt, starts = count * interval, times[0] + interval * (np.arange(count) - 0.5)
    slow = slow[(slow >= times[0]) & (slow <= times[-1])][:1000]
    off_centre = np.abs((slow - starts[:, None]) / dt % 1 - 0.5).sum(axis=1)
    start = starts[np.argmax(off_centre <= 1.02 * off_centre.min() + 1e-6)]
    return start + dt * np.arange(int((times[-1] + 0.51 * interval - start) / dt) + 1)


def average_own_samples(samples: Samples, edges: Times) -> Float[np.ndarray, " edges-1"]:
    """Return the mean of each frame's own samples, or NaN. No sample counts in two frames.

    A sample is held over the part of its frame that is nearer to it than to any other.
    """
    inside = (samples[0] >= edges[0]) & (samples[0] < edges[-1])
    times, values = samples[0][inside], samples[1][inside]
    frame = np.searchsorted(edges, times, side="right") - 1
    begins, ends = edges[frame], edges[frame + 1]
    shared, middles = np.diff(frame) == 0, (times[1:] + times[:-1]) / 2
    begins[1:][shared] = ends[:-1][shared] = middles[shared]
    means = np.bincount(frame, (ends - begins) * values, len(edges) - 1) / np.diff(edges)
    return np.where(np.bincount(frame, minlength=len(means)) > 0, means, np.nan)


def integrate_line(samples: Samples, until: np.ndarray) -> np.ndarray:
    """Integrate the line through the samples from the first. Beyond its ends, the line is level."""
    times, values = samples
    last = np.maximum(np.searchsorted(times, until, side="right") - 1, 0)
    height = (values[last] + np.interp(until, times, values)) / 2
    return cumulative_trapezoid(values, times, initial=0)[last] + height * (until - times[last])


def average_line(samples: Samples, starts: np.ndarray, span: float) -> np.ndarray:
    """Return the exact means over `span` seconds of the line through the samples."""
    # With the first value taken off, a constant stays exactly constant.
    times, first = samples[0], samples[1][0]
    early, late = integrate_line((times, samples[1] - first), np.stack([starts, starts + span]))
    return first + (late - early) / span
