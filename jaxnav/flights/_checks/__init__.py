"""What is wrong with a log, judged from the log alone.

The thresholds are wide: they catch a wrong unit, sign or vehicle, not a poor sensor.
"""

import numpy as np

from jaxnav.flights._airborne import spans_of
from jaxnav.flights._checks import _agreement, _clock, _magnitudes, _timeliness, _vehicle
from jaxnav.flights._checks._finding import Finding
from jaxnav.flights._columns import TIME
from jaxnav.flights._log import Log
from jaxnav.flights._outline import Outline


# Absurd values overflow, and are reported as such.
@np.errstate(all="ignore")
def findings_of(log: Log) -> list[Finding]:
    """The fatal ones come first. Their times count from the start of the log."""
    table = log.table.assign(**{TIME: log.table[TIME] - log.table[TIME].iloc[0]})
    found = [*_vehicle.declared(log.facts), *_magnitudes.findings(table), *_clock.findings(table)]
    # Nothing can be said of the motion while its time or place is in the wrong unit.
    if not any(finding.fatal and finding.sensor in ("log", "gnss") for finding in found):
        outline = Outline(table)
        spans = spans_of(outline)
        named = {finding.sensor for finding in found}
        found += _vehicle.observed(outline, spans)
        found += (each for each in _agreement.findings(outline, spans) if each.sensor not in named)
        found += _timeliness.findings(table, spans, log.facts.faster_controls)
    return sorted(found, key=lambda finding: not finding.fatal)


__all__ = ["Finding", "findings_of"]
