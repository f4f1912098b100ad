"""Reading wind files: forecasts, time series, reports from other aircraft, an operator's wind."""
