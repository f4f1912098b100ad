"""Reading MAVLink telemetry logs."""
