"""The newest samples of a live flight, from which frames are cut as from a whole log."""

import math
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from jaxnav.flights import _columns as columns
from jaxnav.flights._fix_errors import FixMeter
from jaxnav.flights._fixes import Fixes
from jaxnav.flights._sampling import Samples
from jaxnav.flights.frames._actuators import Actuator, ControlColumn
from jaxnav.flights.frames._frames import FrameSource, certain_frame_end, steps_per_frame
from jaxnav.flights.frames._screening import Screen
from jaxnav.sensors._measurements import Measurements

# Seconds of samples that are kept beyond those that frames need. Alignment averages over some.
_MEMORY = 1.0


class _Recent:
    """One channel's newest samples."""

    def __init__(self) -> None:
        self._times, self._values = array("d"), array("d")

    def add(self, time: float, value: float) -> None:
        self._times.append(time)
        self._values.append(value)

    def forget(self, before: float) -> None:
        """The last sample before then stays however old it is, for it may still be held."""
        if earlier := bisect_left(self._times, before):
            old = bisect_left(self._times, self._times[earlier - 1] - _MEMORY)
            del self._times[:old], self._values[:old]

    def samples(self) -> Samples:
        return np.array(self._times), np.array(self._values)


class Stream:
    """Its memory does not grow with the length of the flight."""

    def __init__(
        self, channels: Iterable[str], controls: Sequence[ControlColumn] | None, imu_rate: float
    ) -> None:
        self._recent = {name: _Recent() for name in channels}
        self._has_imu = columns.has_imu(self._recent)
        self._steps = steps_per_frame(1 / imu_rate if self._has_imu else None)
        self._controls = None if controls is None else [(c.name, Actuator(c)) for c in controls]
        self._longest_delay = max((control.delay for control in controls or ()), default=0.0)
        self._screen, self._meter = Screen(self._recent), FixMeter()
        self._fix_errors = _Recent(), _Recent(), _Recent()
        self._forgotten = -math.inf
        self.faulty: list[str] = []
        """The columns in which a guard stepped in at the newest instant."""
        self.row: Mapping[str, float] = {}
        """The samples of the newest instant that the guards have passed."""

    def add(self, time: float, row: Mapping[str, float]) -> Fixes | None:
        """Take in all the samples of one instant. Returns any true fix among them."""
        fix, (row, self.faulty) = None, self._screen.apply_to_row(time, row)
        if all(name in row for name in columns.GNSS_POSITION):
            fix = np.array([[time, *(row.get(name, math.nan) for name in columns.GNSS)]])
            errors = np.c_[*self._meter.measure(fix)][0]
            for recent, error in zip(self._fix_errors, errors, strict=True):
                recent.add(time, error)
        self.row = row
        for name, value in row.items():
            self._recent[name].add(time, value)
        return fix

    def samples(self) -> dict[str, Samples]:
        return {name: recent.samples() for name, recent in self._recent.items()}

    def frame_after(self, start: float, now: float) -> tuple[float, Measurements] | None:
        """Its end, and it as a chunk of one, if the samples before `now` complete it."""
        gyro_times = self._recent[columns.GYRO[0]].samples()[0] if self._has_imu else None
        if (end := certain_frame_end(start, gyro_times, now)) is None:
            return None
        fix_errors = [recent.samples() for recent in self._fix_errors]
        source = FrameSource(self.samples(), self._acting(end), fix_errors)
        return float(end), source.frames(np.array([start]), np.array([end]), self._steps)

    def forget(self, before: float) -> None:
        """No frame may start before then."""
        if before < self._forgotten + _MEMORY:
            return
        self._forgotten = before
        self._acting(before)  # A lag must see each sample before it goes.
        for recent in (*self._recent.values(), *self._fix_errors):
            recent.forget(before - self._longest_delay)

    def _acting(self, end: float) -> list[Samples | None] | None:
        if self._controls is None:
            return None
        return [
            None if name is None else actuator.until(self._recent[name].samples(), end)
            for name, actuator in self._controls
        ]
