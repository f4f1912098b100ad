"""Reading files however they were packed or encoded, and writing them atomically.

`jaxnav.flights.readers.text._delimited` parses the text of tables.
"""

import codecs
import errno
import gzip
import io
import itertools
import os
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from jaxnav._errors import InputError
from jaxnav.files import _limits

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_GZIP_MARK = b"\x1f\x8b"
_HEAD, _BLOCK = 4096, 2**21
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def read_head(path: Path) -> bytes:
    """The first 4 kB of a plain or gzipped file."""
    with closing(_byte_blocks(path, _limits.LOG_BYTES, _HEAD)) as blocks:
        return next(blocks, b"")


def read_bytes(path: Path) -> bytes:
    """The content of a plain or gzipped file, if it is within the size limits."""
    content = io.BytesIO()
    content.writelines(_byte_blocks(path, _limits.LOG_BYTES, _BLOCK))
    return content.getvalue()


def read_text(path: Path, limit: int = _limits.LOG_BYTES) -> str:
    """Read a plain or gzipped text file, with every line ending turned into a newline.

    It may be UTF-8, UTF-16, UTF-32 or Windows-1252. A file that cannot be read, is binary, or
    unpacks to more than `limit` bytes raises an `InputError`.
    """
    return "".join(text_blocks(path, limit=limit))


def text_blocks(
    path: Path, encoding: str | None = None, limit: int = _limits.LOG_BYTES
) -> Iterator[str]:
    """The text in blocks of whole lines. Only the last block may lack its final newline.

    Without `encoding` or a byte-order mark, bytes that are not UTF-8 count as Windows-1252.
    """
    held, rest, line, padded = "", "", 1, False
    for piece in decode_pieces(path, encoding, limit):
        # A logger that loses power leaves the rest of its file filled with zeros.
        text = piece.rstrip("\0\x1a")
        if "\0" in text or (padded and text):
            line += text.count("\n", 0, 0 if padded else text.index("\0"))
            raise InputError(
                f"{path}, line {line}: binary data where text should be. Delete the damaged "
                "lines, or save the file as UTF-8 text."
            )
        padded |= text != piece
        whole, newline, rest = (rest + text).rpartition("\n")
        if max(len(rest), whole.find("\n")) > _limits.LINE_LENGTH:
            line += text.count("\n") if len(rest) > _limits.LINE_LENGTH else 0
            raise InputError(
                f"{path}, line {line}: longer than the limit of {_limits.LINE_LENGTH:,} "
                "characters. Save the file with one line for each row."
            )
        line += text.count("\n")
        if newline:
            if held:
                yield held
            held = whole + newline
    yield held + rest


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == _GZIP_MARK


def is_binary(head: bytes) -> bool:
    return _encoding(head) == "utf-8" and b"\0" in head.rstrip(b"\0")


def guessed_lines(path: Path) -> list[int]:
    """The lines of a small file that have bytes other than UTF-8 before any `#`."""
    data = read_bytes(path)
    if _encoding(data) != "utf-8":
        return []
    lines = enumerate((line.partition(b"#")[0] for line in data.splitlines()), start=1)
    return [n for n, line in lines if _NOT_UTF8.search(line.decode(errors="surrogateescape"))]


def _encoding(head: bytes) -> str:
    for name, marks in _BYTE_ORDER_MARKS.items():
        if head.startswith(marks):
            return name
    # Unmarked UTF-16 shows by the zero half of its digits and Latin letters.
    even, odd = head[:_HEAD].rstrip(b"\0")[0::2], head[:_HEAD].rstrip(b"\0")[1::2]
    for name, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 50:
            return name
    return "utf-8"


def decode_pieces(path: Path, encoding: str | None, limit: int) -> Iterator[str]:
    blocks = _byte_blocks(path, limit, _BLOCK)
    first = next(blocks, b"")
    name = _encoding(first)
    if encoding and name == "utf-8" and not first.startswith(codecs.BOM_UTF8):
        name = encoding
    errors = "surrogateescape" if name == "utf-8" else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(name)(errors), True)
    for block in itertools.chain([first], blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError:
            raise InputError(f"{path}: is not text in {name}. Save it as UTF-8.") from None
        if not text.isascii():
            # Files that were joined have a byte-order mark at each joint.
            text = text.replace("\ufeff", "")
            text = text.translate(_AS_WINDOWS_1252) if _NOT_UTF8.search(text) else text
        yield text


def _byte_blocks(path: Path, limit: int, size: int) -> Generator[bytes, None, None]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a folder or a stream, not a file. Name a saved file.")
        with path.open("rb") as file:
            _limits.check_bytes(path, stored := path.stat().st_size, stored, limit)
            packed = file.peek(2).startswith(_GZIP_MARK)
            stream, unpacked = gzip.GzipFile(fileobj=file) if packed else file, 0
            if packed and size > _HEAD:
                # Unpacking is far quicker than parsing, so a bomb is found in a pass of its own.
                while block := stream.read(size):
                    unpacked += len(block)
                    _limits.check_bytes(path, unpacked, file.tell(), limit)
                stream.seek(0)
            while block := stream.read(size):
                yield block
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: damaged gzip file ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def prepare_folder(folder: Path) -> None:
    """Create an output folder now, so that a bad path is not found only after a long run."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another output path."
        ) from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: is not writable. Choose another output path.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` only if the block succeeds."""
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise OSError(
            f"{path}: there is no room for it ({error.strerror}). Make room, and run it again."
        ) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write `text` as UTF-8, atomically: a reader of `path` sees the old file or all the new."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_bytes(path: Path, content: bytes) -> None:
    """Write `content` atomically, as `write_text` does."""
    with replacing(path) as scratch:
        scratch.write_bytes(content)
