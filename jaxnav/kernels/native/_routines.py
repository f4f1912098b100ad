"""The LLVM loops that work through a table of cells.

Every routine takes the cells and its part of the table. That part begins with the number of
records, and a record holds the byte offsets of the cells that one turn needs.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from jaxnav.kernels.native._instructions import Code, function, scalar_type
from jaxnav.kernels.program._builder import BOOL, INDEX

PARAMETERS = "ptr noalias %cells, ptr noalias %table"
TILE = (4, 3)
"""The results that a matrix product sums at once. With their factors they fill 16 registers."""

_WORD = np.dtype(np.int64)


class Routines:
    """Each method defines a routine if it is not there yet, and returns its name."""

    def __init__(self, lanes: int, vector_bytes: int) -> None:
        self.lanes, self.definitions = lanes, dict[str, str]()
        self._vector_bytes = vector_bytes

    def width(self, itemsize: int) -> int:
        """How many of the lanes fit into one of the processor's vectors."""
        return min(self.lanes, self._vector_bytes // itemsize)

    def apply(self, operation: str, dtypes: list[np.dtype]) -> str:
        """A record holds the result and then the arguments. `dtypes` are theirs."""
        name = f"@{operation}_{'_'.join(dtype.name for dtype in dtypes)}"
        with self._records(name, len(dtypes)) as (code, fields):
            result, *arguments = (cell_address(code, field) for field in fields)
            values = map(code.load, dtypes[1:], arguments)
            code.store(dtypes[0], code.operate(operation, dtypes[-1], dtypes[0], *values), result)
        return name

    def copy(self, itemsize: int) -> str:
        return self.apply("copy", [np.dtype(f"i{itemsize}")] * 2)

    def fill(self, dtype: np.dtype) -> str:
        """Gives all members the same number. A record holds its cell and its place in `%data`."""
        with self._records(name := f"@fill_{dtype}", 2, ", ptr %data") as (code, (cell, place)):
            scalar = scalar_type(dtype)
            address = code.add(f"getelementptr {scalar}, ptr %data, i32 {place}")
            number = code.add(f"load {scalar}, ptr {address}, align 1")
            code.store(_stored(dtype), _splat(code, scalar, number), cell_address(code, cell))
        return name

    def transfer(self, dtype: np.dtype, inward: bool, whole: bool) -> str:
        """Moves `%count` members between cells and the rows of `%data`, which has `%members`.

        If they fill a `whole` vector, it needs no mask, which some processors are slow with.
        """
        name, stored = f"@{'read' if inward else 'write'}_{dtype}_{whole}", _stored(dtype)
        with self._records(name, 2, ", ptr %data, i64 %members, i32 %count") as (code, (cell, row)):
            scalar, kind = scalar_type(dtype), code.vector(stored)
            start = code.add(f"mul i64 %members, {code.add(f'zext i32 {row} to i64')}")
            address = code.add(f"getelementptr {scalar}, ptr %data, i64 {start}")
            mask = code.vector(BOOL), "splat (i1 1)" if whole else _real_lanes(code)
            place = "ptr align 1", address
            if inward:
                # Spare lanes repeat the first member, so that they take no branch of their own.
                spare = _splat(code, scalar, code.add(f"load {scalar}, ptr {address}, align 1"))
                value = code.intrinsic("masked.load", kind, place, mask, (kind, spare))
                code.store(stored, value, cell_address(code, cell))
            else:
                value = code.load(stored, cell_address(code, cell))
                arguments = ", ".join(map(" ".join, [(kind, value), place, mask]))
                code.lines.append(f"call void @llvm.masked.store({arguments})")
        return name

    def look_up(self, dtype: np.dtype, in_cells: bool) -> str:
        """A record holds the result and its place.

        Entries lie `%step` numbers apart in `%data`, and members `%apart`. If they are `in_cells`,
        `%data` holds their offsets. A place is kept below `%size`, in case it is not a real one.
        """
        name, stored = f"@look_up_{dtype}_{in_cells}", _stored(dtype)
        more = ", ptr %data, i32 %size, i64 %step, i64 %apart, i32 %count"
        with self._records(name, 2, more) as (code, (result, cell)):
            scalar, wide, index = scalar_type(dtype), code.vector(_WORD), code.vector(INDEX)

            def gather(dtype: np.dtype, addresses: str) -> str:
                kind, every = code.vector(dtype), (code.vector(BOOL), "splat (i1 1)")
                where = f"<{self.lanes} x ptr> align 1", addresses
                return code.intrinsic("masked.gather", kind, where, every, (kind, "poison"))

            place = code.load(INDEX, cell_address(code, cell))
            last = _splat(code, "i32", code.add("sub i32 %size, 1"))
            place = code.intrinsic("umin", index, (index, place), (index, last))
            place = code.add(f"zext {index} {place} to {wide}")
            place = code.add(f"mul {wide} {place}, {_splat(code, 'i64', '%step')}")
            base = "ptr %data"
            if in_cells:
                offsets = gather(INDEX, code.add(f"getelementptr i32, {base}, {wide} {place}"))
                entries = code.add(f"getelementptr i8, ptr %cells, {index} {offsets}")
            else:
                entries = code.add(f"getelementptr {scalar}, {base}, {wide} {place}")
            lanes = code.operate(
                "select", _WORD, _WORD, _real_lanes(code), _lanes(code, "i64"), "zeroinitializer"
            )
            lanes = code.add(f"mul {wide} {lanes}, {_splat(code, 'i64', '%apart')}")
            addresses = code.add(
                f"getelementptr {scalar}, <{self.lanes} x ptr> {entries}, {wide} {lanes}"
            )
            code.store(stored, gather(stored, addresses), cell_address(code, result))
        return name

    def product(self, dtype: np.dtype) -> str:
        """A record is a tile: its results, then where its terms and its two panels of factors lie.

        The terms are a list of places within the panels, and there is at least one.
        """
        name, width = f"@product_{dtype}", self.width(dtype.itemsize)
        with self._records(name, TILE[0] * TILE[1] + 3, lanes=width) as (code, fields):
            *results, terms, left, right = fields
            starts = [_entry(code, "%table", x) for x in (terms, left, right)]
            with code.loop(self.lanes, width) as lane:
                cells = code.add(f"getelementptr {scalar_type(dtype)}, ptr %cells, i64 {lane}")
                for result, total in zip(
                    results, _sum_tile(code, dtype, cells, *starts), strict=True
                ):
                    code.store(dtype, total, cell_address(code, result, cells))
        return name

    @contextlib.contextmanager
    def _records(
        self, name: str, width: int, more: str = "", lanes: int = 0
    ) -> Iterator[tuple[Code, list[str]]]:
        """Gives the code of one turn, and the registers that hold the fields of its record."""
        code = Code(lanes or self.lanes, self.definitions)
        code.lines += ["entry:", "%records = load i32, ptr %table"]
        code.lines += ["%first = getelementptr i32, ptr %table, i32 1"]
        code.lines += [f"%end = getelementptr [{width} x i32], ptr %first, i32 %records"]
        code.lines += [
            "br label %turn",
            "turn:",
            "%record = phi ptr [%first, %entry], [%next, %latch]",
        ]
        yield code, [code.add(f"load i32, ptr {_entry(code, '%record', i)}") for i in range(width)]
        code.lines += [
            "br label %latch",
            "latch:",
            f"%next = getelementptr i32, ptr %record, i32 {width}",
        ]
        code.lines += ["%more = icmp ne ptr %next, %end", "br i1 %more, label %turn, label %done"]
        code.lines += ["done:", "ret void"]
        self.definitions.setdefault(name, function(f"void {name}({PARAMETERS}{more})", code.lines))


def _sum_tile(
    code: Code, dtype: np.dtype, cells: str, terms: str, left: str, right: str
) -> list[str]:
    """Write the loop over a tile's terms. Returns the registers of the sums, row by row."""
    (rows, columns), kind = TILE, code.vector(dtype)
    count = code.add(f"load i32, ptr {terms}")
    code.lines += ["br label %start", "start:", "br label %term", "term:"]
    code.lines.append("%k = phi i32 [0, %start], [%k_next, %term]")
    code.lines += [
        f"%sum{n} = phi {kind} [zeroinitializer, %start], [%new{n}, %term]"
        for n in range(rows * columns)
    ]
    code.lines.append("%k_next = add i32 %k, 1")
    place = code.add(f"load i32, ptr {_entry(code, terms, '%k_next')}")

    def factor(panel: str, index: int) -> str:
        entry = _entry(code, _entry(code, panel, place), index)
        return code.load(dtype, cell_address(code, code.add(f"load i32, ptr {entry}"), cells))

    seconds = [factor(right, j) for j in range(columns)]
    for i in range(rows):
        first = factor(left, i)
        for n, second in enumerate(seconds, i * columns):
            term = code.operate("mul", dtype, dtype, first, second)
            code.lines.append(f"%new{n} = fadd contract {kind} %sum{n}, {term}")
    more = code.add(f"icmp ult i32 %k_next, {count}")
    code.lines += [f"br i1 {more}, label %term, label %summed", "summed:"]
    return [f"%new{n}" for n in range(rows * columns)]


def _stored(dtype: np.dtype) -> np.dtype:
    return np.dtype(np.uint8) if dtype == BOOL else dtype


def _entry(code: Code, table: str, place: str | int) -> str:
    return code.add(f"getelementptr i32, ptr {table}, i32 {place}")


def cell_address(code: Code, offset: str | int, cells: str = "%cells") -> str:
    return code.add(f"getelementptr i8, ptr {cells}, i32 {offset}")


def _splat(code: Code, scalar: str, number: str) -> str:
    kind = f"<{code.lanes} x {scalar}>"
    first = code.add(f"insertelement {kind} poison, {scalar} {number}, i32 0")
    return code.add(
        f"shufflevector {kind} {first}, {kind} poison, {code.vector(INDEX)} zeroinitializer"
    )


def _lanes(code: Code, scalar: str) -> str:
    return f"<{', '.join(f'{scalar} {lane}' for lane in range(code.lanes))}>"


def _real_lanes(code: Code) -> str:
    """Which lanes are among the first `%count`."""
    return code.operate("lt", INDEX, BOOL, _lanes(code, "i32"), _splat(code, "i32", "%count"))
