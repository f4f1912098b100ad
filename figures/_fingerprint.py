"""A checksum of the code that a figure depends on, which says whether it is still current."""

import ast
import functools
import hashlib
from pathlib import Path

from ._catalogue import Measurement

ROOT = Path(__file__).parents[1]
# These show results, and compute none.
_PRESENTATION = {"report", "cli"}
_KINDS = "py", "toml", "nc", "c", "plan", "geojson"


def fingerprint(measurement: Measurement) -> str:
    """Comments, docstrings and layout are no part of it."""
    if measurement.is_timed:
        paths = _files_of(ROOT / "benchmarks")
    else:
        paths = _with_siblings(ROOT / "experiments" / f"{measurement.name}.py")
    uses_examples = any(b"examples" in _content_of(path) for path in paths)
    for folder in ("jaxnav", "sysid", *["examples"] * uses_examples):
        paths += _files_of(ROOT / folder)
    digest = hashlib.sha256(measurement.command.encode())
    for path in sorted({*paths, ROOT / "constraints.txt"}, key=Path.as_posix):
        digest.update(_content_of(path))
    return digest.hexdigest()[:12]


def _files_of(package: Path) -> list[Path]:
    paths = (path for kind in _KINDS for path in package.rglob(f"*.{kind}"))
    return [path for path in paths if not _PRESENTATION & set(path.relative_to(package).parts)]


def _with_siblings(path: Path) -> list[Path]:
    """Return a module, and those beside it that it imports."""
    nodes = ast.walk(ast.parse(path.read_bytes()))
    names = [x.module for x in nodes if isinstance(x, ast.ImportFrom) and x.level == 1]
    return [path, *(x for name in names for x in _with_siblings(path.with_name(f"{name}.py")))]


def _content_of(path: Path) -> bytes:
    if path.name == "constraints.txt":
        pins = path.read_bytes().split()
        return b" ".join(x for x in pins if x.startswith((b"jax", b"numpy=", b"scipy=", b"llvm")))
    if path.suffix != ".py":
        return path.read_bytes().replace(b"\r\n", b"\n")
    return _bare_code(path.read_bytes())


# It is cached by content, because a file may be edited during the hours of a run.
@functools.cache
def _bare_code(source: bytes) -> bytes:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [x for x in body if not _is_docstring(x)]
    return ast.unparse(tree).encode()


def _is_docstring(statement: ast.AST) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
