"""From logs, arrays or simulated measurements to the `FlightData` that a model is fitted to.

`read_flight_data` reads one log. `read_logs` reads several, and also tells what it found.
"""

from typing import TYPE_CHECKING

from jaxnav import load_on_first_use

if TYPE_CHECKING:
    from sysid.data._flight_data import IMU_OUTPUTS, OUTPUTS, FlightData
    from sysid.data._flight_log import FlightLog, find_shown_controls
    from sysid.data._grid import choose_frame_rate
    from sysid.data._logs import read_flight_data, read_logs

__all__ = [
    "IMU_OUTPUTS",
    "OUTPUTS",
    "FlightData",
    "FlightLog",
    "choose_frame_rate",
    "find_shown_controls",
    "read_flight_data",
    "read_logs",
]

__getattr__ = load_on_first_use(__name__)
