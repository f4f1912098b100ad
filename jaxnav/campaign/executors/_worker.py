"""What runs in a worker.

It imports no JAX, so a local worker is watched from its start, and a Dask scheduler stays quick.
"""

import gc
import importlib
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from jaxnav._errors import InputError
from jaxnav.files._checksum import code_sha256

Result = TypeVar("Result")

SAME_EVERYWHERE = "Install the same jaxnav for the scheduler and for every worker."
_WATCH_INTERVAL = 0.2
_ticks: Any = None


def start_worker(ticks: Any, parent: int) -> None:
    global _ticks
    _ticks = ticks
    # A terminal sends Ctrl-C to the workers too. Their parent answers it, and ends them.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()
    gc.set_threshold(200_000)  # as in the commands
    importlib.import_module("jaxnav.campaign._block")


def run_block(work: Callable[[Any, Callable[[], None]], Result], members: Any) -> Result:
    return work(members, lambda: _ticks.put(None))


def run_packed_block(work: bytes, members: Any, code: str) -> Any:
    """On a Dask worker. `code` is the checksum of the jaxnav that packed the work."""
    if code != code_sha256():
        raise InputError(f"--scheduler: a worker has another version of jaxnav. {SAME_EVERYWHERE}")
    return pickle.loads(work)(members, lambda: None)


def _exit_with_parent(parent: int) -> None:
    """A parent that is killed cannot end its workers, which may be flying, compiling or idle."""
    # Only on Windows does loky hand over a handle of the parent. Elsewhere an orphan is adopted.
    if os.name == "nt" and (process := multiprocessing.parent_process()):
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(_WATCH_INTERVAL)
    os._exit(1)
