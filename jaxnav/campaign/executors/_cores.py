"""Flying blocks on the cores of this machine, with one process for each."""

import concurrent.futures
import os
from collections.abc import Iterator

import loky

from jaxnav.campaign.executors._devices import LARGEST_CPU_BLOCK
from jaxnav.campaign.executors._executor import Executor, Members, Result, Tick, Work, even_size
from jaxnav.campaign.executors._worker import run_block, start_worker

# A block's kernels are too short to gain from threads, so each worker gets one.
_WORKER_ENVIRONMENT = {
    "PJRT_NPROC": "1",
    "JAX_CPU_ENABLE_ASYNC_DISPATCH": "false",
    "JAX_PLATFORMS": "cpu",
    "OMP_NUM_THREADS": "1",
    # Else loky would take what compiling adds for a leak, and restart the worker.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}


class Cores(Executor):
    def __init__(self, workers: int) -> None:
        """The workers start at once, and load while the caller prepares their work."""
        self._workers, self._ticks = workers, loky.backend.get_context().Queue()
        # Unlike multiprocessing, loky does not run the caller's script again in each worker, and
        # can send it a navigator class that was defined in that script or in a notebook.
        self._pool = loky.ProcessPoolExecutor(
            workers,
            initializer=start_worker,
            initargs=(self._ticks, os.getpid()),
            env=_WORKER_ENVIRONMENT,
        )
        self._pool.submit(int)  # a pool starts with its first task

    def _even_size(self, members: int, member_bytes: int) -> int:
        return even_size(members, self._workers, LARGEST_CPU_BLOCK)

    def run(
        self, work: Work[Result], blocks: list[Members], tick: Tick
    ) -> Iterator[tuple[int, Result]]:
        pool, ticks = self._pool, self._ticks
        waiting = {pool.submit(run_block, work, each): i for i, each in enumerate(blocks)}
        while waiting:
            finished, _ = concurrent.futures.wait(waiting, 0.2, concurrent.futures.FIRST_COMPLETED)
            while not ticks.empty():
                ticks.get()
                tick()
            # Those that succeeded come first, so that they are kept before an error ends the run.
            for future in sorted(finished, key=lambda each: each.exception() is not None):
                if isinstance(future.exception(), loky.process_executor.TerminatedWorkerError):
                    raise ChildProcessError(
                        "A worker was killed, perhaps for want of memory. Run it again with fewer "
                        "--workers."
                    )
                yield waiting.pop(future), future.result()

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)
