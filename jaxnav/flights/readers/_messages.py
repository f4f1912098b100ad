"""The messages of an avionics log on one sound clock, and the signals taken from them."""

import dataclasses
import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from jaxtyping import Bool
from scipy.ndimage import median_filter

from jaxnav._errors import InputError, warn
from jaxnav.flights._units import DAY
from jaxnav.flights.readers._recording import Signal, Values

Mask = Bool[np.ndarray, " samples"]
Columns = dict[str, Signal]

# A run of damaged time stamps is found if it is no longer than this.
_LONGEST_BAD_RUN = 5
_Y2000, _Y2100 = 946_684_800, 4_102_444_800  # as Unix times


@dataclasses.dataclass(frozen=True)
class Message:
    """All samples of one kind of record. A field is decoded when it is asked for."""

    name: str
    times: Values
    fields: tuple[str, ...]
    decode: Callable[[str], np.ndarray]
    names_in_file: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """What the file calls the fields that were renamed."""

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, field: str) -> Values:
        """NaN where damaged bytes spell a number that arithmetic would overflow on."""
        with np.errstate(invalid="ignore"):
            values = np.asarray(self.decode(field), dtype=float)
            return np.where(abs(values) < 1e30, values, np.nan)

    def has(self, *fields: str) -> bool:
        return all(field in self.fields for field in fields)

    def first_of(self, *fields: str) -> str | None:
        return next((field for field in fields if field in self.fields), None)

    def get(self, field: str | None, default: float) -> Values:
        return self[field] if field in self.fields else np.full(len(self), float(default))

    def where(self, kept: Mask) -> "Message":
        if kept.all():
            return self
        return dataclasses.replace(
            self, times=self.times[kept], decode=lambda field: self.decode(field)[kept]
        )

    def renamed(self, names_in_file: Mapping[str, str]) -> "Message":
        """Some fields under the names that another format gives them. Origins keep the file's."""
        names = {new: old for new, old in names_in_file.items() if self.has(old)}
        return Message(self.name, self.times, tuple(names), lambda f: self.decode(names[f]), names)

    def instances(self, field: str | None) -> list["Message"]:
        """One message for each number in `field`. The first instance keeps the plain name."""
        if field is None:
            return [self]
        numbers, name = np.nan_to_num(self[field]), self.name
        return [
            dataclasses.replace(self.where(numbers == n), name=f"{name}[{n:.0f}]" if n else name)
            for n in np.unique(numbers[(numbers >= 0) & (numbers < 256)].round())
        ]

    def signal(self, field: str, scale: float = 1.0) -> Signal:
        origin = f"{self.name}.{self.names_in_file.get(field, field)}".removeprefix(".")
        return Signal(self.times, self[field] * scale, origin)

    def columns(self, names: Iterable[str], fields: Iterable[str], scale: float = 1.0) -> Columns:
        """One column from each field, or none if a field is missing."""
        pairs = dict(zip(names, fields, strict=True))
        if not self.has(*pairs.values()):
            return {}
        return {name: self.signal(field, scale) for name, field in pairs.items()}


ABSENT = Message("", np.empty(0), (), lambda _: np.empty(0))
"""Stands for a message that the log does not hold."""


class Signals(Mapping[str, Signal]):
    """Every field as `message.field`. A log holds thousands, and a map uses a few."""

    def __init__(self, messages: Iterable[Message]) -> None:
        self._places = {f"{m.name}.{field}": (m, field) for m in messages for field in m.fields}

    def __getitem__(self, name: str) -> Signal:
        message, field = self._places[name]
        return message.signal(field)

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


def join_messages(parts: Sequence[Message], ranks: Sequence[np.ndarray]) -> Message:
    """Joins the parts of a message that a log defines more than once, sorted by their ranks.

    A field is NaN in the samples of a part that lacks it.
    """
    if len(parts) == 1:
        return parts[0]
    order = np.argsort(np.concatenate(ranks), kind="stable")
    return Message(
        parts[0].name,
        np.concatenate([part.times for part in parts])[order],
        tuple(dict.fromkeys(field for part in parts for field in part.fields)),
        lambda field: np.concatenate([part.get(field, np.nan) for part in parts])[order],
    )


def utc_date(unix_time: Signal) -> datetime.date | None:
    """The date in UTC at the first sample, by the clock that most of the samples agree on.

    A receiver's first fixes can carry the time at which it was last switched off.
    """
    times, seconds, _ = only(unix_time, (unix_time.values > _Y2000) & (unix_time.values < _Y2100))
    if not times.size:
        return None
    first = times[0] + np.quantile(seconds - times, 0.5, method="higher")
    return datetime.datetime.fromtimestamp(round(first, 3), datetime.UTC).date()


def held(signal: Signal, times: Values) -> Values:
    """The latest value at each of `times`, and NaN before the first."""
    return np.append(np.nan, signal.values)[np.searchsorted(signal.times, times, side="right")]


def only(signal: Signal, kept: Mask) -> Signal:
    return Signal(signal.times[kept], signal.values[kept], signal.origin)


def fastest(sources: Iterable[Columns]) -> Columns:
    """The source with the most samples. An earlier one wins unless it has a third fewer."""
    best: Columns = {}
    most = 0
    for source in sources:
        count = max((np.isfinite(signal.values).sum() for signal in source.values()), default=0)
        if count > 1.5 * most:
            best, most = source, count
    return best


def in_order(times: Values) -> Mask:
    """Which stamps to keep so that they increase, without letting a wild one hide the rest."""
    kept = np.isfinite(times)
    stamps = times[kept]
    padded = np.append(stamps, np.full(2 * _LONGEST_BAD_RUN, np.inf))
    following = median_filter(padded, 2 * _LONGEST_BAD_RUN - 1)[_LONGEST_BAD_RUN:][: len(stamps)]
    stamps = np.where(stamps > following, -np.inf, stamps)
    kept[kept] = stamps > np.maximum.accumulate(np.append(-np.inf, stamps))[:-1]
    return kept


def on_one_clock(path: Path, messages: list[Message], start: float = np.nan) -> dict[str, Message]:
    """The messages by name, with increasing times that count from the start of the log.

    `start` is what the file says, and is used if the samples agree with it.
    """
    messages = [m.where(m.times > 0) for m in messages]
    if not any(messages):
        raise InputError(f"{path}: holds no samples. It may be cut short: download it again.")
    middle = np.median(max(messages, key=len).times)
    ordered = [
        m.where(in_order(np.where(abs(m.times - middle) < DAY, m.times, np.nan))) for m in messages
    ]
    lost = sum(len(np.unique(m.times)) for m in messages) - sum(map(len, ordered))
    if lost > 0.01 * sum(map(len, messages)):
        warn(f"{path}: {lost} samples are out of order in time, and are left out.")
    if not any(ordered):
        raise InputError(f"{path}: its time stamps are damaged. Download it again.")

    # The first sample of a message can be far older than the log, and the last can be damaged.
    cores = [m.times[1:-_LONGEST_BAD_RUN] for m in ordered if len(m) > 2 * _LONGEST_BAD_RUN]
    cores = cores or [m.times for m in ordered if m]
    under_way, end = min(times[0] for times in cores), max(times[-1] for times in cores) + 60
    if not abs(start - under_way) < 10:
        start = min([under_way, *(m.times[0] for m in ordered if m and m.times[0] > under_way - 1)])
    inside = (m.where((m.times >= start) & (m.times <= end)) for m in ordered)
    # Rounded to the microsecond of the stamps, so that one instant is one number.
    return {m.name: dataclasses.replace(m, times=(m.times - start).round(6)) for m in inside if m}
