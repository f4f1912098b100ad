"""What the pitot's innovations say: how rough the air is, and whether the pitot still works."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxnav._arrays import Flag, Real, Scalar
from jaxnav.navigators._settings import Settings
from jaxnav.navigators._surroundings import BLOCKED_PITOT

# Times in seconds over which roughness, the innovations' mean and the held airspeed are averaged.
_ROUGHNESS_TIME, _MEAN_TIME, _HOLDING_TIME = 10.0, 20.0, 120.0
# Innovations must be this much larger than predicted to raise the gusts, so noise alone cannot.
_MARGIN = 1.2
# The range of the gusts' variance: a share of the expected one, and m²/s².
_CALMEST, _ROUGHEST = 0.1, 100.0
# A failed pitot is believed again once its mean is within this share of the held airspeed.
_AGREEMENT = 0.03


class PitotMonitor(NamedTuple):
    gust_variance: Scalar
    last_innovation: Scalar
    mean_innovation: Scalar
    held: Scalar
    """The mean airspeed while the pitot worked."""
    failed: Flag

    @staticmethod
    def at_start(gust_sigma: Scalar) -> "PitotMonitor":
        zero = jnp.zeros_like(gust_sigma)
        return PitotMonitor(gust_sigma**2, zero, zero, zero, zero > 0)

    def updated(
        self,
        pitot: Scalar,
        innovation: Scalar,
        variance: Scalar,
        used: Flag,
        denied: Flag,
        duration: Real,
        settings: Settings,
    ) -> "PitotMonitor":
        """`variance` is the innovation's predicted one, where the pitot was `used`."""
        air = settings.expected.air
        # Differences see the gusts, and not the steady slide of a pitot that acts as an altimeter.
        excess = (innovation - self.last_innovation) ** 2 / 2 - _MARGIN * variance
        gust_variance = self.gust_variance + used * excess * air.gust_time / (2 * _ROUGHNESS_TIME)

        watched = used | (self.failed & (pitot > BLOCKED_PITOT))
        share = duration / _MEAN_TIME
        mean = self.mean_innovation + watched * share * (innovation - self.mean_innovation)
        sliding = used & denied & (mean**2 > settings.gate**2 * variance * share / 2)
        # At first the mean of a failed pitot is small too, so the sample itself must agree.
        astray = jnp.maximum(jnp.abs(mean), jnp.abs(pitot - self.held)) > _AGREEMENT * self.held
        held = self.held + used * duration / _HOLDING_TIME * (pitot - self.held)
        return PitotMonitor(
            jnp.clip(gust_variance, _CALMEST * air.gust_sigma**2, _ROUGHEST),
            jnp.where(used, innovation, self.last_innovation),
            mean,
            jnp.where(used & (self.held == 0), pitot, held),
            sliding | (self.failed & astray & denied),
        )
