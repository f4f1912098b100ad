"""What has been learnt of the wind, as the model of a filter's wind states.

The filter's layout has the parts `wind`, `steady_wind` and `shear`, each north and east first.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Real, Scalar, select
from jaxnav.estimation._kalman import Correction, Covariance
from jaxnav.estimation._layout import ErrorLayout, Errors, diagonal
from jaxnav.estimation._transition import relax_states, remap_states
from jaxnav.navigators._air import USUAL_AIR, AirStatistics
from jaxnav.navigators._processes import GaussMarkov, Processes, pack_processes
from jaxnav.navigators._settings import Settings
from jaxnav.navigators.adaptive._learner import (
    HEIGHT_OF_STEADY_WIND,
    SHEAR_DEPTH,
    Horizontal,
    WindLearner,
    WindOutlook,
)
from jaxnav.navigators.inertial._wind_estimate import WindEstimate
from jaxnav.sensors._measurements import Measurements

# Chosen: what an outside wind misses in m/s unless its source says, and how long that lasts.
_OUTSIDE_SIGMA, _OUTSIDE_TIME = 5.0, 1800.0


class WindModel(NamedTuple):
    """The statistics of what the outside wind misses, which is the whole wind if there is none."""

    missed: WindLearner
    whole: WindLearner | None
    """Beside a file of winds, the wind itself is learnt too, for where that file ends."""
    outlook: WindOutlook
    """The one that holds now."""
    steady_sigma: Scalar
    informed: Flag

    @classmethod
    def at_start(cls, settings: Settings) -> Self:
        """Expect no wind until the first frame shows whether it is known from outside."""
        learner, zero = WindLearner.at_start(), jnp.zeros(())
        whole = None if settings.wind_source is None else learner
        return cls(learner, whole, _without_change(learner.outlook), zero, zero > 0)

    @property
    def air(self) -> AirStatistics:
        """The statistics without the gusts, which the filters take for noise."""
        sigma, time = self.outlook.sigma, self.outlook.time
        vertical = USUAL_AIR.vertical_sigma * jnp.sqrt(time / USUAL_AIR.wind_time)
        vertical = jnp.minimum(vertical, USUAL_AIR.vertical_sigma) * (self.steady_sigma > 0)
        return AirStatistics(self.steady_sigma, sigma, vertical, time, gust_sigma=0.0)

    @property
    def shear_processes(self) -> Processes:
        """It is constant in time, and `propagate` lets it change with the height."""
        return {"shear": [GaussMarkov(self.steady_sigma / HEIGHT_OF_STEADY_WIND)] * 2}

    def learn(
        self,
        sample: "WindSample",
        outside: WindEstimate,
        measurements: Measurements,
    ) -> "WindModel":
        """Take a sample. `outside` has followed the outside wind through these measurements."""
        if measurements.wind_n is not None:
            return self
        wind_n, height, duration, span = sample
        informed = outside.informed & (measurements.outside_wind is not None)
        stated = measurements.outside_wind_sigma
        missed_sigma = _OUTSIDE_SIGMA if stated is None else jnp.maximum(stated, 0.1)
        steady_sigma = jnp.where(informed, missed_sigma, USUAL_AIR.steady_sigma)
        covered = span if self.whole is None else span * informed
        missed_n = wind_n - outside.outside_n[:2]
        missed = self.missed.update(missed_n, height, duration, covered, steady_sigma)
        outlook, whole = missed.outlook, self.whole
        if stated is not None:
            # A source knows of fronts ahead that the flight has not met (5.2).
            walk = jnp.maximum(outlook.walk, 2 * stated**2 / _OUTSIDE_TIME)
            outlook = outlook._replace(walk=walk)
        if whole is not None:
            whole = whole.update(wind_n, height, duration, span)
            outlook = select(informed, outlook, whole.outlook)
        return WindModel(missed, whole, outlook, steady_sigma, informed)

    def propagate(
        self,
        layout: ErrorLayout,
        estimates: Correction,
        covariance: Covariance,
        rise: Scalar,
        walked: Real,
    ) -> tuple[Correction, Covariance]:
        """Move the steady wind by the shear over `rise` metres. It gains the variance `walked`."""

        def steady(values: Errors) -> Horizontal:
            return values["steady_wind"] + rise * values["shear"]

        place = layout.place("steady_wind")
        _, slope = layout.linearise(steady, (), ("shear", "steady_wind"))
        noise = diagonal(layout.join((), steady_wind=walked))
        sigmas, _ = pack_processes(self.shear_processes, layout, ())
        kept = 1 + layout.join((), shear=jnp.expm1(-jnp.abs(rise) / SHEAR_DEPTH))
        return (
            estimates.at[place].set(steady(layout.split(estimates))) * kept,
            relax_states(remap_states(covariance, slope, place), sigmas, kept) + noise,
        )

    def hand_over(
        self, before: "WindModel", layout: ErrorLayout, estimates: Correction, prior: Covariance
    ) -> tuple[Correction, Covariance]:
        """Tell a filter what has been learnt since `before`. Its total wind stays as it is.

        The weighted hypotheses know better than one filter which part of the wind will last.
        """
        learner = self.missed
        renewed, values = learner.renewed, layout.split(estimates)
        passing_n, shear_n = self.outlook.passing_n, self.outlook.shear_n
        if self.whole is not None:
            renewed = jnp.where(self.informed, renewed, self.whole.renewed)
            # Where the information ends or begins, nobody knows any more which part will last.
            switched = self.informed != before.informed
            renewed, passing_n = renewed | switched, passing_n * ~switched
            each_axis = [_between_parts(layout, axis) for axis in jnp.eye(2)]
            doubt = sum(row[:, None] * row[None] for row in each_axis)
            prior += switched * self.outlook.sigma**2 * doubt
            lost = before.informed & ~self.informed
            shear = (self.steady_sigma / HEIGHT_OF_STEADY_WIND) ** 2
            prior += diagonal(layout.join((), shear=lost * shear))
        change = _between_parts(layout, passing_n - values["wind"][:2])
        change += layout.join((), shear=list(shear_n - values["shear"]))
        return estimates + renewed * change, prior

    def calibrations(self) -> dict[str, Scalar]:
        """Name what has been learnt, for a summary."""
        outlook = self.outlook
        north, east = 1000 * outlook.shear_n
        return {
            "wind_change_in_a_minute_m_s": jnp.sqrt(60 * outlook.diffusion),
            "wind_time_s": outlook.time,
            "wind_shear_n_m_s_per_km": north,
            "wind_shear_e_m_s_per_km": east,
            "turbulence_m_s": outlook.gust_sigma,
        }


class WindSample(NamedTuple):
    """The arguments of `WindLearner.update`."""

    wind_n: Horizontal
    height: Scalar
    duration: Real
    span: Scalar


def _without_change(outlook: WindOutlook) -> WindOutlook:
    return jax.tree.map(jnp.zeros_like, outlook)._replace(time=outlook.time)


def _between_parts(layout: ErrorLayout, amount_n: Horizontal) -> Float[Array, " states"]:
    """Return the change of the states that moves so much from the steady wind to the wandering."""
    start = layout.place("wind").start
    return layout.join((), steady_wind=list(-amount_n)).at[start : start + 2].set(amount_n)
