"""How large a run may be. `jaxnav.files._limits` says how large an input file may be."""

import psutil

from jaxnav._errors import InputError

MEMBERS = 1_000_000
BLOCKS = 100_000
VARIANTS = 100
DURATION_S = 1_000_000
# A scenario's lists. Every step of a flight looks at each event, but at only one waypoint.
EVENTS, WAYPOINTS, OUTAGES = 1_000, 10_000, 10_000
# Every second of a flight looks at each jammed or fenced area, and at each of their corners.
AREAS, CORNERS = 1_000, 10_000
EXTENDED_FILES = 50
# The least that a process needs once it has compiled a method.
WORKER_BYTES = 500_000_000


def machine_memory() -> int:
    return psutil.virtual_memory().total


def most_workers() -> int:
    """Return how many workers this machine's memory holds."""
    return max(machine_memory() // WORKER_BYTES, 1)


def check_memory(needed: float, subject: str, cure: str) -> None:
    """Raise an `InputError` now for work that would run out of memory, perhaps hours later.

    Args:
        needed: The bytes that the work will need.
        subject: What needs them, to begin the message with, like "--workers 64".
        cure: A sentence that says what to do.
    """
    if needed > (memory := machine_memory()):
        raise InputError(
            f"{subject} would need {format_bytes(needed)} of memory, and this machine's limit is "
            f"{format_bytes(memory)}. {cure}"
        )


def format_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
