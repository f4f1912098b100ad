"""Position fixes in an outage, from a landmark, a camera or a radio."""
