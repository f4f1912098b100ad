import numpy as np
import pytest

from benchmarks.numpy_baseline.layout import ATTITUDE, RATE, VELOCITY
from benchmarks.peers import workloads


@pytest.fixture
def stalled_workload():
    """Six members beyond the limits of alpha and beta."""
    workload = workloads.vehicle(6)
    _, wind, _ = workload.inputs
    air_velocities = [
        [50, 0, 30],
        [50, 0, -30],
        [50, 40, 0],
        [50, -40, 0],
        [20, 30, 40],
        [-30, 5, 20],
    ]
    workload.state[ATTITUDE] = [[1], [0], [0], [0]]
    workload.state[VELOCITY] = wind[0] + np.transpose(air_velocities)
    workload.state[RATE] *= 5
    return workload
