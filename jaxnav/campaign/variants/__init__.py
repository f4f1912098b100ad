"""Comparing variants of a scenario that the same members have flown."""
