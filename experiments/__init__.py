"""One short script for each result, on the public interface. Run `python -m experiments`."""
