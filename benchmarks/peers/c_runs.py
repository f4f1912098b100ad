"""The limit: the twin's VDM step in vectorised C, compiled for this processor at run time.

It has advantages that jaxnav forgoes: the aircraft's numbers are compiled in, the compiler may
reorder arithmetic, the arctangent reaches only as far as this aircraft needs, and gravity, radii
and air are prepared before the clock starts.
"""

import ctypes
import functools
import platform
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from jaxtyping import Float

from ..numpy_baseline import local_earth, read_airframe
from ..numpy_baseline.atmosphere import density_and_gradient
from ..numpy_baseline.layout import HEIGHT, POSITION
from .c_header import header
from .inputs import DT, Precision, States, Workload
from .trial import MissingPeer, Trial

_SOURCE = Path(__file__).with_name("vdm.c")
_CACHE_LINE = 64


def vehicle(workload: Workload) -> Trial:
    """In the precision of the workload's inputs."""
    if shutil.which("cc") is None:
        raise MissingPeer("no C compiler `cc`")
    precision, origin = workload.precision, workload.state[POSITION]
    earth = local_earth(origin)
    frozen = [
        earth.position_per_metre,
        earth.transport_per_speed,
        earth.rate_north,
        earth.rate_down,
        earth.gravity,
        *density_and_gradient(origin[HEIGHT]),
    ]
    samples = np.concatenate(workload.inputs, axis=1)
    arrays = [_aligned(x, precision) for x in (workload.state, samples, np.vstack(frozen))]
    state, steps = arrays[0], len(samples) - 1
    pointers = [array.ctypes.data_as(ctypes.c_void_p) for array in arrays]

    def reset() -> None:
        state[:] = workload.state
        state[POSITION] = 0

    def run() -> None:
        _compiled(precision, state.shape[1])(*pointers, steps, ctypes.c_double(DT))

    def result(_: None) -> States:
        return np.vstack([origin + state[POSITION], state[POSITION.stop :]])

    return Trial(run, workload.member_steps, result, reset)


def describe_compiler() -> str:
    if shutil.which("cc") is None:
        return "No C compiler"
    return f"{_cc('--version').splitlines()[0]} with {' '.join(_flags())}"


@functools.cache
def _compiled(precision: Precision, members: int) -> Callable[..., object]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "aircraft.h").write_text(header(read_airframe(), precision, members))
        _cc(*_flags(), "-I", folder, "-c", _SOURCE, "-o", folder / "vdm.o")
        # Linked apart, or -ffast-math would change the floating-point mode of the whole process.
        _cc("-shared", folder / "vdm.o", "-lm", "-o", folder / "vdm.so")
        return ctypes.CDLL(str(folder / "vdm.so")).fly


def _flags() -> list[str]:
    flags = ["-O3", "-march=native", "-ffast-math", "-fPIC"]
    if platform.machine() == "x86_64":
        flags.append("-mprefer-vector-width=512")
    if "Free Software Foundation" in _cc("--version"):
        # GCC then interleaves the long chains of dependent operations in each stage.
        flags += ["-fschedule-insns", "-fsched-pressure"]
    return flags


def _cc(*arguments: str | Path) -> str:
    return subprocess.run(["cc", *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def _aligned(
    array: Float[np.ndarray, "*shape"], precision: Precision
) -> Float[np.ndarray, "*shape"]:
    """A copy that starts on a cache line, so that no vector straddles two."""
    size = array.size * np.dtype(precision).itemsize
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    offset = -memory.ctypes.data % _CACHE_LINE
    copy = memory[offset : offset + size].view(precision).reshape(array.shape)
    copy[:] = array
    return copy
