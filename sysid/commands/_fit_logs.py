"""The logs of a fit: files, tables or flight data, each with its own spans."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import jax
import numpy as np
import pandas as pd
from scipy import ndimage

from jaxnav import InputError
from jaxnav.aircraft import SURFACES
from jaxnav.sensors import Denial, parse_outages, within
from sysid.data import FlightData, FlightLog, read_logs

Source: TypeAlias = str | Path | pd.DataFrame | FlightData
Spans: TypeAlias = Denial | list[Denial] | Mapping[int, Denial | list[Denial]] | None

_LEAST_SECONDS = 30.0
# Filter error needs some seconds to settle before any frame counts.
_LEAST_SECONDS_OF_ONE = 5.0


def read_sources(
    sources: Sequence[Source],
    maps: Sequence[str | Path | None],
    exclude: Spans,
    segments: Spans,
    **options: Any,
) -> list[FlightLog]:
    """Read what is not yet flight data with `read_logs`, and keep the spans that are wanted."""
    excluded = _share_out(exclude, len(sources), "exclude")
    wanted = _share_out(segments, len(sources), "segment")
    files = [index for index, each in enumerate(sources) if not isinstance(each, FlightData)]
    read: dict[int, FlightLog] = {}
    if files:
        own = {place: excluded[index] for place, index in enumerate(files)}
        # A span that is meant for all logs may lie beyond the end of the shorter ones.
        alike = all(each == excluded[0] for each in excluded)
        spans = own[0] if alike else own
        chosen: Any = [sources[index] for index in files]
        logs = read_logs(chosen, map=[maps[i] for i in files], exclude=spans, **options)
        read = dict(zip(files, logs, strict=True))

    logs = []
    for index, source in enumerate(sources):
        log = _wrap(source, index) if isinstance(source, FlightData) else read[index]
        times = np.asarray(log.data.time_s)
        kept = ~within(times, parse_outages(excluded[index], "exclude"))
        for span in wanted[index]:
            if not (log.data.usable & within(times, parse_outages(span, "segment"))).any():
                flown = ", ".join(f"{start:.0f}:{end:.0f}" for start, end in log.spans[:10])
                raise InputError(
                    f"--segment {span}: {log.path} has no usable flight then, but only in {flown}. "
                    "Give a span of one log like 2@100:200."
                )
        if wanted[index]:
            kept &= within(times, parse_outages(wanted[index], "segment"))
        logs.append(log if kept[log.data.usable].all() else _keep_frames(log, kept))
    _check_enough(logs)
    return logs


def _share_out(spans: Spans, count: int, option: str) -> list[list[Denial]]:
    """Return each log's spans. "2@100:200" is one of the second log, and a dict counts from 0."""
    shares: list[list[Denial]] = [[] for _ in range(count)]
    given = spans if isinstance(spans, Mapping) else {None: [] if spans is None else spans}
    for key, own in given.items():
        if key is not None and key not in range(count):
            raise InputError(f"{option}: there is no log {key!r}. Count the logs from 0.")
        for span in own if isinstance(own, list) else [own]:
            index = key
            if isinstance(span, str) and "@" in span:
                number, _, rest = span.partition("@")
                if not (re.fullmatch(r"[0-9]{1,9}", number) and 1 <= int(number) <= count):
                    raise InputError(
                        f"--{option} {span}: give the number of a log before the @, from 1 to "
                        f"{count}, like 1@100:200."
                    )
                index, span = int(number) - 1, rest
            parse_outages(span, option)  # refuses a bad one before any log is read
            for share in shares if index is None else [shares[index]]:
                share.append(span)
    return shares


def _wrap(flight: FlightData, index: int) -> FlightLog:
    path = Path(f"FlightData {index + 1}")
    if np.ndim(flight.usable) != 1:
        raise InputError(f"{path} is a stack of flights. Give a list of single ones.")
    data = jax.tree.map(lambda x: np.asarray(x, bool if x.dtype == bool else float), flight)
    engines = data.controls.shape[-1] - len(SURFACES)
    names = [f"{name}_rad" for name in SURFACES] + [f"throttle_{i + 1}" for i in range(engines)]
    columns = tuple(name if data.controls[..., i].any() else None for i, name in enumerate(names))
    unknown = np.full((len(data.usable), 4), np.nan)
    return FlightLog(data, path, (), unknown[:, 0], unknown[:, 1:], columns, False, ())


def _keep_frames(log: FlightLog, kept: np.ndarray) -> FlightLog:
    """Make the other frames unusable, and drop all of them but a margin, as they cost time."""
    data, usable = log.data, kept & log.data.usable
    rows = ndimage.binary_dilation(usable, iterations=max(round(1.5 / float(data.dt)), 1))
    whole = ("dt", "control_noise", "bias_sigma", "scale_sigma")
    series = {name: x[rows] for name, x in vars(data).items() if name not in whole}
    data = dataclasses.replace(data, **series | {"usable": usable[rows]})
    return dataclasses.replace(log, data=data, height=log.height[rows], wind_n=log.wind_n[rows])


def _check_enough(logs: Sequence[FlightLog]) -> None:
    seconds = [float(log.data.usable.sum() * log.data.dt) for log in logs]
    if sum(seconds) < _LEAST_SECONDS:
        raise InputError(
            f"{', '.join(str(log.path) for log in logs)}: only {sum(seconds):.0f} s are airborne "
            f"with controls, IMU, and GNSS or airspeed, but a fit needs {_LEAST_SECONDS:.0f} s, "
            "and is better with several minutes. `jaxnav inspect` shows the spans."
        )
    for log in logs:
        if max((end - start for start, end in log.spans), default=0) < _LEAST_SECONDS_OF_ONE:
            raise InputError(
                f"{log.path}: no usable span lasts {_LEAST_SECONDS_OF_ONE:.0f} s. Give longer "
                "spans, or drop that log."
            )
