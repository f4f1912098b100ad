"""Reading wind files: forecast grids, time series, and reports from other aircraft."""
