"""How large a run may be. `jaxnav.files._limits` says how large an input file may be."""

import psutil

from jaxnav._errors import InputError

MEMBERS = 1_000_000
BLOCKS = 100_000
DURATION_S = 1_000_000
# A scenario's lists. Every step of a flight looks at each event, but at only one waypoint.
EVENTS, WAYPOINTS, OUTAGES = 1_000, 10_000, 10_000
EXTENDED_FILES = 50
# The least that a process needs once it has compiled a method.
WORKER_BYTES = 500_000_000


def machine_memory() -> int:
    return psutil.virtual_memory().total


def most_workers() -> int:
    """As many as this machine's memory holds."""
    return max(machine_memory() // WORKER_BYTES, 1)


def check_memory(needed: float, subject: str, cure: str) -> None:
    """Refuse now what would otherwise fail, or be killed, after hours of work."""
    if needed > (memory := machine_memory()):
        raise InputError(
            f"{subject} would need {format_bytes(needed)} of memory, and this machine's limit is "
            f"{format_bytes(memory)}. {cure}"
        )


def format_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
