"""Navigating a recorded or live flight, and scoring the track against the log's own GNSS."""
