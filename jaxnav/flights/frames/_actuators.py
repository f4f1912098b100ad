"""What acts on the aircraft: the logged controls after their delay and lag."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from jaxnav.aircraft._flow import SURFACES
from jaxnav.flights._sampling import NO_SAMPLES, Samples

_LAG_STEP = 0.02


class ControlColumn(NamedTuple):
    name: str | None
    """None for a control that stays at zero."""
    delay: float = 0.0
    lag: float = 0.0
    is_sampled: bool = False
    """Whether it is logged all the time, so that a silence is a gap and not a held value."""


def delayed(
    names: Sequence[str | None], delay: float, lag: float, surface_lag: float = 0.0
) -> list[ControlColumn]:
    """The columns of an aircraft with this delay of its surfaces, and this lag of its engines."""
    surfaces = [
        ControlColumn(name, delay, surface_lag, surface in ("aileron", "elevator"))
        for name, surface in zip(names, SURFACES, strict=False)
    ]
    return surfaces + [ControlColumn(name, lag=lag) for name in names[len(SURFACES) :]]


class Actuator:
    """Turns a control's samples into what acts on the aircraft, at once or piece by piece."""

    def __init__(self, control: ControlColumn) -> None:
        self._control, self._steps_done = control, 0
        self._first: tuple[float, float] | None = None
        # The end of the piece before, as a change from the first value.
        self._last = NO_SAMPLES

    def until(self, samples: Samples, end: float) -> Samples:
        """Of the samples before the previous call's `end`, only the newest is needed."""
        (_, delay, lag, is_sampled), (times, values) = self._control, samples
        times = times + delay
        if not (lag and len(times)):
            return times, values
        self._first = self._first or (times[0], values[0])
        (start, first), (last_time, last) = self._first, self._last
        if is_sampled:
            # On its own times a gap stays a gap, and no hold adds to the delay.
            grid = times[(times > last_time.max(initial=-np.inf)) & (times <= end)]
            steps = np.diff(grid, prepend=last_time.max(initial=start))
        else:
            grid = start + _LAG_STEP * np.arange(self._steps_done, (end - start) // _LAG_STEP + 2)
            grid = grid[grid <= end]
            steps = np.full(len(grid), _LAG_STEP)
        held = values[np.searchsorted(times, grid, side="right") - 1] - first
        kept = lag / (lag + steps)
        # y[k] − kept y[k − 1] = (1 − kept) x[k]. `scipy.signal` would take longer to load.
        bands, driving = np.array([np.ones(len(held) + 1), np.r_[-kept, 0]]), (1 - kept) * held
        changes = solve_banded((1, 0), bands, np.r_[last.sum(), driving], check_finite=False)[1:]
        self._steps_done += len(grid)
        grid, changes = np.concatenate([last_time, grid]), np.concatenate([last, changes])
        self._last = grid[-1:], changes[-1:]
        return grid, first + changes


def apply_lag(samples: Samples, lag: float) -> Samples:
    """Pass a control's samples through a first-order lag, as an engine does with its throttle.

    Args:
        samples: Times in seconds, and values. Each value holds until the next.
        lag: The time constant in seconds. Zero changes nothing.

    Returns:
        Samples at 50 Hz, which go on for five time constants after the last that was given.
    """
    return Actuator(ControlColumn(None, lag=lag)).until(
        samples, samples[0][-1] + 5 * lag + _LAG_STEP
    )
