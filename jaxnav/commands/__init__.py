"""The function behind each command, and what a command of your own can share with them.

The commands themselves are exported by `jaxnav`. The names here check a command's arguments,
warn of its input, and report its progress.
"""

from typing import TYPE_CHECKING

from jaxnav._lazy import load_on_first_use

if TYPE_CHECKING:
    from jaxnav._capacity import check_memory
    from jaxnav._errors import suggestion, warn
    from jaxnav.campaign.recorded._calibration_bounds import warn_of_bounds
    from jaxnav.commands._run import Progress, check_batch, noting_warnings, quiet

__all__ = [
    "Progress",
    "check_batch",
    "check_memory",
    "noting_warnings",
    "quiet",
    "suggestion",
    "warn",
    "warn_of_bounds",
]

__getattr__ = load_on_first_use(__name__)
