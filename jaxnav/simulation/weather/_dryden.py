"""Dryden turbulence with its angular rates: the forming filters of MIL-F-8785C.

The filter states have unit variance and the intensity scales their output, so intensity and
airspeed can change without a transient.
"""

import math
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Real, Scalar, stack
from jaxnav.simulation.weather._intensity import Scales

DRYDEN_DRAWS, DRYDEN_STATES = 4, 8
DrydenState: TypeAlias = Float[Array, "8 *members"]
"""Four driven states for u, v, w and p, second lags of v and w, and the lags behind q and r."""

_ROOT_3 = math.sqrt(3)


def dryden_run(
    state: DrydenState,
    noise: Float[Array, "steps 4 *members"],
    scales: Scales,
    airspeed: Scalar,
    span: Real,
    dt: float,
) -> tuple[DrydenState, Float[Array, "steps 6 *members"]]:
    """After each step: velocity forward, right and down, and the air's rates p, q and r.

    The rates are those of a rigid rotation with the same gradients: q = −∂w/∂x, r = ∂v/∂x.
    """
    pitch_length, yaw_length = 4 * span / math.pi, 3 * span / math.pi
    lengths = (scales.horizontal_length, scales.vertical_length, pitch_length, yaw_length)
    horizontal, vertical, pitching, yawing = [jnp.exp(-dt * airspeed / x) for x in lengths]
    kept = stack(horizontal, horizontal, vertical, pitching)
    kept, fresh = (kept, jnp.sqrt(1 - kept**2))

    def lag(value: Scalar, before: Scalar, after: Scalar, kept: Scalar) -> Scalar:
        return kept * value + (1 - kept) * (before + after) / 2

    def step(old: DrydenState, noise: Array) -> tuple[DrydenState, DrydenState]:
        u, v, w, p = kept * old[:4] + fresh * noise
        v_lag, w_lag = lag(old[4], old[1], v, horizontal), lag(old[5], old[2], w, vertical)
        q_lag = lag(old[6], _transverse(old[2], old[5]), _transverse(w, w_lag), pitching)
        r_lag = lag(old[7], _transverse(old[1], old[4]), _transverse(v, v_lag), yawing)
        new = stack(u, v, w, p, v_lag, w_lag, q_lag, r_lag)
        return new, new

    state, history = jax.lax.scan(step, state, noise)
    u, v, w, p, v_lag, w_lag, q_lag, r_lag = history.swapaxes(0, 1)
    v, w = _transverse(v, v_lag), _transverse(w, w_lag)
    sideways, upward = scales.horizontal_sigma, scales.vertical_sigma
    roll_variance = 0.4 * math.pi * pitch_length ** (-4 / 3) * scales.vertical_length ** (-2 / 3)
    outputs = (
        sideways * u,
        sideways * v,
        upward * w,
        (upward * jnp.sqrt(roll_variance)) * p,
        -upward * (w - q_lag) / pitch_length,
        sideways * (v - r_lag) / yaw_length,
    )
    return state, jnp.stack(outputs, axis=1)


def _transverse(first: Scalar, second: Scalar) -> Scalar:
    """(1 + √3 T s) / (1 + T s)², from two equal lags in series, with unit variance."""
    return (_ROOT_3 * first + (1 - _ROOT_3) * second) / math.sqrt(2)
