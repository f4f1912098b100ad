"""Scenario files: their keys, loading them, and building simulators and navigators from them."""
