"""The C library's functions for whole vectors, where it has them: glibc on x86 with AVX2."""

import ctypes
import functools

import numpy as np

VECTOR_BYTES = 32


def vector_function(name: str, dtype: np.dtype, arity: int) -> str | None:
    """The symbol of a function like `sinf`, by the vector function ABI. It is within 4 ulp."""
    symbol = f"_ZGVdN{VECTOR_BYTES // dtype.itemsize}{'v' * arity}_{name}"
    return symbol if hasattr(library(), symbol) else None


@functools.cache
def library() -> ctypes.CDLL | None:
    """Once it is loaded, the linker finds its symbols."""
    import llvmlite.binding as llvm

    if not llvm.get_host_cpu_features().get("avx2"):
        return None
    try:
        return ctypes.CDLL("libmvec.so.1", ctypes.RTLD_GLOBAL)
    except OSError:
        return None
