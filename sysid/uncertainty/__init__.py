"""Uncertainty models (4.1.5): many simulated flight tests, and the errors that their fits leave."""
