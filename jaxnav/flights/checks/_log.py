"""What is wrong with a log, judged from the log alone.

The thresholds are wide: they catch a wrong unit, sign or vehicle, not a poor sensor.
"""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxnav.flights._airborne import spans_of
from jaxnav.flights._columns import TIME
from jaxnav.flights._log import Log
from jaxnav.flights._outline import Outline
from jaxnav.flights.checks import (
    _agreement,
    _angles,
    _clock,
    _coarseness,
    _failing,
    _heading,
    _magnitudes,
    _position_fixes,
    _timeliness,
    _vehicle,
    _votes,
)
from jaxnav.flights.checks._finding import Finding
from jaxnav.flights.checks._orientation import find_remounting
from jaxnav.flights.frames._screening import screen_table
from jaxnav.sensors._outages import Outage, within


class Checked(NamedTuple):
    log: Log
    """With any sensor that was found to be mounted at an angle turned into body axes."""
    findings: list[Finding]
    """The fatal ones come first. Their times count from the start of the log."""
    misaligned: bool = False
    """A sensor seems to point the wrong way, and could not be turned."""


# Absurd values overflow, and are reported as such.
@np.errstate(all="ignore")
def check_log(log: Log, excluded: Sequence[Outage] = ()) -> Checked:
    """The `excluded` spans have no say in how the sensors are mounted."""
    table = log.from_start().table
    basic = [
        *_vehicle.check_declared_kind(log.facts),
        *_vehicle.check_latitude(table),
        *_clock.check_clock(table),
    ]
    found = [*basic, *_magnitudes.check_magnitudes(table)]
    # Nothing can be said of the motion while its time or place is in the wrong unit.
    if any(finding.fatal and finding.sensor in ("log", "gnss") for finding in found):
        return Checked(log, _fatal_first(found))
    screened = screen_table(table)
    spans = spans_of(Outline(screened.table))
    trusted = screened.table[~within(screened.table[TIME].to_numpy(), excluded)]
    trusted = trusted if len(trusted) > 1 else screened.table
    remounting, turned, mirrored = find_remounting(trusted, spans, log.installation)
    if turned:
        log = dataclasses.replace(log, table=remounting.apply(log.table))
        table = remounting.apply(table)
        screened = screened._replace(table=remounting.apply(screened.table))
        found = [*basic, *_magnitudes.check_magnitudes(table)]
    sound = Outline(screened.table)
    misaligned = mirrored or list(_heading.check_heading(sound, spans))
    # A wrong unit or sign also sets off later checks, so a sensor gets its first cause only.
    for findings in (
        # Units are judged before the guards have left any samples out.
        _agreement.check_agreement(Outline(table), spans),
        _failing.describe_guards(table, screened, spans),
        _failing.check_for_failures(sound, spans),
        misaligned,
        # A faulty IMU is no witness.
        ()
        if any(f.fatal and f.sensor == "imu" for f in found)
        else _angles.check_angles(screened.table, spans),
    ):
        named = {finding.sensor for finding in found}
        found += [finding for finding in findings if finding.sensor not in named]
    found += [
        *_vehicle.check_observed_kind(sound, spans),
        *turned,
        *_votes.describe_votes(table, screened, spans),
        *_position_fixes.check_position_fixes(sound),
        *_coarseness.check_fixes(sound, spans),
    ]
    found += _timeliness.check_timeliness(table, spans, log.facts.faster_controls)
    return Checked(log, _fatal_first(found), bool(misaligned))


def findings_of(log: Log) -> list[Finding]:
    return check_log(log).findings


def _fatal_first(findings: list[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: not finding.fatal)
