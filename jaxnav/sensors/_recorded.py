"""The sensor quality that is assumed of a recorded flight."""

import dataclasses
import tomllib
from pathlib import Path
from typing import Any

from jaxnav.arrays import constant
from jaxnav.files._content import read_text
from jaxnav.sensors._descriptions import Installation, Sensors, SensorsTable
from jaxnav.sensors._imu_file import read_imu


def datasheet_sensors(grade: str | Path | dict[str, Any]) -> Sensors:
    """Return sensors whose IMU is as good as the data sheet of its grade says (Table 4).

    The other sensors are typical of a real aircraft, and navigators take them as calibrated.

    Args:
        grade: "consumer", "low", "medium", "high", "ideal", an IMU file, or its tables.
    """
    return _sensors(read_imu(grade), _assumed())


def installed_sensors(
    grade: str | Path | dict[str, Any],
    antenna_b: tuple[float, float, float] = (0.0, 0.0, 0.0),
    field_error: float = 0.0,
) -> Sensors:
    """Return sensors as they are in a real aircraft, which is what a log is navigated with.

    The IMU is worse than its data sheet, by allowances for vibration and temperature. The result
    has an `installation`, so navigators calibrate the magnetometer, the pitot and the GNSS lag.

    Args:
        grade: The IMU, as for `datasheet_sensors`.
        antenna_b: The GNSS antenna, in metres forward, right and down from the IMU.
        field_error: How wrong the magnetometer has been seen to be, in tesla, or zero.
    """
    assumed, imu = _assumed(), read_imu(grade)
    for triad, floors in assumed["imu_floor"].items():
        for key, floor in floors.items():
            margin = assumed["imu_margin"]["turn_on_bias"] if key.startswith("turn_on") else 1.0
            imu[triad][key] = max(floor, margin * imu[triad].get(key, 0.0))
    deviations = assumed["installation"]
    installation = Installation(
        hard_iron=constant(max(deviations["hard_iron_nt"] * 1e-9, field_error)),
        soft_iron=constant(deviations["uncalibrated_soft_iron" if field_error else "soft_iron"]),
        gnss_lag=constant(deviations["gnss_lag_s"]),
        pitot_scale=constant(deviations["pitot_scale"]),
        antenna_b=constant(antenna_b),
    )
    return dataclasses.replace(_sensors(imu, assumed), installation=installation)


def _assumed() -> dict[str, Any]:
    return tomllib.loads(read_text(Path(__file__).with_name("recorded_sensors.toml")))


def _sensors(imu: dict[str, Any], assumed: dict[str, Any]) -> Sensors:
    table = SensorsTable.model_validate({"imu": imu, **assumed["sensors"]})
    return table.build(assumed["timing_s"])
