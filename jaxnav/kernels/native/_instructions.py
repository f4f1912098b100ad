"""The LLVM instructions for each scalar operation, on vectors with one lane for each member."""

import contextlib
import itertools
import re
import struct
from collections.abc import Iterator

import numpy as np

from jaxnav.kernels.native._vector_library import VECTOR_BYTES, vector_function
from jaxnav.kernels.program._array_rules import LIBRARY_FUNCTIONS
from jaxnav.kernels.program._builder import BOOL, COMPARISONS

_ON_FLOATS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv", "rem": "frem"}
_ON_INTEGERS = {"add": "add", "sub": "sub", "mul": "mul"} | {
    f"bitwise_{name}": name for name in ("and", "or", "xor")
}
_INTRINSICS = {
    "abs": "fabs",
    "sqrt": "sqrt",
    "floor": "floor",
    "ceil": "ceil",
    "round": "roundeven",
}
_SHIFTS = {"shift_left": "shl", "shift_right_logical": "lshr", "shift_right_arithmetic": "ashr"}


def scalar_type(dtype: np.dtype) -> str:
    """In memory, where a flag takes a byte."""
    return {"f": "double" if dtype.itemsize == 8 else "float"}.get(
        dtype.kind, f"i{8 * dtype.itemsize}"
    )


class Code:
    """The lines of a function that is being written. Methods return the register of a result."""

    def __init__(self, lanes: int, definitions: dict[str, str]) -> None:
        self.lanes, self.lines, self.definitions = lanes, list[str](), definitions
        self._numbers = itertools.count()

    def add(self, instruction: str) -> str:
        register = f"%v{next(self._numbers)}"
        self.lines.append(f"{register} = {instruction}")
        return register

    @contextlib.contextmanager
    def loop(self, stop: int, step: int) -> Iterator[str]:
        """Repeat the lines that are added inside. Yields the register that counts from zero."""
        if stop == step:
            yield "0"
            return
        n = next(self._numbers)
        self.lines += [f"br label %enter{n}", f"enter{n}:", f"br label %head{n}", f"head{n}:"]
        self.lines.append(f"%at{n} = phi i64 [0, %enter{n}], [%then{n}, %tail{n}]")
        yield f"%at{n}"
        self.lines += [f"br label %tail{n}", f"tail{n}:", f"%then{n} = add i64 %at{n}, {step}"]
        more = self.add(f"icmp ne i64 %then{n}, {stop}")
        self.lines += [f"br i1 {more}, label %head{n}, label %exit{n}", f"exit{n}:"]

    def vector(self, dtype: np.dtype, stored: bool = False) -> str:
        return f"<{self.lanes} x {'i1' if dtype == BOOL and not stored else scalar_type(dtype)}>"

    def literal(self, number: np.generic) -> str:
        if number.dtype.kind == "f":
            text = f"0x{struct.pack('>d', number).hex()}"
        else:
            text = str(int(number.item()))
        return f"splat ({'i1' if number.dtype == BOOL else scalar_type(number.dtype)} {text})"

    def load(self, dtype: np.dtype, address: str) -> str:
        stored = self.vector(dtype, stored=True)
        value = self.add(
            f"load {stored}, ptr {address}, align {min(dtype.itemsize * self.lanes, 64)}"
        )
        return self.add(f"icmp ne {stored} {value}, zeroinitializer") if dtype == BOOL else value

    def store(self, dtype: np.dtype, value: str, address: str) -> None:
        stored = self.vector(dtype, stored=True)
        if dtype == BOOL:
            value = self.add(f"zext {self.vector(dtype)} {value} to {stored}")
        self.lines.append(
            f"store {stored} {value}, ptr {address}, align {min(dtype.itemsize * self.lanes, 64)}"
        )

    def operate(self, operation: str, source: np.dtype, dtype: np.dtype, *values: str) -> str:
        """`source` is the type of the last argument, and `dtype` that of the result."""
        kind, first, last = self.vector(source), values[0], values[-1]
        if operation == "copy":
            return first
        if operation == "select":
            return self.add(
                f"select {self.vector(BOOL)} {first}, {kind} {values[1]}, {kind} {last}"
            )
        if operation == "convert_element_type":
            return self._convert(source, dtype, first)
        if operation == "bitcast_convert_type":
            return self.add(f"bitcast {kind} {first} to {self.vector(dtype)}")
        if operation in COMPARISONS:
            if source.kind == "f":
                test = f"fcmp {'u' if operation == 'ne' else 'o'}{operation}"
            else:
                sign = "" if operation in ("eq", "ne") else "s" if source.kind == "i" else "u"
                test = f"icmp {sign}{operation}"
            return self.add(f"{test} {kind} {first}, {last}")
        if operation in ("max", "min") and source.kind == "f" and _is_number(last):
            wins = self.operate(
                "lt", source, BOOL, *(values if operation == "max" else values[::-1])
            )
            return self.operate("select", source, dtype, wins, last, first)
        if operation in ("max", "min"):
            ordered = (last, first) if operation == "max" else (first, last)
            wins = self.operate("lt", source, BOOL, *ordered)
            chosen = self.operate("select", source, dtype, wins, first, last)
            if source.kind != "f":
                return chosen
            is_nan = self.add(f"fcmp uno {kind} {first}, {first}")
            return self.operate("select", source, dtype, is_nan, first, chosen)
        return (self._on_floats if source.kind == "f" else self._on_integers)(
            operation, dtype, *values
        )

    def intrinsic(self, name: str, result: str, *arguments: tuple[str, str]) -> str:
        """LLVM completes the name by the types. Each argument is a type and a register."""
        listed = ", ".join(" ".join(argument) for argument in arguments)
        return self.add(f"call {result} @llvm.{name}({listed})")

    def _on_floats(self, operation: str, dtype: np.dtype, *values: str) -> str:
        kind = self.vector(dtype)
        if operation in _ON_FLOATS:
            return self.add(f"{_ON_FLOATS[operation]} contract {kind} {', '.join(values)}")
        if operation == "neg":
            return self.add(f"fneg {kind} {values[0]}")
        if operation in _INTRINSICS:
            return self.intrinsic(_INTRINSICS[operation], kind, (kind, values[0]))
        assert operation in LIBRARY_FUNCTIONS, operation
        name = self._library_function(operation, dtype, len(values))
        return self.add(f"call {kind} {name}({', '.join(f'{kind} {x}' for x in values)})")

    def _library_function(self, operation: str, dtype: np.dtype, arity: int) -> str:
        """A function that calls the C library for a few lanes at a time, or else for each."""
        kind, plain = self.vector(dtype), operation + "f" * (dtype.itemsize == 4)
        if (name := f"@each_{plain}_{self.lanes}") in self.definitions:
            return name
        width, part = VECTOR_BYTES // dtype.itemsize, scalar_type(dtype)
        if self.lanes % width == 0 and (symbol := vector_function(plain, dtype, arity)):
            plain, part = symbol, f"<{width} x {part}>"
            take = f"call {part} @llvm.vector.extract({kind} {{}}, i64 {{}})"
            put = f"call {kind} @llvm.vector.insert({kind} {{}}, {part} {{}}, i64 {{}})"
        else:
            width, take = 1, f"extractelement {kind} {{}}, i32 {{}}"
            put = f"insertelement {kind} {{}}, {part} {{}}, i32 {{}}"
        code, result = Code(self.lanes, {}), "poison"
        for lane in range(0, self.lanes, width):
            parts = (f"{part} {code.add(take.format(f'%x{i}', lane))}" for i in range(arity))
            value = code.add(f"call {part} @{plain}({', '.join(parts)})")
            result = code.add(put.format(result, value, lane))
        code.lines.append(f"ret {kind} {result}")
        arguments = ", ".join(f"{kind} %x{i}" for i in range(arity))
        self.definitions[plain] = f"declare {part} @{plain}({', '.join([part] * arity)})"
        self.definitions[name] = function(f"{kind} {name}({arguments})", code.lines)
        return name

    def _on_integers(self, operation: str, dtype: np.dtype, *values: str) -> str:
        kind, first, last = self.vector(dtype), values[0], values[-1]

        def number(value: int) -> str:
            return self.literal(np.array(value).astype(dtype).flat[0])

        def choose(test: str, if_true: str, if_false: str) -> str:
            return self.operate("select", dtype, dtype, self.add(test), if_true, if_false)

        if operation in _ON_INTEGERS:
            return self.add(f"{_ON_INTEGERS[operation]} {kind} {first}, {last}")
        if operation in ("neg", "abs"):
            negative = self.add(f"sub {kind} zeroinitializer, {first}")
            return (
                negative
                if operation == "neg"
                else self.operate("max", dtype, dtype, first, negative)
            )
        if operation in _SHIFTS:
            fits, widest = (
                f"icmp ult {kind} {last}, {number(8 * dtype.itemsize)}",
                8 * dtype.itemsize - 1,
            )
            shifted = self.add(
                f"{_SHIFTS[operation]} {kind} {first}, {choose(fits, last, number(widest))}"
            )
            return (
                shifted
                if operation == "shift_right_arithmetic"
                else choose(fits, shifted, number(0))
            )
        # A processor traps on a division by zero, and on that of the least integer by -1.
        by_zero, signed = f"icmp eq {kind} {last}, zeroinitializer", dtype.kind == "i"
        by_minus_one = f"icmp eq {kind} {last}, {number(-1)}"
        divisor = choose(
            by_zero, number(1), choose(by_minus_one, number(1), last) if signed else last
        )
        result = self.add(f"{'s' if signed else 'u'}{operation} {kind} {first}, {divisor}")
        if signed and operation == "div":
            result = choose(by_minus_one, self._on_integers("neg", dtype, first), result)
        return choose(by_zero, number(-1) if operation == "div" else first, result)

    def _convert(self, source: np.dtype, dtype: np.dtype, value: str) -> str:
        old, new = self.vector(source), self.vector(dtype)
        if dtype == BOOL:
            return self.operate("ne", source, BOOL, value, "zeroinitializer")
        if source.kind == "f" and dtype.kind != "f":
            return self.intrinsic(
                f"fpto{'s' if dtype.kind == 'i' else 'u'}i.sat", new, (old, value)
            )
        if old == new:
            return value
        wider = source == BOOL or dtype.itemsize > source.itemsize
        if source.kind == "f":
            cast = "fpext" if wider else "fptrunc"
        elif dtype.kind == "f":
            cast = "sitofp" if source.kind == "i" else "uitofp"
        else:
            cast = "trunc" if not wider else "sext" if source.kind == "i" else "zext"
        return self.add(f"{cast} {old} {value} to {new}")


def _is_number(value: str) -> bool:
    """Whether it is a finite literal."""
    return value.startswith("splat") and not re.search("0x[7f]ff", value)


def function(signature: str, lines: list[str]) -> str:
    return "\n".join([f"define internal {signature} noinline nounwind {{", *lines, "}"])
