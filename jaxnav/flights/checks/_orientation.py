"""Sensors that do not point along the body's axes, and the map lines that cure them."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from jaxnav.flights import _columns as columns
from jaxnav.flights._outline import Outline
from jaxnav.flights.checks import _mounting
from jaxnav.flights.checks._finding import Finding, Spans
from jaxnav.flights.maps._installation import mountings_of, rotate_triads
from jaxnav.flights.maps._schema import InstallationTable

_ANGLES = ("yaw", "pitch", "roll")


class Remounting(NamedTuple):
    """What turns each sensor's columns into body axes, after any map has been applied."""

    imu: Rotation = Rotation.identity()
    magnetometer: Rotation = Rotation.identity()

    def apply(self, table: pd.DataFrame) -> pd.DataFrame:
        if not any(map(_is_turned, self)):
            return table
        table = table.copy()
        rotate_triads(table, *self)
        return table


def find_remounting(
    table: pd.DataFrame, spans: Spans, given: InstallationTable
) -> tuple[Remounting, list[Finding], list[Finding]]:
    """Also returns what to say of it, and of a mirrored magnetometer, which no rotation cures.

    `table` is screened, and `given` is the map's, which the lines of a cure replace.
    """
    outline = Outline(table, _mounting.STEP)
    flying = outline.during(spans)
    if (windows := _mounting.cut_windows(outline, flying)) is None:
        return Remounting(), [], []
    imu, bias = _mounting.find_imu_mounting(outline, windows) or (Rotation.identity(), 0.0)
    if not _turns_with_the_course(outline, imu):
        imu = Rotation.identity()
    windows = windows._replace(turns=(windows.turns - bias * outline.step) @ imu.as_matrix().T)
    if _is_turned(imu):
        outline = Outline(Remounting(imu, imu).apply(table), _mounting.STEP)
    matrix, findings = _mounting.find_magnetometer_mounting(outline, windows), []
    if matrix is not None and np.linalg.det(matrix) < 0:
        findings, matrix = [_mirrored(matrix @ imu.as_matrix())], None
    found = Remounting(imu, imu if matrix is None else Rotation.from_matrix(matrix) * imu)
    return found, list(_describe_remounting(found, given, table)), findings


def _turns_with_the_course(outline: Outline, imu: Rotation) -> bool:
    """With wrong signs, an IMU can look like a turned one on the flight's mirror image."""
    rates = np.array([outline.of(name) for name in columns.GYRO])
    return not np.nansum((imu.as_matrix() @ rates)[2] * outline.course_rate) < 0


def _describe_remounting(
    found: Remounting, given: InstallationTable, table: pd.DataFrame
) -> Iterator[Finding]:
    imu, magnetometer = (new * old for new, old in zip(found, mountings_of(given), strict=True))
    apart = _is_turned(magnetometer * imu.inv()) or given.magnetometer_angles is not None
    has_magnetometer = set(columns.MAGNETOMETER) <= set(table)
    if _is_turned(found.imu):
        lines = _lines("imu", imu, given.imu_angles)
        both = has_magnetometer and not _is_turned(found.magnetometer * found.imu.inv())
        if has_magnetometer and apart and (both or not _is_turned(found.magnetometer)):
            lines += _lines("magnetometer", magnetometer, given.magnetometer_angles)
        sensors = "The IMU and the magnetometer are" if both else "The IMU is"
        yield Finding("imu", _message(sensors, found.imu, lines))
        if both:
            return
    if has_magnetometer and _is_turned(found.magnetometer):
        lines = _lines("magnetometer", magnetometer, given.magnetometer_angles)
        yield Finding("heading", _message("The magnetometer is", found.magnetometer, lines))


def _message(sensors: str, rotation: Rotation, lines: list[str]) -> str:
    angles = [f"{value:g}° in {name}" for name, value in _angles(rotation).items() if value]
    return (
        f"{sensors} mounted at an angle: the flight shows {' and '.join(angles)}. The samples are "
        "turned into body axes by this, which was found from the whole log. To settle it, write "
        f"under [installation] in a map: {', '.join(lines)}"
    )


def _lines(sensor: str, rotation: Rotation, given: tuple[float, ...] | None) -> list[str]:
    """The angles that are not zero, and those of the map that must become zero."""
    angles = _angles(rotation)
    named = [name for name, old in zip(_ANGLES, given or (0, 0, 0), strict=True) if old]
    names = [name for name in _ANGLES if angles[name] or name in named] or _ANGLES[:1]
    return [f"{sensor}_{name}_deg = {angles[name]:g}" for name in names]


def _mirrored(matrix: _mounting.Matrix) -> Finding:
    """`matrix` takes its axes to the body's, and is no rotation."""
    lines = []
    for column, weights in zip(columns.MAGNETOMETER, matrix.round(2), strict=True):
        terms = {name: w for name, w in zip(columns.MAGNETOMETER, weights, strict=True) if w}
        if terms == {column: -1}:
            lines.append(f"{column} = {{ scale = -1 }}")
        elif terms != {column: 1}:
            summed = ", ".join(f"{name} = {weight:g}" for name, weight in terms.items())
            lines.append(f"{column} = {{ sum = {{ {summed} }} }}")
    return Finding(
        "heading",
        "The magnetometer differs from the gyros as in a mirror, so an axis has the wrong sign or "
        "two are swapped, and the heading is unreliable. With the names and signs that the flight "
        f"table has now, a map needs under [columns]: {', '.join(lines)}",
    )


def _angles(rotation: Rotation) -> dict[str, float]:
    # At 90° of pitch, SciPy warns that it puts all of the remaining turn into the yaw.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        degrees = rotation.as_euler("ZYX", degrees=True).round(1) + 0.0
    return dict(zip(_ANGLES, np.where(degrees == -180, 180, degrees).tolist(), strict=True))


def _is_turned(rotation: Rotation) -> bool:
    return bool(rotation.magnitude() > 1e-6)
