"""The commands that take a recorded or live flight: `inspect`, `navigate` and `Live`."""
