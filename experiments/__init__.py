"""One short script for each result, on the public interface. Run them with `python -m`."""
