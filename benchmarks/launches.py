"""Compile a minute of `thesis` for an A100, without one, and count what a second launches.

It needs `jax-cuda13-plugin` and `jax-cuda13-pjrt` of JAX's version, and `ptxas` on the path.
"""

import argparse
import collections
import functools
import os
import re
import time
from typing import Any

# NVIDIA's data sheet for the A100 with 80 GB, as XLA's `GpuTargetConfigProto`.
_DEVICE = {
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 163 * 1024,
    "shared_memory_per_core": 164 * 1024,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "l2_cache_size": 40 * 2**20,
    "device_memory_size": 85 * 10**9,
    "memory_bandwidth": 2039 * 10**9,
    "cuda_compute_capability": "{ major: 8 minor: 0 }",
}
# Every other operation counts as a launch.
_FREE = ("parameter", "constant", "tuple", "get-tuple-element", "bitcast")
_COMPUTATION = re.compile(r"^(ENTRY )?%([\w.-]+) [^\n]*\{\n(.*?)^\}", re.MULTILINE | re.DOTALL)
_INSTRUCTION = re.compile(r" = .*?[\]})] ([a-z][\w-]*)\(")


def count_launches(hlo: str) -> collections.Counter[str]:
    """The `launches` of a compiled program, and its `waits`, where the host reads the device."""
    found = _COMPUTATION.findall(hlo)
    bodies = {name: text.splitlines() for _, name, text in found}

    @functools.cache
    def count(name: str) -> collections.Counter[str]:
        total = collections.Counter[str]()
        for line in bodies[name]:
            operation = _INSTRUCTION.findall(line)[0]
            if operation == "while":
                turns = re.findall(r'known_trip_count":\{"n":"(\d+)', line)
                body = count(re.findall(r"body=%([\w.-]+)", line)[0])
                total.update({key: n * int(turns[0] if turns else 1) for key, n in body.items()})
                total["waits"] += not turns
            elif operation in ("conditional", "call"):
                called = re.findall(r"%([\w.-]+)", line.partition("), ")[2])
                branches = [count(each) for each in called if each in bodies]
                total.update(max(branches, key=lambda each: each["launches"]))
                total["waits"] += operation == "conditional"
            else:
                total["launches"] += operation not in _FREE
        return total

    return count(next(name for entry, name, _ in found if entry))


def compile_for_a100(function: Any, *arguments: Any) -> str:
    import jax
    from jax.experimental import topologies

    device = " ".join(f"{name}: {value}" for name, value in _DEVICE.items())
    target = f'gpu_device_info {{ {device} }} platform_name: "CUDA" device_description_str: "A100"'
    target += " dnn_version_info { major: 9 minor: 10 }"
    topology = topologies.get_topology_desc(platform="cuda", target_config=target, topology="1x1x1")
    sharding = jax.sharding.SingleDeviceSharding(topology.devices[0])

    def describe(leaf: Any) -> jax.ShapeDtypeStruct:
        kind = leaf if isinstance(leaf, jax.ShapeDtypeStruct) else jax.typeof(leaf)
        return jax.ShapeDtypeStruct(
            kind.shape, kind.dtype, weak_type=kind.weak_type, sharding=sharding
        )

    return function.lower(*jax.tree.map(describe, arguments)).compile().as_text()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.launches", description=__doc__)
    parser.add_argument("--members", type=int, default=4096, help="default: %(default)s")
    parser.add_argument("--method", action="append", help="default: all")
    options = parser.parse_args()
    os.environ |= {"JAX_PLATFORMS": "cpu", "XLA_FLAGS": "--xla_gpu_autotune_level=0"}
    import jax
    import numpy as np

    from jaxnav.campaign import Campaign, scan_minute
    from jaxnav.navigators import METHOD_NAMES
    from jaxnav.simulation import load_scenario

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_enable_compilation_cache", False)
    fly_minute = jax.jit(lambda campaign, state: scan_minute(campaign.step, state))
    print("| Method | Launches in a second | Waits | Compiling (s) |\n|---|---:|---:|---:|")
    for name in options.method or METHOD_NAMES:
        began, campaign = time.time(), Campaign.of(load_scenario("thesis"), [name])
        state, _ = jax.eval_shape(campaign.start, np.int64(0), np.arange(options.members))
        counts = count_launches(compile_for_a100(fly_minute, campaign, state))
        launches, waits = (counts[key] / 60 for key in ("launches", "waits"))
        print(f"| {name} | {launches:.0f} | {waits:g} | {time.time() - began:.0f} |", flush=True)


if __name__ == "__main__":
    main()
