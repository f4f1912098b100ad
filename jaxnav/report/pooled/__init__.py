"""The report of several recorded flights of one aircraft: its tables, plots and page."""
