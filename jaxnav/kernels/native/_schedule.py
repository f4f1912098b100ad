"""Laying a scalar program out for a CPU: a list of steps, and a cell of memory for what they pass.

A cell holds one value of several members side by side. Small operations are joined into runs that
stay in registers. An operation on many values becomes a loop over a table of their cells, so the
code grows with the trace and not with the size of its matrices.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from jaxnav.kernels.program._program import (
    UNUSED,
    Apply,
    Lookup,
    Loop,
    Product,
    Program,
    Statement,
    Values,
    When,
    join,
    table_input,
)

# An operation on more values becomes a loop.
_MOST_WRITTEN_OUT = 16
# A processor looks only so far ahead for the same run of the next vector, to overlap the two.
_LONGEST_RUN = 100


class Run(NamedTuple):
    statements: list[Apply]


class Copy(NamedTuple):
    """With two axes, these hold a row for each turn of the loop that is running."""

    results: Values
    sources: Values


class Open(NamedTuple):
    """Begins a loop of so many turns, or else steps that are skipped if no member has `flag`."""

    turns: int | None
    flag: int | None = None


class Close(NamedTuple):
    """Ends what was opened last."""


Step: TypeAlias = Run | Apply | Product | Lookup | Copy | Open | Close


class Schedule(NamedTuple):
    steps: list[Step]
    cells: Values
    """For each value its cell, or -1 if it needs none."""


def schedule(program: Program) -> Schedule:
    planner = _Planner(program)
    planner.add_body(program.body)
    planner.read(join(program.outputs))
    return Schedule(planner.steps, _allocate(planner.written, planner.last_read))


class _Planner:
    """Notes at which step each value is first written and last read. The inputs' step is 0."""

    def __init__(self, program: Program) -> None:
        self.steps: list[Step] = []
        self.written, self.last_read = np.zeros((2, len(program.dtypes)), int)
        self._program = program
        self._is_constant = np.zeros(len(program.dtypes), bool)
        self._is_constant[list(program.constants)] = True

    def read(self, values: Values) -> None:
        self.last_read[values] = len(self.steps) + 1

    def add_body(self, body: list[Statement]) -> None:
        run: list[Apply] = []
        length = 0
        for statement in body:
            small = isinstance(statement, Apply) and len(statement.results) <= _MOST_WRITTEN_OUT
            if not small or length > _LONGEST_RUN:
                self._add_run(run)
                run, length = [], 0
            if small and isinstance(statement, Apply):
                run.append(statement)
                length += len(statement.results)
            else:
                self._add_statement(statement)
        self._add_run(run)

    def _add(self, step: Step, reads: list[Values], writes: list[Values]) -> None:
        self.read(join(reads))
        self.steps.append(step)
        self.written[join(writes)] = len(self.steps)

    def _add_run(self, run: list[Apply]) -> None:
        if run:
            reads, writes = join([x.arguments for x in run]), join([x.results for x in run])
            self.written[writes] = len(self.steps) + 1
            outside = (self.written[reads] <= len(self.steps)) & ~self._is_constant[reads]
            self._add(Run(run), [reads[outside]], [])

    def _add_statement(self, statement: Statement) -> None:
        if isinstance(statement, Apply):
            self._add(statement, [statement.arguments], [statement.results])
        elif isinstance(statement, Product):
            self._add(statement, [statement.left, statement.right], [statement.results])
        elif isinstance(statement, Lookup):
            table = [statement.table] * (table_input(self._program, statement) is None)
            self._add(statement, [statement.places, *table], [statement.results])
        elif isinstance(statement, When):
            self._add(Open(None, statement.flag), [np.array(statement.flag)], [])
            self.add_body(statement.body)
            self._add(Close(), [], [])
        else:
            self._add_loop(statement)

    def _add_loop(self, loop: Loop) -> None:
        self._add(Copy(loop.carried, loop.first), [loop.first], [loop.carried])
        self._add(Open(len(loop.sources)), [], [loop.results])
        start = len(self.steps)
        taken = np.broadcast_to(loop.taken, loop.sources.shape)
        self._add(Copy(taken, loop.sources), [loop.sources], [loop.taken])
        self.add_body(loop.body)
        given = np.broadcast_to(loop.given, loop.results.shape)
        self._add(Copy(loop.results, given), [loop.given], [])
        changes = loop.carried != loop.following
        renewal = Copy(loop.carried[changes], loop.following[changes])
        self._add(renewal, [renewal.sources, loop.carried], [])
        # What comes from outside is needed again in the next turn.
        self._add(Close(), [np.flatnonzero((self.written < start) & (self.last_read > start))], [])


def _allocate(written: Values, last_read: Values) -> Values:
    """Values share a cell if one is last read before the other is written."""
    cells = np.full(len(written), -1)
    cells[UNUSED], count = 0, 1
    values = np.flatnonzero(last_read)
    values = values[values != UNUSED]
    steps = np.arange(last_read.max() + 2)

    def by_step(times: Values) -> list[Values]:
        order = values[np.argsort(times[values], kind="stable")]
        return np.split(order, np.searchsorted(times[order], steps[1:]))

    free: list[int] = []
    for born, dead in zip(by_step(written), by_step(last_read), strict=True):
        reused = min(len(born), len(free))
        fresh = len(born) - reused
        cells[born] = [*free[len(free) - reused :], *range(count, count + fresh)]
        del free[len(free) - reused :]
        count += fresh
        free += cells[dead].tolist()
    return cells
