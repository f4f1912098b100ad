"""The readers of logs, with one folder for each format, and what those readers share."""
