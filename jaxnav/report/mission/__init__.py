"""The report of a mission, and its corridor as files for maps."""
