"""A contest's results as Markdown."""

from collections.abc import Sequence

from .contest import Contest, Entry, Ratio
from .timing import Results

_HEADINGS = "Best", "Median", "Members", "Compile (s)", "Peak (MiB)", "Check"


def markdown(contest: Contest, results: Results) -> str:
    entries = [_entry_row(entry, results, contest.units_per_second) for entry in contest.entries]
    ratios = [_ratio_row(ratio, results) for ratio in contest.ratios]
    sizes = [
        f"- {name}, by batch size: "
        + "; ".join(f"{x.members}: {_number(x.best * contest.units_per_second)}" for x in every)
        for name, every in results.timings.items()
        if len(every) > 1
    ]
    return "\n\n".join(
        [
            _table([f"{contest.title} ({contest.unit})", *_HEADINGS], entries),
            _table([contest.title, "Ratio of best times"], ratios),
            "\n".join(sizes),
        ]
    )


def legend(rounds: int) -> str:
    return (
        f"Each implementation and batch size has its own process, and they take {rounds} turns. "
        "Best and median are over the turns, at the fastest batch size. Compile is the first run "
        "less the median. Peak is that process's resident memory, with its libraries, compiler "
        "and inputs."
    )


def _entry_row(entry: Entry, results: Results, scale: float) -> list[str]:
    if entry.name in results.missing:
        return [entry.name, f"missing: {results.missing[entry.name]}", *[""] * (len(_HEADINGS) - 1)]
    fastest = results.fastest(entry)
    peak = _mebibytes(fastest.host_peak)
    if fastest.device_peak is not None:
        peak += f", and {_mebibytes(fastest.device_peak)} on the device"
    check = entry.check.wording.format(fastest.checked)
    if failed := results.failed(entry):
        wording = entry.check.wording.format(failed[0].checked)
        check = f"**FAILED** at {failed[0].members} members: {wording}"
    return [
        entry.name,
        _number(fastest.best * scale),
        _number(fastest.median * scale),
        str(fastest.members),
        "" if fastest.compile_seconds is None else f"{fastest.compile_seconds:.1f}",
        peak,
        check,
    ]


def _ratio_row(ratio: Ratio, results: Results) -> list[str]:
    over, under = ratio
    name = f"{over.name} / {under.name}"
    if {over.name, under.name} & results.missing.keys():
        return [name, "missing"]
    if results.failed(over) or results.failed(under):
        return [name, "void: a check failed"]
    return [name, _number(results.fastest(over).best / results.fastest(under).best)]


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(headings) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *rows))


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def _mebibytes(size: int | None) -> str:
    return "unknown" if size is None else f"{size / 2**20:.0f}"
