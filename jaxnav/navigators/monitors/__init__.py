"""Monitors, which judge a sensor and compute no position: the pitot's, and the spoofing alarm."""
