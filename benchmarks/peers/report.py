"""A contest's results as Markdown."""

from collections.abc import Sequence

from .contest import Contest, Entry, Ratio
from .timing import Results

_HEADINGS = "Best", "Median", "Members", "Compile (s)", "Peak (MiB)", "Check", "At each batch size"


def markdown(contest: Contest, results: Results) -> str:
    entries = [_entry_row(entry, results, contest.units_per_second) for entry in contest.entries]
    ratios = [_ratio_row(ratio, results) for ratio in contest.ratios]
    return "\n\n".join(
        [
            f"## {contest.title}, in {contest.unit}",
            _table(["", *_HEADINGS], entries),
            _table(["Ratio of best times", "Measured", "Target"], ratios),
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
    fastest, every = results.fastest(entry), results.timings[entry.name]
    peak = _mebibytes(fastest.host_peak)
    if fastest.device_peak is not None:
        peak += f", and {_mebibytes(fastest.device_peak)} on the device"
    check = entry.check.wording.format(fastest.checked)
    if failed := results.failed(entry):
        wording = entry.check.wording.format(failed[0].checked)
        check = f"**FAILED** at {failed[0].members} members: {wording}"
    sizes = "; ".join(f"{x.members}: {_number(x.best * scale)}" for x in every)
    return [
        entry.name,
        _number(fastest.best * scale),
        _number(fastest.median * scale),
        str(fastest.members),
        "" if fastest.compile_seconds is None else f"{fastest.compile_seconds:.1f}",
        peak,
        check,
        sizes if len(every) > 1 else "",
    ]


def _ratio_row(ratio: Ratio, results: Results) -> list[str]:
    over, under, least, most = ratio
    name = f"{over.name} / {under.name}"
    target = f"at least {least}" if least else f"at most {most}" if most else ""
    if {over.name, under.name} & results.missing.keys():
        return [name, "missing", target]
    if results.failed(over) or results.failed(under):
        return [name, "void: a check failed", target]
    value = results.fastest(over).best / results.fastest(under).best
    if target:
        target += ": met" if (least or value) <= value <= (most or value) else ": **not met**"
    return [name, _number(value), target]


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(headings) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *rows))


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def _mebibytes(size: int | None) -> str:
    return "unknown" if size is None else f"{size / 2**20:.0f}"
