"""The wind estimate: a small filter behind the INS, which it never corrects.

It expects the usual air whatever the settings say, so that `wind_averaging_s` alone tunes it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Real, Scalar, Vector, norm, stack
from jaxnav.earth._rotations import rotate_back
from jaxnav.estimation._kalman import Correction, Covariance, Observations, update
from jaxnav.estimation._layout import ErrorLayout, Errors, diagonal
from jaxnav.motion._state import NavigationState
from jaxnav.navigators._air import USUAL_AIR
from jaxnav.navigators._bounds import PITOT_SCALE_BOUNDS
from jaxnav.navigators._settings import Settings
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT
from jaxnav.sensors._descriptions import Sensors
from jaxnav.sensors._measurements import Measurements, Reading

LAYOUT = ErrorLayout(wind=2, pitot_scale=1)
"""Wind north and east. Vertical wind cannot be seen without an angle of attack."""

_GUSTINESS = 3.0  # m/s


class WindEstimate(NamedTuple):
    """A Kalman filter of the horizontal wind and of the pitot's scale."""

    wind_n: Vector
    pitot_scale: Scalar
    """The pitot reads this many times the airspeed."""
    covariance: Covariance
    outside_n: Vector
    """The last wind that came from outside, or zero."""
    informed: Flag
    """It came with the last frame."""

    @staticmethod
    def calm(members: tuple[int, ...], sensors: Sensors) -> "WindEstimate":
        scale = 0.0 if sensors.installation is None else sensors.installation.pitot_scale
        sigmas = LAYOUT.join(members, wind=USUAL_AIR.steady_sigma, pitot_scale=scale)
        none, informed = jnp.zeros((3, *members)), jnp.ones(members, dtype=bool)
        return WindEstimate(none, jnp.ones(members), diagonal(sigmas**2), none, informed)

    def propagate(
        self, measurements: Measurements, denied: Flag, settings: Settings
    ) -> "WindEstimate":
        """Let a frame pass. In an outage the wind is held, or fades to calm or the outside wind."""
        duration = measurements.duration
        growth = diagonal(LAYOUT.join(denied.shape, wind=USUAL_AIR.wind_diffusion * duration))
        aged = self._replace(covariance=self.covariance + growth)
        if measurements.wind_n is not None:
            return aged._replace(wind_n=measurements.wind_n[-1])
        rate, target_n = settings.wind_decay_rate, jnp.zeros_like(self.wind_n)
        if (reading := measurements.outside_wind) is not None:
            aged = aged._follow_outside_wind(reading)
            rate = jnp.where(aged.informed, settings.wind_blend_rate, rate)
            target_n = aged.outside_n * aged.informed
        kept = jnp.where(denied, jnp.exp(-rate * duration), 1.0)
        return aged._replace(wind_n=target_n + kept * (aged.wind_n - target_n))

    def _follow_outside_wind(self, outside: Reading) -> "WindEstimate":
        """Take changes of the outside wind at once, but not its jump after a gap."""
        valid = outside.valid.all(axis=0) & jnp.ones_like(self.informed)
        outside_n = jnp.where(valid, stack(*outside.value, 0 * self.pitot_scale), self.outside_n)
        wind_n = self.wind_n + self.informed * (outside_n - self.outside_n)
        return self._replace(wind_n=wind_n, outside_n=outside_n, informed=valid)

    def correct(self, errors: Errors) -> "WindEstimate":
        return self._replace(
            wind_n=self.wind_n + stack(*errors["wind"], 0.0),
            pitot_scale=self.pitot_scale + errors["pitot_scale"][0],
        )

    def clip_pitot_scale(self) -> "WindEstimate":
        return self._replace(pitot_scale=PITOT_SCALE_BOUNDS.clip(self.pitot_scale))

    def residuals(self, navigation: NavigationState, pitot: Scalar) -> Float[Array, "2 *members"]:
        """Return the residuals of the airspeed, and of the assumption of no sideslip, in m/s."""
        air_velocity_n = navigation.velocity_n - self.wind_n
        # The offset keeps the gradient finite for an aircraft at rest.
        speed = norm(air_velocity_n + 1e-9)
        sideways = rotate_back(navigation.q_nb, air_velocity_n)[1]
        return stack(pitot - self.pitot_scale * speed, -sideways)

    def within_gate(self, residual: Array, settings: Settings) -> Flag:
        """Tell whether gusts can explain a residual. A row's variance is too large for a gate."""
        spread = _GUSTINESS**2 + self.covariance[0, 0] + self.covariance[1, 1]
        return residual**2 < settings.gate**2 * spread

    def update(
        self,
        navigation: NavigationState,
        pitot: Scalar,
        span: Scalar,
        settings: Settings,
        smooth: NavigationState | None = None,
    ) -> "WindEstimate":
        """Apply a sample that stands for `span` seconds. None is taken where that is zero.

        If the velocity is noisy, give a `smooth` one at which to linearise. Noise that the slopes
        share with the residuals would drive the pitot's scale towards zero.
        """
        linear_about = navigation if smooth is None else smooth
        residual, slope = LAYOUT.linearise(
            lambda errors: self.correct(errors).residuals(linear_about, pitot),
            span.shape,
            ("wind", "pitot_scale"),
        )
        if smooth is not None:
            residual = self.residuals(navigation, pitot)
        use = span > 0
        valid = stack(use & (pitot > BLOCKED_PITOT), use) & self.within_gate(residual, settings)
        variance = gust_density(settings) / jnp.where(use, span, 1.0)
        rows = Observations(residual, -slope, stack(variance, variance), valid)
        correction, covariance, _ = update(self.covariance, rows, settings.gate)
        return (
            self.correct(LAYOUT.split(correction))
            .clip_pitot_scale()
            ._replace(covariance=covariance)
        )


def outside_change(layout: ErrorLayout, before: WindEstimate, after: WindEstimate) -> Correction:
    """Put the outside wind's change into a filter's steady wind. After a gap, its total stays."""
    change_n, wind = after.outside_n - before.outside_n, layout.place("wind")
    return layout.join(
        before.informed.shape,
        steady_wind=list(change_n[:2]),
        wind=list(-change_n * ~before.informed)[: wind.stop - wind.start],
    )


def gust_density(settings: Settings) -> Real:
    """Return the density of the rows' noise at which the filter averages over the set time.

    Turbulence, not the sensor, is that noise.
    """
    return USUAL_AIR.wind_diffusion * settings.wind_averaging_time**2
