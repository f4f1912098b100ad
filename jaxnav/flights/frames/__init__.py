"""From the samples of a recorded or live flight to what a navigator takes.

This package screens samples, cuts them into frames, and finds the first guess.
"""
