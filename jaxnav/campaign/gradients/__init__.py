"""Derivatives of a campaign's drift: the error budget, and the slopes in a scenario's keys."""
