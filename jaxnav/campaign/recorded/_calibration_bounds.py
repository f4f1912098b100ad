"""Calibrations that ran into their bounds, and so explain some other fault."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from jaxtyping import Bool
from numpy.typing import ArrayLike

from jaxnav._errors import warn
from jaxnav.navigators import _bounds as bounds

_DEGREES, _NANO = 180 / math.pi, 1e9
_MAGNETOMETER = "Check the magnetometer's axes, unit and calibration."
_IMU = "Check the IMU's axes and units, and --imu."
# Each calibration's bound, the factor to the unit in its name, and what to check.
_BOUNDED = {
    "pitot_scale": (
        bounds.PITOT_SCALE_BOUNDS,
        1.0,
        "Check whether the pitot gives true or indicated airspeed, and give it a scale in a map.",
    ),
    "gnss_lag_s": (bounds.GNSS_LAG, 1.0, "Give the GNSS columns a delay_s in a map."),
    **{f"hard_iron_{axis}_nT": (bounds.HARD_IRON, _NANO, _MAGNETOMETER) for axis in "xyz"},
    "largest_soft_iron": (bounds.SOFT_IRON, 1.0, _MAGNETOMETER),
    "largest_gyro_bias_deg_s": (bounds.GYRO_BIAS, _DEGREES, _IMU),
    "largest_accelerometer_bias_m_s2": (bounds.ACCELEROMETER_BIAS, 1.0, _IMU),
    **{
        f"{surface}_offset_deg": (
            bounds.SURFACE_OFFSET,
            _DEGREES,
            "Check the aircraft, and that control's sign and zero.",
        )
        for surface in ("aileron", "elevator", "rudder")
    },
    "thrust_offset_g": (bounds.THRUST_OFFSET, 1.0, "Check the aircraft and the throttle's range."),
}
# An estimate may touch its bound while the filter settles. This many seconds there are a fault.
_PATIENCE = 5.0


def bounds_reached(history: pd.DataFrame, times: pd.Series) -> Iterator[str]:
    """`history` holds a navigator's calibrations at these times."""
    durations = times.diff().fillna(0.0)
    for name, values in history.items():
        reached = values[is_at_bound(name, values)]
        if durations[reached.index].sum() > _PATIENCE:
            yield f"At {times[reached.index[0]]:.0f} s {describe_bound(name, reached.iloc[0])}"


def warn_of_bounds(calibration: Mapping[str, float], source: str | Path) -> None:
    """Warn of each calibration that has reached the limit of what is physically plausible.

    Args:
        calibration: Values by the names and in the units that `navigate`'s summary has, such as
            "pitot_scale" and "gnss_lag_s". A name without a bound is passed over.
        source: The log that they were estimated from. Each warning begins with it.
    """
    for name, value in calibration.items():
        if is_at_bound(name, value):
            warn(f"{source}: {describe_bound(name, value)}")


def is_at_bound(name: str, values: ArrayLike) -> Bool[np.ndarray, "*values"]:
    (least, greatest), unit, _ = _BOUNDED.get(name, (bounds.Bound(math.nan, math.nan), 1.0, ""))
    # The next sample may take an estimate a little way off its bound again.
    margin, values = 0.01 * (greatest - least), np.asarray(values) / unit
    return (values < least + margin) | (values > greatest - margin)


def describe_bound(name: str, value: float) -> str:
    (least, greatest), unit, cure = _BOUNDED[name]
    bound = least if value / unit < (least + greatest) / 2 else greatest
    return (
        f"the calibration '{name}' reached {bound * unit:g}, the limit of what is plausible, and "
        f"was stopped there. {cure}"
    )
