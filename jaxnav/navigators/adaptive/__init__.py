"""The method `adaptive`: what it learns of the wind and of its sensors, and its two filters."""
