"""What variants are called."""

from collections.abc import Mapping
from typing import Any


def as_text(value: Any) -> str:
    """Write a value as `--vary` takes it."""
    if isinstance(value, list):
        return f"[{','.join(map(as_text, value))}]"
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}={as_text(each)}' for key, each in value.items())}}}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def name_values(values: Mapping[str, Any], between: str = " ") -> str:
    """Return a name like "wind.steady_m_s=[5,0,0] sensors.imu=low"."""
    return between.join(f"{key}={as_text(value)}" for key, value in values.items())
