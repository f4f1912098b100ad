"""What sensors give a navigator, and how good they are.

This package holds measurements, sensor descriptions, IMU grades, outages, known winds and the vote
among redundant sensors. They are the same for simulated and recorded flights.
"""

from jaxnav.sensors._descriptions import ChannelErrors, Installation, Sensors, TriadErrors
from jaxnav.sensors._measurements import (
    FRAME_RATE,
    SAMPLE_RATE,
    STEPS_IN_A_FRAME,
    Measurements,
    Reading,
)
from jaxnav.sensors._outages import Denial, Outage, parse_outages, within
from jaxnav.sensors._recorded import datasheet_sensors, installed_sensors
from jaxnav.sensors._voting import Vote, VoterState, vote

__all__ = [
    "FRAME_RATE",
    "SAMPLE_RATE",
    "STEPS_IN_A_FRAME",
    "ChannelErrors",
    "Denial",
    "Installation",
    "Measurements",
    "Outage",
    "Reading",
    "Sensors",
    "TriadErrors",
    "Vote",
    "VoterState",
    "datasheet_sensors",
    "installed_sensors",
    "parse_outages",
    "vote",
    "within",
]
