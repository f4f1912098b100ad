"""The function behind each command, in the module of its name."""
