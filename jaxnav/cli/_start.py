"""What a command sets for its own process, so that it starts quickly."""

import atexit
import contextlib
import gc
import os
from pathlib import Path

import platformdirs

_MOST_BYTES = 1e9


def prepare_process() -> None:
    """Turn on the compilation cache and make garbage collection rarer, for the whole process.

    Call it first in a program's `main`, before JAX is imported. A library should not call it.
    """
    use_compilation_cache()
    # Tracing makes millions of objects and frees few, so frequent searches for cycles cost seconds.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def use_compilation_cache() -> None:
    """Call before JAX loads. Workers inherit it. A folder that the user has set is left alone."""
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.1")
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    folder = platformdirs.user_cache_path("jaxnav", appauthor=False)
    with contextlib.suppress(OSError):  # a home that cannot be written to costs only time
        # What is in it gets run, so nobody else may write there.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
            keep_newest(folder, _MOST_BYTES)


def keep_newest(folder: Path, most_bytes: float) -> None:
    files = [(path.stat(), path) for path in folder.iterdir() if path.is_file()]
    for status, path in sorted(files, key=lambda each: -max(each[0].st_atime, each[0].st_mtime)):
        most_bytes -= status.st_size
        if most_bytes < 0:
            path.unlink(missing_ok=True)
