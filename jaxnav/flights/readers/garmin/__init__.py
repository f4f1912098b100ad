"""Reading the flight data logs of Garmin avionics."""
