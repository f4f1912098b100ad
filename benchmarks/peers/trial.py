"""What an implementation hands over to be timed."""

from collections.abc import Callable
from typing import Any, NamedTuple


class MissingPeer(Exception):
    """This machine lacks what the peer needs."""


class Trial(NamedTuple):
    run: Callable[[], Any]
    """The timed call. It compiles at its first use, and returns only when its work is done."""
    work: float
    """The steps or flight hours in one run, summed over members."""
    result: Callable[[Any], Any] = lambda output: output
    """Turns a run's output into what is checked. Not timed."""
    reset: Callable[[], object] = lambda: None
    """Called before each run. Not timed."""
    device_peak: Callable[[], int | None] = lambda: None
