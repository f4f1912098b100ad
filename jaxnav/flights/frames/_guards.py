"""Guards that keep a failing pitot, barometer or GNSS velocity from every method.

Each judges a sample by earlier ones only, and gives the same verdicts whether it is shown all
samples at once or a few at a time. They catch what no aircraft can do. Faults that build up
slowly pass them, and are named by `_checks`.
"""

import math

import numpy as np
from jaxtyping import Bool, Float

from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.flights._fixes import FIX_COLUMNS, Fixes, recent_fixes, travel_between


class PitotGuard:
    """Rejects an airspeed that leaves its level faster than gusts or manoeuvres can take it."""

    # The level follows the airspeed with this time constant, in seconds.
    _LEVEL_TIME = 2.0
    # Gusts may reach this many m/s, or this share of the level, and manoeuvres this many m/s².
    _GUST, _GUST_SHARE, _ACCELERATION = 6.0, 0.3, 3.0
    # No wind makes up three quarters of a ground speed that is above this many m/s.
    _LEAST_FLYING_SPEED, _LEAST_AIRSPEED_SHARE = 14.0, 0.25
    # For so many seconds after the level was below so many m/s, a launch can raise it at any rate.
    _LAUNCH_TIME, _GROUNDED = 10.0, 8.0
    # A level below this share of its mean over so many seconds is that of a landing roll.
    _ROLLING_SHARE, _MEAN_TIME = 0.6, 60.0

    def __init__(self) -> None:
        self._level, self._time = math.nan, math.nan
        self._launched, self._mean = -math.inf, 0.0

    def rejects(self, time: float, airspeed: float, ground_speed: float) -> bool:
        """`ground_speed` is NaN without GNSS."""
        level, elapsed, self._time = self._level, time - self._time, time
        if not level > self._GROUNDED:
            self._launched = time + self._LAUNCH_TIME
        airspeed = max(airspeed, 0.0)
        flying = ground_speed > self._LEAST_FLYING_SPEED
        if flying and airspeed < self._LEAST_AIRSPEED_SHARE * ground_speed:
            self._level = level if level > airspeed + self._GUST else ground_speed
            return True
        room = max(self._GUST, self._GUST_SHARE * level) + self._ACCELERATION * elapsed
        if abs(airspeed - level) <= room:
            self._level += (airspeed - level) * min(elapsed / self._LEVEL_TIME, 1.0)
            self._mean += (airspeed - self._mean) * min(elapsed / self._MEAN_TIME, 1.0)
            return False
        # Many pitots jump from and to zero on the runway, where the ground speed bears them out.
        borne_out = abs(airspeed - ground_speed) < abs(level - ground_speed)
        on_runway = (
            time < self._launched if airspeed > level else level < self._ROLLING_SHARE * self._mean
        )
        if borne_out or on_runway or not level > self._GROUNDED:
            self._level = airspeed
            return False
        return True


class BarometerGuard:
    """Takes jumps out of the pressure altitude, as from a glitch or a new altimeter setting.

    Between jumps, the changes of the altitude are still of use, and so its samples are kept.
    """

    # A jump exceeds these many metres, and this many times the usual change between samples.
    _LEAST_JUMP, _NOISE_MARGIN = 40.0, 6.0
    # Seconds over which the climb rate is averaged, and for which a slow sensor may hold a value.
    _RATE_TIME, _LONGEST_HOLD = 3.0, 4.0
    _NOISE_SMOOTHING = 0.05
    # A barometer may take this many seconds to give its first true value.
    _WARM_UP = 2.0

    def __init__(self) -> None:
        self._began = self._time = self._changed = self._reading = math.nan
        self._offset = self._rate = self._noise = 0.0

    def offset_of(self, time: float, altitude: float, has_moved: bool) -> float:
        """What jumps have added to this sample, in metres. It is zero for a sound barometer.

        Until the aircraft `has_moved`, a jump is taken for the setting of the barometer's zero.
        """
        gap, self._time = time - self._time, time
        self._began = time if math.isnan(gap) else self._began
        if altitude == self._reading:
            return self._offset
        elapsed = max(gap, min(time - self._changed, self._LONGEST_HOLD))
        change = altitude - self._reading
        self._changed, self._reading = time, altitude
        surprise = change - self._rate * elapsed
        room = self._LEAST_JUMP + self._NOISE_MARGIN * self._noise
        room += STANDARD_GRAVITY * elapsed**2
        if abs(surprise + self._offset) < min(abs(surprise), abs(self._offset) / 2):
            self._offset = 0.0  # It has jumped back.
        elif abs(surprise) > room:
            self._offset += surprise * (has_moved and time > self._began + self._WARM_UP)
        elif math.isfinite(surprise):
            self._rate += surprise / (elapsed + self._RATE_TIME)
            self._noise += self._NOISE_SMOOTHING * (abs(surprise) - self._noise)
        return self._offset


class VelocityGuard:
    """Rejects a receiver's velocity where it does not add up to the travel between its fixes."""

    # In seconds. A gross error shows at once, and a small one over the longer baseline.
    _SHORT_BASELINE, _LONG_BASELINE = 0.9, 10.0
    _LONGEST_INTERVAL = 5.0
    # The travel may differ by these metres, by this many m/s, and by this share of itself.
    _MARGIN, _SPEED_MARGIN, _SHARE = 8.0, 1.0, 0.015
    # Seconds by which stamps may be uneven, and by which the velocity may lag the position.
    _JITTER, _LAG = 0.25, 1.0
    _SIGMAS = 6.0

    def __init__(self) -> None:
        self._earlier: Fixes = np.empty((0, len(FIX_COLUMNS)))

    def rejects(
        self, fixes: Fixes, errors: Float[np.ndarray, " fixes"]
    ) -> Bool[np.ndarray, "fixes 2"]:
        """For the horizontal and the vertical velocity. `errors` are those of `FixErrors`."""
        known = np.concatenate([self._earlier, fixes])
        self._earlier = recent_fixes(known, 2 * self._LONG_BASELINE + self._LONGEST_INTERVAL)
        times, velocity = known[:, 0], known[:, 4:]
        intervals = np.diff(times)[:, None]
        travel = np.c_[travel_between(known[:-1, 1:3], known[1:, 1:3]), -np.diff(known[:, 3])]
        excess = (velocity[:-1] + velocity[1:]) / 2 * intervals - travel
        excess[intervals[:, 0] > self._LONGEST_INTERVAL] = np.nan
        summed = np.cumsum(np.r_[np.zeros((1, 3)), np.nan_to_num(excess)], axis=0)

        def disagrees(baseline: float, ago: float = 0.0) -> Bool[np.ndarray, "fixes 2"]:
            instants = fixes[:, 0] - np.c_[[ago + baseline, ago]]
            start, end = np.maximum(np.searchsorted(times, instants, side="right") - 1, 0)
            elapsed = (times[end] - times[start])[:, None]
            room = self._MARGIN + self._SIGMAS * errors[:, None] + self._SPEED_MARGIN * elapsed
            room = room + (self._JITTER + self._SHARE * elapsed) * _sizes(velocity[end])
            room += self._LAG * np.nan_to_num(_sizes(velocity[end] - velocity[start]))
            return _sizes(summed[end] - summed[start]) > room

        # A jump of the positions spoils one baseline, and a wild fix two that then cancel.
        long = self._LONG_BASELINE
        lasting = disagrees(long) & disagrees(long, ago=long) & disagrees(2 * long)
        # Exact zeros are also what a logger writes for no velocity, so they wait for evidence.
        unproven = (fixes[:, 0] < times[:1] + self._SHORT_BASELINE) & ~fixes[:, 4:6].any(axis=1)
        return disagrees(self._SHORT_BASELINE) | lasting | unproven[:, None]


def _sizes(vectors: Float[np.ndarray, "fixes 3"]) -> Float[np.ndarray, "fixes 2"]:
    """Horizontal and vertical."""
    return np.c_[np.hypot(vectors[:, 0], vectors[:, 1]), np.abs(vectors[:, 2])]
