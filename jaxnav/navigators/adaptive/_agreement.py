"""How well the model's airspeed agrees with the pitot's, which decides how far it is believed."""

from typing import NamedTuple, Self

import jax.numpy as jnp

from jaxnav.arrays import Flag, Real, Scalar

# Averaging times in seconds: to remove the gusts, and for the steady part and the rest.
_GUST_TIME, _STEADY_TIME, _VARIANCE_TIME = 20.0, 600.0, 300.0
# The first guess counts as so many seconds of evidence.
_FIRST_WEIGHT = 30.0
_LEAST_SIGMA = 0.003


class Agreement(NamedTuple):
    """Running statistics of the share by which the model is faster than the pitot."""

    recent: Scalar
    steady: Scalar
    variance: Scalar
    """Of the recent mean about the steady one."""
    seconds: Scalar

    @classmethod
    def at_start(cls, sigma: Real) -> Self:
        zero = jnp.zeros(())
        return cls(zero, zero, zero + sigma**2, zero)

    @property
    def sigma(self) -> Scalar:
        """The changing part's deviation. A misfit that is larger just now counts in full."""
        present = (self.recent - self.steady) ** 2 / 4
        return jnp.sqrt(jnp.maximum(self.variance, present) + _LEAST_SIGMA**2)

    def update(self, misfit: Scalar, valid: Flag, duration: Real) -> "Agreement":
        span = jnp.where(valid, duration, 0.0)
        seconds = self.seconds + span

        def towards(mean: Scalar, value: Scalar, time: float, head_start: float = 1e-9) -> Scalar:
            return mean + span / jnp.minimum(seconds + head_start, time) * (value - mean)

        misfit = jnp.where(valid, misfit, 0.0)
        recent = towards(self.recent, misfit, _GUST_TIME)
        steady = towards(self.steady, misfit, _STEADY_TIME)
        variance = towards(self.variance, (recent - steady) ** 2, _VARIANCE_TIME, _FIRST_WEIGHT)
        return Agreement(recent, steady, variance, seconds)
