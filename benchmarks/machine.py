"""The machine that a benchmark runs on. Imports no numerical library, so it can go first."""

import os
import platform
import sys
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path


def pin_to_one_core() -> bool:
    """Whether the OS allowed it. Call before NumPy and JAX load and size their thread pools."""
    if not hasattr(os, "sched_setaffinity"):
        return False
    try:
        # The first core usually serves the most interrupts.
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    except OSError:
        return False
    return True


def describe(pinned: bool, peers: Sequence[str] = ()) -> str:
    """`peers` names further packages whose versions matter."""
    cores = "pinned to one core" if pinned else "not pinned to one core"
    versions = ", ".join(map(_versioned, ("numpy", "jax", "jaxlib", "jaxnav", *peers)))
    return (
        f"{_processor()}, {platform.system()} {platform.machine()}, {cores}. "
        f"Python {platform.python_version()}, {versions}."
    )


def peak_memory() -> int | None:
    """The most bytes that this process has had resident, where the OS says."""
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would include the parent's peak.
    peak = _facts("/proc/self/status").get("VmHWM")
    return None if peak is None else 1024 * int(peak.split()[0])


def _versioned(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"{package} missing"


def _processor() -> str:
    facts = _facts("/proc/cpuinfo")
    name = facts.get("model name") or platform.processor() or "Unknown processor"
    flags = facts.get("flags", "").split()
    vectors = " with AVX-512" if "avx512f" in flags else " with AVX2" if "avx2" in flags else ""
    return name + vectors


def _facts(path: str) -> dict[str, str]:
    try:
        lines = Path(path).read_text().splitlines()
    except OSError:
        return {}
    return {key.strip(): value.strip() for key, _, value in (s.partition(":") for s in lines)}
