"""Keeping a kernel's trace beside JAX's compilation cache, which only saves the compiling."""

import contextlib
import functools
import hashlib
import importlib.metadata
import inspect
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import jax
from jax.tree_util import PyTreeDef

from jaxnav._checksum import code_sha256
from jaxnav._compile import jit
from jaxnav._files import replacing
from jaxnav._precision import current_precision

T = TypeVar("T")

_KNOWN_PACKAGES = ("jaxnav", "builtins", "collections")
# A function, an object or a class in a static field could do anything under the same name.
_UNKNOWN_CODE = re.compile(r" at 0x|<class '(?!jaxnav\.)")
_DIGEST_BYTES = 32


def with_stored_trace(kernel: Callable[..., T], like: T) -> Callable[..., T]:
    """The compiled `kernel`, whose results have the structure of `like`."""
    cache = jax.config.values["jax_compilation_cache_dir"]
    usable = cache and "://" not in cache and jax.config.values["jax_enable_compilation_cache"]
    # An exported trace is for a fixed number of devices.
    if not usable or jax.local_device_count() > 1:
        return kernel
    return _stored(inspect.unwrap(kernel), jax.tree.structure(like), Path(cache))


@functools.cache
def _stored(function: Callable[..., T], results: PyTreeDef, folder: Path) -> Callable[..., T]:
    @functools.wraps(function)
    def stored(*args: Any) -> T:
        leaves, structure = jax.tree.flatten(args)
        if not _is_all_ours(structure):
            return function(*args)

        def flat(*leaves: Any) -> list[Any]:
            return results.flatten_up_to(function(*jax.tree.unflatten(structure, leaves)))

        types = [jax.typeof(leaf) for leaf in leaves]
        path = folder / f"{function.__name__}-{_key(structure, types)}-trace"
        if (content := _read(path)) is None:
            shapes = [jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in types]
            content = bytes(jax.export.export(jax.jit(flat))(*shapes).serialize())
            _write(path, content)
        return jax.tree.unflatten(results, jax.export.deserialize(bytearray(content)).call(*leaves))

    return jit(stored)


def _is_all_ours(structure: PyTreeDef) -> bool:
    """Whether jaxnav's own checksum covers all the code that the arguments bring."""

    def packages(node: PyTreeDef) -> Iterator[str]:
        if data := node.node_data():
            yield data[0].__module__.partition(".")[0]
        for child in node.children():
            yield from packages(child)

    known = all(package in _KNOWN_PACKAGES for package in packages(structure))
    return known and not _UNKNOWN_CODE.search(repr(structure))


def _key(structure: PyTreeDef, types: list[Any]) -> str:
    versions = [importlib.metadata.version(name) for name in ("jax", "jaxlib", "equinox", "numpy")]
    settings = sorted(x for x in jax.config.values.items() if not re.search("cache|async", x[0]))
    facts = code_sha256(), versions, settings, jax.default_backend(), current_precision()
    return hashlib.sha256(repr((facts, structure, types)).encode()).hexdigest()


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
        os.utime(path)
    except OSError:
        return None
    digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == digest else None


def _write(path: Path, content: bytes) -> None:
    with contextlib.suppress(OSError):  # without it, the next start is only slower
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_bytes(hashlib.sha256(content).digest() + content)
