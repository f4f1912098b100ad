"""Reading ArduPilot's DataFlash logs."""
