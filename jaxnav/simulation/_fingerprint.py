"""Telling users' own pytrees apart, so that the members of different campaigns are never mixed."""

import hashlib
import re
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax.tree_util import PyTreeDef

from jaxnav.kernels._kernel import freeze_functions


def numbers_sha256(tree: Any) -> str:
    """Of its structure and its leaves. A function counts by its name."""
    leaves, structure = jax.tree.flatten(freeze_functions(tree))
    digest = hashlib.sha256(re.sub(r" at 0x\w+", "", repr(structure)).encode())
    for leaf in leaves:
        digest.update(np.asarray(leaf).tobytes())
    return digest.hexdigest()


def classes_in(tree: Any) -> list[type]:
    def walk(node: PyTreeDef) -> Iterator[type]:
        if data := node.node_data():
            yield data[0]
        for child in node.children():
            yield from walk(child)

    return list(dict.fromkeys(walk(jax.tree.structure(tree))))
