"""Whether an aircraft without GNSS flies, and how far it has rolled when it lifts off."""

import math
from collections.abc import Mapping

import numpy as np

from jaxnav.earth._atmosphere import Atmosphere, true_airspeed
from jaxnav.flights import _columns as columns
from jaxnav.flights._sampling import NO_SAMPLES, Samples
from jaxnav.flights.frames._alignment import recent_means

WATCHING_TIME = 0.5
"""The seconds of every sensor's samples that a first look needs."""
LEAST_AIRSPEED = 8.0
"""A parked aircraft's pitot reads fewer m/s than this."""

# Without a pitot, it flies if its throttle is beyond this or it rocks by more rad/s than this.
_IDLE, _ROCKING = 0.25, 0.05
# It is airborne so many metres above the mean of the barometer over so many seconds.
_CLIMB, _GROUND_TIME = 10.0, 60.0


def measured_airspeed(time: float, sensors: Mapping[str, Samples]) -> float | None:
    """The true airspeed, or None if no pitot has given a sample."""
    for name in columns.AIRSPEEDS:
        if (sensors.get(name, NO_SAMPLES)[0] <= time).any():
            speed, height = recent_means(sensors, time, name, columns.BAROMETER)
            if name != columns.AIRSPEEDS[0]:
                speed = true_airspeed(np.maximum(speed, 0.0), Atmosphere().at(height))
            return float(speed)
    return None


def seems_to_fly(time: float, sensors: Mapping[str, Samples]) -> bool:
    if (airspeed := measured_airspeed(time, sensors)) is not None:
        return airspeed >= LEAST_AIRSPEED
    if not columns.has_imu(sensors):
        return True
    throttles = [
        recent_means(sensors, time, name)[0]
        for name, (times, _) in sensors.items()
        if name.startswith("throttle") and (times <= time).any()
    ]
    # A change of the rates is free of the gyros' biases.
    now, before = (
        recent_means(sensors, time - ago, *columns.GYRO, span=WATCHING_TIME / 2)
        for ago in (0.0, WATCHING_TIME / 2)
    )
    return max(throttles, default=0.0) > _IDLE or bool(np.linalg.norm(now - before) > _ROCKING)


class TakeOff:
    """Follows the pitot and the barometer of an aircraft on the ground."""

    def __init__(self, time: float, altitude: float) -> None:
        self._altitude, self._ground_at = altitude, time
        self.ground = altitude
        """What the barometer reads on the ground."""
        self._airspeed, self._airspeed_at = math.nan, time
        self.distance = self.duration = 0.0
        """The metres through the air, and the seconds, since the pitot came alive."""

    def lifts_off(self, time: float, row: Mapping[str, float]) -> bool:
        """Take the samples of one instant."""
        if pitots := [row[name] for name in columns.AIRSPEEDS if name in row]:
            elapsed, rolls = time - self._airspeed_at, pitots[0] >= LEAST_AIRSPEED
            self.distance = (self.distance + pitots[0] * elapsed) * rolls
            self.duration = (self.duration + elapsed) * rolls
            self._airspeed, self._airspeed_at = pitots[0], time
        if columns.BAROMETER not in row:
            return False
        altitude, elapsed = row[columns.BAROMETER], time - self._ground_at
        # A jump is the setting of the barometer's zero.
        jumps = abs(altitude - self._altitude) > _CLIMB * (1 + 2 * elapsed)
        share = 1.0 if jumps or self._airspeed < LEAST_AIRSPEED else elapsed / _GROUND_TIME
        self.ground += (altitude - self.ground) * min(share, 1.0)
        self._altitude, self._ground_at = altitude, time
        # A glider that is launched from a slope goes down.
        return abs(altitude - self.ground) > _CLIMB
