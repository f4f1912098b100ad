"""Recorded flights: from a log in any format to the measurements that a navigator takes.

`read_flight` gives the flight table, and `read_measurements` what a navigator takes. Its steps are
`read_log`, `require_usable` and `prepare_flight`. The other names examine a flight table.
"""

from typing import TYPE_CHECKING

from jaxnav._lazy import load_on_first_use

if TYPE_CHECKING:
    from jaxnav.flights._airborne import airborne_spans
    from jaxnav.flights._columns import COLUMNS, possible_values
    from jaxnav.flights._date import flight_date
    from jaxnav.flights._log import Log, read_log
    from jaxnav.flights._sampling import Samples, Times, fresh_samples, samples_of
    from jaxnav.flights._table import read_flight
    from jaxnav.flights.checks._requirements import FIT_NEEDS, control_columns, require_usable
    from jaxnav.flights.checks._signs import control_signs
    from jaxnav.flights.frames._actuators import apply_lag
    from jaxnav.flights.frames._frames import LONGEST_CONTROL_HOLD, LONGEST_IMU_HOLD
    from jaxnav.flights.frames._recorded_flight import (
        RecordedFlight,
        prepare_flight,
        read_measurements,
    )
    from jaxnav.flights.frames._screening import screen_table
    from jaxnav.sensors._measurements import Measurements, Reading

__all__ = [
    "COLUMNS",
    "FIT_NEEDS",
    "LONGEST_CONTROL_HOLD",
    "LONGEST_IMU_HOLD",
    "Log",
    "Measurements",
    "Reading",
    "RecordedFlight",
    "Samples",
    "Times",
    "airborne_spans",
    "apply_lag",
    "control_columns",
    "control_signs",
    "flight_date",
    "fresh_samples",
    "possible_values",
    "prepare_flight",
    "read_flight",
    "read_log",
    "read_measurements",
    "require_usable",
    "samples_of",
    "screen_table",
]

__getattr__ = load_on_first_use(__name__)
