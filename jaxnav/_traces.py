"""Keeping a kernel's trace beside JAX's compilation cache, which only saves the compiling."""

import contextlib
import functools
import hashlib
import importlib.metadata
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import jax
from jax.tree_util import PyTreeDef

from jaxnav._checksum import code_sha256
from jaxnav._compile import jit, within_kernel
from jaxnav._files import replacing
from jaxnav._precision import current_precision

T = TypeVar("T")
Kernel = TypeVar("Kernel", bound=Callable[..., tuple[Any, Any]])

_KNOWN_PACKAGES = ("jaxnav", "builtins", "collections")
# A function, an object or a class in a static field could do anything under the same name.
_UNKNOWN_CODE = re.compile(r" at 0x|<class '(?!jaxnav\.)")
_AFTER_TRACING = re.compile("cache|async")
_DIGEST_BYTES = 32


def jit_stored(kernel: Kernel) -> Kernel:
    """`jit` for a kernel that returns its first argument advanced, and `storable` results."""
    plain = jit(kernel)

    @functools.wraps(kernel)
    def call(*args: Any) -> Any:
        config: Any = jax.config
        cache = config.jax_compilation_cache_dir
        usable = cache and "://" not in cache and config.jax_enable_compilation_cache
        # An exported trace is for a fixed number of devices.
        if not usable or jax.local_device_count() > 1 or within_kernel():
            return plain(*args)
        return _stored(kernel, Path(cache))(*args)

    return cast(Kernel, call)


def on_device(tree: T) -> T:
    """Copied once, and tied there as a stored trace's results are. A mix would compile twice."""
    if within_kernel():
        return tree
    only, *others = jax.local_devices()
    return jax.device_put(tree, None if others else only)


def storable(*kinds: type) -> None:
    """Named tuples, or modules with no static field, of which a stored trace may return some."""
    for kind in kinds:
        name = f"jaxnav.{kind.__name__}"
        if issubclass(kind, tuple):
            jax.export.register_namedtuple_serialization(kind, serialized_name=name)
        else:
            jax.export.register_pytree_node_serialization(
                kind,
                serialized_name=name,
                serialize_auxdata=lambda _: b"",
                deserialize_auxdata=lambda _: None,
                from_children=lambda _, fields, kind=kind: kind(*fields),  # type: ignore[misc]
            )


@functools.cache
def _stored(function: Callable[..., tuple[Any, Any]], folder: Path) -> Callable[..., Any]:
    @functools.wraps(function)
    def stored(*args: Any) -> tuple[Any, Any]:
        leaves, structure = jax.tree.flatten(args)
        if not _is_all_ours(structure):
            return function(*args)
        carried: Any = jax.tree.structure(args[0])

        def flat(*leaves: Any) -> tuple[list[Any], Any]:
            state, results = function(*jax.tree.unflatten(structure, leaves))
            return carried.flatten_up_to(state), results

        types = [jax.typeof(leaf) for leaf in leaves]
        path = folder / f"{function.__name__}-{_key(structure, types)}-trace"
        if (content := _read(path)) is None:
            shapes = [jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in types]
            content = bytes(jax.export.export(jax.jit(flat))(*shapes).serialize())
            _write(path, content)
        state, results = jax.export.deserialize(bytearray(content)).call(*leaves)
        return jax.tree.unflatten(carried, state), results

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
    settings = sorted(x for x in jax.config.values.items() if not _AFTER_TRACING.search(x[0]))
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
