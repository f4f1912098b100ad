"""Kalibr's IMU file: the `imu.yaml` that it reads, and the one that it writes under `imu0`."""

import math
import re
from pathlib import Path
from typing import Any

import yaml

from jaxnav._errors import InputError, warn

# The units are those of Kalibr's page "IMU Noise Model". All are for continuous time, so its
# `update_rate` is not needed.
_KEYS = {
    "gyroscope_noise_density": ("gyro", "noise_rad_s_sqrt_hz"),
    "gyroscope_random_walk": ("gyro", "bias_random_walk_rad_s2_sqrt_hz"),
    "accelerometer_noise_density": ("accelerometer", "noise_m_s2_sqrt_hz"),
    "accelerometer_random_walk": ("accelerometer", "bias_random_walk_m_s3_sqrt_hz"),
}
_MOST_ALIASES, _DEEPEST = 10, 20


def is_kalibr_file(path: Path, text: str) -> bool:
    has_key = re.search(rf"^\s*({'|'.join(_KEYS)})\s*:", text, re.MULTILINE)
    return bool(has_key) or path.suffix.lower() in (".yaml", ".yml")


def parse_kalibr(text: str, path: Path) -> dict[str, dict[str, float]]:
    """Return the tables `gyro` and `accelerometer`, with keys in Kalibr's units."""
    content, place = _load(text, path), ""
    imus = [key for key in content if re.fullmatch(r"imu\d+", str(key))]
    if imus and not content.keys() & _KEYS.keys():
        first = min(imus, key=lambda name: (len(name), name))
        if len(imus) > 1:
            warn(f"{path}: describes {len(imus)} IMUs. Only {first} is used.")
        content, place = content[first], f"{first}."
    tables: dict[str, dict[str, float]] = {"gyro": {}, "accelerometer": {}}
    for key, (triad, ours) in _KEYS.items():
        if not isinstance(content, dict) or key not in content:
            raise InputError(
                f"{path}: {place}{key}: is missing. Kalibr's IMU file has {', '.join(_KEYS)}."
            )
        tables[triad][ours] = _read_number(content[key], f"{path}: {place}{key}")
    return tables


def _load(text: str, path: Path) -> dict[Any, Any]:
    # OpenCV's header is not YAML. Its line stays, so that errors give the right line.
    text = re.sub(r"^%YAML[: ].*", "", text.replace("\xa0", " "), flags=re.MULTILINE)
    try:
        _check_shape(text, path)
        content = yaml.safe_load(text)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        # PyYAML lets the last three through for a value that does not suit its tag.
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        line = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {problem}. Correct it.") from None
    return content if isinstance(content, dict) else {}


def _check_shape(text: str, path: Path) -> None:
    """Refuse what would take long to build, and a repeated key, of which YAML keeps the last."""
    aliases = 0
    seen: list[set[str]] = [set()]
    for event in yaml.parse(text, yaml.SafeLoader):
        aliases += isinstance(event, yaml.AliasEvent)
        if isinstance(event, yaml.CollectionStartEvent):
            seen.append(set())
        elif isinstance(event, yaml.CollectionEndEvent):
            seen.pop()
        elif isinstance(event, yaml.ScalarEvent) and event.value in _KEYS:
            if event.value in seen[-1]:
                raise InputError(f"{path}: {event.value}: is given twice. Keep one.")
            seen[-1].add(event.value)
        if aliases > _MOST_ALIASES or len(seen) > _DEEPEST:
            raise InputError(
                f"{path}: has more than the limit of {_MOST_ALIASES} aliases or {_DEEPEST} levels. "
                "Keep only the IMU's four noise figures."
            )


def _read_number(value: Any, place: str) -> float:
    """PyYAML takes a number like 1e-3, which has no decimal point, for text."""
    try:
        number = float(value) if type(value) in (int, float, str) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(f"{place}: must be a number above 0, like 1.5e-3, not {value!r:.60}.")
    return number
