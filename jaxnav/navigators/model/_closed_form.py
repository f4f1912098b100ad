"""The accuracy of `covariance-free` in closed form, for where its add-on would cost too much."""

import jax.numpy as jnp

from jaxnav.arrays import Real, norm, select
from jaxnav.estimation._layout import ErrorLayout, diagonal
from jaxnav.navigators._accuracy import forecast, time_left
from jaxnav.navigators._air import USUAL_AIR
from jaxnav.navigators._interface import Solution
from jaxnav.navigators.inertial._levelling import attitude_errors, vertical_variances
from jaxnav.navigators.model._add_on import AddOn
from jaxnav.navigators.model._covariance_free import CovarianceFree, CovarianceFreeState

_AT_THE_LOSS = ErrorLayout(position=2, air_velocity=2, wind=2, steady_wind=2)
_REPORTED = ErrorLayout(position=3, velocity=3, attitude=3)
# The lasting error of the model's velocity on each axis, as a share of the airspeed.
_VELOCITY_ERROR = 0.015


def wind_error_variance(base: CovarianceFree) -> Real:
    """Return the variance of the method's wind error on each axis, late in an outage."""
    air = AddOn(base).statistics
    return air.wind_sigma**2 + air.steady_sigma**2 + _learnt_variance(base)


def closed_form_solution(base: CovarianceFree, state: CovarianceFreeState) -> Solution:
    """Return the method's solution, with the covariance and the time left of a straight flight."""
    solution, ins, air = base.solution(state), state.ins, AddOn(base).statistics
    members, outage = ins.age.shape, ins.since_fix
    modelled = (_VELOCITY_ERROR * norm(solution.air_velocity_b + 1e-9)) ** 2
    start = _AT_THE_LOSS.join(
        members,
        position=[ins.covariance[0, 0], ins.covariance[1, 1]],
        air_velocity=modelled,
        wind=_learnt_variance(base),
        steady_wind=air.steady_sigma**2,
    )
    drift = forecast(diagonal(start), outage, air.wind_sigma, air.wind_time)
    changed = -jnp.expm1(-2 * outage / air.wind_time) * (air.wind_sigma**2 + air.steady_sigma**2)
    speed = modelled + _learnt_variance(base) + changed
    height, climb = vertical_variances(ins.covariance, base.sensors, base.settings)
    turns = attitude_errors(ins.surroundings.field_n, base.sensors, base.settings)
    if base.sensors.installation is not None:
        # After a gap in the IMU, the heading is wrong until the modified INS has levelled itself.
        flown = norm(solution.air_velocity_b + 1e-9) * jnp.minimum(outage, 1 / turns[2].rate)
        drift += ins.covariance[8, 8] * flown**2
    variances = _REPORTED.join(
        members,
        position=[drift[0, 0], drift[1, 1], height],
        velocity=[speed, speed, climb],
        attitude=[turn.sigma**2 for turn in turns],
    )
    left = time_left(diagonal(start), air.wind_sigma, air.wind_time) - outage
    covariance = select(
        base._model_navigates(state), diagonal(variances), base._ins.solution(ins).covariance
    )
    return solution._replace(covariance=covariance, rnav5_time_left=jnp.maximum(left, 0.0))


def _learnt_variance(base: CovarianceFree) -> Real:
    """Return the variance of the wind estimate in its steady state."""
    return USUAL_AIR.wind_diffusion * base.settings.wind_averaging_time
