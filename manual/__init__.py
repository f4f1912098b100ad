"""The tools that keep the manual current: `python -m manual`, and the hooks of its site."""
