"""Taking the calibration that a reconstruction found off the raw samples of the outputs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxnav.flights import fresh_samples, samples_of
from jaxnav.navigators.inertial import PITOT_SCALE_BOUNDS
from jaxnav.sensors import FRAME_RATE, Sensors
from sysid.data._piece import IMU_COLUMNS, Piece, Reconstruction
from sysid.data._sigmas import (
    PITOT_SCALE_WITH_GNSS,
    VANE,
    compute_sigmas_without_pitot,
    get_scale_sigma,
)
from sysid.data.paths._air import Installed, measure_airspeed, measure_flow_angles

_NOT_FOUND = dict.fromkeys(
    ("gnss_lag_s", "pitot_scale", "hard_iron_nT", "largest_soft_iron"), np.nan
)


def calibrate_pieces(
    paths: Sequence[tuple[pd.DataFrame, Reconstruction]],
    controls: Sequence[str | None],
    sensors: Sensors,
    installed: Installed,
) -> list[Piece]:
    """Make a piece of each path of one log, and the table that it was reconstructed from."""
    assert sensors.installation is not None
    scale, scale_sigma = _pool_pitot_scales(paths, float(sensors.installation.pitot_scale))
    pieces, is_found = [], any(path.has_gnss for _, path in paths)
    for table, path in paths:
        times, imu = path.motion.times, []
        for name, bias in zip(IMU_COLUMNS, path.imu_bias.T, strict=True):
            at, values = fresh_samples(samples_of(table, name))
            imu.append((at, values - np.interp(at, times, bias)))
        if pitot := measure_airspeed(table, times, path.air):
            airspeed, sigmas = (pitot[0], pitot[1] / scale), (sensors.airspeed.flicker, scale_sigma)
        else:
            speed = np.linalg.norm(path.motion.air_velocity_n, axis=1)
            airspeed = times[::FRAME_RATE], speed[::FRAME_RATE]
            flown = path.motion.attitude.apply([1, 0, 0])[path.motion.flying]
            sigmas = compute_sigmas_without_pitot(flown, len(flown) / FRAME_RATE)
        pieces.append(
            Piece(
                path.motion,
                (*imu, airspeed, *measure_flow_angles(table, installed, airspeed)),
                tuple(samples_of(table, n) if n and n in table else None for n in controls),
                np.r_[path.bias_sigma, sigmas[0], VANE[0], VANE[0]],
                np.r_[get_scale_sigma(sensors), sigmas[1], VANE[1], VANE[1]],
                _NOT_FOUND
                | path.calibration
                | ({"pitot_scale": scale} if pitot and is_found else {}),
            )
        )
    return pieces


def _pool_pitot_scales(
    paths: Sequence[tuple[pd.DataFrame, Reconstruction]], prior_sigma: float
) -> tuple[float, float]:
    """Return the scale of the log's one pitot, and its deviation. Only GNSS can tell it."""
    # The parts of one reconstruction count once.
    found = {(path.pitot_scale, path.pitot_scale_sigma) for _, path in paths if path.has_gnss}
    # Each estimate includes the prior, which must count only once too.
    information = prior_sigma**-2 + sum(sigma**-2 - prior_sigma**-2 for _, sigma in found)
    scale = 1 + sum((scale - 1) / sigma**2 for scale, sigma in found) / information
    return float(np.clip(scale, *PITOT_SCALE_BOUNDS)), max(information**-0.5, PITOT_SCALE_WITH_GNSS)
