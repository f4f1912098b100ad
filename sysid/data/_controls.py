"""The signs of the controls in several logs."""

import dataclasses
from collections.abc import Sequence

from jaxnav.commands import warn
from jaxnav.flights import Log, control_signs


def with_one_convention(logs: Sequence[Log]) -> list[Log]:
    """A control that was rewired between flights is turned round to match the earlier logs."""
    if len(logs) == 1:
        return list(logs)
    agreed, result = dict[str, int](), []
    for log in logs:
        for column, sign in control_signs(log.table).items():
            if agreed.setdefault(column, sign) != sign:
                warn(
                    f"{log.path}: '{column}' acts the other way than in the logs before it, and is "
                    "turned round. To navigate this log, give it scale = -1 in a channel map."
                )
                turned = log.table.assign(**{column: -log.table[column]})
                log = dataclasses.replace(log, table=turned)
        result.append(log)
    return result
