"""Calibrations that ran into their bounds, and so explain some other fault."""

import math
from collections.abc import Iterator

import pandas as pd

from jaxnav.navigators import _bounds as bounds

_DEGREES, _NANO = 180 / math.pi, 1e9
_MAGNETOMETER = "Check the magnetometer's axes, unit and calibration."
_IMU = "Check the IMU's axes and units, and --imu."
# Each calibration's bound, the factor to the unit in its name, and what to check.
_BOUNDED = {
    "pitot_scale": (
        bounds.PITOT_SCALE,
        1.0,
        "Check the pitot's calibration and unit, and whether it gives true or indicated airspeed.",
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
            "Check --aircraft, and that control's sign and zero.",
        )
        for surface in ("aileron", "elevator", "rudder")
    },
    "thrust_offset_g": (bounds.THRUST_OFFSET, 1.0, "Check --aircraft, and the throttle's range."),
}
# An estimate may touch its bound while the filter settles. This many seconds there are a fault.
_PATIENCE = 5.0


def bounds_reached(history: pd.DataFrame, times: pd.Series) -> Iterator[str]:
    """`history` holds a navigator's calibrations at these times."""
    durations = times.diff().fillna(0.0)
    for name in filter(history.__contains__, _BOUNDED):
        (least, greatest), unit, cure = _BOUNDED[name]
        # The next sample may take an estimate a little way off its bound again.
        margin, values = 0.01 * (greatest - least), history[name] / unit
        reached = (values < least + margin) | (values > greatest - margin)
        if durations[reached].sum() > _PATIENCE:
            bound = least if values[reached].iloc[0] < (least + greatest) / 2 else greatest
            yield (
                f"At {times[reached].iloc[0]:.0f} s the calibration '{name}' reached "
                f"{bound * unit:g}, the most that is plausible, and was stopped there. {cure}"
            )
