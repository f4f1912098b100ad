"""Restarting the INS from a fix, once its errors are too large to be linear."""

import jax.numpy as jnp

from jaxnav.arrays import Flag, Real, Scalar, Vector, stack
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.estimation._kalman import Covariance
from jaxnav.estimation._layout import variances
from jaxnav.navigators.inertial._error_state import (
    INS_LAYOUT,
    InsEstimate,
    clear_covariance,
    inflate_covariance,
)
from jaxnav.navigators.inertial._ins_state import InsState
from jaxnav.sensors._measurements import Reading

# The doubt about a state that restarts from a fix: metres, and m/s.
_RESTART_POSITION_SIGMA, _RESTART_VELOCITY_SIGMA = 100.0, 20.0
# In radians. The filter is not linear beyond it.
_LARGEST_TILT = 0.3


def restart_from_fix(
    state: InsState, lost: Flag, gnss: Reading, gate: Real
) -> tuple[InsEstimate, Covariance]:
    """Take position and velocity from the fix, as far as it has them."""
    inertial, navigation = state.inertial, state.inertial.navigation
    taken = stack(*(lost & valid for valid in gnss.valid))
    moving = jnp.where(taken, gnss.value, navigation.packed[:6])
    tilt = _unexpected_tilt_variance(state, moving[3:] - navigation.velocity_n, gate)
    covariance = inflate_covariance(state.covariance, tilt, attitude=1.0)
    covariance = clear_covariance(covariance, position=list(taken[:3]), velocity=list(taken[3:]))
    return (
        inertial._replace(
            navigation=navigation.replace(position=moving[:3], velocity_n=moving[3:])
        ),
        inflate_covariance(
            covariance, lost, position=_RESTART_POSITION_SIGMA, velocity=_RESTART_VELOCITY_SIGMA
        ),
    )


def _unexpected_tilt_variance(state: InsState, jump_n: Vector, gate: Real) -> Scalar:
    """Of the tilt that has made the velocity drift further than the gate allows.

    Without this doubt, a filter that is too sure of a wrong attitude loses every restart again.
    """
    north, east, _ = INS_LAYOUT.split(variances(state.covariance))["velocity"]
    excess = jump_n[0] ** 2 + jump_n[1] ** 2 - gate**2 * (north + east)
    variance = excess / (STANDARD_GRAVITY * jnp.maximum(state.since_fix, 1.0)) ** 2
    return jnp.clip(variance, 0.0, _LARGEST_TILT**2)
