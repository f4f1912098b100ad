"""Fitting an aircraft model to recorded flights."""
