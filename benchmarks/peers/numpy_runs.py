"""The NumPy baseline, stepped through a workload.

Like jaxnav's kernels, it freezes gravity, radii and air for the run's second, and that set-up is
timed. Unlike them, it has the mass properties folded into one matrix beforehand.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from .. import numpy_baseline as baseline
from ..numpy_baseline.layout import HEIGHT, POSITION
from .inputs import DT, LEVELLING_FREQUENCY, States, Workload
from .trial import Trial

Kernel = Callable[[Workload], States]

_TWIN = baseline.read_airframe()
_LARGEST_REUSED_BYTES = 30 * 2**20


def batched(kernel: Kernel, workload: Workload) -> Trial:
    # Once glibc has freed a block this large, it reuses smaller ones. In a fresh process it would
    # map each temporary array anew, and NumPy would be timed on page faults.
    np.empty(_LARGEST_REUSED_BYTES, np.uint8)
    return Trial(lambda: kernel(workload), workload.member_steps)


def looped(kernel: Kernel, workload: Workload) -> Trial:
    """The same code on one member after another, so nearly all its time is NumPy's call overhead.

    Code written for one member, on Python's floats, would be faster.
    """
    members = [workload.block(i, i + 1) for i in range(workload.state.shape[1])]
    return Trial(lambda: [kernel(member) for member in members], workload.member_steps, np.hstack)


def strapdown(workload: Workload) -> States:
    state, imu = workload
    earth = baseline.local_earth(state[POSITION])
    for start, end in pairwise(map(baseline.ImuSample, *imu)):
        state = baseline.strapdown_step(state, earth, start, end, DT)
    return state


def modified(workload: Workload) -> States:
    state, inputs = workload
    earth = baseline.local_earth(state[POSITION])
    intervals = pairwise(map(baseline.ImuSample, *inputs[:2]))
    references = map(baseline.Reference, *inputs[2:])
    for (start, end), reference in zip(intervals, references, strict=False):
        state = baseline.modified_step(state, earth, start, end, DT, reference, LEVELLING_FREQUENCY)
    return state


def vehicle(workload: Workload) -> States:
    """In the precision of the workload's inputs."""
    state, inputs = workload
    model = baseline.Vehicle(_TWIN, state[POSITION], workload.precision)
    # Latitude and longitude count from the start, because float32 cannot resolve a step in them.
    start = state.astype(workload.precision)
    start[:HEIGHT] = 0
    end = model.fly(start, map(baseline.VehicleInputs, *inputs), DT).astype(float, copy=False)
    end[:HEIGHT] += state[:HEIGHT]
    return end
