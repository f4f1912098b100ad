"""Keeping a kernel's trace beside JAX's compilation cache, which only saves the compiling."""

import functools
import hashlib
import importlib.metadata
import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import jax
from jax.tree_util import PyTreeDef

from jaxnav.files._checksum import code_sha256
from jaxnav.kernels import _cache as cache
from jaxnav.kernels._precision import current_precision
from jaxnav.kernels._targets import current_backend
from jaxnav.kernels.native import _compiler as native

T = TypeVar("T")
Step = TypeVar("Step", bound=Callable[..., tuple[Any, Any]])

_KNOWN_PACKAGES = ("jaxnav", "builtins", "collections")
# A function, an object or a class in a static field could do anything under the same name.
_UNKNOWN_CODE = re.compile(r" at 0x|<class '(?!jaxnav\.)")
_AFTER_TRACING = re.compile("cache|async")
_TARGET = re.compile(rf"@({native.TARGET_PREFIX}\w+)")


def stored(step: Step) -> Step:
    """The same jitted function, which returns its first argument advanced and `storable` results.

    A later process reads its trace from the cache. It cannot be differentiated.
    """
    # An exported trace is for a fixed number of devices.
    usable = cache.folder() is not None and jax.local_device_count() == 1
    return cast(Step, _stored(step)) if usable else step


def on_device(tree: T) -> T:
    """Copied once, and tied there as a stored trace's results are. A mix would compile twice."""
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
def _stored(function: Callable[..., tuple[Any, Any]]) -> Callable[..., Any]:
    @functools.wraps(function)
    def call(*args: Any) -> tuple[Any, Any]:
        leaves, structure = jax.tree.flatten(args)
        if not _is_all_ours(structure):
            return function(*args)
        carried: Any = jax.tree.structure(args[0])

        def flat(*leaves: Any) -> tuple[list[Any], Any]:
            state, results = function(*jax.tree.unflatten(structure, leaves))
            return carried.flatten_up_to(state), results

        types = [jax.typeof(leaf) for leaf in leaves]
        name = f"{function.__name__}-{_key(structure, types)}-trace"
        if (exported := _load(cache.read(name))) is None:
            cache.write(name, content := _export(jax.jit(flat), types))
            exported = _load(content)
        state, results = exported.call(*leaves)
        return jax.tree.unflatten(carried, state), results

    return jax.jit(call)


def _export(function: Any, types: list[Any]) -> bytes:
    """A line that names the native code which the trace calls, and then the trace."""
    shapes = [jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in types]
    targets = sorted(set(_TARGET.findall(function.lower(*shapes).as_text())))
    allowed = [jax.export.DisabledSafetyCheck.custom_call(target) for target in targets]
    exported = jax.export.export(function, disabled_checks=allowed)(*shapes)
    return " ".join(targets).encode() + b"\n" + bytes(exported.serialize())


def _load(content: bytes | None) -> Any:
    """None if the trace or any of its native code is missing."""
    if content is None:
        return None
    targets, _, trace = content.partition(b"\n")
    complete = all(native.load(target) for target in targets.decode().split())
    return jax.export.deserialize(bytearray(trace)) if complete else None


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
    platform = jax.default_backend(), current_backend(), native.identity()
    facts = code_sha256(), versions, settings, platform, current_precision()
    return hashlib.sha256(repr((facts, structure, types)).encode()).hexdigest()
