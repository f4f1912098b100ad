"""Local workers never outlive their command, however it ends."""

import contextlib
import os
import signal
import subprocess
import sys

import psutil
import pytest

from tests.support import ROOT

# It prints a line once its one worker is in the state that the argument names.
PARENT = """
import signal
import sys, time
import numpy as np
from jaxnav.campaign.executors._cores import Cores
from jaxnav.cli._terminal import show_progress

def work(block, tick, busy=sys.argv[1] == "busy"):
    if busy:
        tick()
        time.sleep(600)  # like compiling, it gives no more ticks

# A test run that a shell has put in the background hands down an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
with show_progress("Flying"), Cores(1) as cores:
    if sys.argv[1] != "starting":
        list(cores.run(work, [np.arange(1)], lambda: print(flush=True)))
    print(flush=True)
    sys.stdin.read()
"""


@contextlib.contextmanager
def parent_of_a_worker(state):
    """Its children inherit its pipes, so `communicate` returns only when all of them have ended."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    arguments = [sys.executable, "-c", PARENT, state]
    with subprocess.Popen(arguments, cwd=ROOT, start_new_session=True, **pipes) as parent:
        assert parent.stdout.readline()
        children = psutil.Process(parent.pid).children(recursive=True)
        assert children
        try:
            yield parent
        finally:
            for child in children:
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.kill()


@pytest.mark.parametrize("state", ["starting", "idle", "busy"])
def test_a_worker_ends_when_its_parent_is_killed(state):
    with parent_of_a_worker(state) as parent:
        parent.kill()
        parent.communicate(timeout=300)
        assert parent.returncode != 0


@pytest.mark.skipif(os.name != "posix", reason="it signals a process group, as a terminal does")
def test_ctrl_c_ends_an_idle_worker_without_a_traceback():
    with parent_of_a_worker("idle") as parent:
        os.killpg(parent.pid, signal.SIGINT)
        errors = parent.communicate(timeout=300)[1].decode()
    assert errors.startswith("Stopped.")
    assert "KeyboardInterrupt" not in errors
