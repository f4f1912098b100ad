"""Flying blocks on the workers of a Dask scheduler."""

import concurrent.futures
from collections.abc import Iterator

from jaxnav._errors import InputError
from jaxnav.campaign.executors._devices import largest_block
from jaxnav.campaign.executors._executor import Executor, Members, Result, Tick, Work, even_size
from jaxnav.campaign.executors._worker import SAME_EVERYWHERE, run_packed_block
from jaxnav.files._checksum import code_sha256

# Seconds to wait for the scheduler, and for its first worker.
_CONNECTION_TIME, _WORKER_TIME = 10, 60


class Cluster(Executor):
    """Dask gives the block of a worker that dies to another one."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. In your clone of jaxnav, run: pip install ".[cluster]"'
            ) from None
        self._place = f"--scheduler {address}"
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECTION_TIME, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"{self._place}: cannot connect ({error}). Give the address that `dask scheduler` "
                "prints, like tcp://HOST:8786."
            ) from None

    def _even_size(self, members: int, member_bytes: int) -> int:
        self._await_workers()
        try:
            largest = min(self._client.run(largest_block, member_bytes).values())
        except ImportError as error:
            raise InputError(f"{self._place}: on a worker, {error}. {SAME_EVERYWHERE}") from None
        return even_size(members, max(sum(self._client.nthreads().values()), 1), largest)

    def run(
        self, work: Work[Result], blocks: list[Members], tick: Tick
    ) -> Iterator[tuple[int, Result]]:
        import cloudpickle
        import distributed

        self._await_workers()
        # A scheduler unpacks every task, and reads nothing meanwhile. If that made it import JAX,
        # a busy machine could take longer than the 30 s after which Dask drops the connection.
        packed, code = cloudpickle.dumps(work), code_sha256()
        waiting = {
            self._client.submit(run_packed_block, packed, block, code, pure=False): index
            for index, block in enumerate(blocks)
        }
        for future in distributed.as_completed(list(waiting), loop=self._client.loop):
            try:
                result = future.result()
            except distributed.KilledWorker:
                raise ChildProcessError(
                    f"{self._place}: several workers died on the same block, perhaps for want of "
                    "memory. Run it again with a smaller --block-size."
                ) from None
            except concurrent.futures.CancelledError:
                raise ConnectionError(
                    f"{self._place}: it was lost, or has cancelled the work. Run it again."
                ) from None
            future.release()
            yield waiting.pop(future), result

    def close(self) -> None:
        self._client.close()

    def _await_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, _WORKER_TIME)
        except TimeoutError:
            raise InputError(
                f"{self._place}: no worker joined within {_WORKER_TIME} s. Start some with "
                "`dask worker`."
            ) from None
