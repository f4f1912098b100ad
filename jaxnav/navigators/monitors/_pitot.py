"""What the pitot says beyond the airspeed: how rough the air is, and whether it still works."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Real, Scalar, stack
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.navigators._air import AirStatistics
from jaxnav.navigators._processes import GaussMarkov, Processes
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT
from jaxnav.sensors._descriptions import Sensors

# Averaging times in seconds.
_ROUGHNESS_TIME, _HOLDING_TIME, _LEVEL_TIME, _EVIDENCE_TIME = 10.0, 120.0, 60.0, 20.0
# Innovations must be this much larger than predicted to raise the gusts, so noise alone cannot.
_MARGIN = 1.2
# The range of the gusts' variance: a share of the expected one, and m²/s².
_CALMEST, _ROUGHEST = 0.1, 100.0
# A pitot is an altimeter if it follows a climb of this many metres to within this share.
_TELLING_CLIMB, _LIKENESS = 15.0, 0.33
# It is believed again within this share of the held airspeed, or this many metres from the height.
_AGREEMENT, _UNLIKE = 0.03, 40.0


def pitot_errors(sensors: Sensors) -> Processes:
    installation = sensors.installation
    return {
        "pitot_bias": [GaussMarkov.for_flicker(sensors.airspeed.flicker)],
        "pitot_scale": [GaussMarkov(0.0 if installation is None else installation.pitot_scale)],
    }


class PitotMonitor(NamedTuple):
    """Running statistics of the pitot, which size the gusts and detect a trapped pressure."""

    gust_variance: Scalar
    held: Scalar
    """The mean airspeed while the pitot worked, or zero."""
    levels: Float[Array, "2 *members"]
    """The recent means of the height, and of the airspeed's head V² / 2g."""
    felt: Scalar
    """The head's change from its mean, as far as the IMU has felt it."""
    evidence: Float[Array, "3 *members"]
    """The mean squares of the height's change, and of how the head's differs from it and `felt`."""
    trapped: Flag
    """The total pressure is trapped, so that the head rises metre for metre with the height."""

    @staticmethod
    def at_start(gust_sigma: Scalar) -> "PitotMonitor":
        zero = jnp.zeros_like(gust_sigma)
        evidence = stack(zero, zero, zero)
        return PitotMonitor(gust_sigma**2, zero, stack(zero, zero), zero, evidence, zero > 0)

    def works(self, pitot: Scalar) -> Flag:
        return (pitot > BLOCKED_PITOT) & ~self.trapped

    def expected_reading(self, speed: Scalar, scale: Scalar, estimate: Scalar) -> Scalar:
        """Predict a pitot that errs by the share `scale`, of which `estimate` is the present guess.

        A change of the scale acts on the mean airspeed. If it acted on the gusts too, a filter
        would raise it without end, because it could then explain the readings by smaller gusts.
        """
        mean = jnp.where(self.held > 0, self.held, speed)
        return (1 + estimate) * speed + (scale - estimate) * mean

    def with_innovation(
        self, innovation: Scalar, variance: Scalar, used: Flag, expected: AirStatistics
    ) -> "PitotMonitor":
        """Raise or lower the gusts until the innovations are as large as their `variance` says."""
        excess = jnp.where(used, innovation**2 - _MARGIN * variance, 0.0)
        learnt = self.gust_variance + excess * expected.gust_time / (2 * _ROUGHNESS_TIME)
        calmest = _CALMEST * expected.gust_sigma**2
        return self._replace(gust_variance=jnp.clip(learnt, calmest, _ROUGHEST))

    def with_reading(
        self, pitot: Scalar, height: Scalar, duration: Real, speeding: Real = 0.0
    ) -> "PitotMonitor":
        """Take a reading. `speeding` is the m/s that the IMU has seen the aircraft gain since.

        Without that, a climb in which the aircraft speeds up can pass for a trapped pressure.
        """
        reads, now = pitot > BLOCKED_PITOT, stack(height, pitot**2 / (2 * STANDARD_GRAVITY))
        levels = jnp.where(reads & (self.held > 0), self.levels, now)
        climb, rise = now - levels
        felt = (self.felt + pitot * speeding / STANDARD_GRAVITY) * (reads & (self.held > 0))
        squares = stack(climb, rise - climb, rise - felt) ** 2
        evidence = self.evidence + reads * duration / _EVIDENCE_TIME * (squares - self.evidence)
        alike = (evidence[0] > _TELLING_CLIMB**2) & (evidence[1] < _LIKENESS**2 * evidence[0])
        alike &= evidence[1] < evidence[2]
        cleared = (jnp.abs(pitot - self.held) < _AGREEMENT * self.held) | (evidence[1] > _UNLIKE**2)
        share = self.works(pitot) * jnp.where(self.held > 0, duration / _HOLDING_TIME, 1.0)
        return self._replace(
            held=self.held + share * (pitot - self.held),
            levels=levels + duration / _LEVEL_TIME * (now - levels),
            felt=felt * (1 - duration / _LEVEL_TIME),
            evidence=evidence,
            trapped=alike | (self.trapped & ~cleared),
        )
