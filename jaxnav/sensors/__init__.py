"""What sensors give a navigator, and how good they are.

This package holds measurements, sensor descriptions, IMU grades, outages and known winds.
They are the same for simulated and recorded flights.
"""
