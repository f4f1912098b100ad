"""Sensors, their measurements, and the flight table that records them."""

from jaxnav.flights._table import read_flight
from jaxnav.sensors._measurements import Measurements, Reading

__all__ = ["Measurements", "Reading", "read_flight"]
