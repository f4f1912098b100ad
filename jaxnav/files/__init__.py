"""Reading and writing users' files safely.

This package decodes text, checks TOML against schemas, writes atomically and claims outputs.
It knows no format of a log.
"""
