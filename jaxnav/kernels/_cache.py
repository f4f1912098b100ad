"""Files beside JAX's compilation cache. Each has a checksum, and a damaged one counts as absent."""

import contextlib
import hashlib
import os
from pathlib import Path
from typing import Any

import jax

from jaxnav.files._content import replacing

_DIGEST_BYTES = 32


def folder() -> Path | None:
    """That of JAX's cache, if it has a local one."""
    config: Any = jax.config
    path = config.jax_compilation_cache_dir
    usable = path and "://" not in path and config.jax_enable_compilation_cache
    return Path(path) if usable else None


def read(name: str) -> bytes | None:
    if (directory := folder()) is None:
        return None
    try:
        stored = (directory / name).read_bytes()
        os.utime(directory / name)
    except OSError:
        return None
    digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if _digest(name, content) == digest else None


def write(name: str, content: bytes) -> None:
    if (directory := folder()) is not None:
        with contextlib.suppress(OSError):  # without it, the next start is only slower
            directory.mkdir(parents=True, exist_ok=True)
            with replacing(directory / name) as scratch:
                scratch.write_bytes(_digest(name, content) + content)


def _digest(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()
