"""Flight path reconstruction, with GNSS or from air data, and the calibration that it finds."""
