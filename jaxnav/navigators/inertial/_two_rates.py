"""Navigators that move in every frame, and do their costly work only every few frames."""

import abc
from typing import Any

import jax

from jaxnav.navigators.inertial._ins import InsBasedNavigator
from jaxnav.navigators.inertial._ins_state import Frame
from jaxnav.sensors._measurements import FRAME_RATE, Measurements


class TwoRateNavigator(InsBasedNavigator):
    """A method with a costly update every few frames. Its state counts them in `frames`."""

    def step(self, state: Any, measurements: Measurements) -> Any:
        frame = Frame.after(state.ins, measurements)
        state = self._propagate(state, frame)
        if (count := self._frames_per_update) is None:
            return state
        if count == 1:
            return self._update(state, frame)
        due = state.frames % count == 0
        return jax.lax.cond(due, lambda: self._update(state, frame), lambda: state)

    def _step_second(self, state: Any, frames: Measurements) -> Any:
        """Nested scans take the place of the branch in `step`, which a GPU would not skip."""
        count = self._frames_per_update
        # The nested scans do not call `step`, so they would skip what a subclass adds to it.
        if count is None or FRAME_RATE % count or type(self).step is not TwoRateNavigator.step:
            return super()._step_second(state, frames)

        def propagate(state: Any, measurements: Measurements) -> tuple[Any, Frame]:
            frame = Frame.after(state.ins, measurements)
            return self._propagate(state, frame), frame

        def window(state: Any, measurements: Measurements) -> tuple[Any, None]:
            state, crossed = jax.lax.scan(propagate, state, measurements)
            return self._update(state, jax.tree.map(lambda part: part[-1], crossed)), None

        windows = jax.tree.map(lambda part: part.reshape(-1, count, *part.shape[1:]), frames)
        return jax.lax.scan(window, state, windows)[0]

    @property
    @abc.abstractmethod
    def _frames_per_update(self) -> int | None:
        """The number of frames between two updates, or None if it has no update."""

    @abc.abstractmethod
    def _propagate(self, state: Any, frame: Frame) -> Any:
        """Return the state one frame later, without any update."""

    @abc.abstractmethod
    def _update(self, state: Any, frame: Frame) -> Any:
        """Do the costly work, at the end of this frame."""
