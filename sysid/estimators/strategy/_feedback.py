"""Controls that a pilot or an autopilot moves in answer to the motion."""

import math

import numpy as np
from jaxtyping import Float
from scipy import signal

from jaxnav.aircraft import SURFACES
from sysid.data import IMU_OUTPUTS, FlightData
from sysid.estimators._estimate import FlightFit

# Feedback is sought between means over this many seconds, and so many of them back.
_FEEDBACK_STEP, _FEEDBACK_LAGS = 0.2, 6
# The rigid body's quick modes lie between these frequencies in Hz.
_BAND = 0.1, 2.0
# A surface has no inputs of its own if the motion explains all but this share of its deviation,
# beyond so many deviations of its noise.
_OWN_SHARE, _NOISES = 0.1, 1.5
# The rudder is often left alone, and then floats with the sideslip within the play of its linkage.
_RUDDER_PLAY = math.radians(0.5)


def measure_feedback(flight: FlightData, fit: FlightFit) -> Float[np.ndarray, " 3"]:
    """Return the share of each surface's next move that the filter's last surprises foretell."""
    step = max(round(_FEEDBACK_STEP / float(flight.dt)), 1)
    series = np.c_[np.asarray(flight.controls).mean(axis=1)[:, :3], fit.residuals[:, :IMU_OUTPUTS]]
    means = series[: len(series) // step * step].reshape(-1, step, series.shape[1]).mean(axis=1)
    if len(means) <= _FEEDBACK_LAGS:
        return np.zeros(3)
    windows = np.lib.stride_tricks.sliding_window_view(means, _FEEDBACK_LAGS + 1, axis=0)
    windows = windows[np.isfinite(windows).all(axis=(1, 2))]
    if len(windows) < 2 * windows[:1].size or not len(windows):
        return np.zeros(3)
    wanted, variances = windows[:, :3, -1], []
    for past in windows[:, :3, :-1], windows[:, :, :-1]:
        columns = np.c_[past.reshape(len(past), -1), np.ones(len(past))]
        left = wanted - columns @ np.linalg.lstsq(columns, wanted)[0]
        variances.append((left**2).sum(axis=0) / (len(left) - columns.shape[1]) + 1e-14)
    return 1 - variances[1] / variances[0]


def find_tied_surfaces(flight: FlightData) -> list[str]:
    """Name the surfaces without inputs of their own: they float, or only a damper moves them.

    No flight can tell the effect of such a surface from that of the motion. Worse, it shows the
    gusts more clearly than any sensor, so a fit would use it in place of the flow angles.
    """
    dt, outputs = float(flight.dt), np.asarray(flight.outputs)[:, :IMU_OUTPUTS]
    used = np.asarray(flight.usable) & np.isfinite(outputs).all(axis=1)
    series = np.c_[np.asarray(flight.controls).mean(axis=1)[:, :3], outputs[:, 1:]]
    series = np.c_[series, np.asarray(flight.gravity_b)[:, :2]][used]
    band = _BAND[0], min(_BAND[1], 0.4 / dt)
    if len(series) * dt < 2 / band[0] or band[1] <= band[0]:
        return []
    passing = signal.butter(2, band, "bandpass", fs=1 / dt, output="sos")
    series, tied = signal.sosfiltfilt(passing, series, axis=0), []
    noises = np.asarray(flight.control_noise) * np.sqrt(2 * dt * np.ptp(band))
    for index, (name, noise) in enumerate(zip(SURFACES[:3], noises, strict=False)):
        moved, others = series[:, index], np.delete(series, index, axis=1)
        own = moved - others @ np.linalg.lstsq(others, moved)[0]
        is_explained = own.std() < min(
            np.hypot(_OWN_SHARE * moved.std(), _NOISES * noise), moved.std() / 2
        )
        is_floating = name == "rudder" and np.abs(moved).max() < _RUDDER_PLAY
        if moved.std() > 1e-9 and (is_explained or is_floating):
            tied.append(name)
    return tied
