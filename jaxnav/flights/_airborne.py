"""When a fixed-wing aircraft was flying.

Speed tells flight from parking and taxiing; height then cuts off the take-off and landing rolls.
Thresholds scale with the aircraft's speed, and lean towards leaving a little flight out.
"""

import numpy as np
import pandas as pd
from jaxtyping import Int

from jaxnav.flights._columns import GYRO
from jaxnav.flights._outline import Mask, Outline, Series, stretches

_SLOWEST_FLIGHT, _FASTEST_TAXIING, _STOPPED = 7.0, 25.0, 1.5  # m/s
_LONGEST_ROLL, _SHORTEST_FLIGHT, _SHORTEST_TOUCH = 90.0, 2.0, 4.0  # s
_STEEPEST_RUNWAY = 0.025
_STILL = 0.002  # rad/s


def airborne_spans(table: pd.DataFrame) -> list[tuple[float, float]]:
    """Return the take-off and the landing of each flight in a flight table, in its own seconds.

    They are found from speed and height, with the help of later rows.
    """
    return spans_of(Outline(table)) if len(table) else []


def spans_of(outline: Outline) -> list[tuple[float, float]]:
    times = np.r_[outline.times[:-1], outline.end]
    spans = [(float(times[s.start]), float(times[s.stop - 1])) for s in stretches(_flying(outline))]
    shortest = min(_SHORTEST_FLIGHT, outline.end - outline.start)
    return [(start, end) for start, end in spans if end - start >= shortest]


def _flying(outline: Outline) -> Mask:
    flying = np.zeros(len(outline.times), dtype=bool)
    if np.isnan(outline.speed).all():
        return flying
    varies = np.isfinite(outline.height).any() and np.nanstd(outline.height) > 1e-6
    height = outline.filled(outline.height) if varies else None
    speed = np.where(_parked_unseen(outline, height), 0.0, outline.filled(outline.speed))
    for run in stretches(_fast(outline, speed, height)):
        top = speed[run].max()
        if top < _SLOWEST_FLIGHT:
            continue
        # A log may begin or end in the air, or in the middle of a roll.
        usual = np.median(speed[run])
        takes_off = run.start > 0 or speed[0] < 0.6 * usual
        lands = run.stop < len(speed) or speed[-1] < 0.6 * usual
        forward = np.arange(run.start, run.stop)
        first = run.start + (_roll(outline, speed, height, forward) if takes_off else 0)
        stop = run.stop - (_roll(outline, speed, height, forward[::-1]) if lands else 0)
        flying[first:stop] = True
        if takes_off and height is not None and first < stop:
            flying[run] &= ~_back_on_runway(outline, speed, height, run)
    return flying


def _parked_unseen(outline: Outline, height: Series | None) -> Mask:
    """Where no sensor gives a speed, but the aircraft rests at the log's lowest height."""
    if height is None or np.ptp(height) < 30:
        return np.zeros(len(outline.times), dtype=bool)
    rates = [outline.of(column) for column in GYRO]
    motion = sum(outline.mean(np.abs(rate - outline.mean(rate, 10)), 10) for rate in rates)
    return np.isnan(outline.speed) & (height < height.min() + 10) & (motion < 3 * _STILL)


def _fast(outline: Outline, speed: Series, height: Series | None) -> Mask:
    """Faster than taxiing, or slow over the ground only because of a headwind."""
    fast = speed > np.clip(0.3 * speed.max(), 4.0, _FASTEST_TAXIING)
    result, around = fast.copy(), outline.points(_LONGEST_ROLL)
    for lull in stretches(~fast):
        sides = (
            slice(max(lull.start - around, 0), lull.start),
            slice(lull.stop, lull.stop + around),
        )
        sides_flown = [side for side in sides if fast[side].any()]
        stops = (speed[lull] < _STOPPED).sum() >= outline.points(3.0)
        if stops or not sides_flown:
            continue
        if height is None:
            result[lull] = len(sides_flown) == 2
        else:
            # Between a landing and a take-off it is level, and lower than on either side.
            level, margin = np.median(height[lull]), 10 + _clearance(speed[lull].max())
            in_a_dip = level < height.min() + np.ptp(height) / 3 and all(
                height[side].min() > level - margin and height[side].max() > level + margin
                for side in sides_flown
            )
            even = np.ptp(height[lull]) < 4 + _STEEPEST_RUNWAY * speed[lull].sum() * outline.step
            speeds_up = len(sides_flown) == 1 and speed[lull].min() < 0.15 * speed.max()
            result[lull] = not (speeds_up or (in_a_dip and even))
    return result


def _roll(
    outline: Outline, speed: Series, height: Series | None, run: Int[np.ndarray, " run"]
) -> int:
    """How many points at the start of `run` are on the runway. It may go backwards in time."""
    at_speed = np.cumsum(speed[run] > 0.6 * np.median(speed[run]))
    head = run[at_speed <= outline.points(_LONGEST_ROLL)]
    if height is not None:
        top = np.maximum.accumulate(speed[head])
        risen = np.abs(height[head] - height[head[0]]) > _clearance(top)
        earlier = head[np.maximum(np.arange(len(head)) - outline.points(3.0), 0)]
        steep = np.abs(height[head] - height[earlier]) > 3.0 * _STEEPEST_RUNWAY * top
        if (risen & steep).any():
            return int(np.argmax(risen & steep))
        if len(head) == len(run) or np.ptp(height[run]) < _clearance(speed[run].max()):
            return len(run)
    # With no climb to go by, it flies once it nears the speed of its first minute.
    first_minute = speed[run][speed[run] >= 0.35 * np.median(speed[run])][: outline.points(60.0)]
    return int(np.argmax(speed[run] >= 0.9 * np.percentile(first_minute, 75)))


def _back_on_runway(outline: Outline, speed: Series, height: Series, run: slice) -> Mask:
    """Touch-and-goes: level at the height of the take-off, and close to it."""
    position = outline.position[:, run]
    near = np.hypot(*(position - position[:, :1])) < 60 * speed[run]
    low = np.abs(height[run] - height[run.start]) < _clearance(speed[run])
    level = np.abs(outline.rate(height[run], 4.0)) < _STEEPEST_RUNWAY * speed[run]
    touching = np.zeros_like(low)
    for visit in stretches(near & low):
        touching[visit] = level[visit].sum() >= outline.points(_SHORTEST_TOUCH)
    return touching


def _clearance(speed: Series) -> Series:
    """Metres that a barometer can be off on the runway, where its error grows with speed."""
    return np.minimum(1.0 + 0.15 * speed, 15.0)
