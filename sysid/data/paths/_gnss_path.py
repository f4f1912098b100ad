"""Flight path reconstruction with GNSS: the smoothed INS, and the wind along its path."""

import jax
import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from jaxnav.earth import local_earth
from jaxnav.flights import RecordedFlight
from jaxnav.sensors import within
from sysid.data._piece import Motion, Reconstruction
from sysid.data.paths._air import Installed, compute_air
from sysid.data.paths._path import reconstruct
from sysid.data.paths._wind import smooth_wind


@jax.enable_x64(True)
def reconstruct_from_gnss(
    flight: RecordedFlight,
    table: pd.DataFrame,
    installed: Installed,
    aloft: list[tuple[float, float]],
) -> Reconstruction | None:
    """Reconstruct the path, which is flown in the spans `aloft`. Return None if that fails."""
    path, installation = (
        reconstruct(flight.sensors, flight.magnetic, flight),
        flight.sensors.installation,
    )
    navigation, learnt = np.asarray(path.inertial.navigation.packed).T, path.inertial.calibration
    assert installation is not None
    assert learnt is not None
    if not np.isfinite(navigation).all():
        return None
    flying = within(path.times, aloft) & path.sound
    wind = smooth_wind(path, flying, float(installation.pitot_scale))
    air = compute_air(table, path.times, navigation[:, 2], installed.density)
    motion = Motion(
        times=path.times,
        flying=flying,
        attitude=Rotation.from_quat(navigation[:, 6:], scalar_first=True),
        air_velocity_n=navigation[:, 3:6] - wind.wind_n,
        wind_n=wind.wind_n,
        height=navigation[:, 2],
        climb_rate=-navigation[:, 5],
        gravity=np.asarray(jax.jit(local_earth)(navigation[:, :3].T).gravity),
        density=np.asarray(air.density),
    )
    calibration = {
        "gnss_lag_s": float(np.median(learnt.gnss_lag)),
        "hard_iron_nT": float(1e9 * np.linalg.norm(np.median(learnt.hard_iron, axis=1))),
        "largest_soft_iron": float(np.abs(np.median(learnt.soft_iron, axis=1)).max()),
    }
    biases, scale = np.asarray(path.inertial.biases[:6]).T, float(wind.pitot_scale)
    return Reconstruction(
        motion, air, biases, path.bias_sigma, scale, wind.scale_sigma, calibration
    )
