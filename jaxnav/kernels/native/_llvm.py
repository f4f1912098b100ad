"""A scalar program as an LLVM module, which takes a group of members at a time, one to a lane.

Its function `@body` is given arrays of pointers to the buffers of the inputs and the outputs. The
table is a further first input, and the memory for the cells a further last output.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxnav.kernels.native._instructions import Code, function, scalar_type
from jaxnav.kernels.native._routines import PARAMETERS, TILE, Routines, cell_address
from jaxnav.kernels.native._schedule import Close, Copy, Open, Run, Schedule, Step, schedule
from jaxnav.kernels.program._builder import BOOL
from jaxnav.kernels.program._program import (
    UNUSED,
    Apply,
    Lookup,
    Product,
    Program,
    Values,
    table_input,
    usual_itemsize,
)

_ALIGNMENT = 64
# A core's second cache has at least 512 KiB, and tables and code need some of it.
_CACHE_BYTES = 400_000
# Consecutive steps share a function until it has this many lines.
_LONGEST_FUNCTION = 500
_STEP_PARAMETERS = f"{PARAMETERS}, ptr %inputs, i64 %members, i64 %member, i32 %count"
_STEP_ARGUMENTS = _STEP_PARAMETERS.replace(" noalias", "")


class Module(NamedTuple):
    text: str
    table: np.ndarray
    """Its first entry is left for the number of members, on which nothing else depends."""
    inputs: list[int]
    """Those of the program that it reads."""
    scratch_bytes: int


def write_module(
    program: Program, mapped: Sequence[bool], lanes: Sequence[int], vector_bytes: int
) -> Module:
    """A `mapped` input has the members on a last axis, and so has every output.

    A group has the first number of `lanes` whose cells fit into the cache, or else the last.
    """
    plan = schedule(program)
    fitting = (count for count in lanes if 8 * count * plan.cells.max() <= _CACHE_BYTES)
    return _Writer(program, plan, mapped, Routines(next(fitting, lanes[-1]), vector_bytes)).write()


class _Writer:
    def __init__(
        self, program: Program, plan: Schedule, mapped: Sequence[bool], routines: Routines
    ) -> None:
        self._program, self._mapped, self._routines = program, mapped, routines
        self._steps, self._lanes = plan.steps, routines.lanes
        self._offsets = plan.cells * 8 * self._lanes
        self._table, self._table_size = [np.zeros(1, np.int32)], 1
        self._inputs: dict[int, int] = {}
        self._main, self._code = self._new_code(), self._new_code()
        self._opened: list[tuple[int, Open]] = []

    def write(self) -> Module:
        self._read_constants()
        for number, values in enumerate(self._program.inputs):
            self._read_input(number, values.ravel())
        for number, step in enumerate(self._steps):
            self._write_step(number, step)
            if len(self._code.lines) > _LONGEST_FUNCTION:
                self._end_function()
        self._end_function()
        for number, values in enumerate(self._program.outputs):
            if values.size:
                data = self._main.add(f"call ptr @data(ptr %outputs, i32 {number})")
                self._transfer(
                    self._main, data, values.ravel(), np.arange(values.size), inward=False
                )
        text = "\n".join([*self._routines.definitions.values(), self._body()])
        scratch = int(self._offsets.max()) + 8 * self._lanes + _ALIGNMENT
        return Module(text, np.concatenate(self._table), list(self._inputs), scratch)

    def _body(self) -> str:
        start = [
            "entry:",
            "%table = call ptr @data(ptr %inputs, i32 0)",
            f"%scratch = call ptr @data(ptr %outputs, i32 {len(self._program.outputs)})",
            f"%beyond = getelementptr i8, ptr %scratch, i32 {_ALIGNMENT - 1}",
            f"%cells = call ptr @llvm.ptrmask(ptr %beyond, i64 {-_ALIGNMENT})",
            "%total = load i32, ptr %table",
            "%members = zext i32 %total to i64",
            "br label %group",
            "group:",
            "%member = phi i64 [0, %entry], [%next, %latch]",
            "%left = sub i64 %members, %member",
            "%count = trunc i64 %left to i32",
        ]
        end = ["br label %latch", "latch:", f"%next = add i64 %member, {self._lanes}"]
        end += ["%more = icmp ult i64 %next, %members", "br i1 %more, label %group, label %done"]
        lines = [*start, *self._main.lines, *end, "done:", "ret void"]
        return function("void @body(ptr %inputs, ptr %outputs)", lines)

    def _new_code(self) -> Code:
        return Code(self._lanes, self._routines.definitions)

    def _define(self, parameters: str, code: Code) -> str:
        """Add a function to the module. Returns its name."""
        definitions = self._routines.definitions
        name = f"@steps{len(definitions)}"
        definitions[name] = function(f"void {name}({parameters})", [*code.lines, "ret void"])
        return name

    def _end_function(self) -> None:
        if self._code.lines:
            name = self._define(_STEP_PARAMETERS, self._code)
            self._main.lines.append(f"call void {name}({_STEP_ARGUMENTS})")
            self._code = self._new_code()

    def _tabulate(self, entries: np.ndarray) -> int:
        """Append to the table. Returns the place of the first entry."""
        self._table.append(entries.astype(np.int32).ravel())
        self._table_size += entries.size
        return self._table_size - entries.size

    def _call(
        self, code: Code, routine: str, columns: Sequence[np.ndarray], more: str = ""
    ) -> None:
        """The columns are the fields of the records."""
        records = np.stack(columns, axis=-1)
        place = self._tabulate(np.r_[len(records), records.ravel()])
        table = code.add(f"getelementptr i32, ptr %table, i32 {place}")
        code.lines.append(f"call void {routine}(ptr %cells, ptr {table}{more})")

    def _dtype(self, values: Values) -> np.dtype:
        return self._program.dtypes[values.flat[0]]

    def _input_data(self, number: int) -> str:
        place = self._inputs.setdefault(number, len(self._inputs) + 1)
        return self._code.add(f"call ptr @data(ptr %inputs, i32 {place})")

    def _read_constants(self) -> None:
        by_type: dict[np.dtype, list[int]] = {}
        for value, number in self._program.constants.items():
            if self._offsets[value] >= 0:
                by_type.setdefault(number.dtype, []).append(value)
        for dtype, values in by_type.items():
            content = np.array([self._program.constants[value] for value in values]).tobytes()
            place = self._tabulate(np.frombuffer(content + bytes(-len(content) % 4), np.int32))
            data = self._code.add(f"getelementptr i32, ptr %table, i32 {place}")
            columns = self._offsets[values], np.arange(len(values))
            self._call(self._code, self._routines.fill(dtype), columns, f", ptr {data}")

    def _read_input(self, number: int, values: Values) -> None:
        if not len(rows := np.flatnonzero(self._offsets[values] >= 0)):
            return
        data, values = self._input_data(number), values[rows]
        if self._mapped[number]:
            self._transfer(self._code, data, values, rows, inward=True)
        else:
            routine = self._routines.fill(self._dtype(values))
            self._call(self._code, routine, [self._offsets[values], rows], f", ptr {data}")

    def _transfer(self, code: Code, data: str, values: Values, rows: Values, inward: bool) -> None:
        dtype = self._dtype(values)
        data = code.add(f"getelementptr {scalar_type(dtype)}, ptr {data}, i64 %member")
        more = f", ptr {data}, i64 %members, i32 %count"
        whole, part = (self._routines.transfer(dtype, inward, each) for each in (True, False))
        fills = code.add(f"icmp uge i32 %count, {self._lanes}")
        routine = code.add(f"select i1 {fills}, ptr {whole}, ptr {part}")
        self._call(code, routine, [self._offsets[values], rows], more)

    def _write_step(self, number: int, step: Step) -> None:
        if isinstance(step, Run):
            self._write_run(step)
        elif isinstance(step, Apply):
            columns = [step.results, *step.arguments]
            routine = self._routines.apply(step.operation, [self._dtype(x) for x in columns])
            self._call(self._code, routine, [self._offsets[column] for column in columns])
        elif isinstance(step, Product):
            self._write_product(step)
        elif isinstance(step, Lookup):
            self._write_lookup(step)
        elif isinstance(step, Copy):
            self._write_copy(step)
        else:
            self._end_function()
            self._write_control(number, step)

    def _write_run(self, run: Run) -> None:
        """Write a function for one vector, and call it for each vector of the group.

        The processor overlaps these calls, which hides the latency of long chains of arithmetic.
        """
        dtypes, constants = self._program.dtypes, self._program.constants
        width = self._routines.width(usual_itemsize(self._program, run.statements))
        code = Code(width, self._routines.definitions)
        registers: dict[int, str] = {}

        @functools.cache
        def start(itemsize: int) -> str:
            return code.add(f"getelementptr [{itemsize} x i8], ptr %cells, i64 %lane")

        def cell(value: int) -> str:
            return cell_address(code, self._offsets[value], start(dtypes[value].itemsize))

        def read(value: int) -> str:
            if value in constants:
                return code.literal(constants[value])
            if value not in registers:
                registers[value] = code.load(dtypes[value], cell(value))
            return registers[value]

        for operation, results, arguments in run.statements:
            for result, row in zip(results.tolist(), arguments.T.tolist(), strict=True):
                source, dtype = dtypes[row[-1]], dtypes[result]
                registers[result] = code.operate(operation, source, dtype, *map(read, row))
                if self._offsets[result] >= 0:
                    code.store(dtype, registers[result], cell(result))
        name = self._define("ptr noalias %cells, i64 %lane", code)
        for lane in range(0, self._lanes, width):
            self._code.lines.append(f"call void {name}(ptr %cells, i64 {lane})")

    def _write_copy(self, copy: Copy) -> None:
        if not copy.results.size:
            return
        # A result that is never read goes to the cell of `UNUSED`.
        columns = [np.maximum(self._offsets[values], 0) for values in copy]
        sources = np.atleast_2d(copy.sources)[0].tolist()
        routine = self._routines.copy(max(self._program.dtypes[x].itemsize for x in sources))
        if copy.results.ndim == 1:
            self._call(self._code, routine, columns)
            return
        self._end_function()
        (turns, count), (loop, _) = copy.results.shape, self._opened[-1]
        records = np.c_[np.full(turns, count), np.stack(columns, axis=-1).reshape(turns, -1)]
        start = self._main.add(f"getelementptr i32, ptr %table, i32 {self._tabulate(records)}")
        row = self._main.add(f"getelementptr [{2 * count + 1} x i32], ptr {start}, i32 %turn{loop}")
        self._main.lines.append(f"call void {routine}(ptr %cells, ptr {row})")

    def _write_lookup(self, lookup: Lookup) -> None:
        code, dtype, number = (
            self._code,
            self._dtype(lookup.results),
            table_input(self._program, lookup),
        )
        if number is None:
            place = self._tabulate(self._offsets[lookup.table])
            data, step, apart = code.add(f"getelementptr i32, ptr %table, i32 {place}"), "1", 1
        elif self._mapped[number]:
            data = self._input_data(number)
            data = code.add(f"getelementptr {scalar_type(dtype)}, ptr {data}, i64 %member")
            step, apart = "%members", 1
        else:
            data, step, apart = self._input_data(number), "1", 0
        more = f", ptr {data}, i32 {len(lookup.table)}, i64 {step}, i64 {apart}, i32 %count"
        columns = self._offsets[lookup.results], self._offsets[lookup.places]
        self._call(code, self._routines.look_up(dtype, number is None), columns, more)

    def _write_product(self, product: Product) -> None:
        width, inner = max(TILE), len(product.right)

        def panels(factors: Values, size: int) -> Values:
            """Shaped [panels, inner, width]. Spare rows repeat the last."""
            rows = np.arange(0, len(factors), size)[:, None] + np.minimum(
                np.arange(width), size - 1
            )
            return factors[np.minimum(rows, len(factors) - 1)].swapaxes(1, 2)

        left, right = panels(product.left, TILE[0]), panels(product.right.T, TILE[1])
        results = np.full((len(left) * TILE[0], len(right) * TILE[1]), UNUSED)
        results[: len(product.left), : product.right.shape[1]] = product.results
        tiles = results.reshape(len(left), TILE[0], len(right), TILE[1]).swapaxes(1, 2)
        i, j = np.nonzero((tiles != UNUSED).any(axis=(2, 3)))
        terms = (left != product.zero).any(axis=2)[i] & (right != product.zero).any(axis=2)[j]
        patterns, pattern_of = np.unique(terms, axis=0, return_inverse=True)
        lists = [self._tabulate(np.r_[x.sum(), width * np.flatnonzero(x)]) for x in patterns]
        starts = (
            np.array(lists)[pattern_of.ravel()],
            self._tabulate(self._offsets[left]) + i * inner * width,
            self._tabulate(self._offsets[right]) + j * inner * width,
        )
        columns = [*self._offsets[tiles[i, j].reshape(len(i), -1).T]]
        columns += [start - self._table_size for start in starts]
        self._call(self._code, self._routines.product(self._dtype(product.left)), columns)

    def _write_control(self, number: int, step: Open | Close) -> None:
        main = self._main
        if isinstance(step, Open):
            self._opened.append((number, step))
        else:
            number, opened = self._opened.pop()
        inside, after = f"inside{number}", f"after{number}"
        if isinstance(step, Close) and opened.turns is None:
            main.lines += [f"br label %{after}", f"{after}:"]
        elif isinstance(step, Close):
            main.lines += [f"br label %latch{number}", f"latch{number}:"]
            main.lines.append(f"%next{number} = add i32 %turn{number}, 1")
            more = main.add(f"icmp ult i32 %next{number}, {opened.turns}")
            main.lines += [f"br i1 {more}, label %{inside}, label %{after}", f"{after}:"]
        elif step.flag is None:
            main.lines += [f"br label %before{number}", f"before{number}:", f"br label %{inside}"]
            sources = f"[0, %before{number}], [%next{number}, %latch{number}]"
            main.lines += [f"{inside}:", f"%turn{number} = phi i32 {sources}"]
        else:
            flags = main.vector(BOOL), main.load(BOOL, cell_address(main, self._offsets[step.flag]))
            anywhere = main.intrinsic("vector.reduce.or", "i1", flags)
            main.lines += [f"br i1 {anywhere}, label %{inside}, label %{after}", f"{inside}:"]
