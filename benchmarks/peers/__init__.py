"""jaxnav beside its peers: `python -m benchmarks.peers`.

Each `*_runs` module holds one library's trials, and says what that side does and does not do.
Only jaxnav's side may import JAX, because a trial's imports count towards its peak memory.
"""
