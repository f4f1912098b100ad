"""Running a navigator through a live flight, with the kernels that replay a recorded one."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import jax
import numpy as np

from jaxnav.campaign.recorded._replay import first_guess, first_state, run_chunk
from jaxnav.flights._columns import TIME
from jaxnav.flights.frames._alignment import Aligner, Start
from jaxnav.flights.frames._stream import Stream
from jaxnav.flights.frames._unaided_start import UnaidedAligner
from jaxnav.kernels._kernel import freeze_functions
from jaxnav.kernels._traces import on_device, stored
from jaxnav.navigators._interface import Navigator
from jaxnav.sensors._measurements import Measurements

Calibrator: TypeAlias = Callable[[dict[str, float], dict[str, float] | None], dict[str, float]]
"""It takes a row of the track and the one before, and returns the row with its final radius."""


class Follower:
    """Waits for a start, and then steps through each frame as soon as it is complete."""

    def __init__(
        self,
        stream: Stream,
        aligner: Aligner,
        unaided: UnaidedAligner,
        navigator_for: Callable[[Start], Navigator],
        calibrate: Calibrator,
    ) -> None:
        self.stream, self._aligner, self._navigator_for = stream, aligner, navigator_for
        self._unaided, self._calibrate = unaided, calibrate
        self._navigator: Navigator
        self._state: Any = None
        self._taken = -np.inf
        self.row: dict[str, float] | None = None
        """The newest row of the track."""

    def copy(self) -> "Follower":
        """One that stays as it is when this one goes on."""
        twin = copy.copy(self)
        twin.stream, twin._aligner = copy.deepcopy((self.stream, self._aligner))
        twin._unaided = copy.deepcopy(self._unaided)
        twin.row = self.row and dict(self.row)
        return twin

    def advance(self, time: float, samples: Mapping[str, float], now: float) -> None:
        """`samples` are all that there are at `time`, and there are no others before `now`."""
        # A call that was interrupted while it caught up is followed by one with the same samples.
        if time > self._taken:
            self._taken, fix = time, self.stream.add(time, samples)
            if self.row is None and fix is not None:
                self._begin(self._aligner.start_among(fix, self.stream.samples()))
            if self.row is None:
                self._begin(self._unaided.start_with(time, self.stream.row, self.stream.samples))
        failure: float = 0
        while self.row is not None and (frame := self.stream.frame_after(self.row[TIME], now)):
            self.row = self._step(*frame)
            # Only the last of several frames is seen, and it must not hide another's failure.
            failure = self.row["failure"] = self.row["failure"] or failure
        self.stream.forget(time if self.row is None else self.row[TIME])

    def _begin(self, start: Start | None) -> None:
        if start is None:
            return
        with jax.enable_x64(True):
            self._navigator = navigator = on_device(freeze_functions(self._navigator_for(start)))
            self._state, rows = first_state(np.arange(1), navigator, first_guess(start, navigator))
        self.row = self._calibrate(_row(start.time, rows[0]), None)

    def _step(self, end: float, frame: Measurements) -> dict[str, float]:
        gnss = jax.tree.map(lambda x: x[..., None], frame.gnss)
        with jax.enable_x64(True):
            self._state, rows = stored(run_chunk)(self._state, self._navigator, frame, gnss)
        return self._calibrate(_row(end, rows[0]), self.row)


def _row(time: float, columns: Mapping[str, Any]) -> dict[str, float]:
    return {TIME: time} | {name: np.asarray(value).item() for name, value in columns.items()}
