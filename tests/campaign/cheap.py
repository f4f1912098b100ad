"""A campaign that compiles quickly, for tests of where and in how many goes it flies."""

import os
import subprocess
import sys
import time

import xarray as xr

import jaxnav
from tests.support import ROOT

MEMBERS, BLOCK = 22, 4
OPTIONS = {"members": MEMBERS, "duration": 40, "deny": 20, "block_size": BLOCK, "methods": ["ins"]}
ARGUMENTS = [f"--members={MEMBERS}", f"--block-size={BLOCK}", "--duration=40", "--deny=20"]
ARGUMENTS = ["montecarlo", *ARGUMENTS, "--method=ins"]


def fly(**changes):
    return jaxnav.montecarlo(**(OPTIONS | {"workers": 1} | changes))


def assert_same_members(results, reference):
    """To the tolerance that the docs state."""
    xr.testing.assert_allclose(results, reference, rtol=1e-6, atol=1e-6)


def started(module, *arguments, errors=None, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", module, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=errors,
    )


def wait_until(condition, *processes):
    while not condition():
        assert all(process.poll() is None for process in processes)
        time.sleep(0.005)
