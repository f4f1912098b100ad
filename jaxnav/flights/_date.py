"""The date of a flight, which fixes the magnetic field."""

import datetime

from jaxnav._errors import InputError, warn
from jaxnav.flights._columns import has_heading
from jaxnav.flights._log import Log


def flight_date(given: datetime.date | str | None, log: Log) -> datetime.date:
    """Return the `given` date, like "2026-07-01", or else the log's own, or else today's.

    Falling back on today warns if the log has a compass or a magnetometer.
    """
    if isinstance(given, str):
        try:
            return datetime.date.fromisoformat(given)
        except ValueError:
            raise InputError(f"--date {given}: not understood. Write it like 2026-07-01.") from None
    known = given or log.facts.date
    if known is None and has_heading(log.table):
        warn(
            "No --date was given, so the magnetic field is today's. Declination moves by about "
            "0.1° a year."
        )
    return known or datetime.date.today()
