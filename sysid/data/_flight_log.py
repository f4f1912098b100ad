"""A log's flight data, with what was found and assumed on the way to it."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxnav.aircraft import SURFACES
from jaxnav.arrays import find_runs
from sysid.data._flight_data import FlightData

# Deviations below these are a sensor's noise: of the flap, and between two throttles.
_STILL_FLAP, _EVEN_THROTTLES = math.radians(0.3), 0.02


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FlightLog:
    """What `read_logs` makes of one log. Times count from the start of the log.

    Attributes:
        data: What an estimator takes, as NumPy's arrays in float64.
        path: The file, or the name of a DataFrame.
        sensors: For each piece that was reconstructed by itself, its `start_s`, its `end_s` and the
            calibration that was found, such as `pitot_scale`. What was not found is None.
        height: The height at the start of each frame in m, or NaN if the log has none.
        wind_n: The wind north, east and down at the start of each frame in m/s. It is NaN without
            GNSS.
        control_columns: The log's column for each control, or None for one that it lacks.
        used_gnss: Whether GNSS aided the reconstruction of all the usable flight.
        assumed: What had to be assumed because the log does not say it, in whole sentences.
    """

    data: FlightData
    path: Path
    sensors: tuple[dict[str, float | None], ...]
    height: Float[np.ndarray, " frames"]
    wind_n: Float[np.ndarray, "frames 3"]
    control_columns: tuple[str | None, ...]
    used_gnss: bool
    assumed: tuple[str, ...]

    @property
    def name(self) -> str:
        """The name of the file, without its folder."""
        return self.path.name

    @property
    def spans(self) -> list[tuple[float, float]]:
        """The start and the end of each run of usable frames, in seconds."""
        runs = find_runs(np.asarray(self.data.usable))
        times, dt = self.data.time_s, float(self.data.dt)
        return [(float(times[first]), float(times[stop - 1]) + dt) for first, stop in runs]

    @property
    def shown_controls(self) -> set[str]:
        """The result of `find_shown_controls` for this log alone."""
        return find_shown_controls([self])


def find_shown_controls(logs: Sequence[FlightLog]) -> set[str]:
    """Name the surfaces that were logged, "flap" only if it moved, and "split thrust" if flown."""
    flown = np.concatenate([np.asarray(log.data.controls)[log.data.usable] for log in logs]).mean(1)
    shown = {name for i, name in enumerate(SURFACES) if any(log.control_columns[i] for log in logs)}
    if flown[:, SURFACES.index("flap")].std() < _STILL_FLAP:
        shown.discard("flap")
    if (flown[:, len(SURFACES)] - flown[:, -1]).std() > _EVEN_THROTTLES:
        shown.add("split thrust")
    return shown
