"""Unpacking and checking the variables of a version 5 MATLAB file before SciPy parses them.

SciPy trusts the sizes and types in a file: wrong ones exhaust the memory or crash the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from jaxnav.files import _limits

_HEADER, _TAG = 128, 8
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
_DEEPEST = 50


def checked_variables(path: Path, data: bytes) -> Iterator[bytes]:
    """Each variable as an uncompressed file of its own. Damage raises ValueError."""
    order = "<" if data[126:128] == b"IM" else ">"
    stored = []
    for kind, body in _elements(memoryview(data)[_HEADER:], order):
        # A packed variable begins with its size, so a bomb shows before it is unpacked.
        tag = zlib.decompressobj().decompress(body[:4096], _TAG) if kind == _COMPRESSED else None
        stored.append((kind, body, struct.unpack(f"{order}II", tag)[1] if tag else len(body)))
        _limits.check_size(path, channels=len(stored))
    _limits.check_bytes(path, sum(size for *_, size in stored), path.stat().st_size)
    for kind, body, size in stored:
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            element = memoryview(unpacker.decompress(body, size + 2 * _TAG))
            _require(unpacker.eof, "a packed variable is cut short")
            kind, body = next(_elements(element, order))
        _require(kind == _MATRIX, "a variable is not an array")
        _check_array(body, order, 0)
        yield b"".join([data[:_HEADER], struct.pack(f"{order}II", _MATRIX, len(body)), body])


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        _require(position + _TAG <= len(data), "it is cut short")
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind >> 16:  # Up to four bytes fit in the tag itself.
            _require(kind >> 16 <= 4, "a size is wrong")
            yield kind & 0xFFFF, data[position + 4 : position + 4 + (kind >> 16)]
            position += _TAG
        else:
            position += _TAG
            _require(position + size <= len(data), "it is cut short")
            _require(kind != 0, "a type is missing")
            yield kind, data[position : position + size]
            position += size if kind == _COMPRESSED else size + -size % 8


def _check_array(body: memoryview, order: str, depth: int) -> None:
    if not body:
        return
    _require(depth < _DEEPEST, "its structs nest too deeply")
    plain: list[memoryview] = []
    arrays = 0
    for kind, content in _elements(body, order):
        if kind == _MATRIX:
            _check_array(content, order, depth + 1)
            arrays += 1
        else:
            _require(kind in _PLAIN_TYPES and not arrays and len(plain) < 8, "a type is wrong")
            plain.append(content)
    _require(len(plain) >= 3 and len(plain[0]) == 8, "an array has no header")
    (flags,) = struct.unpack_from(f"{order}I", plain[0])
    kind, parts = flags & 0xFF, 2 if flags & _COMPLEX else 1
    if kind == _OPAQUE:
        _require((len(plain), arrays) == (4, 1), "an object is incomplete")
        return
    _require(len(plain[1]) <= 128, "an array has too many axes")
    size = math.prod(struct.unpack(f"{order}{len(plain[1]) // 4}I", plain[1]))
    if kind in (_STRUCT, _OBJECT):
        fields = len(plain[-1]) // max(1, *struct.unpack(f"{order}i", plain[-2]))
        expected = 5 if kind == _STRUCT else 6, size * fields
    else:
        layouts = {_CELL: (3, size), _TEXT: (4, 0), _SPARSE: (5 + parts, 0), _FUNCTION: (3, 1)}
        expected = layouts.get(kind, (3 + parts, 0))
    fits = (len(plain), arrays) == expected and (kind == _SPARSE or size <= len(body))
    _require(fits, "an array does not match its header")


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(problem)
