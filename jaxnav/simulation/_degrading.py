"""Adding the errors of an IMU grade to a recording, as 4.3 does."""

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from jaxnav.arrays import constant
from jaxnav.flights._columns import ACCELEROMETER, GYRO, TIME
from jaxnav.sensors._descriptions import TriadErrors
from jaxnav.sensors._measurements import SAMPLE_RATE
from jaxnav.simulation import _flicker as flicker
from jaxnav.simulation._instruments import with_triad_errors

_ROWS_AT_ONCE = 100_000


@jax.enable_x64(True)
def with_imu_errors(
    table: pd.DataFrame, accelerometer: TriadErrors, gyro: TriadErrors, seed: int
) -> pd.DataFrame:
    """Return a copy of a flight table with simulated errors added to its IMU.

    Args:
        table: Its times start at zero.
        accelerometer: The size of the accelerometers' errors, as in a `Sensors`.
        gyro: That of the gyros' errors.
        seed: That of the errors. Those up to an instant depend on no later row.
    """
    degraded = table.copy()
    for stream, (names, errors) in enumerate([(ACCELEROMETER, accelerometer), (GYRO, gyro)]):
        turn_on, slow, white = (np.random.default_rng([seed, stream, i]) for i in range(3))
        offset = constant(turn_on.standard_normal((3, 1)))
        rows = table.loc[table[list(names)].notna().any(axis=1), [TIME, *names]]
        times, signal = rows[TIME].to_numpy(), rows[list(names)].ffill().fillna(0).to_numpy()
        draws = slow.standard_normal((int(times[-1]) + 2, len(flicker.TIME_CONSTANTS), 12))
        states = _flicker(draws)
        # The errors' noise is that of samples at the simulation's rate.
        noise = white.standard_normal(signal.shape)
        noise /= np.sqrt(np.diff(times, prepend=times[0] - 1 / SAMPLE_RATE) * SAMPLE_RATE)[:, None]
        measured = np.empty_like(signal)
        for first in range(0, len(times), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            state = constant(states[..., times[part].astype(int)])
            measured[part] = with_triad_errors(
                errors,
                constant(signal[part].T[None]),
                constant(noise[part].T[None]),
                offset,
                flicker.flicker_value(state),
                flicker.low_passed_value(state),
            )[0].T
        degraded.loc[rows.index, list(names)] = np.where(rows[list(names)].isna(), np.nan, measured)
    return degraded


def _flicker(noise: Float[np.ndarray, "seconds 4 12"]) -> Float[np.ndarray, "4 12 seconds"]:
    def second(state: Array, draws: Array) -> tuple[Array, Array]:
        return flicker.flicker_step(state, draws, 1.0), state

    _, states = jax.lax.scan(second, constant(noise[0]), constant(noise[1:]))
    return np.moveaxis(np.asarray(states), 0, -1)
