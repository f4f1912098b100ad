"""Running a contest's entries in turns, so that a slow spell of the machine falls on all."""

import statistics
from contextlib import ExitStack, closing
from typing import NamedTuple

from .contest import Contest, Entry
from .trial import MissingPeer
from .worker import Summary, Worker


class Timing(NamedTuple):
    """Of one entry at one batch size. `best` and `median` are seconds per unit of work."""

    members: int
    best: float
    median: float
    compile_seconds: float | None
    host_peak: int | None
    device_peak: int | None
    checked: float


class Results(NamedTuple):
    """Both by the entry's name."""

    timings: dict[str, list[Timing]]
    missing: dict[str, str]

    def fastest(self, entry: Entry) -> Timing:
        return min(self.timings[entry.name], key=lambda timing: timing.best)

    def failed(self, entry: Entry) -> list[Timing]:
        """Those whose result is wrong, or not a number."""
        return [x for x in self.timings.get(entry.name, []) if not x.checked <= entry.check.limit]


def run_contest(contest: Contest, rounds: int) -> Results:
    results = Results({}, {})
    with ExitStack() as stack:
        runners: list[tuple[Entry, int, Worker]] = []
        for entry in contest.entries:
            try:
                for members in entry.sizes:
                    worker = Worker(entry.prepare, entry.inputs(members))
                    runners.append((entry, members, stack.enter_context(closing(worker))))
            except MissingPeer as reason:
                results.missing[entry.name] = str(reason)

        turns = [[worker.take_turn() for *_, worker in runners] for _ in range(rounds)]
        for (entry, members, worker), *times in zip(runners, *turns, strict=True):
            timing = _timing(entry, members, times, worker.finish())
            results.timings.setdefault(entry.name, []).append(timing)
    return results


def _timing(entry: Entry, members: int, times: list[float], summary: Summary) -> Timing:
    median = statistics.median(times)
    return Timing(
        members,
        min(times) / summary.work,
        median / summary.work,
        max(summary.first_run_seconds - median, 0) if entry.compiles else None,
        summary.host_peak,
        summary.device_peak,
        entry.check.measure(summary.result),
    )
