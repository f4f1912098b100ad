"""Text from users' files, made safe to show."""

import unicodedata


def printable(text: str) -> str:
    """On one line, with escapes for whatever could steer a terminal or break a file's syntax."""
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text
    )
